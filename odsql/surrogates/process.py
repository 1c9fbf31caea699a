"""A Gaussian process of one output."""

from typing import NamedTuple, Protocol

import numpy as np

from odsql.surrogates.features import Features, Floats
from odsql.surrogates.fitting import Fit
from odsql.surrogates.kernel import Kernel, whiten
from odsql.surrogates.warps import Warp

_LOCALITY = 6  # Similarity is raised to this power, so only close points lend their errors.


class Joint(NamedTuple):
    """A prediction of C points together, on the warped scale."""

    mean: Floats
    covariance: Floats
    """(C, C), without the noise."""
    error_ratios: Floats
    """The factor by which each point's variance, with the noise, is to be multiplied."""


class Predictor(Protocol):
    """Predicts one output on the scale `warp`, where it varies by about `spread`."""

    warp: Warp
    spread: float
    noise: float

    def predict(self, points: Features) -> tuple[Floats, Floats]:
        """Return the means and the variances, noise included."""

    def predict_jointly(self, points: Features) -> Joint:
        """Return the means and their covariances."""


class GaussianProcess:
    """Predicts one output on its warped scale, from its values at some points."""

    def __init__(self, fit: Fit, points: Features, values: Floats) -> None:
        self.fit, self.warp = fit, fit.warp
        self.kernel = Kernel(fit.parameters, fit.scale, len(points.nominal))
        self._points, self._values = points, values
        self._inverse = whiten(self.kernel.between(points, points), self.kernel.nugget)
        warped = fit.warp(values)
        self._centre = warped.mean()
        self._white = self._inverse @ (warped - self._centre)
        self.variance = float(self._white @ self._white) / max(len(values) - 1, 1)
        if np.ptp(warped) == 0:
            # A plateau says nothing of what lies beyond it.
            self.variance = float(self._centre**2) or 1.0
        self.spread = float(warped.std())
        self.noise = self.variance * self.kernel.nugget

    def mean(self, points: Features) -> Floats:
        weights = self._inverse.T @ self._white
        return np.asarray(self._centre + self.kernel.between(points, self._points) @ weights)

    def predict(self, points: Features) -> tuple[Floats, Floats]:
        mean, explained = self.explain(points)
        left = self.kernel.variances(points) - np.einsum("ij,ij->i", explained, explained)
        return mean, (self.variance * np.maximum(left, 0) + self.noise) * self._ratios(points)

    def predict_jointly(self, points: Features) -> Joint:
        mean, explained = self.explain(points)
        left = self.kernel.between(points, points) - explained @ explained.T
        return Joint(mean, self.variance * left, self._ratios(points))

    def explain(self, points: Features) -> tuple[Floats, Floats]:
        """Return the means, and a matrix E: the data lower the kernel's covariances by E E'."""
        explained = self.kernel.between(points, self._points) @ self._inverse.T
        return self._centre + explained @ self._white, explained

    def cost(self) -> float:
        """Return the negative log density of the known values in their own units, in nats."""
        scale = len(self._white) * np.log(self.variance) + self._white @ self._white / self.variance
        jacobian = self.warp.log_slopes(self._values).sum()
        return float(scale / 2 - np.log(self._inverse.diagonal()).sum() - jacobian)

    def _ratios(self, points: Features) -> Floats:
        """Return how large the squared errors near each point were, beside those predicted.

        Measurements scatter far more in some regions than in others, which one noise level misses.
        """
        if not self.fit.rough:
            return np.ones(len(points))
        left_out = (self._inverse.T @ self._white) ** 2 / (self._inverse**2).sum(axis=0)
        weights = (self.kernel.product(points, self._points) / (self.kernel.peak + 1)) ** _LOCALITY
        return np.asarray((1 + weights @ left_out / self.variance) / (1 + weights.sum(axis=1)))
