"""What is expected of an output before its values are seen. There are two kinds of output.

A *lawful* one comes from formulas or a converged solver: it is mostly trend, and free of noise.
A *rough* one is measured, or depends on categories in ways that no trend follows.
"""

from typing import NamedTuple

import numpy as np

from odsql.surrogates.features import Floats

_LENGTH = (0.0, 1.0, 0.8)  # An output bends about once over a variable's range.
_RIDGE_DEVIATION = 4.0  # It lets a kink be about as narrow as a quarter of a variable's range.
_RIDGE_COST = 1.0  # Nats for each parameter of a ridge, which could otherwise fit any few points.


class Prior(NamedTuple):
    """Normal priors on the logarithms of a kernel's parameters."""

    strength: tuple[float, float, float]
    """The mean, the deviation of the features' average, and that of one from the average."""
    trend: tuple[float, float]
    """The mean and the deviation."""
    nugget: tuple[float, float]
    """The mean and the deviation."""
    nugget_cost: float
    """Further nats for each factor e of noise."""

    def cost(self, parameters: Floats, features: int) -> tuple[float, Floats]:
        """Return the cost in nats and its gradient. Features share a mean, so learn together."""
        offsets, gradient = parameters.copy(), parameters / _RIDGE_DEVIATION**2
        for first, (mean, common, own) in ((0, self.strength), (features, _LENGTH)):
            part = offsets[first : first + features]
            part -= mean
            average = part.sum() / (features + (own / common) ** 2)
            gradient[first : first + features] = (part - average) / own**2
        nugget = 2 * features + 2
        for at, (mean, deviation) in (
            (slice(nugget - 2, nugget), self.trend),
            (nugget, self.nugget),
        ):
            offsets[at] -= mean
            gradient[at] = offsets[at] / deviation**2
        cost = offsets @ gradient / 2 + _RIDGE_COST * len(parameters[nugget + 1 :])
        gradient[nugget] += self.nugget_cost
        return float(cost + self.nugget_cost * parameters[nugget]), gradient


LAWFUL = Prior(strength=(-1.0, 2.0, 1.5), trend=(3.0, 4.0), nugget=(0.0, np.inf), nugget_cost=0.15)
"""Variables interact mildly, the trend outweighs the rest, and less noise is always likelier."""

ROUGH = Prior(strength=(-1.5, 1.0, 2.5), trend=(-1.0, 1.0), nugget=(-2.5, 1.0), nugget_cost=0.0)
"""A few variables matter far more than the rest, and about a tenth of the variance is noise."""
