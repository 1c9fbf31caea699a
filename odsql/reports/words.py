"""The sentences that say how a chart is to be read, and what it leaves out."""

import re

from odsql.errors import count
from odsql.reports.contents import MOST_STEPS, Effort, FateCode, Points, Quantity, ReportSection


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
    maximised = [_in_prose(objective) for objective in points.objectives if objective.maximise]
    if not maximised:
        return "Lower is better."
    if len(maximised) == len(points.objectives):
        return "Higher is better."
    return f"Higher is better for {listed(maximised)}, and lower for the rest."


def grid_key(section: ReportSection) -> str:
    """Say how to read the grid. Whether it has room for numbers is left to the page's script."""
    search = section.search
    assert search
    sentences = ["Darker is better."] * bool(section.points.counts[FateCode.FRONT])
    if len(search.varied) > 2 or any(levels.banded for levels in search.levels):
        sentences.append("A cell shows the best of its variants.")
    if search.path:
        cut = f" for {MOST_STEPS} steps" * search.path_is_cut
        sentences.append(f"Lines follow the search{cut}.")
    return " ".join(sentences)


def sureness(section: ReportSection) -> str:
    """Say in one sentence, with no term of odsql's, how sure the recommendation is."""
    search, counts = section.search, section.points.counts
    analysed = count(sum(counts.values()) - counts[FateCode.REJECTED], "design")
    if not search:
        rows = count(counts[FateCode.FRONT] + counts[FateCode.DOMINATED], "row")
        return f"It has the best balance of the objectives among the table's {rows}."
    if search.completeness == "stale" or search.stale:
        return "The problem has changed since this design was found, so it may no longer be best."
    if search.picked:
        assert section.points.preferred is not None
        beaten = section.points.fates[section.points.preferred] != FateCode.FRONT
        rivals = "at least one of which beats it" if beaten else "none of which beats it"
        return f"It was picked by hand from {analysed} analysed, {rivals} on the objectives."
    scope = " in this stage" * bool(search.held)
    if search.under_way:
        doubt = " so far, and the search is still looking for a better one"
    elif search.completeness == "complete" and not counts[FateCode.FAILED]:
        doubt = f", and no other design is allowed{scope}"
    elif search.completeness == "complete":
        failed = f"{counts[FateCode.FAILED]:,} of them gave no result"
        doubt = f": no other design is allowed{scope}, but {failed}"
    elif search.completeness == "local":
        doubt = ": no small change improves it, but a quite different design might"
    else:
        doubt = ", but the search did not try every design, so a better one may exist"
    return f"It is the best of {analysed} analysed{doubt}."


def differences(section: ReportSection, answer: ReportSection) -> str:
    """Say how a stage differs from the one whose design the report recommends."""
    own, other = section.search, answer.search
    assert own and other
    clauses = []
    if own.varied != other.varied:
        clauses.append(f"it varies {_names(own.varied)} (not {_names(other.varied)})")
    if section.points.objectives != answer.points.objectives:
        goals, others = (_names(each.points.objectives) for each in (section, answer))
        clauses.append(f"it is judged by {goals} (not {others})")
    there = other.held | other.parameters
    clauses += [
        f"{_in_prose(column)} is {amount(column, value)} (not {amount(column, there[column])})"
        for column, value in (own.held | own.parameters).items()
        if there.get(column, value) != value
    ]
    if not clauses:
        return f"It has the same variables, objectives and parameters as stage {other.stage}."
    sentence = f"Unlike in stage {other.stage}, {'; '.join(clauses)}."
    if own.parameters != other.parameters:
        sentence += " So its figures cannot be compared with those of the recommended design."
    return sentence


def amount(column: Quantity, value: object) -> str:
    """Spell a value with its unit."""
    return f"{column.spell(value) or 'none'} {column.unit_of(value)}".strip()


def grouped(number: str) -> str:
    """Put commas between the thousands of a number of five digits or more."""
    return re.sub(r"^-?\d{5,}(?=\.\d+$|$)", lambda whole: f"{int(whole[0]):,}", number)


def _names(columns: list[Quantity]) -> str:
    return listed(list(map(_in_prose, columns)))


def _in_prose(column: Quantity) -> str:
    """Return a label for the middle of a sentence: 'Steel mass' loses its capital, 'CO2' not."""
    label = column.label
    is_sentence_case = label != column.name and re.match("[A-Z][a-z]{2}", label)
    return label[0].lower() + label[1:] if is_sentence_case else label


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
