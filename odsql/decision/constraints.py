"""Counts what each constraint rejects in a stage's scope, and how nearly it binds."""

import math

from odsql.decision.scope import Scope, describe, matching
from odsql.sql import query, quote
from odsql.tables import Table, format_cell

_LARGEST_GRID = 250_000
"""Up to this many variants, constraints that need no evaluation are tried on every one."""


def effects(scope: Scope) -> Table:
    """Return a row for each constraint, as `Summary.constraints` describes it."""
    reader, constraints = scope.reader, scope.reader.problem.constraints
    _define_verdicts(scope)
    rows = scope.query("constraints", **scope.dominance)
    about = {
        "names": [constraint.name for constraint in constraints],
        "tolerances": [constraint.tolerance for constraint in constraints],
        "evaluated": [bool(constraint.outputs) for constraint in constraints],
    }
    return Table.fetch(reader.connection, rows, about)


def nearest(scope: Scope) -> str | None:
    """Return a sentence that names the least violating of the evaluated variants."""
    _define_verdicts(scope)
    found = scope.reader.table(query("decision/least_violating"))
    if not found:
        return None
    variant, numbers, margins = found.rows[0]
    names = (scope.reader.problem.constraints[number - 1].name for number in numbers)
    misses = " and ".join(map(missed, names, margins))
    return f"The nearest is {describe(variant)}, which violates {misses}."


def missed(name: str, margin: float | None) -> str:
    """Return 'sag_limit by 0.5', or the name alone for a constraint that has no margin."""
    return f"{name} by {format_cell(margin)}" if margin and math.isfinite(margin) else name


def covers_grid(scope: Scope) -> bool:
    """Whether the stage's grid is small enough to judge every variant."""
    free = (v for name, v in scope.reader.problem.variables.items() if name not in scope.fixed)
    return math.prod(variable.size for variable in free) <= _LARGEST_GRID


def _define_verdicts(scope: Scope) -> None:
    """Create `decision_verdicts`, which has each constraint's verdict on each variant."""
    problem = scope.reader.problem
    fails, margins = [], []
    for i, condition in enumerate(scope.reader.columns.conditions):
        fails.append(f"odsql_holds_{i} is not true")
        # A comparison that lacks an operand is missed by more than any other.
        margins.append(f"coalesce(odsql_margin_{i}, 'inf')" if condition.margin else "null")

    def before_evaluation(entries: list[str]) -> str:
        pairs = zip(problem.constraints, entries, strict=True)
        return ", ".join("null" if each.outputs else entry for each, entry in pairs)

    scope.reader.connection.execute(
        query(
            "decision/verdicts",
            scope=scope.view,
            variants=judged_variants(scope),
            variables=", ".join(map(quote, problem.variables)),
            fails=", ".join(fails),
            margins=", ".join(margins),
            fails_before=before_evaluation(fails),
            margins_before=before_evaluation(margins),
        )
    )


def judged_variants(scope: Scope) -> str:
    """Return a query for the stage's variants, with the verdicts that need no evaluation."""
    reader = scope.reader
    variables = reader.problem.variables
    if not covers_grid(scope):
        held = {name: value for name, value in scope.fixed.items() if name in variables}
        return f"from {reader.met} where {matching(held)}"
    columns, axes = reader.columns.constants(scope.fixed), ["(select 1)"]
    for number, (name, variable) in enumerate(variables.items()):
        if name not in scope.fixed:
            columns.append(f"{variable.sql_value(f'odsql_axis_{number}.range')} as {quote(name)}")
            axes.append(f"range({variable.size}) as odsql_axis_{number}")
    grid = f"select {', '.join(columns)} from {', '.join(axes)}"
    return reader.columns.judged(grid, evaluated=False)
