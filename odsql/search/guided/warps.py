"""Output scales. Power laws, the rule in engineering, are planes on a logarithmic one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from odsql.search.base import Floats

_SHIFTS = np.linspace(np.log(0.01), np.log(30), 24)
_ZOOM = np.linspace(-1, 1, 17)
_SHIFT_COST = 4.0
_LOG_COST = -1.0

Misfit = Callable[[Floats], Floats]
"""The negative log likelihood of each column of an (n, k) array of centred values."""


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


class Warps:
    """The scales that some values might have. That of a `margin` must reach 0, or it would rule
    out one side of the constraint."""

    def __init__(self, values: Floats, *, graded: bool, margin: bool) -> None:
        self._values = values
        self._spread = np.ptp(values)
        self._edges = {}
        options = [(0, 0.0, 0.0)]
        for sign in (1, -1) if graded else ():
            signed = sign * values
            edge = self._edges[sign] = min(signed.min(), 0) if margin else signed.min()
            unit = max(np.median(signed) - edge, 1e-3 * self._spread, 1e-6 * abs(edge))
            options += [(sign, pole, _SHIFT_COST) for pole in edge - unit * np.exp(_SHIFTS)]
            if edge > 0:
                options.append((sign, 0.0, _LOG_COST))
        self._signs, self._poles, self._priors = np.array(options).T
        plain = (values - values.mean()) / self._spread
        self._columns = np.column_stack([plain, self._logs(self._signs[1:], self._poles[1:])])

    def best(self, misfit: Misfit, zooms: int = 0) -> tuple[float, Warp]:
        """The likeliest scale and its cost in nats. Each zoom places a pole 8 times as finely."""
        costs = misfit(self._columns) + self._priors
        best = int(costs.argmin())
        found = (
            float(costs[best]),
            Warp(int(self._signs[best]), float(self._signs[best] * self._poles[best])),
        )
        shifted = np.flatnonzero(self._priors == _SHIFT_COST)
        if not zooms or not len(shifted):
            return found
        best = shifted[costs[shifted].argmin()]
        sign, pole, step = int(self._signs[best]), self._poles[best], _SHIFTS[1] - _SHIFTS[0]
        for zoom in range(zooms):
            poles = self._edges[sign] - (self._edges[sign] - pole) * np.exp(_ZOOM * step / 8**zoom)
            costs = misfit(self._logs(np.array(sign), poles)) + _SHIFT_COST
            pole = poles[costs.argmin()]
        return min(found, (float(costs.min()), Warp(sign, float(sign * pole))))

    def _logs(self, signs: Floats, poles: Floats) -> Floats:
        """Centred logarithms with the mean slope of the plain values, so that their likelihoods
        compare (Box and Cox's normalisation)."""
        logs = np.log(signs * self._values[:, None] - poles)
        centre = logs.sum(axis=0) / len(logs)
        scaled: Floats = (logs - centre) * (np.exp(centre) / self._spread)
        return scaled
