"""Names the members of arrays, and the scenarios, that fail or govern a constraint or objective."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from odsql.decision.scope import Scope
from odsql.sql import literal, query
from odsql.tables import format_cell

_NAMED = 8
"""A sentence names so many members, and counts the rest."""


class Governing(NamedTuple):
    """The part of a constraint that is nearest to its limit, or furthest beyond it."""

    member: str | None
    """None for a constraint without members."""
    scenario: str | None
    failing: list[str]
    """The members that fail, the worst first."""

    @property
    def place(self) -> str:
        """Words such as ' at use[2], use[1] in the scenario storm', or '' if there is no choice."""
        members = self.member and f" at {listed(self.failing or [self.member])}"
        return (members or "") + (f" in the scenario {self.scenario}" if self.scenario else "")


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def has_parts(scope: Scope, number: int) -> bool:
    """Say whether a constraint has several members, or may differ between scenarios."""
    several = scope.reader.columns.conditions[number].members.several
    return several or _by_scenario(scope, number)


def of_variant(scope: Scope, number: int, rows: str) -> Governing:
    """Return what governs a constraint in `rows`, a query for one variant in each scenario."""
    if not has_parts(scope, number):
        return Governing(None, None, [])
    members = _members(scope, number, rows)
    found = scope.reader.table(
        f"from ({members}) order by fails desc, margin desc, place, scenario"
    )
    failing = list(dict.fromkeys(row["member"] for row in found if row["fails"]))
    return _governing(scope, number, next(iter(found), None), failing)


def of_front(scope: Scope, number: int) -> Governing:
    """Return what governs a constraint on the front, and the members that fail it most often."""
    if not has_parts(scope, number):
        return Governing(None, None, [])
    rows = f"from {scope.reader.cases(scope.stage)} where status = 'ok'"
    members = scope.query("governing_members", members=_members(scope, number, rows))
    [(worst, failing)] = scope.reader.table(members).rows
    return _governing(scope, number, worst, failing or [])


def governors(scope: Scope, rows: str) -> str:
    """Return a sentence on what governs a feasible variant, or '' if nothing has parts."""
    reader, parts = scope.reader, []
    margins = ", ".join(f"max(odsql_margin_{i})" for i in range(len(reader.problem.constraints)))
    worst = reader.table(f"select {margins} from ({rows})").rows[0] if margins else ()
    for number, (constraint, margin) in enumerate(
        zip(reader.problem.constraints, worst, strict=True)
    ):
        if margin is not None and constraint.outputs and has_parts(scope, number):
            spare = format_cell(max(-margin, 0.0) + 0.0)
            parts.append(
                f"{constraint.name}{of_variant(scope, number, rows).place}, {spare} to spare"
            )
    for objective in scope.stage.objectives if len(scope.stage.scenarios) > 1 else ():
        value = reader.columns.minimised(objective.name)
        severest = f"select first(odsql_scenario order by {value} desc, odsql_number) from ({rows})"
        if objective.over == "worst":
            varies = f"{severest} having min({value}) < max({value})"
            parts += [f"{objective.name} in the scenario {s}" for (s,) in reader.table(varies).rows]
    return f" Governing: {'; '.join(parts)}." if parts else ""


def _by_scenario(scope: Scope, number: int) -> bool:
    problem = scope.reader.problem
    varies = problem.constraints[number].outputs or problem.screens_by_scenario
    return bool(scope.stage.scenarios and varies)


def _members(scope: Scope, number: int, rows: str) -> str:
    members = scope.reader.columns.conditions[number].members
    return query(
        "decision/constraint_members",
        rows=rows,
        number=str(number),
        scenario="odsql_scenario" if _by_scenario(scope, number) else "null::varchar",
        margins=members.margins,
        names=members.names,
        tolerance=literal(scope.reader.problem.constraints[number].tolerance),
    )


def _governing(scope: Scope, number: int, worst: Any, failing: list[str]) -> Governing:
    several = scope.reader.columns.conditions[number].members.several
    member, scenario = (worst["member"], worst["scenario"]) if worst else (None, None)
    return Governing(member if several else None, scenario, failing if several else [])
