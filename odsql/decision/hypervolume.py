"""The hypervolume of a front in any number of objectives, free of their units."""

import numpy as np
from numpy.typing import ArrayLike

REFERENCE = 1.1
"""The reference point in each objective, on the scale from ideal (0) to nadir (1)."""

_MOST_FOR_EXACT = {5: 10_000, 6: 500, 7: 150, 8: 70, 9: 40, 10: 30}
"""For each number of objectives, the most points whose exact volume takes about a second."""


def is_exact(front: ArrayLike) -> bool:
    points, objectives = np.shape(front)
    return bool(objectives <= 4 or points <= _MOST_FOR_EXACT.get(objectives, 12))


def hypervolume(points: ArrayLike, front: ArrayLike) -> float:
    """Return the volume that `points` (n, J) dominate, all minimised and scaled by `front`.

    Beyond the sizes that `is_exact` allows, it is a repeatable quasi-Monte Carlo estimate.
    """
    import moocore

    designs = np.asarray(front, dtype=float)
    ideal, nadir = designs.min(axis=0), designs.max(axis=0)
    gaps = np.asarray(points, dtype=float).reshape(-1, len(ideal)) - ideal
    # Where the front is constant, any worse value lies beyond the reference.
    scaled = np.divide(gaps, nadir - ideal, out=np.where(gaps > 0, np.inf, 0), where=nadir > ideal)
    inside = scaled[(scaled < REFERENCE).all(axis=1)]
    if not len(inside):
        return 0.0
    inside = inside[moocore.is_nondominated(inside)]
    measure = moocore.hypervolume if is_exact(inside) else moocore.hv_approx
    return float(measure(inside, ref=REFERENCE))
