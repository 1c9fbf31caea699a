"""The SQL that judges a variant in each scenario, and then over all of them.

No scenario is stored. An evaluation belongs to those whose parameter values its evaluator received.
"""

from collections.abc import Mapping, Sequence

from odsql.problem.criteria import Objective
from odsql.problem.scenarios import Scenario, scenarios_under
from odsql.problem.stage import Stage
from odsql.problem.variables import sql_constant
from odsql.sql import literal, query, quote
from odsql.store.columns import StudyColumns

_OK = "status = 'ok'"


def screened(
    columns: StudyColumns,
    typed: str,
    constants: Sequence[str],
    scenarios: Sequence[Scenario] | None,
    *,
    has_cells: bool = False,
) -> str:
    """Return `columns.judged` without evaluation, and over all these `scenarios`.

    With None, each row has those of the stage in its column `stage`.
    """
    problem = columns.problem
    if not problem.screens_by_scenario or scenarios == ():
        return columns.judged(typed, constants, evaluated=False, has_cells=has_cells)
    numbered = f"select *, row_number() over () as odsql_key from ({_with(typed, constants)})"
    stages = {1: scenarios} if scenarios else {s.number: s.scenarios for s in problem.stages}
    cases = columns.judged(_joined(columns, numbered, stages), evaluated=False, has_cells=has_cells)
    totals, severity = _totals(columns, evaluated=False)
    return _aggregated(cases, "odsql_key", totals, ["rejected_by is null", *severity])


def each_unevaluated(columns: StudyColumns, typed: str, stage: Stage) -> str:
    """Return `columns.judged` without evaluation, with a row for each scenario that it needs."""
    if stage.scenarios and columns.problem.screens_by_scenario:
        typed = _joined(columns, typed, {stage.number: stage.scenarios})
    return columns.judged(typed, evaluated=False)


def in_scenarios(
    columns: StudyColumns, typed: str, constants: Sequence[str], stage: Stage | None
) -> str:
    """Return `columns.judged` for stored evaluations, with a row for each scenario that they serve.

    Without `stage`, an evaluation that serves none keeps one row, whose `odsql_scenario` is NULL.
    """
    problem = columns.problem
    if not problem.scenarios:
        return columns.judged(typed, constants)
    every = problem.scenarios
    stages = {
        each.number: scenarios_under(each.parameters, every, every) for each in problem.stages
    }
    stages = {stage.number: stage.scenarios} if stage else stages
    received = [name for name in problem.scenario_parameters if name in problem.inputs]
    matches = [f"odsql_typed.{quote(name)} = odsql_scenarios.{quote(name)}" for name in received]
    join = "join" if stage else "left join"
    return columns.judged(_joined(columns, _with(typed, constants), stages, matches, join))


def in_own_scenario(columns: StudyColumns, typed: str, stage: Stage) -> str:
    """Return `columns.judged` for rows that give their scenario's position in `odsql_position`."""
    typed = _with(typed, columns.constants(stage.parameters))
    own = ["odsql_number = odsql_position"]
    joined = _joined(columns, typed, {stage.number: stage.scenarios}, own)
    return columns.judged(joined, has_cells=True)


def by_variant(columns: StudyColumns, cases: str, stage: Stage) -> str:
    """Return SQL that gathers a stage's assessed evaluations into a row for each variant."""
    totals, severity = _totals(columns, evaluated=True)
    missing = f"{len(stage.scenarios)} - count(*) filter (status <> 'pending')"
    broken = (
        f"case when not {totals[f'odsql_holds_{i}']} then {literal(constraint.name)} end"
        for i, constraint in enumerate(columns.problem.constraints)
        if constraint.outputs
    )
    totals |= {
        "violated": f"nullif(concat_ws(', ', {', '.join(['null', *broken])}), '')",
        "feasible": f"bool_and(feasible) and {missing} = 0",
        "odsql_unusable": "bool_or(odsql_unusable)",
        "odsql_missing": missing,
    }
    first = ["status in ('ok', 'pending')", "violated is null", _OK, "not odsql_unusable"]
    return _aggregated(cases, "variant_id", totals, [*first, *severity])


