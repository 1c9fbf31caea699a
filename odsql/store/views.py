"""The script that makes a study's views from its problem."""

import hashlib
import json
from functools import cache
from importlib.resources import files

from odsql.macros import macro_in, macro_script
from odsql.problem.problem import Problem, definition
from odsql.problem.stage import Stage
from odsql.problem.variables import Listed
from odsql.sql import literal, query, quote
from odsql.store.columns import StudyColumns
from odsql.version import __version__


def view_scripts(layout: StudyColumns) -> dict[str, str]:
    """In the order in which they must run. Binding a view is slow, so a run makes only its own."""
    problem = layout.problem
    shared = {
        "variables": ", ".join(map(quote, problem.variables)),
        "shown": ", ".join(map(quote, layout.names)),
        "version": literal(problem.version),
    }
    sizes = frozenset(len(stage.objectives) for stage in problem.stages)
    base = [
        "drop schema if exists _odsql_views cascade; create schema _odsql_views;",
        # DuckDB would take pareto('front', ...) for a recursion, if that view used the same macro.
        *(macro_in("_odsql_views", name, sizes) for name in ("pareto", "scored")),
        *map(_catalogue, problem.catalogues.values()),
        query("views/base", variants=_variants(layout), **shared),
    ]
    ranked = (f"from _odsql_views.ranked_{stage.number}" for stage in problem.stages)
    fingerprints = ", ".join(literal(fingerprint(problem, stage)) for stage in problem.stages)
    return {
        "base": "\n".join(base),
        **{f"stage {stage.number}": _stage(layout, stage) for stage in problem.stages},
        "evaluations": query(
            "views/evaluations", evaluations=_assessed(layout, None, "true"), **shared
        ),
        "results": query(
            "views/results", ranked=" union all ".join(ranked), fingerprints=fingerprints, **shared
        ),
    }


@cache
def templates_digest() -> str:
    """Changes whenever a release would make other macros or views of the same problem."""
    templates = sorted((files("odsql.queries") / "views").iterdir(), key=lambda entry: entry.name)
    return digest([__version__, macro_script(), *(t.read_text("utf-8") for t in templates)])


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def fingerprint(problem: Problem, stage: Stage) -> str:
    """Changes with whatever could change a stage's result, but for the preference."""
    variables = definition(problem)["variables"]
    return digest(
        [
            {name: {**given, "unit": None} for name, given in variables.items()},
            [problem.version, sorted(problem.inputs), problem.assume],
            {o.name: [o.maximise, o.formula.text] for o in problem.objectives.values()},
            sorted([c.formula.text, c.tolerance] for c in problem.constraints),
            [stage.vary, stage.start, [o.name for o in stage.objectives], stage.parameters],
            stage.search.model_dump(exclude_unset=True),
        ]
    )


def _catalogue(catalogue: Listed) -> str:
    rows, shape = literal(json.dumps(catalogue.rows)), literal(json.dumps([catalogue.columns]))
    return (
        f"create or replace view main.{quote('catalogue_' + catalogue.name)} as "
        f"select unnest(from_json({rows}, {shape}), max_depth := 2);"
    )


def _variants(layout: StudyColumns) -> str:
    problem = layout.problem
    columns = layout.unpacked(problem.variables, "_odsql.variants.design")
    columns += layout.parameters(problem.spec.parameters, None)
    typed = query("views/variants", columns=", ".join(columns), version=literal(problem.version))
    return layout.judged(typed, evaluated=False)


def _assessed(layout: StudyColumns, stage: Stage | None, which: str) -> str:
    """A parameter that the evaluator does not receive is the problem's, not an evaluation's."""
    problem = layout.problem
    received = [name for name in problem.spec.parameters if name in problem.inputs]
    columns = [
        *layout.unpacked(problem.variables, "odsql_design"),
        *layout.unpacked(received, "odsql_inputs"),
        *layout.parameters([n for n in problem.spec.parameters if n not in received], stage),
        *layout.unpacked_outputs("odsql_outputs"),
    ]
    objectives = stage.objectives if stage else problem.objectives.values()
    return query(
        "views/assessed",
        judged=layout.judged(query("views/stored", columns=", ".join(columns), which=which)),
        finite=" and ".join(f"isfinite({layout.minimised(o.name)})" for o in objectives),
    )


def _stage(layout: StudyColumns, stage: Stage) -> str:
    problem = layout.problem
    current = f"model_version = {literal(problem.version)} and not retracted and outdated is null"
    # A variable that is not in the run's scope varied. A parameter that is not came later.
    otherwise = {name: quote(name) for name in problem.variables}
    otherwise |= {n: literal(v) for n, v in stage.parameters.items() if n in problem.inputs}
    in_scope = [
        f"{quote(name)} = coalesce(struct_extract(odsql_scope, {literal(name)}), {default})"
        for name, default in otherwise.items()
    ]
    # Imported results have a front before any run, where the scope needs no earlier choice.
    held = {name: value for name, value in stage.start.items() if name not in stage.vary}
    weights = {name: weight for name, weight in problem.weights(stage).items() if weight}
    return query(
        "views/stage",
        number=str(stage.number),
        assessed=_assessed(layout, stage, current),
        scope_without_run=literal(json.dumps(held) if stage.number == 1 else None),
        shape=literal(json.dumps({name: layout.type(name) for name in otherwise})),
        in_scope=" and ".join(["odsql_scope is not null", *in_scope]),
        shown=", ".join(map(quote, layout.names)),
        variables=", ".join(map(quote, problem.variables)),
        criteria=", ".join(layout.criteria(stage)),
        weighed="".join(f", {quote(name)}" for name in weights if "." in name),
        weighed_criteria=", ".join(f"{layout.minimised(name)}::double" for name in weights),
        weights=", ".join(map(literal, weights.values())),
        scale=literal(problem.spec.preference.scale),
    )
