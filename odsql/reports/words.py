"""The sentences that say how a chart is to be read, and what it leaves out."""

import re

from odsql.errors import count
from odsql.reports.contents import MOST_STEPS, Effort, FateCode, Points, ReportSection


def thinning(points: Points) -> str | None:
    """Say what the charts of the objective space leave out, if anything."""
    drawn, dominated = points.drawn[FateCode.DOMINATED], points.counts[FateCode.DOMINATED]
    if drawn == dominated:
        return None
    return (
        f"Thinned: the charts show {drawn:,} of the {dominated:,} dominated points, spread evenly. "
        "Every other point is shown."
    )


def tally(section: ReportSection) -> str:
    """Count the rows by fate, as in '19 evaluations: 5 on the front, 14 dominated.'"""
    counts = section.points.counts
    words = ["on the front", "dominated", "infeasible", "failed or unusable"]
    parts = [f"{n:,} {word}" for n, word in zip(counts.values(), words, strict=False) if n]
    total = sum(counts.values()) - counts[FateCode.REJECTED]
    sentence = count(total, "evaluation" if section.search else "row")
    sentence += f": {', '.join(parts)}." if parts else "."
    if rejected := counts[FateCode.REJECTED]:
        sentence += f" Constraints rejected {count(rejected, 'variant')} before evaluation."
    return sentence


def directions(points: Points) -> str:
    """Say for which objectives higher is better, and for which lower."""
    maximised = [objective.name for objective in points.objectives if objective.maximise]
    if not maximised:
        return "Lower is better."
    if len(maximised) == len(points.objectives):
        return "Higher is better."
    return f"Higher is better for {listed(maximised)}, and lower for the rest."


def grid_key(section: ReportSection) -> str:
    search = section.search
    assert search
    sentences = ["Darker is better."] * bool(section.points.counts[FateCode.FRONT])
    if len(search.levels) > 2 or any(levels.banded for levels in search.levels):
        sentences.append("A cell shows the best of its variants.")
    if search.path:
        cut = f" for {MOST_STEPS} steps" * search.path_is_cut
        sentences.append(f"Numbers and lines follow the search{cut}.")
    return " ".join(sentences)


def preferred(section: ReportSection) -> dict[str, object]:
    """Return the variables of the preferred row, by name."""
    fields, row = section.points.fields, section.points.preferred
    assert row is not None
    return {column.name: fields[column.key][row] for column in section.variables}


def coverage(effort: Effort) -> str:
    """Say what share of the problem's variants has been evaluated."""
    share = 100 * effort.variants_evaluated / effort.variants
    amount = "under 0.1%" if 0 < share < 0.1 else f"{min(share, 100):.1f}%".replace(".0%", "%")
    return f"That covers {amount} of the problem's {count(effort.variants, 'variant')}."


def commands_apart(text: str) -> list[str]:
    """Split a text so that prose and the commands that it quotes alternate."""
    return re.split(r"`(odsql [^`]*)`", text)


def listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
