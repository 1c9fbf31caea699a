"""The sentences that say how a chart is to be read, and what it leaves out."""

from odsql.errors import count
from odsql.reports.contents import Fate, Points, Search, Section


def thinning(points: Points) -> str | None:
    """What the charts of the objective space leave out, if anything."""
    drawn, dominated = points.drawn[Fate.DOMINATED], points.counts[Fate.DOMINATED]
    if drawn == dominated:
        return None
    return (
        f"Thinned: the charts show {drawn:,} of the {dominated:,} dominated points, spread evenly. "
        "Every other point is shown."
    )


def tally(section: Section) -> str:
    """'19 evaluated: 5 on the front, 14 dominated.'"""
    counts = section.points.counts
    words = ["on the front", "dominated", "infeasible", "failed or unusable"]
    parts = [
        f"{counts[fate]:,} {word}" for fate, word in zip(Fate, words, strict=False) if counts[fate]
    ]
    total = sum(counts.values()) - counts[Fate.REJECTED]
    sentence = count(total, "evaluation" if section.search else "row")
    sentence += f": {', '.join(parts)}." if parts else "."
    if rejected := counts[Fate.REJECTED]:
        sentence += f" Constraints rejected {count(rejected, 'variant')} before evaluation."
    return sentence


def directions(points: Points) -> str:
    """'Lower mass and cost, and higher strength, are better.'"""
    maximised = [objective.name for objective in points.objectives if objective.maximise]
    if not maximised:
        return "Lower is better."
    if len(maximised) == len(points.objectives):
        return "Higher is better."
    return f"Higher is better for {listed(maximised)}, and lower for the rest."


def grid_key(search: Search) -> str:
    sentences = ["Darker is better."]
    if len(search.levels) > 2 or any(levels.banded for levels in search.levels):
        sentences.append("A cell shows the best of its variants.")
    if search.path:
        sentences.append("Numbers and lines give the order of the search")
        sentences[-1] += ", and arrows its moves" * any(step["main"] for step in search.path)
        sentences[-1] += f" (its first {len(search.path)} steps)." if search.path_is_cut else "."
    return " ".join(sentences)


def listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
