"""The script that makes a study's views from its problem."""

import hashlib
import json
from functools import cache
from importlib.resources import files

from odsql.macros import macro_in, macro_script
from odsql.problem.definition import fingerprint
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.problem.variables import Listed, Variable, sql_constant
from odsql.sql import all_of, literal, query, quote
from odsql.store.catalogues import rows_of
from odsql.store.columns import StudyColumns
from odsql.store.scenarios import by_variant, counts_for, in_scenarios, screened
from odsql.version import __version__

_ONCE = "qualify row_number() over (partition by evaluation_id order by odsql_number) = 1"
"""Keeps one row of an evaluation that several scenarios share."""


def view_scripts(columns: StudyColumns) -> dict[str, str]:
    """Return the scripts by part, in their order. Binding is slow, so a run makes only its own."""
    problem = columns.problem
    each_case = ", odsql_scenario" if problem.scenarios else ""
    shared = {
        "variables": ", ".join(map(quote, problem.variables)),
        "shown": ", ".join(map(quote, columns.names)),
        "version": literal(problem.version),
    }
    sizes = frozenset(len(stage.objectives) for stage in problem.stages)
    base = [
        "drop schema if exists _odsql_views cascade; create schema _odsql_views;",
        # DuckDB would take pareto('front', ...) for a recursion, if that view used the same macro.
        *(macro_in("_odsql_views", name, sizes) for name in ("pareto", "scored")),
        query("views/base", variants=_variants(columns), **shared),
    ]
    ranked = (f"from _odsql_views.ranked_{stage.number}" for stage in problem.stages)
    fingerprints = ", ".join(literal(fingerprint(problem, stage)) for stage in problem.stages)
    return {
        "catalogues": "\n".join(_catalogue(problem, each) for each in problem.catalogues.values()),
        "base": "\n".join(base),
        **{f"stage {stage.number}": _stage(columns, stage) for stage in problem.stages},
        "evaluations": query(
            "views/evaluations",
            evaluations=_assessed(columns, None, "true"),
            scenario=each_case,
            once=_ONCE if problem.scenarios else "",
            **shared,
        ),
        "results": query(
            "views/results",
            ranked=" union all ".join(ranked),
            fingerprints=fingerprints,
            governing=_governing(problem),
            **shared,
        ),
    }


@cache
def templates_digest() -> str:
    """Return a digest that changes whenever a release makes other macros or views."""
    templates = sorted((files("odsql.queries") / "views").iterdir(), key=lambda entry: entry.name)
    return digest([__version__, macro_script(), *(t.read_text("utf-8") for t in templates)])


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def _governing(problem: Problem) -> str:
    return ", odsql_governing" if problem.scenarios else ""


def _catalogue(problem: Problem, catalogue: Listed) -> str:
    name = quote("catalogue_" + catalogue.name)
    return f"create or replace view main.{name} as {rows_of(problem, catalogue)};"


def _variants(columns: StudyColumns) -> str:
    problem = columns.problem
    stored = query("views/variants", version=literal(problem.version))
    typed = columns.typed(stored, evaluated=False)
    return screened(columns, typed, columns.parameters(problem.spec.parameters, None), None)


def _assessed(columns: StudyColumns, stage: Stage | None, which: str) -> str:
    """A parameter that the evaluator does not receive is the problem's, not an evaluation's."""
    problem = columns.problem
    received = [name for name in problem.spec.parameters if name in problem.inputs]
    constants = columns.parameters([n for n in problem.spec.parameters if n not in received], stage)
    typed = columns.typed(query("views/stored", which=which), received)
    objectives = stage.objectives if stage else problem.objectives.values()
    return query(
        "views/assessed",
        judged=in_scenarios(columns, typed, constants, stage),
        finite=" and ".join(
            f"(isfinite({columns.minimised(o.name)}) or not {counts_for(o)})" for o in objectives
        ),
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


def _stage(columns: StudyColumns, stage: Stage) -> str:
    problem = columns.problem
    current = f"model_version = {literal(problem.version)} and not retracted and outdated is null"
    # A variable that is not in the run's scope varied. A parameter that is not came later.
    fixed = (name for name in stage.parameters if name not in problem.scenario_parameters)
    received = {name: stage.parameters[name] for name in fixed if name in problem.inputs}
    in_scope = [_is_as_held(variable) for variable in problem.variables.values()]
    in_scope += [
        f"{quote(name)} = coalesce({_held(name)}, {sql_constant(value, columns.type(name))})"
        for name, value in received.items()
    ]
    # Imported results have a front before any run, where the scope needs no earlier choice.
    weights = {name: weight for name, weight in problem.weights(stage).items() if weight}
    cases = query(
        "views/cases",
        assessed=_assessed(columns, stage, current),
        scope_without_run=literal(json.dumps(stage.held) if stage.number == 1 else None),
        shape=literal(
            json.dumps({name: columns.type(name) for name in (*problem.variables, *received)})
        ),
        in_scope=all_of(["odsql_scope is not null", *in_scope]),
        number=str(stage.number),
    )
    views = {"scope": cases}
    if stage.scenarios:
        gathered = by_variant(columns, f"from _odsql_views.cases_{stage.number}", stage)
        views = {"cases": cases, "scope": gathered}
    return "".join(
        f"create or replace view _odsql_views.{name}_{stage.number} as {text};\n"
        for name, text in views.items()
    ) + query(
        "views/stage",
        number=str(stage.number),
        governing=_governing(problem),
        shown=", ".join(map(quote, columns.names)),
        variables=", ".join(map(quote, problem.variables)),
        criteria=", ".join(columns.criteria(stage)),
        objectives=", ".join(quote(objective.name) for objective in stage.objectives),
        weighed="".join(f", {quote(name)}" for name in weights if "." in name),
        weighed_criteria=", ".join(f"{columns.minimised(name)}::double" for name in weights),
        weights=", ".join(map(literal, weights.values())),
        scale=literal(problem.spec.preference.scale),
    )
