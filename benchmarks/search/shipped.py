"""The guided search on the 25-bar truss and on the hall as one stage, and its time in a long run.

python benchmarks/search/shipped.py {truss,hall,growth}
"""

import sys
import time
import tomllib
from functools import cache
from importlib.resources import files
from math import inf

import numpy as np
from report import show
from runs import fresh_study

import odsql
from odsql.examples.hall import analyse

EXAMPLES = files("odsql.examples")
PUBLISHED_WEIGHT = 484.85
EVALUATIONS, PART = 5000, 1000


def truss():
    rows = []
    for seed in range(5):
        with fresh_study(odsql.Problem.load(str(EXAMPLES / "truss25/odsql.toml"))) as study:
            result = study.run(seed=seed)
            query = "select min(evaluation_id) as n from evaluations where feasible and weight <= ?"
            near = study.sql(query, [1.01 * PUBLISHED_WEIGHT])[0]["n"] or inf
        weight = round(result.preferred["weight"], 2)
        rows.append({"seed": seed, "within 1%": near, "stops at": result.evaluated, "lb": weight})
    show(rows)


def hall():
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
    for seed in range(5):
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


def growth():
    """What a decision costs on a grid of 22^30 variants, as the study grows."""
    clock = []

    def two_bowls(**values):
        clock.append(time.process_time())
        x = np.array(list(values.values()))
        return {"near": float(((x - 4) ** 2).sum()), "far": float(((x - 17) ** 2).sum())}

    problem = odsql.Problem(
        name="bowls",
        variables={f"x{i}": range(22) for i in range(30)},
        objectives={"near": "min", "far": "min"},
        evaluator=two_bowls,
    )
    with fresh_study(problem) as study:
        study.run(budget=EVALUATIONS)
    parts = np.split(1000 * np.diff(clock, prepend=clock[0]), range(PART, len(clock), PART))
    show(
        [
            {"up to": PART * number, "mean, ms": round(ms.mean(), 1), "most, ms": round(ms.max())}
            for number, ms in enumerate(parts, 1)
        ]
    )


if __name__ == "__main__":
    {"truss": truss, "hall": hall, "growth": growth}[sys.argv[1]]()
