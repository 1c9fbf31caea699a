"""How often a 90% interval holds the truth, and how near the sensitivities are to known ones.

python benchmarks/search/intervals.py [DATA_FOLDER]
"""

import sys
from dataclasses import replace
from math import pi, sin
from pathlib import Path
from statistics import median

import measured
import numpy as np
import textbook
from report import show
from runs import fresh_study

import odsql

KNOWN, UNSEEN = 60, 300
SEEDS = range(5)
ISHIGAMI = {"x": 0.558, "y": 0.442, "z": 0.244}
"""The total indices, from the function's closed form."""


def covered(study, rows, names):
    """Return the share of the rows' true values that lie in their intervals, and how many of the
    named columns had no prediction."""
    pairs = [
        (p, r) for p, r in zip(study.predict(rows), rows, strict=True) if not p["odsql_evaluated"]
    ]
    given = [name for name in names if pairs[0][0][name] is not None]
    inside = [p[f"{n}.low"] <= row[n] <= p[f"{n}.high"] for p, row in pairs for n in given]
    return np.mean(inside or np.nan), len(names) - len(given)


def on_case(case, seed):
    rng = np.random.default_rng(seed)
    anywhere = rng.integers(case.shape, size=(KNOWN + UNSEEN, len(case.shape)))
    points = anywhere if case.rows is None else rng.permutation(case.rows)[: KNOWN + UNSEEN]
    names = [goal.formula for goal in case.goals]
    levels = {name: next(iter(spec.values())) for name, spec in case.variables.items()}
    rows = [
        {name: levels[name][at] for name, at in zip(levels, point, strict=True)}
        | {name: case.analyse(point)[name] for name in names}
        for point in points
    ]
    with fresh_study(replace(case, limits=()).problem(case.analyse)) as study:
        study.import_(rows[:KNOWN])
        return covered(study, rows[KNOWN:], names)


def ishigami(seed):
    """Return the largest error among the total indices, from a sample of 200."""
    problem = odsql.Problem(
        name="ishigami",
        variables={name: {"values": np.linspace(-pi, pi, 201).tolist()} for name in ISHIGAMI},
        objectives={"f": "min"},
        evaluator=lambda x, y, z: {"f": sin(x) + 7 * sin(y) ** 2 + 0.1 * z**4 * sin(x)},
    )
    with fresh_study(problem) as study:
        study.run(method="sample", budget=200, seed=seed)
        return max(abs(row["total"] - ISHIGAMI[row["variable"]]) for row in study.sensitivity())


def main(data):
    rows = []
    for name, make in ((measured.PROBLEMS if data else {}) | textbook.PROBLEMS).items():
        case = make(data)
        shares, refused = zip(*(on_case(case, seed) for seed in SEEDS), strict=True)
        share = round(100 * np.nanmedian(shares))
        rows.append({"problem": name, "covered, %": share, "refused": sum(refused)})
    show(rows)
    print(f"Ishigami's total indices are off by at most {median(map(ishigami, SEEDS)):.3f}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
