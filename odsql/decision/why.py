"""Explains what became of one variant."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from odsql.decision import governing
from odsql.decision.constraints import missed
from odsql.decision.scope import UNUSABLE, Scope, describe, fate
from odsql.errors import InputError, count, suggest
from odsql.problem.stage import Stage
from odsql.problem.values import as_list, overlaid, with_lists
from odsql.sql import quote
from odsql.store.reader import StudyReader
from odsql.store.scenarios import each_unevaluated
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
    """The constraint, the error or the dominating variant, with its figures, and the members and
    scenarios that govern."""

    def __str__(self) -> str:
        return f"{describe(self.variant)}: {self.fate} {self.reason}"


def named_variant(reader: StudyReader, stage: Stage, name: str) -> Row:
    """Return the values of the variant that `--from` names: the preferred one, or the baseline."""
    if (name := name.strip().lower()) not in (valid := ("preferred", "baseline")):
        raise InputError(f"--from: there is no variant '{name}'. {suggest(name, valid)}")
    row = reader.problem.baseline if name == "baseline" else reader.preferred(stage)
    if not row:
        raise InputError("--from: the problem has no `baseline`. Add one, or use 'preferred'.")
    return {variable: row.get(variable) for variable in reader.problem.variables}


def explain(
    reader: StudyReader,
    values: Mapping[str, object],
    stage: int | None = None,
    source: str | None = None,
) -> Fate:
    """Return the fate of the variant with these values, which may include parameters.

    It is judged in `stage`, or else in the latest whose scope allows it, and what that stage holds
    may be left out. `source` names the variant that gives the other values left out.
    """
    problem = reader.problem
    given, off_grid = _read(reader, values)
    if source is not None:
        given = overlaid(named_variant(reader, reader.stage(stage), source), given)
    scope = Scope(reader, reader.stage(stage)) if stage else _fitting_scope(reader, given)
    known = _completed(scope, given)
    if not off_grid and (missing := problem.activity.missing(known)):
        named = governing.listed(missing)
        rest = " With --from preferred, that variant gives the rest." * (source is None)
        raise InputError(f"Give a value for {named} too, as in {missing[0]}=VALUE.{rest}")
    known = problem.activity.settled(known)
    variant = with_lists({name: known.get(name) for name in problem.variables}) | off_grid
    for name, value in off_grid.items():
        hint = (problem.variables.get(name) or problem.members[name].variable).hint(value)
        reason = f"domain: {value} is not a value of '{name}'. {hint}"
        return Fate(variant, scope.stage.number, "rejected by", reason)
    return Fate(variant, scope.stage.number, *_judge(scope, known))


def _read(reader: StudyReader, values: Mapping[str, object]) -> tuple[Row, Row]:
    """Split values into those that the problem has, as it spells them, and those that it lacks."""
    problem = reader.problem
    on_grid, off_grid = problem.split_scenario(values, "why")[1], {}
    names = {name.lower(): name for name in (*problem.members, *problem.variables)}
    for typed, value in values.items():
        name = names.get(typed.strip().lower())
        # A list that does not fit is an error, which says what is wrong with it.
        if name and (name in problem.members or as_list(value) is None):
            try:
                problem.values_of({typed: value}, "why")
            except InputError:
                off_grid[name] = on_grid.pop(typed)
    return problem.values_of(on_grid, "why"), off_grid


def _completed(scope: Scope, given: Row) -> Row:
    """Add what the stage holds. Parameters that name one of its scenarios stand for them all."""
    problem = scope.reader.problem
    own = {name: given[name] for name in problem.scenario_parameters if name in given}
    if any(each.parameters.items() >= own.items() for each in scope.stage.scenarios):
        given = {name: value for name, value in given.items() if name not in own}
    return overlaid(scope.fixed, given)


def _fitting_scope(reader: StudyReader, given: Row) -> Scope:
    """Find the latest stage whose scope allows the variant, preferring one that evaluated it."""
    latest = reader.table("select stage from runs group by stage order by max(run_id) desc")
    stages, activity = reader.problem.stages, reader.problem.activity
    scopes = [Scope(reader, stages[n - 1]) for n in latest["stage"] if n <= len(stages)]
    if len(scopes) <= 1:
        return next(iter(scopes), Scope(reader, stages[0]))
    fitting = [
        (scope, activity.settled(values))
        for scope in scopes
        if not activity.missing(values := _completed(scope, given))
        if not _outside(scope, activity.settled(values))
    ]
    evaluated = (scope for scope, values in fitting if _results(scope, values))
    return next(evaluated, fitting[0][0] if fitting else scopes[0])


def _outside(scope: Scope, values: Row) -> Row:
    """Return the scope's own values where `values` depart from them."""
    problem, fixed = scope.reader.problem, scope.fixed
    own = {m.name: (m.of(fixed), m.of(values)) for m in scope.stage.held_members}
    own |= {name: (fixed[name], values[name]) for name in problem.parameters}
    return {name: pair[0] for name, pair in own.items() if None not in pair and pair[0] != pair[1]}


