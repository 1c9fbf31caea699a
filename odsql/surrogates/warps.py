"""Chooses an output's scale. The power laws of engineering are planes on a logarithmic one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from odsql.surrogates.features import Floats

_SHIFTS = np.linspace(np.log(0.01), np.log(30), 24)
"""The logarithms of a pole's distance from the nearest value, in units of the median's."""
_ZOOM = np.linspace(-1, 1, 17) * (_SHIFTS[1] - _SHIFTS[0])
_SHIFT_COST = 5.0  # Prior nats for a shifted logarithm, whose free pole could fit by chance.
_LOG_COST = -1.0  # Prior nats for the plain logarithm, which is likelier than no warp at all.

Misfit = Callable[[Floats], Floats]
"""The negative log likelihood of each column of an (n, k) array of centred values."""


class Warp(NamedTuple):
    """Maps y to sign * ln(sign * (y - pole)), which rises with y, or to y when `sign` is 0."""

    sign: int = 0
    pole: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        if not self.sign:
            return values
        return self.sign * np.log(np.maximum(self.sign * (values - self.pole), 1e-300))

    def inverse(self, warped: Floats) -> Floats:
        if not self.sign:
            return warped
        return np.asarray(self.pole + self.sign * np.exp(np.minimum(self.sign * warped, 250)))

    def log_slopes(self, values: Floats) -> Floats:
        """Return the logarithm of the warp's derivative at each value."""
        return -self.sign * self(values)

    def covers(self, values: Floats) -> bool:
        """Whether no value lies at the pole or beyond it."""
        return not (self.sign and (self.sign * (values - self.pole) <= 0).any())


class Warps:
    """The scales that some values, not all equal, might have.

    Those of a `margin` reach 0, or they would rule out one side of the constraint. Values that
    are not `graded` only pass or fail, and keep their scale. Without `shifts`, the only pole is 0.
    """

    def __init__(self, values: Floats, *, graded: bool, margin: bool, shifts: bool = True) -> None:
        self._values, self._spread = values, np.ptp(values)
        # Equal values count once, or a pole just beside a plateau would seem to explain it.
        _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
        self._shares = 1 / counts[level] / len(counts)
        self._edges: dict[int, float] = {}
        options = [(0, 0.0, 0.0)]
        for sign in (1, -1) if graded else ():
            signed = sign * values
            edge = min(signed.min(), 0) if margin else signed.min()
            unit = max(np.median(signed) - edge, 1e-3 * self._spread, 1e-6 * abs(edge))
            if unit > 1e6 * self._spread:
                # So far from the pole, the values would all round to one logarithm.
                continue
            if shifts:
                self._edges[sign] = edge
                options += [(sign, pole, _SHIFT_COST) for pole in edge - unit * np.exp(_SHIFTS)]
            if 0 < edge < 1e9 * self._spread:
                options.append((sign, 0.0, _LOG_COST))
        self._signs, self._poles, self._priors = np.array(options).T
        logs = self._logs(self._signs[1:], self._poles[1:])
        self._columns = np.column_stack([self.centred(Warp()), logs])

    def centred(self, warp: Warp) -> Floats:
        warped = warp(self._values)
        return np.asarray((warped - warped.mean()) / np.ptp(warped))

    def best(self, misfit: Misfit, zooms: int, *, shifts: bool) -> tuple[float, Warp]:
        """Return the least cost in nats, and its warp. Each zoom places a pole 8 times finer."""
        costs = misfit(self._columns) + self._priors
        best = np.where(shifts | (self._priors != _SHIFT_COST), costs, np.inf).argmin()
        found = _rated(costs[best], self._signs[best], self._poles[best])
        if not (shifts and zooms and self._edges):
            return found
        best = np.where(self._priors == _SHIFT_COST, costs, np.inf).argmin()
        sign, pole = self._signs[best], self._poles[best]
        edge = self._edges[int(sign)]
        for zoom in range(zooms):
            poles = edge - (edge - pole) * np.exp(_ZOOM / 8**zoom)
            costs = misfit(self._logs(sign, poles)) + _SHIFT_COST
            pole = poles[costs.argmin()]
        return min(found, _rated(costs.min(), sign, pole))

    def _logs(self, signs: Floats, poles: Floats) -> Floats:
        """Return centred logarithms, normalised as by Box and Cox so that likelihoods compare."""
        logs = np.log(signs * self._values[:, None] - poles)
        slope = np.exp(self._shares @ logs) / self._spread
        return np.asarray((logs - logs.sum(axis=0) / len(logs)) * slope)


def _rated(cost: float, sign: float, signed_pole: float) -> tuple[float, Warp]:
    return float(cost), Warp(int(sign), float(sign * signed_pole))
