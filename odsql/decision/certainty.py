"""Says how sure a design's figures are, where they come from draws."""

import math
from collections.abc import Mapping
from typing import Any

from odsql.decision.choice import Choice
from odsql.decision.scope import Scope
from odsql.errors import count, log
from odsql.problem.criteria import Constraint
from odsql.problem.problem import Problem
from odsql.tables import format_cell

Row = Mapping[str, Any]


def sentences(scope: Scope, row: Row) -> str:
    """Give a design's draws, its intervals and what its chances prove, or '' without draws."""
    problem = scope.reader.problem
    if not problem.uncertainty.has_draws:
        return ""
    intervals = [
        f"{each.name} {format_cell(low)} to {format_cell(high)} ({statistic(problem, each.name)})"
        for each in scope.objectives
        for low, high in [_interval(row, each.name)]
        if low < high
    ]
    drawn = f" It has {count(row['odsql_draws'], 'draw')}"
    parts = [drawn + (f", and 90% intervals of {', '.join(intervals)}." if intervals else ".")]
    parts += [f"{each.name}: {proof(each, row)}." for each in problem.constraints if each.chance]
    return " ".join(parts)


def statistic(problem: Problem, objective: str) -> str:
    """Name the statistic of an objective's draws, which is what its interval is about."""
    own = problem.objectives_in_order[objective.lower()].statistic
    words = {"mean": "mean", "sd": "standard deviation", "worst": "worst value"}
    return words[own] if isinstance(own, str) else f"{own:g} quantile"


def proof(constraint: Constraint, row: Row) -> str:
    """Return words such as '19 of 20 draws passed, which proves a chance of only 82%'."""
    share, low = (row[f"{constraint.name}.{figure}"] for figure in ("chance", "chance_low"))
    draws, only = row["odsql_draws"], "only " * (low < (constraint.chance or 0))
    passed = share * draws
    # Scenarios may have different numbers of draws, and then only the share is that of the worst.
    is_whole = draws and math.isclose(passed, round(passed))
    counted = f"{round(passed):,} of {draws:,}" if is_whole else f"{share:.1%} of the"
    # Rounding must not lift what is proved to the chance that is asked for.
    is_plain = low < 0.95 and not low < (constraint.chance or 0) <= round(low, 2)
    proved = f"{low:.0%}" if is_plain else f"{math.floor(low * 1e4) / 100:g}%"
    return f"{counted} draws passed, which proves a chance of {only}{proved}"


def shortfall(constraint: Constraint, row: Row) -> str:
    """Return words on why a design's draws fail a constraint, or '' if it needs no such words."""
    if constraint.chance:
        share = row[f"{constraint.name}.chance"]
        return f", as {100 * share:.4g}% of its draws passed, and {100 * constraint.chance:g}% must"
    is_bounded = constraint.limits_mean and constraint.outputs
    return ", as its mean must pass with 90% confidence" if is_bounded else ""


def warn_if_close(scope: Scope, chosen: Choice) -> None:
    """Say so if the draws cannot tell the choice from the runner-up.

    On a front of one design, the runner-up is the dominated one that comes first by its objectives.
    """
    if not scope.reader.problem.uncertainty.has_draws:
        return
    first = chosen[0]
    if len(chosen) > 1:
        second = chosen[1]
        weights = dict(row[:2] for row in chosen.weight_ranges.rows)
    else:
        rivals = (
            f"from {scope.designs} where odsql_fate = 'dominated' order by {scope.point} limit 1"
        )
        second, weights = next(iter(scope.reader.table(rivals)), first), {}
    gap, variance = 0.0, 0.0
    for each in scope.objectives:
        values = [*chosen[each.name], second[each.name]]
        rate = weights.get(each.name, not weights) / (max(values) - min(values) or math.inf)
        gap += rate * (second[each.name] - first[each.name]) * (-1 if each.maximise else 1)
        ends = (_interval(row, each.name) for row in (first, second))
        variance += sum((rate * (high - low) / 2) ** 2 for low, high in ends)
    if abs(gap) < math.sqrt(variance):
        numbers = first["variant_id"], second["variant_id"]
        more = 4 * max(first["odsql_draws"], second["odsql_draws"])
        why = ": they differ by less than their 90% intervals"
        if len(chosen) > 1:
            why = " by their scores, which tie within the 90% intervals, though the designs differ"
        log.warning(
            "#%d and #%d cannot be told apart%s. "
            "`odsql evaluate %d --draws %d`, and the same for the other, narrows those.",
            *(*numbers, why, numbers[0], more),
        )


def _interval(row: Row, name: str) -> tuple[float, float]:
    """An end that the draws do not bound is taken at the figure itself."""
    low, high = (row[f"{name}.{end}"] for end in ("low", "high"))
    return row[name] if low is None else low, row[name] if high is None else high
