"""What governs a limit: the member and the scenario that use the greatest share of it.

`why`, `summary`, the report and its files all ask here.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from odsql.decision.scope import Scope
from odsql.sql import query, quote
from odsql.store.designs import by_scenario, share, with_members
from odsql.store.draws import allowed_failures
from odsql.store.reduction import FINISHED


class Check(NamedTuple):
    """One member of a constraint on one design, in the scenario that governs that member.

    In each scenario, the member is judged over its own draws, by the constraint's rule.
    """

    member: str | None
    """A name such as 'use[3]', or None if the constraint has only one member."""
    owner: str | None
    """The variable that it belongs to, such as 'post[3]', if that is known."""
    scenario: str | None
    """None if no scenario is worse than the others."""
    margin: float
    """By how much it misses its limit. It is 0 or less where it holds."""
    share: float | None
    """The share of its limit that it uses, or None if its two sides give no share."""
    fails: bool
    severity: tuple[float, float, int]
    """Orders checks: by their shares, then by their margins, and the earlier member first."""


def checks(scope: Scope, number: int, cases: str, *, strict: bool = False) -> list[Check]:
    """Return the checks of a constraint in the order of its members. `cases` are one design's.

    With `strict`, a chance excuses no draw.
    """
    rows = scope.reader.table(f"from ({_checks(scope, number, cases, strict)}) order by place")
    return [_check(scope, number, row) for row in rows]


def basis(scope: Scope, number: int) -> str:
    """Say of which draw or statistic a constraint's shares are, or '' if they do not scatter."""
    problem = scope.reader.problem
    constraint = problem.constraints[number]
    if not (problem.uncertainty.has_draws and constraint.outputs):
        return ""
    if constraint.chance:
        return f"{constraint.chance:g} quantile of draws"
    return "90% bound of the mean" if scope.reader.columns.limits_mean(number) else "worst draw"


def in_doubt(scope: Scope, number: int) -> str:
    """Return SQL for whether a design fails a constraint so far, but more results may save it."""
    columns = scope.reader.columns
    constraint = columns.problem.constraints[number]
    if constraint.chance:
        fails = f"{quote(f'{constraint.name}.chance')} < 1"
    elif constraint.outputs and (number in columns.averaged or columns.limits_mean(number)):
        fails = f"odsql_margin_{number} > 0"
    else:
        return "false"
    return f"coalesce(odsql_missing > 0 and odsql_holds_{number} and {fails}, false)"


def governing(among: Iterable[Check]) -> Check | None:
    return max(among, key=lambda check: check.severity, default=None)


def failing(among: Iterable[Check]) -> list[str]:
    """Name the members that fail, the worst first."""
    worst_first = sorted(among, key=lambda check: check.severity, reverse=True)
    return [check.member for check in worst_first if check.fails and check.member]


def on_front(scope: Scope, number: int) -> tuple[Check | None, list[str]]:
    """Return the check that governs a constraint on the front, and the members that fail most."""
    wanted = f"from {scope.designs} where odsql_fate = 'front' or odsql_holds_{number} is not true"
    cases = f"from {scope.cases} where variant_id in (select variant_id {wanted})"
    found = scope.query("front_checks", checks=_checks(scope, number, cases))
    [(worst, members)] = scope.reader.table(found).rows
    several = scope.reader.columns.conditions[number].members.several
    return worst and _check(scope, number, worst), (members or []) if several else []


def objective_scenarios(scope: Scope, cases: str) -> dict[str, str]:
    """Return the scenario in which each objective of one design is worst, where they differ."""
    found, rows = {}, by_scenario(scope.reader.columns, cases, scope.stage, [])
    for objective in (each for each in scope.stage.objectives if each.over == "worst"):
        value = scope.reader.columns.minimised(objective.name)
        worst = f"select first(odsql_scenario order by {value} desc, odsql_number) from ({rows})"
        differs = f"min({value}) < max({value}) and min(odsql_number) < max(odsql_number)"
        for (scenario,) in scope.reader.table(f"{worst} having {differs}").rows:
            found[scope.reader.columns[objective.name].name] = scenario
    return found


def _checks(scope: Scope, number: int, cases: str, strict: bool = False) -> str:
    columns, uncertainty = scope.reader.columns, scope.reader.problem.uncertainty
    constraint, members = columns.problem.constraints[number], columns.conditions[number].members
    is_averaged, used = number in columns.averaged, share("margin", "bound")
    judged = query("decision/mean_checks") if is_averaged else "from odsql_members"
    if not constraint.outputs:
        rows = with_members(columns, cases, [number])
    elif uncertainty.has_draws and not (is_averaged or columns.limits_mean(number)):
        rows = with_members(columns, f"from ({cases}) where {FINISHED}", [number])
        allowed = "0" if strict else allowed_failures(constraint, "count(*)", uncertainty.draws)
        judged = query("decision/draw_checks", allowed=allowed, share=used)
    else:
        rows = by_scenario(columns, cases, scope.stage, [number])
    return query(
        "decision/checks",
        rows=rows,
        number=str(number),
        status="status" if constraint.outputs else "'ok'",
        judged=judged,
        share=used,
        names=members.names,
        owners=members.owners,
    )


def _check(scope: Scope, number: int, row: Mapping[str, Any]) -> Check:
    several = scope.reader.columns.conditions[number].members.several
    return Check(
        member=row["member"] if several else None,
        owner=row["owner"],
        scenario=row["scenario"],
        margin=row["margin"],
        share=row["share"] if row["has_share"] else None,
        fails=row["fails"],
        severity=(row["share"], row["margin"], -row["place"]),
    )
