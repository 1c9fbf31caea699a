"""A Gaussian process of one output."""

import numpy as np

from odsql.search.base import Floats
from odsql.search.guided.features import Features
from odsql.search.guided.fitting import Fit
from odsql.search.guided.kernel import Kernel, whiten


class Model:
    """Predicts one output on its warped scale."""

    def __init__(self, fit: Fit, points: Features, values: Floats) -> None:
        self._kernel = Kernel(fit.parameters, fit.scale, len(points.nominal))
        self._points = points
        self._inverse = whiten(self._kernel.between(points, points), self._kernel.nugget)
        warped = fit.warp(values)
        self._centre = warped.mean()
        self._white = self._inverse @ (warped - self._centre)
        self.variance = float(self._white @ self._white) / max(len(values) - 1, 1)
        if np.ptp(warped) == 0:
            # A plateau says nothing of what lies beyond it.
            self.variance = float(self._centre**2) or 1.0
        self.spread = float(warped.std())
        self.noise = self.variance * self._kernel.nugget

    def predict(self, points: Features) -> tuple[Floats, Floats]:
        """Means and variances, noise included."""
        mean, explained = self._explain(points)
        left = self._kernel.variances(points) - np.einsum("ij,ij->i", explained, explained)
        return mean, self.variance * np.maximum(left, 0) + self.noise

    def predict_jointly(self, points: Features) -> tuple[Floats, Floats]:
        """Means and their covariance matrix, without the noise."""
        mean, explained = self._explain(points)
        left = self._kernel.between(points, points) - explained @ explained.T
        return mean, self.variance * left

    def _explain(self, points: Features) -> tuple[Floats, Floats]:
        explained = self._kernel.between(points, self._points) @ self._inverse.T
        return self._centre + explained @ self._white, explained
