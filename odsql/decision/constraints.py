"""Counts what each constraint rejects in a stage's scope, and how nearly it binds."""

import math
from typing import Any

from odsql.decision import governing
from odsql.decision.scope import Scope, describe
from odsql.errors import listed
from odsql.problem.values import sql_matching
from odsql.sql import query, quote
from odsql.store.grid import GridQueries
from odsql.tables import Table, format_cell

_LARGEST_GRID = 250_000
"""Up to this many variants, constraints that need no evaluation are tried on every one.
Beyond it they are tried on a sample."""


def effects(scope: Scope) -> Table:
    """Return a row for each constraint, as `Summary.constraints` describes it."""
    reader, constraints = scope.reader, scope.reader.problem.constraints
    if drawn := sampled(scope):
        _define_verdicts(scope, _grid(scope).sample(), "null")
    else:
        _define_verdicts(scope, judged_variants(scope), _variant(scope))
    rows = scope.query("constraints", **scope.dominance)
    about = {
        "names": [constraint.name for constraint in constraints],
        "tolerances": [constraint.tolerance for constraint in constraints],
        "evaluated": [bool(constraint.outputs) for constraint in constraints],
    }
    found = Table.fetch(reader.connection, rows, about)
    columns = {
        name: (kind, found[name]) for name, kind in zip(found.columns, found.types, strict=True)
    }
    drawn_rejections = columns.pop("drawn_rejections")[1]
    if not reader.problem.uncertainty.has_draws:
        del columns["failing_so_far"]
    if drawn:
        pairs = zip(constraints, drawn_rejections, strict=True)
        columns["sampled_share"] = "DOUBLE", [None if c.outputs else n / drawn for c, n in pairs]
    columns |= _governing(scope)
    types, cells = zip(*columns.values(), strict=True)
    return Table(columns, zip(*cells, strict=True), types=types)


def _governing(scope: Scope) -> dict[str, tuple[str, list[Any]]]:
    """Return the columns on what governs each constraint, with members, scenarios or draws."""
    conditions = scope.reader.columns.conditions
    several, columns = any(each.members.several for each in conditions), {}
    bases = [governing.basis(scope, number) or None for number in range(len(conditions))]
    if not (several or scope.reader.problem.scenarios or any(bases)):
        return {}
    found = [governing.on_front(scope, number) for number in range(len(conditions))]
    if several:
        columns["governing_member"] = [check and check.member for check, _ in found]
        columns["failing_members"] = [listed(members) or None for _, members in found]
    if scope.reader.problem.scenarios:
        columns["governing_scenario"] = [check and check.scenario for check, _ in found]
    typed: dict[str, tuple[str, list[Any]]] = {n: ("VARCHAR", c) for n, c in columns.items()}
    typed["share"] = "DOUBLE", [check and check.share for check, _ in found]
    return typed | ({"share_of": ("VARCHAR", bases)} if any(bases) else {})


def nearest(scope: Scope) -> str | None:
    """Return a sentence that names the least violating of the evaluated variants."""
    _define_verdicts(scope, f"from {scope.designs} limit 0", "null")
    found = scope.reader.table(query("decision/least_violating"))
    if not found:
        return None
    variant_id, variant, numbers, margins = found.rows[0]
    names = (scope.reader.problem.constraints[number - 1].name for number in numbers)
    misses = " and ".join(map(missed, names, margins))
    return f"The nearest is #{variant_id}, which violates {misses}: {describe(variant)}."


def missed(name: str, margin: float | None) -> str:
    """Return 'sag_limit by 0.5', or the name alone for a constraint that has no margin."""
    return f"{name} by {format_cell(margin)}" if margin and math.isfinite(margin) else name


def covers_grid(scope: Scope) -> bool:
    """Say whether the stage's grid is small enough to judge every variant."""
    return scope.stage.size <= _LARGEST_GRID


def sampled(scope: Scope) -> int:
    """Return on how many drawn variants the constraints that need no evaluation are tried."""
    screens = not all(constraint.outputs for constraint in scope.reader.problem.constraints)
    return _grid(scope).sample_size if screens and not covers_grid(scope) else 0


def judged_variants(scope: Scope) -> str:
    """Return a query for the stage's variants, or if they are too many for those that a run met."""
    if covers_grid(scope):
        return _grid(scope).whole()
    variables = scope.reader.problem.variables
    held = {name: value for name, value in scope.fixed.items() if name in variables}
    return f"from {scope.reader.met} where {sql_matching(held, variables)}"


def _variant(scope: Scope) -> str:
    return f"struct_pack({', '.join(map(quote, scope.reader.problem.variables))})"


def _grid(scope: Scope) -> GridQueries:
    stage = scope.stage
    return GridQueries(scope.reader.columns, stage.members, scope.fixed, stage.scenarios)


def _define_verdicts(scope: Scope, rejected: str, variant: str) -> None:
    """Create `decision_verdicts`, which has each constraint's verdict on each variant.

    It takes the evaluated variants and those of the query `rejected`, which `variant` identifies.
    """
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
            designs=scope.designs,
            variants=rejected,
            variant=variant,
            own=_variant(scope),
            fails=", ".join(fails),
            margins=", ".join(margins),
            doubts=", ".join(governing.in_doubt(scope, i) for i in range(len(fails))),
            fails_before=before_evaluation(fails),
            margins_before=before_evaluation(margins),
        )
    )
