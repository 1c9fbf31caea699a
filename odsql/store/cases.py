"""The SQL that judges each evaluation in each scenario that it serves.

No scenario is stored. An evaluation belongs to those whose parameter values its evaluator received.
It belongs to draws in the same way.
"""

import json
from collections.abc import Mapping, Sequence

from odsql.problem.criteria import Objective
from odsql.problem.scenarios import Scenario, scenarios_under
from odsql.problem.stage import Stage
from odsql.problem.uncertainty import DRAW
from odsql.problem.variables import Variable, sql_constant
from odsql.sql import all_of, literal, query, quote
from odsql.store.columns import StudyColumns, json_paths
from odsql.store.rows import Note

CURRENT = "not retracted and outdated is null"
"""The stored evaluations that count, given that they are of the model's present version."""
_SERVED = (
    f"qualify odsql_draws.{DRAW} is not null "
    f"or count(odsql_draws.{DRAW}) over (partition by evaluation_id) = 0"
)
"""Scenarios may differ only in a nominal value. An evaluation is then of the one that drew it."""


def in_scope(columns: StudyColumns, stage: Stage, which: str = CURRENT) -> str:
    """Return a query for the cases in the scope of a stage's latest run."""
    problem = columns.problem
    # A variable that is not in the run's scope varied. A parameter that is not came later.
    received = received_parameters(columns, stage)
    tests = [_is_as_held(variable) for variable in problem.variables.values()]
    tests += [
        f"{quote(name)} = coalesce({_held(name)}, {sql_constant(value, columns.type(name))})"
        for name, value in received.items()
    ]
    shape = {name: columns.type(name) for name in (*problem.variables, *received)}
    return query(
        "views/cases",
        assessed=assessed(columns, stage, which),
        # Imported results have a front before any run, where the scope needs no earlier choice.
        scope_without_run=literal(json.dumps(stage.held) if stage.number == 1 else None),
        shape=literal(json.dumps(shape)),
        in_scope=all_of(["odsql_scope is not null", *tests]),
        number=str(stage.number),
    )


def lacking_outputs(columns: StudyColumns) -> str | None:
    """Return a condition for the results from a table that lack an output which is read."""
    problem = columns.problem
    criteria = (*problem.objectives.values(), *problem.constraints)
    read = {name for each in criteria for name in each.outputs}  # type: ignore[attr-defined]
    absent = [
        all_of([f"not json_exists(e.outputs, {json_paths([key])})" for key in keys])
        for name, keys in columns.outputs.items()
        if name.lower() in read
    ]
    if not absent:
        return None
    told = (
        "select inputs from _odsql.evaluations where origin in ('import', 'tell') and not retracted"
    )
    return f"{CURRENT} and status = 'ok' and e.inputs in ({told}) and ({' or '.join(absent)})"


def undecided(columns: StudyColumns, cases: str) -> str:
    """Return a query for the ids of the cases that break no limit, but cannot be judged."""
    holds = [f"odsql_holds_{i}" for i in range(len(columns.problem.constraints))]
    is_open = " or ".join(["odsql_unusable", *(f"{each} is null" for each in holds)])
    tests = ["rejected_by is null", f"({is_open})", *(f"{each} is not false" for each in holds)]
    return f"select distinct evaluation_id from ({cases}) where {all_of(tests)}"


def received_parameters(columns: StudyColumns, stage: Stage) -> dict[str, object]:
    """Return the stage's values of the parameters that all its evaluations receive alike."""
    problem = columns.problem
    fixed = (name for name in stage.parameters if name not in problem.scenario_parameters)
    fixed = (name for name in fixed if name not in problem.uncertainty.parameters)
    return {name: stage.parameters[name] for name in fixed if name in problem.inputs}


