"""What became of one variant, and why."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from odsql.decision.constraints import missed
from odsql.decision.scope import Scope, describe, matching
from odsql.errors import InputError, count
from odsql.problem.names import spelling
from odsql.problem.spec import Value
from odsql.problem.stage import parameter_value
from odsql.sql import query
from odsql.store.reader import StudyReader
from odsql.tables import format_cell

Row = dict[str, Any]


@dataclass(frozen=True)
class Fate:
    """`str()` gives it as a sentence."""

    variant: dict[str, Any]
    stage: int
    fate: str
    """'rejected by', 'failed with', 'violates', 'dominated by', 'on the front' or 'not evaluated';
    else 'unusable', or 'feasible' for one outside the stage's scope."""
    reason: str
    """The constraint, the error or the dominating variant, with its figures."""

    def __str__(self) -> str:
        return f"{describe(self.variant)}: {self.fate} {self.reason}"


def explain(reading: StudyReader, values: Mapping[str, object], stage: int | None = None) -> Fate:
    """The fate of the variant with these values; parameters may be among them.

    It is judged in `stage`, or else in the latest whose scope allows it, and what that stage holds
    may be left out.
    """
    given, strays = _read(reading, values)
    scope = Scope(reading, reading.stage(stage)) if stage else _fitting_scope(reading, given)
    problem, known = reading.problem, scope.fixed | given | strays
    if missing := [name for name in problem.variables if name not in known]:
        raise InputError(f"Give a value for {', '.join(missing)} too, as in {missing[0]}=VALUE.")
    variant = {name: known[name] for name in problem.variables}
    for name, value in strays.items():
        hint = problem.variables[name].hint(value)
        reason = f"domain: {value} is no value of '{name}'. {hint}"
        return Fate(variant, scope.stage.number, "rejected by", reason)
    return Fate(variant, scope.stage.number, *_judge(scope, known))


def _read(
    reading: StudyReader, values: Mapping[str, object]
) -> tuple[dict[str, Value], dict[str, object]]:
    """The values as the problem spells them, and apart from them those that it does not have."""
    variables, parameters = reading.problem.variables, reading.problem.spec.parameters
    given: dict[str, Value] = {}
    strays = {}
    for typed, value in values.items():
        name = spelling(typed, [*variables, *parameters], "why", "variable or parameter")
        if name in parameters:
            given[name] = parameter_value(name, value, parameters[name], "why")
        elif (position := variables[name].find(value)) is None:
            strays[name] = value
        else:
            given[name] = variables[name].value(position)
    return given, strays


def _fitting_scope(reading: StudyReader, given: dict[str, Value]) -> Scope:
    """The stage that ran last among those whose scope has the variant, best if evaluated."""
    latest = reading.table("select stage from runs group by stage order by max(run_id) desc")
    stages = reading.problem.stages
    scopes = [Scope(reading, stages[n - 1]) for n in latest["stage"] if n <= len(stages)]
    fitting = [
        scope
        for scope in scopes
        if not _outside(scope, given) and {*scope.fixed, *given} >= {*reading.problem.variables}
    ]
    evaluated = [scope for scope in fitting if _evaluation(scope, scope.fixed | given)]
    return next(iter(evaluated or fitting or scopes), Scope(reading, stages[0]))


def _outside(scope: Scope, values: Mapping[str, object]) -> dict[str, object]:
    """The scope's own values where `values` depart from them."""
    return {name: own for name, own in scope.fixed.items() if values.get(name, own) != own}


def _evaluation(scope: Scope, values: Mapping[str, object]) -> Row | None:
    problem = scope.reading.problem
    source = "main.evaluations" if _outside(scope, values) else scope.view
    telling = {n: v for n, v in values.items() if n in problem.variables or n in problem.inputs}
    rows = f"from {source} where {matching(telling)} and odsql_outdated is null"
    return next(iter(scope.reading.table(f"{rows} order by evaluation_id desc")), None)


def _judge(scope: Scope, values: Mapping[str, object]) -> tuple[str, str]:
    layout = scope.reading.columns
    typed = f"select {', '.join(layout.constants(values))}"
    unevaluated = scope.reading.table(layout.judged(typed, evaluated=False))[0]
    if unevaluated["rejected_by"]:
        return "rejected by", _failed_constraints(scope, unevaluated)
    row = _evaluation(scope, values)
    if row is None:
        return "not evaluated", "yet. It is admissible, and `odsql evaluate` would settle it."
    if row["status"] == "pending":
        return "not evaluated", f"yet. Evaluation {row['evaluation_id']} awaits `odsql tell`."
    if row["status"] != "ok":
        return "failed with", row["error"] or row["status"]
    if row["violated"]:
        return "violates", _failed_constraints(scope, row)
    if row["odsql_unusable"]:
        return "unusable", f"with {_figures(scope, row)}: an objective is empty, NaN or infinite."
    return _standing(scope, row, _outside(scope, values))


def _failed_constraints(scope: Scope, row: Row) -> str:
    """A row from outside the scope names them in `violated`, and has no margins."""
    failed = [
        f"{missed(each.name, row[f'odsql_margin_{i}'])} ({each.formula.text})"
        for i, each in enumerate(scope.reading.problem.constraints)
        if not row.get(f"odsql_holds_{i}", True)
    ]
    return (" and ".join(failed) or str(row["violated"])) + "."


def _standing(scope: Scope, row: Row, outside: Mapping[str, object]) -> tuple[str, str]:
    """Where a feasible evaluation stands against the front."""
    reading = scope.reading
    ranked, figures = scope.ranked, _figures(scope, row)
    if outside:
        fixed = f"{scope.label}, which holds {describe(outside)}"
        return "feasible", f"with {figures}, but outside the scope of {fixed}."
    for own in reading.table(f"from {ranked} where evaluation_id = {row['evaluation_id']}"):
        if own["odsql_member"]:
            preferred = ", and preferred" if own["preferred"] else ""
            return "on the front", f"of {scope.label}{preferred}, with {figures}."
    criteria = reading.columns.criteria(scope.stage)
    axes = ", ".join(f"{each} as odsql_{n}" for n, each in enumerate(criteria))
    better = reading.table(
        query(
            "decision/dominating",
            ranked=ranked,
            scope=scope.view,
            axes=axes,
            no_worse=" and ".join(
                f"member.odsql_{n} <= own.odsql_{n}" for n in range(len(criteria))
            ),
        ),
        {"evaluation_id": row["evaluation_id"]},
    )
    variant = describe({name: better[0][name] for name in reading.problem.variables})
    against = ", ".join(
        f"{o.name} {format_cell(better[0][o.name])} against {format_cell(row[o.name])}"
        for o in scope.objectives
    )
    others = f" In all, {count(len(better), 'member')} of the front dominate it." * (
        len(better) > 1
    )
    return "dominated by", f"{variant} in {scope.label}, with {against}.{others}"


def _figures(scope: Scope, row: Row) -> str:
    return ", ".join(f"{o.name} {format_cell(row[o.name]) or 'NULL'}" for o in scope.objectives)
