"""What a decision costs on a grid of 22^30, or 2 x 10^40 variants, as the study grows."""

import time

import numpy as np
from runs import fresh_study
from tables import show

import odsql

EVALUATIONS = 5000
PART = 1000


def growth():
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
