"""A Gaussian process of one output."""

import numpy as np
from scipy.special import ndtri

from odsql.surrogates.features import Features, Floats
from odsql.surrogates.fitting import Fit, Fitter
from odsql.surrogates.kernel import Kernel, whiten
from odsql.surrogates.warps import Warps


class GaussianProcess:
    """Predicts one output: `quantile` in its own units, and the others on its warped scale."""

    def __init__(self, fit: Fit, points: Features, values: Floats) -> None:
        self._kernel = Kernel(fit.parameters, fit.scale, len(points.nominal))
        self._points, self.warp = points, fit.warp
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

    @classmethod
    def fitted(cls, points: Features, values: Floats) -> "GaussianProcess":
        """Return the likeliest model of three or more finite values that are not all equal."""
        warps = Warps(values, graded=True, margin=False)
        return cls(Fitter(points).fit(warps, None, ridge=True), points, values)

    def quantile(self, points: Features, share: float) -> Floats:
        """Return the value that the output stays below with the chance `share`, at each point."""
        mean, variance = self.predict(points)
        return self.warp.inverse(mean + ndtri(share) * np.sqrt(variance))

    def predict(self, points: Features) -> tuple[Floats, Floats]:
        """Return the means and the variances, noise included."""
        mean, explained = self._explain(points)
        left = self._kernel.variances(points) - np.einsum("ij,ij->i", explained, explained)
        return mean, self.variance * np.maximum(left, 0) + self.noise

    def predict_jointly(self, points: Features) -> tuple[Floats, Floats]:
        """Return the means and their covariance matrix, without the noise."""
        mean, explained = self._explain(points)
        left = self._kernel.between(points, points) - explained @ explained.T
        return mean, self.variance * left

    def _explain(self, points: Features) -> tuple[Floats, Floats]:
        explained = self._kernel.between(points, self._points) @ self._inverse.T
        return self._centre + explained @ self._white, explained
