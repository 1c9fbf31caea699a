"""The guided search on the shipped examples: the 25-bar truss, and the hall as one stage."""

import tomllib
from functools import cache
from importlib.resources import files
from math import inf

from runs import fresh_study
from tables import show

import odsql
from odsql.examples.hall import analyse

EXAMPLES = files("odsql.examples")
PUBLISHED_WEIGHT = 484.85


def truss(seeds):
    rows = []
    for seed in seeds:
        with fresh_study(odsql.Problem.load(str(EXAMPLES / "truss25/odsql.toml"))) as study:
            result = study.run(seed=seed)
            query = "select min(evaluation_id) as n from evaluations where feasible and weight <= ?"
            near = study.sql(query, [1.01 * PUBLISHED_WEIGHT])[0]["n"] or inf
        weight = round(result.preferred["weight"], 2)
        rows.append({"seed": seed, "within 1%": near, "stops at": result.evaluated, "lb": weight})
    show(rows)


def hall(seeds):
    """Under the load combinations and the close sizing of the last stage."""
    sections = tomllib.loads((EXAMPLES / "hall/odsql.toml").read_text("utf-8"))
    sections["parameters"] |= sections.pop("stages")[-1]["parameters"]
    sections["parameters"]["catalogue"] = str(EXAMPLES / "hall/tubes.csv")
    sections["evaluator"] = {"python": cache(analyse), "inputs": sections["evaluator"]["inputs"]}
    problem = odsql.Problem(**sections)
    with fresh_study(problem) as study:
        whole = study.run(method="enumerate")
    members, best = set(map(_variant, whole.front)), _variant(whole.preferred)
    print(f"{whole.evaluated} variants, {len(members)} on the front, {best} preferred.\n")
    rows = []
    for seed in seeds:
        with fresh_study(problem) as study:
            result = study.run(method="guided", neighbourhood="S1", seed=seed)
            order = list(map(_variant, study.sql("from evaluations order by evaluation_id")))
        found = [count for count, variant in enumerate(order, 1) if variant in members]
        rows.append(
            {
                "seed": seed,
                "members": len(found),
                "the last of them at": found[-1],
                "stops at": result.evaluated,
                "preferred (p, h, t, s)": _variant(result.preferred),
            }
        )
    show(rows)


def _variant(row):
    return tuple(row[name] for name in "phts")
