"""The evaluations to a score within 1% of the best, under weights that favour one objective.

NAME.preferred aims at the preferred design, and NAME.front searches the whole front.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import textbook


def weighted(formulas, aim, _data):
    front = formulas.at(formulas.designs)[0]
    weights = np.append(np.full(front.shape[1] - 1, 0.3), 0.7)
    rates = weights / np.ptp(front, axis=0)

    def score(objectives):
        return ((objectives - front.min(axis=0)) @ rates).min() + 1e-12

    return replace(
        formulas(),
        shortfall=lambda objectives: score(objectives) / score(front) - 1,
        levels=(0.01,),
        budget=400,
        weights=tuple(weights.tolist()) if aim == "preferred" else (),
    )


PROBLEMS = {
    f"{name}.{aim}": partial(weighted, formulas, aim)
    for aim in ("preferred", "front")
    for name, formulas in textbook.PROBLEMS.items()
}