def counts_for(objective: Objective) -> str:
    """Return SQL for whether a row's scenario has any bearing on an objective."""
    named = objective.scenario
    return f"(odsql_scenario is not distinct from {literal(named)})" if named else "true"


def _with(typed: str, constants: Sequence[str]) -> str:
    return f"select *, {', '.join(constants)} from ({typed})" if constants else typed


def _joined(
    columns: StudyColumns,
    typed: str,
    stages: Mapping[int, Sequence[Scenario]],
    matches: Sequence[str] = (),
    join: str = "join",
) -> str:
    """Return SQL that joins rows to the scenarios of one stage, or each to those of its own."""
    names = columns.problem.scenario_parameters
    rows = (
        [str(number), str(position), literal(scenario.name)]
        + [sql_constant(scenario.parameters[name], columns.type(name)) for name in names]
        for number, scenarios in stages.items()
        for position, scenario in enumerate(scenarios)
    )
    own_stage = f"odsql_stage = least(stage, {len(stages)})" if len(stages) > 1 else "true"
    replaced = ", ".join(
        f"coalesce(odsql_scenarios.{name}, odsql_typed.{name}) as {name}"
        for name in map(quote, names)
    )
    return query(
        "views/in_scenarios",
        typed=typed,
        parameters=f"replace ({replaced})" if names else "",
        join=join,
        scenarios=", ".join(f"({', '.join(row)})" for row in rows),
        names="".join(f", {quote(name)}" for name in names),
        matches=" and ".join([own_stage, *matches]),
    )


def _totals(columns: StudyColumns, *, evaluated: bool) -> tuple[dict[str, str], list[str]]:
    """Return the aggregates by column, and the terms that sort the severest scenario first."""
    problem = columns.problem
    totals, severity = {"rejected_by": "arg_min(rejected_by, odsql_number)"}, []
    for i, constraint in enumerate(problem.constraints):
        if evaluated or not constraint.outputs:
            rows, margin = f"filter ({_OK if constraint.outputs else 'true'})", f"odsql_margin_{i}"
            totals[f"odsql_holds_{i}"] = f"bool_and(coalesce(odsql_holds_{i}, false)) {rows}"
            totals[margin] = _unless_null(margin, f"max({margin}) {rows}", rows)
            severity.append(f"{margin} desc nulls first")
    for objective in problem.objectives.values():
        name = columns.by_name[objective.name.lower()].name
        is_list = columns.type(name).endswith("[]")
        if (evaluated or not objective.outputs) and name not in problem.variables and not is_list:
            totals[name] = _objective(objective, _OK if objective.outputs else "true")
            severity.append(f"{columns.minimised(name)} desc")
    return totals, severity


def _objective(objective: Objective, evaluated: str) -> str:
    name, rows = quote(objective.name), f"filter ({evaluated} and {counts_for(objective)})"
    if objective.over != "mean":
        return _unless_null(name, f"{'min' if objective.maximise else 'max'}({name}) {rows}", rows)
    # Summed in a fixed order, a mean is the same at every reading. Equal values need no rounding.
    mean = f"sum({name}::double order by odsql_number) {rows} / count(*) {rows}"
    least, most = f"min({name}) {rows}", f"max({name}) {rows}"
    return _unless_null(name, f"case when {least} = {most} then {most} else {mean} end", rows)


def _unless_null(column: str, aggregate: str, rows: str) -> str:
    """Return SQL for an aggregate that is NULL if any of its values is, as SQL's own are not."""
    return f"case when count({column}) {rows} = count(*) {rows} then {aggregate} end"


def _aggregated(cases: str, key: str, totals: Mapping[str, str], severity: Sequence[str]) -> str:
    named = {f"odsql_total_{number}": column for number, column in enumerate(totals)}
    return query(
        "views/over_scenarios",
        cases=cases,
        key=key,
        totals=", ".join(f"{totals[column]} as {name}" for name, column in named.items()),
        severity=", ".join(severity),
        replaced=", ".join(f"{name} as {quote(column)}" for name, column in named.items()),
    )
