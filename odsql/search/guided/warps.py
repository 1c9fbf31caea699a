"""Output scales. Power laws, the rule in engineering, are planes on a logarithmic one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from odsql.search.base import Floats

_SHIFTS = np.linspace(np.log(0.01), np.log(30), 12)
_SHIFT_COST = 2.0
_FAR = 1e-12


class Warp(NamedTuple):
    """y itself when `sign` is 0, else the rising function sign * ln(sign * (y - pole))."""

    sign: int = 0
    pole: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        if not self.sign:
            return values
        return self.sign * np.log(np.maximum(self.sign * (values - self.pole), 1e-300))

    def inverse(self, warped: Floats) -> Floats:
        if not self.sign:
            return warped
        return self.pole + self.sign * np.exp(np.minimum(self.sign * warped, 300))

    def covers(self, values: Floats) -> bool:
        return not self.sign or bool((self.sign * (values - self.pole) > 0).all())


def best_warp(
    values: Floats, misfit: Callable[[Floats], Floats], *, margin: bool, zooms: int
) -> tuple[float, Warp]:
    """The likeliest scale for `values` (n,), and its cost in nats.

    `misfit` gives the negative log likelihood of each column of an (n, k) array. The scale of a
    `margin` must reach 0, or it would rule out one side of the constraint.
    """
    spread = np.ptp(values)
    options = [(float(misfit((values - values.mean())[:, None] / spread)[0]), Warp())]
    for sign in (1, -1):
        signed = sign * values
        edge = min(signed.min(), 0) if margin else signed.min()
        unit = max(np.median(signed) - edge, 1e-3 * spread, _FAR * abs(edge))
        if edge > 0:
            options.append((float(misfit(_logs(signed[:, None], spread))[0]), Warp(sign)))
        shifts = _SHIFTS
        for _ in range(1 + zooms):
            poles = edge - unit * np.exp(shifts)
            costs = misfit(_logs(signed[:, None] - poles, spread))
            best = int(costs.argmin())
            shifts = np.linspace(shifts[max(best - 1, 0)], shifts[min(best + 1, 11)], 12)
        options.append((float(costs[best]) + _SHIFT_COST, Warp(sign, sign * float(poles[best]))))
    return min(options)


def _logs(distances: Floats, spread: float) -> Floats:
    """Centred logarithms with a mean slope of 1 / spread, so that their likelihoods compare
    (Box and Cox's normalisation)."""
    logs = np.log(distances)
    centre = logs.mean(axis=0)
    scaled: Floats = (logs - centre) * (np.exp(centre) / spread)
    return scaled
