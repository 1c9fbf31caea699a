"""What governs a limit: the member and the scenario that use the greatest share of it.

`why`, `summary`, the report and its files all ask here.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from odsql.decision.scope import Scope
from odsql.sql import query
from odsql.store.designs import by_scenario, share, with_members

"""A sentence names so many members, and counts the rest."""


class Check(NamedTuple):
    """One member of a constraint on one design, in the scenario that governs that member."""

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


def checks(scope: Scope, number: int, cases: str) -> list[Check]:
    """Return the checks of a constraint in the order of its members. `cases` are one design's."""
    rows = scope.reader.table(f"from ({_checks(scope, number, cases)}) order by place")
    return [_check(scope, number, row) for row in rows]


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


def _checks(scope: Scope, number: int, cases: str) -> str:
    columns = scope.reader.columns
    members = columns.conditions[number].members
    if columns.problem.constraints[number].outputs:
        rows = f"from ({by_scenario(columns, cases, scope.stage, [number])}) where status = 'ok'"
    else:
        rows = with_members(columns, cases, [number])
    return query(
        "decision/checks",
        rows=rows,
        number=str(number),
        judged=query("decision/mean_checks")
        if number in columns.averaged
        else "from odsql_members",
        share=share("margin", "bound"),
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
