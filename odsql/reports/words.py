"""The sentences that say how a chart is to be read, and what it leaves out."""

import re

from odsql.errors import count
from odsql.reports.contents import MOST_STEPS, UNDER_WAY, Effort, FateCode, Points, ReportSection
from odsql.reports.design import LimitUse
from odsql.reports.drivers import Drivers
from odsql.reports.quantity import Quantity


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
    """Count the rows by fate, as in '19 designs: 5 on the front, 14 dominated.'"""
    counts = section.points.counts
    words = ["on the front", "dominated", "infeasible", "failed or unusable", "not fully analysed"]
    parts = [f"{n:,} {word}" for n, word in zip(counts.values(), words, strict=False) if n]
    total = sum(counts.values()) - counts[FateCode.REJECTED]
    sentence = count(total, "design" if section.search else "row")
    sentence += f": {', '.join(parts)}." if parts else "."
    if rejected := counts[FateCode.REJECTED]:
        sentence += f" The limits ruled out {rejected:,} more without an analysis."
    return sentence


def directions(points: Points) -> str:
    """Say for which objectives higher is better, and for which lower."""
    maximised = [objective.in_prose for objective in points.objectives if objective.maximise]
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
    if len(search.levels) > 2 or any(levels.banded for levels in search.levels):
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
    if search.pick:
        assert section.points.preferred is not None
        beaten = section.points.fates[section.points.preferred] != FateCode.FRONT
        rivals = "at least one of which beats it" if beaten else "none of which beats it"
        return f"It was picked by hand from {analysed} analysed, {rivals} on the objectives."
    scope = " in this stage" * bool(search.held)
    if search.ending == UNDER_WAY:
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


def interval(points: Points, objective: Quantity, statistic: str) -> str:
    """Give the 90% interval of the preferred row's `statistic`, or '' if it has none."""
    assert points.preferred is not None
    ends = [points.fields[end.key][points.preferred] for end in points.interval(objective)]
    if not ends or ends == [None, None]:
        return "too few draws for an interval" * bool(ends)
    low, high = (amount(objective, end) for end in ends)
    span = f"up to {high}" if ends[0] is None else f"{low} to {high}"
    return f"90% interval of the {statistic}: {f'from {low} up' if ends[1] is None else span}"


def bases(limits: list[LimitUse]) -> str:
    """Say of which draws or statistics the members' utilisations are, or '' without draws."""
    each = [f"{use.limit}: {use.basis}" for use in limits if use.basis and use.member]
    return f"Each member is judged over its own draws ({'; '.join(each)})." if each else ""


def change(points: Points, objective: Quantity) -> tuple[str, str] | None:
    """Say how the preferred row differs from the baseline, and whether that is better or worse."""
    assert points.preferred is not None
    before, after = points.at_baseline(objective), points.fields[objective.key][points.preferred]
    if before is None:
        return None
    if after == before:
        return "the same as the baseline", "same"
    gap, direction = abs(after - before), "more" if after > before else "less"
    # A share of a value of another sign would mean nothing.
    size = percent(gap / before) if before > 0 and after >= 0 else amount(objective, gap)
    verdict = "better" if objective.sign * (after - before) < 0 else "worse"
    return f"{size} {direction} than the baseline's {amount(objective, before)}", verdict


def percent(share: float) -> str:
    """Spell a share in whole per cent, with a decimal where it is small or nearly the whole."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    is_fine = 0 < share < 0.0995 or 0.995 <= share < 0.9995 or 1.0005 <= share < 1.005
    return f"{share:.1%}" if is_fine else f"{share:,.0%}"


def drivers(found: Drivers) -> str:
    """Say on which variables an output depends most, or why that is not known."""
    if found.refusal:
        return f"Nothing is predicted ({found.refusal})."
    if not any(each.total > 0 for each in found.shares):
        return f"No variable {'changes' if found.is_exact else 'is predicted to change'} it."
    # Up to three are named, if they stand clear of the rest.
    least = max([0.05, *(1.25 * each.total for each in found.shares[3:4])])
    names = _names([each.variable for each in found.shares[:3] if each.total >= least])
    if found.shares[0].total < least:
        return f"No one variable {'stands' if found.is_exact else 'is predicted to stand'} out."
    return f"It {'depends' if found.is_exact else 'is predicted to depend'} most on {names}."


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
    if own.scenarios != other.scenarios:
        clauses.append(f"its scenarios are {_some(own.scenarios)} (not {_some(other.scenarios)})")
    there = other.held | other.parameters
    clauses += [
        f"{column.in_prose} is {amount(column, value)} (not {amount(column, there[column])})"
        for column, value in (own.held | own.parameters).items()
        if there.get(column, value) != value
    ]
    if not clauses:
        return f"It has the same variables, objectives and parameters as stage {other.stage}."
    sentence = f"Unlike in stage {other.stage}, {'; '.join(clauses)}."
    if (own.parameters, own.scenarios) != (other.parameters, other.scenarios):
        sentence += " So its figures cannot be compared with those of the recommended design."
    return sentence


def amount(column: Quantity, value: object) -> str:
    """Spell a value with its unit."""
    return f"{grouped(column.spell(value)) or 'none'} {column.unit_of(value)}".strip()


def grouped(number: str) -> str:
    """Put commas between the thousands of a number of five digits or more."""
    return re.sub(r"^-?\d{5,}(?=\.\d+$|$)", lambda whole: f"{int(whole[0]):,}", number)


def _some(names: list[str]) -> str:
    return listed(names if len(names) <= 6 else [*names[:5], f"{len(names) - 5:,} more"]) or "none"


def _names(columns: list[Quantity]) -> str:
    return _some([column.in_prose for column in columns])


def coverage(effort: Effort) -> str:
    """Say what share of the problem's variants has been evaluated."""
    if effort.variants >= 10**9:
        return "The problem allows more than a billion designs, far too many to try them all."
    share = percent(min(effort.variants_evaluated / effort.variants, 1))
    return f"That covers {share} of the problem's {count(effort.variants, 'design')}."


def commands_apart(text: str) -> list[str]:
    """Split a text so that prose and the commands that it quotes alternate."""
    return re.split(r"`(odsql [^`]*)`", text)


def listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