def _results(scope: Scope, values: Row) -> Row | None:
    """Return the variant's row over all scenarios, and keep those in each as `decision_cases`."""
    reader, stage = scope.reader, scope.stage
    outside = _outside(scope, values)
    if outside.keys() & reader.problem.scenario_parameters & set(reader.problem.inputs):
        stage = replace(stage, scenarios=())
    cases = reader.cases_of(stage, values, anywhere=bool(outside))
    reader.connection.execute(f"create or replace temp table decision_cases as {cases}")
    rows = (
        f"select *, {fate()} as odsql_fate from ({reader.by_variant(stage, 'from decision_cases')})"
    )
    return next(iter(reader.table(f"{rows} order by evaluation_id desc")), None)


def _judge(scope: Scope, values: Row) -> tuple[str, str]:
    """Return the `fate` and `reason` of a variant of the grid."""
    columns, stage = scope.reader.columns, scope.stage
    given = {name: values.get(name) for name in (*columns.problem.variables, *stage.parameters)}
    typed = f"select 0 as variant_id, {', '.join(columns.constants(given))}"
    if rejections := _failures(scope, each_unevaluated(columns, typed, stage), evaluated=False):
        return "rejected by", rejections
    if (row := _results(scope, values)) is None:
        return "not evaluated", "yet. It is admissible, and `odsql evaluate` would settle it."
    evaluated = "from decision_cases where status = 'ok'"
    scenario = row.get("odsql_governing")
    within = f" in the scenario {scenario}" if scenario else ""
    match row["odsql_fate"]:
        case "pending":
            return (
                "not evaluated",
                f"yet{within}. Evaluation {row['evaluation_id']} awaits `odsql tell`.",
            )
        case "failed":
            return "failed with", (row["error"] or row["status"]) + (
                within and f" ({within.strip()})"
            )
        case "violates":
            return "violates", _failures(scope, evaluated, evaluated=True)
        case "unusable":
            return "unusable", f"with {_figures(scope, row)}: {UNUSABLE}{within}."
        case "incomplete":
            return _unfinished(scope, row, inside=not _outside(scope, values))
    governs = governing.governors(scope, evaluated)
    if outside := _outside(scope, values):
        held = f"{scope.label}, which holds {describe(outside)}"
        return "feasible", f"with {_figures(scope, row)}, but outside the scope of {held}.{governs}"
    members = f"from {scope.ranked} where odsql_member and variant_id = {row['variant_id']}"
    for member in scope.reader.table(members):
        preferred = ", and preferred" if member["preferred"] else ""
        return "on the front", f"of {scope.label}{preferred}, with {_figures(scope, row)}.{governs}"
    return "dominated by", _dominators(scope, row) + governs


def _failures(scope: Scope, rows: str, *, evaluated: bool) -> str:
    """Describe each constraint that a variant's `rows` fail, or return '' if they fail none."""
    constraints = {
        i: each
        for i, each in enumerate(scope.reader.problem.constraints)
        if bool(each.outputs) == evaluated
    }
    verdicts = "".join(
        f", (bool_and(odsql_holds_{i} is true), max(odsql_margin_{i}))" for i in constraints
    )
    found = scope.reader.table(f"select count(*) {verdicts} from ({rows})").rows[0][1:]
    failed = [
        f"{missed(each.name, margin)} ({each.formula.text})"
        + governing.of_variant(scope, i, rows).place
        + _lacking(scope, each.outputs, rows)
        for (i, each), (holds, margin) in zip(constraints.items(), found, strict=True)
        if not holds
    ]
    return " and ".join(failed) + "." * bool(failed)


def _lacking(scope: Scope, outputs: Iterable[str], rows: str) -> str:
    """Name those of a constraint's outputs that have no value in some of the `rows`."""
    known = scope.reader.columns.by_name
    names = sorted(known[name.lower()].name for name in outputs)
    empty = [n for n in names if scope.reader.table(f"from ({rows}) where {quote(n)} is null")]
    return f", as it has no value for {governing.listed(empty)}" if empty else ""


def _unfinished(scope: Scope, row: Row, *, inside: bool) -> tuple[str, str]:
    """Judge a variant that has passed some scenarios. The rest may be unable to save it."""
    done = scope.reader.table("select odsql_scenario from decision_cases")["odsql_scenario"]
    left = [each.name for each in scope.stage.scenarios if each.name not in done]
    lacking = f"the {'scenario' if len(left) == 1 else 'scenarios'} {governing.listed(left)}"
    if inside and (dominators := _dominators(scope, row)):
        return "dominated by", f"{dominators} It was not evaluated in {lacking}, which cannot help."
    return "not evaluated", f"yet in {lacking}. `odsql evaluate` would settle it."


def _dominators(scope: Scope, row: Row) -> str:
    """Describe the front's members that dominate a variant, or return '' if none is sure to."""
    rows = scope.query("dominating", settled=scope.settled, **scope.dominance)
    if not (better := scope.reader.table(rows, {"id": row["variant_id"]})):
        return ""
    against = ", ".join(
        f"{o.name} {format_cell(better[0][o.name])} against {format_cell(row[o.name])}"
        for o in scope.objectives
    )
    reason = f"{scope.variant(better[0])} in {scope.label}, with {against}."
    if len(better) > 1:
        reason += f" In all, {count(len(better), 'member')} of the front dominate it."
    return reason


def _figures(scope: Scope, row: Row) -> str:
    return ", ".join(f"{o.name} {format_cell(row[o.name]) or 'NULL'}" for o in scope.objectives)
