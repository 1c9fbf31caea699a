"""The script that makes a study's views from its problem."""

import hashlib
import json
from collections.abc import Collection
from functools import cache
from importlib.resources import files

from odsql.macros import macro_in, macro_script
from odsql.problem.definition import fingerprint
from odsql.problem.names import error_column, split_name
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.problem.uncertainty import SEED
from odsql.problem.variables import Listed
from odsql.sql import literal, query, quote
from odsql.store.cases import assessed, in_scope
from odsql.store.catalogues import rows_of
from odsql.store.columns import StudyColumns
from odsql.store.designs import designs, screened, statistics
from odsql.store.own_names import LATER_VIEWS
from odsql.version import __version__

_VERDICTS = (
    *("evaluation_id", "variant_id", "status", "rejected_by", "violated", "feasible"),
    *("odsql_error", "odsql_governing", "odsql_unusable", "odsql_missing", "odsql_fate"),
)
_ONCE = "qualify row_number() over (partition by evaluation_id order by odsql_number{}) = 1"
"""Keeps one row of an evaluation that several scenarios or draws share."""


def view_scripts(columns: StudyColumns, taken: Collection[str] = ()) -> dict[str, str]:
    """Return the scripts by part, in their order. Binding is slow, so a run makes only its own.

    A view whose name the user has `taken` gets 'odsql_' before it.
    """
    problem = columns.problem
    has_draws = problem.uncertainty.has_draws
    each_case = ", odsql_scenario" * bool(problem.scenarios) + ", odsql_draw" * has_draws
    of_designs = [*statistics(columns), *["odsql_governing"] * bool(problem.scenarios)]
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
            evaluations=assessed(columns, None, "true"),
            scenario=each_case,
            error=error_column(columns.names),
            seed=f", (odsql_received ->> '{SEED}')::bigint as {SEED}" * problem.has_seed,
            listed="".join(f", {c.sql}" for c in columns.by_name.values() if c.is_curve),
            curves="odsql_curves" if "curves" in taken else "curves",
            points=_points(columns, each_case),
            once=_ONCE.format(", odsql_draw" * has_draws) if each_case else "",
            **shared,
        ),
        "results": query(
            "views/results",
            ranked=" union all ".join(ranked),
            fingerprints=fingerprints,
            governing="".join(f", {quote(name)}" for name in of_designs),
            **{name: f"odsql_{name}" if name in taken else name for name in LATER_VIEWS},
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


def _catalogue(problem: Problem, catalogue: Listed) -> str:
    name = quote("catalogue_" + catalogue.name)
    return f"create or replace view main.{name} as {rows_of(problem, catalogue)};"


def _points(columns: StudyColumns, each_case: str) -> str:
    """Return a query with a row for each point of the curves, whatever axes they have."""
    by_axis: dict[str, list[str]] = {}
    for curve in columns.curves:
        by_axis.setdefault(quote(str(curve.against)), []).append(curve.sql)
    parts = [
        query(
            "views/curve_points",
            scenario=each_case,
            longest=f"coalesce({', '.join([axis, *curves])})",
            curves=", ".join(f"unnest({name}) as {name}" for name in (axis, *curves)),
            version=literal(columns.problem.version),
        )
        for axis, curves in by_axis.items()
    ]
    # A view of odsql's is told from a user's by the name of this schema in its text.
    nothing = "select variant_id from _odsql_views.picks limit 0"
    return " union all by name ".join(f"({part})" for part in parts) or nothing


def _variants(columns: StudyColumns) -> str:
    problem = columns.problem
    stored = query("views/variants", version=literal(problem.version))
    typed = columns.typed(stored, evaluated=False)
    return screened(columns, typed, columns.parameters(problem.spec.parameters, None), None)


def _stage(columns: StudyColumns, stage: Stage) -> str:
    problem = columns.problem
    weights = {name: weight for name, weight in problem.weights(stage).items() if weight}
    cells = (c.name for c in columns.by_name.values() if split_name(c.name)[1] and not c.is_array)
    checks = (
        f"odsql_{part}_{i}" for i in range(len(problem.constraints)) for part in ("holds", "margin")
    )
    return query(
        "views/stage",
        number=str(stage.number),
        cases=in_scope(columns, stage),
        designs=designs(columns, f"from _odsql_views.cases_{stage.number}", stage),
        kept=", ".join(
            map(
                quote,
                dict.fromkeys([*columns.names, *statistics(columns), *cells, *_VERDICTS, *checks]),
            )
        ),
        variables=", ".join(map(quote, problem.variables)),
        criteria=", ".join(columns.criteria(stage)),
        objectives=", ".join(quote(objective.name) for objective in stage.objectives),
        weighed=", ".join(f"{columns.minimised(name)}::double" for name in weights),
        weights=", ".join(map(literal, weights.values())),
        scale=literal(problem.spec.preference.scale),
    )
