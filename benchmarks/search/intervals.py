"""How often a 90% interval holds the truth, and how near the sensitivities are to known ones."""

from math import pi, sin
from statistics import median

import numpy as np
from runs import Evaluator, fresh_study, problem_of
from tables import show

import odsql

KNOWN, UNSEEN = 60, 300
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


def on_table(space, seed):
    order = np.random.default_rng(seed).permutation(len(space.rows))
    rows = [space.rows[index] for index in order[: KNOWN + UNSEEN]]
    with fresh_study(space.problem()) as study:
        study.import_(rows[:KNOWN])
        return covered(study, rows[KNOWN:], space.objectives)


def on_formulas(case, seed):
    points = np.random.default_rng(seed).integers(
        case.shape, size=(KNOWN + UNSEEN, len(case.shape))
    )
    objectives, _ = case.at(points)
    rows = [
        {name: levels[at] for (name, levels), at in zip(case.variables.items(), point, strict=True)}
        | {f"f{j}": value for j, value in enumerate(own)}
        for point, own in zip(points, objectives, strict=True)
    ]
    with fresh_study(problem_of(case, Evaluator(case), constraints={})) as study:
        study.import_(rows[:KNOWN])
        return covered(study, rows[KNOWN:], [f"f{j}" for j in range(objectives.shape[1])])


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


def coverage(cases, spaces, seeds):
    for problems, measure in ((spaces, on_table), (cases, on_formulas)):
        rows = []
        for problem in problems:
            shares, refused = zip(*(measure(problem, seed) for seed in seeds), strict=True)
            share = round(100 * np.nanmedian(shares))
            rows.append({"problem": problem.name, "covered, %": share, "refused": sum(refused)})
        if rows:
            show(rows)
    print(f"Ishigami's total indices are off by at most {median(map(ishigami, seeds)):.3f}.")
