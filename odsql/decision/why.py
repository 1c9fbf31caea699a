"""Explains what became of one variant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from odsql.decision.constraints import missed
from odsql.decision.scope import UNUSABLE, Scope, describe, fate, matching
from odsql.errors import InputError, count
from odsql.problem.names import spelling
from odsql.problem.spec import Setting
from odsql.problem.values import parameter_value
from odsql.store.reader import StudyReader
from odsql.tables import format_cell

Row = dict[str, Any]


@dataclass(frozen=True)
class Fate:
    """What became of a variant, and why. `str()` gives it as a sentence."""

    variant: dict[str, Any]
    stage: int
    fate: str
    """'rejected by', 'failed with', 'violates', 'dominated by', 'on the front' or 'not evaluated';
    else 'unusable', or 'feasible' for one outside the stage's scope."""
    reason: str
    """The constraint, the error or the dominating variant, with its figures."""

    def __str__(self) -> str:
        return f"{describe(self.variant)}: {self.fate} {self.reason}"


def explain(reader: StudyReader, values: Mapping[str, object], stage: int | None = None) -> Fate:
    """Return the fate of the variant with these values, which may include parameters.

    It is judged in `stage`, or else in the latest whose scope allows it, and what that stage holds
    may be left out.
    """
    given, unknown_values = _read(reader, values)
    scope = Scope(reader, reader.stage(stage)) if stage else _fitting_scope(reader, given)
    problem, known = reader.problem, scope.fixed | given | unknown_values
    if missing := [name for name in problem.variables if name not in known]:
        raise InputError(f"Give a value for {', '.join(missing)} too, as in {missing[0]}=VALUE.")
    variant = {name: known[name] for name in problem.variables}
    for name, value in unknown_values.items():
        hint = problem.variables[name].hint(value)
        reason = f"domain: {value} is not a value of '{name}'. {hint}"
        return Fate(variant, scope.stage.number, "rejected by", reason)
    return Fate(variant, scope.stage.number, *_judge(scope, known))


def _read(
    reader: StudyReader, values: Mapping[str, object]
) -> tuple[dict[str, Setting], dict[str, object]]:
    """Split values into those that the problem has, as it spells them, and those that it lacks."""
    variables, parameters = reader.problem.variables, reader.problem.parameters
    given: dict[str, Setting] = {}
    unknown_values = {}
    for typed, value in values.items():
        name = spelling(typed, [*variables, *parameters], "why", "variable or parameter")
        if name in parameters:
            given[name] = parameter_value(name, value, parameters[name], "why")
        elif (position := variables[name].find(value)) is None:
            unknown_values[name] = value
        else:
            given[name] = variables[name].value(position)
    return given, unknown_values


def _fitting_scope(reader: StudyReader, given: dict[str, Setting]) -> Scope:
    """Find the latest stage whose scope allows the variant, preferring one that evaluated it."""
    latest = reader.table("select stage from runs group by stage order by max(run_id) desc")
    stages = reader.problem.stages
    scopes = [Scope(reader, stages[n - 1]) for n in latest["stage"] if n <= len(stages)]
    fitting = [
        scope
        for scope in scopes
        if not _outside(scope, given) and {*scope.fixed, *given} >= {*reader.problem.variables}
    ]
    evaluated = [scope for scope in fitting if _evaluation(scope, scope.fixed | given)]
    return next(iter(evaluated or fitting or scopes), Scope(reader, stages[0]))


def _outside(scope: Scope, values: Mapping[str, object]) -> dict[str, object]:
    """Return the scope's own values where `values` depart from them."""
    return {name: own for name, own in scope.fixed.items() if values.get(name, own) != own}


def _evaluation(scope: Scope, values: Mapping[str, object]) -> Row | None:
    """Return the variant's current evaluation with its `odsql_fate`, if it has one."""
    problem = scope.reader.problem
    anywhere = "(select *, null as rejected_by from main.evaluations where odsql_outdated is null)"
    source = anywhere if _outside(scope, values) else scope.view
    inputs = {n: v for n, v in values.items() if n in problem.variables or n in problem.inputs}
    rows = f"select *, {fate()} as odsql_fate from {source} where {matching(inputs)}"
    return next(iter(scope.reader.table(f"{rows} order by evaluation_id desc")), None)


def _judge(scope: Scope, values: Mapping[str, object]) -> tuple[str, str]:
    """Return the `fate` and `reason` of a variant of the grid."""
    columns = scope.reader.columns
    typed = f"select {', '.join(columns.constants(values))}"
    unevaluated = scope.reader.table(columns.judged(typed, evaluated=False))[0]
    if unevaluated["rejected_by"]:
        return "rejected by", _failed_constraints(scope, unevaluated)
    if (row := _evaluation(scope, values)) is None:
        return "not evaluated", "yet. It is admissible, and `odsql evaluate` would settle it."
    match row["odsql_fate"]:
        case "pending":
            return "not evaluated", f"yet. Evaluation {row['evaluation_id']} awaits `odsql tell`."
        case "failed":
            return "failed with", row["error"] or row["status"]
        case "violates":
            return "violates", _failed_constraints(scope, row)
        case "unusable":
            return "unusable", f"with {_figures(scope, row)}: {UNUSABLE}."
    if outside := _outside(scope, values):
        held = f"{scope.label}, which holds {describe(outside)}"
        return "feasible", f"with {_figures(scope, row)}, but outside the scope of {held}."
    return _standing(scope, row)


def _failed_constraints(scope: Scope, row: Row) -> str:
    """List what a row fails, with the margins. A row from outside the scope has only the names."""
    failed = [
        f"{missed(each.name, row[f'odsql_margin_{i}'])} ({each.formula.text})"
        for i, each in enumerate(scope.reader.problem.constraints)
        if not row.get(f"odsql_holds_{i}", True)
    ]
    return (" and ".join(failed) or str(row["violated"])) + "."


def _standing(scope: Scope, row: Row) -> tuple[str, str]:
    """Say where a feasible evaluation stands against the front."""
    reader, own = scope.reader, {"id": row["evaluation_id"]}
    members = f"from {scope.ranked} where odsql_member and evaluation_id = $id"
    for member in reader.table(members, own):
        preferred = ", and preferred" if member["preferred"] else ""
        return "on the front", f"of {scope.label}{preferred}, with {_figures(scope, row)}."
    better = reader.table(scope.query("dominating", **scope.dominance), own)
    against = ", ".join(
        f"{o.name} {format_cell(better[0][o.name])} against {format_cell(row[o.name])}"
        for o in scope.objectives
    )
    reason = f"{scope.variant(better[0])} in {scope.label}, with {against}."
    if len(better) > 1:
        reason += f" In all, {count(len(better), 'member')} of the front dominate it."
    return "dominated by", reason


def _figures(scope: Scope, row: Row) -> str:
    return ", ".join(f"{o.name} {format_cell(row[o.name]) or 'NULL'}" for o in scope.objectives)