def assessed(columns: StudyColumns, stage: Stage | None, which: str = CURRENT) -> str:
    """Return a query for the stored evaluations that meet `which`, in each scenario they serve.

    With `stage`, they are those of the present model version. Without it, each is judged in its own
    stage, and one that serves no scenario keeps a row, whose `odsql_scenario` is NULL.
    """
    problem = columns.problem
    # A parameter that the evaluator does not receive is the problem's, not an evaluation's.
    received = [name for name in problem.spec.parameters if name in problem.inputs]
    constants = columns.parameters([n for n in problem.spec.parameters if n not in received], stage)
    if stage:
        which = f"model_version = {literal(problem.version)} and {which}"
        which += "" if problem.uncertainty.noise else f" and not contains(inputs, '\"{DRAW}\":')"
    typed = with_columns(
        columns.typed(query("views/stored", which=which), received, curves=not stage), constants
    )
    every = problem.scenarios
    stages = {
        each.number: each.scenarios if stage else scenarios_under(each.parameters, every, every)
        for each in ([stage] if stage else problem.stages)
    }
    certain = (name for name in received if name not in problem.uncertainty.parameters)
    names = [quote(name) for name in certain if name in problem.scenario_parameters]
    matches = [f"odsql_typed.{name} = odsql_scenarios.{name}" for name in names]
    join = "join" if stage else "left join"
    cases = in_scenarios(columns, typed, stages, matches, join, drawn=True)
    cases = _in_draws(columns, cases, stages, join)
    objectives = stage.objectives if stage else problem.objectives.values()
    finite = (f"(isfinite({columns.minimised(o.name)}) or not {counts_for(o)})" for o in objectives)
    return query("views/assessed", judged=columns.judged(cases), finite=" and ".join(finite))


def unevaluated(columns: StudyColumns, typed: str, stage: Stage) -> str:
    """Return `columns.judged` without evaluation, for each row of `typed` in each scenario."""
    cases = in_scenarios(columns, typed, {stage.number: stage.scenarios})
    return columns.judged(cases, evaluated=False)


def counts_for(objective: Objective) -> str:
    """Return SQL for whether a row's scenario has any bearing on an objective."""
    named = objective.scenario
    return f"(odsql_scenario is not distinct from {literal(named)})" if named else "true"


def with_columns(typed: str, added: Sequence[str]) -> str:
    return f"select *, {', '.join(added)} from ({typed})" if added else typed


def in_scenarios(
    columns: StudyColumns,
    typed: str,
    stages: Mapping[int, Sequence[Scenario]],
    matches: Sequence[str] = (),
    join: str = "join",
    *,
    drawn: bool = False,
) -> str:
    """Return SQL that joins rows to the scenarios of one stage, or each to those of its own.

    It adds each scenario's name and position, as `odsql_scenario` and `odsql_number`. Rows
    that are `drawn` keep their own values of the uncertain parameters.
    """
    if not columns.problem.scenarios:
        return with_columns(typed, ["null::varchar as odsql_scenario", "0 as odsql_number"])
    kept = columns.problem.uncertainty.parameters if drawn else ()
    names = [name for name in columns.problem.scenario_parameters if name not in kept]
    rows = (
        [str(number), str(position), literal(scenario.name or None) + "::varchar"]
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


def _in_draws(
    columns: StudyColumns, cases: str, stages: Mapping[int, Sequence[Scenario]], join: str
) -> str:
    """Return SQL that gives cases a row for each draw that they serve, numbered by `odsql_draw`."""
    problem, uncertainty = columns.problem, columns.problem.uncertainty
    replicate = f"coalesce((odsql_inputs ->> '{DRAW}')::bigint, 1)"
    if not uncertainty.parameters:
        return with_columns(cases, [f"{replicate} as {DRAW}"] * uncertainty.noise)
    laws = (
        f"({number}, {position}, {literal(Note.DRAWS.key(uncertainty.law(scenario.parameters)))})"
        for number, scenarios in stages.items()
        for position, scenario in enumerate(scenarios)
    )
    drawn = {name: f"odsql_values[{literal(name)}]" for name in uncertainty.parameters}
    matches = [f"odsql_own_stage = least(stage, {len(stages)})"] * (len(stages) > 1)
    matches += [f"{quote(name)} = {drawn[name]}" for name in drawn if name in problem.inputs]
    matches += [f"odsql_draws.{DRAW} = {replicate}"] * uncertainty.noise
    return query(
        "views/in_draws",
        typed=cases,
        laws=", ".join(laws),
        shape=literal(json.dumps([{name: columns.type(name) for name in drawn}])),
        parameters=", ".join(f"coalesce({v}, {quote(n)}) as {quote(n)}" for n, v in drawn.items()),
        join=join,
        matches=all_of(matches),
        served=_SERVED * (join != "join" and bool(problem.scenarios)),
    )


def _held(name: str) -> str:
    return f"struct_extract(odsql_scope, {literal(name)})"


def _is_as_held(variable: Variable) -> str:
    """Return SQL for whether a variable has the scope's value. An inactive one has any value."""
    value, held = quote(variable.name), _held(variable.name)
    if not variable.count:
        return f"coalesce({value} = {held}, true)"
    equal = f"list_transform(list_zip({value}, {held}), lambda odsql_m: odsql_m[1] = odsql_m[2])"
    return f"case when {held} is null then true else coalesce(list_bool_and({equal}), true) end"
