"""A Gaussian process of one output: choosing its scales and parameters, and predicting."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from odsql.search.base import Floats
from odsql.search.guided import kernel
from odsql.search.guided.features import PLAIN, SCALES, Features
from odsql.search.guided.warps import Warp, Warps

_CALLS = 20


class Fit(NamedTuple):
    """What a model has learnt, apart from its data."""

    parameters: Floats
    scale: int = PLAIN
    warp: Warp = Warp()

    def to_json(self) -> list[Any]:
        return [self.parameters.tolist(), self.scale, *self.warp]

    @classmethod
    def from_json(cls, data: list[Any]) -> "Fit":
        return cls(np.array(data[0], float), data[1], Warp(*data[2:]))


class Fitter:
    """Fits outputs that are known at the same points, sharing the work that it can."""

    def __init__(self, points: Features) -> None:
        self._features = len(points.nominal)
        self._size = len(points)
        self._likelihoods = [kernel.Likelihood(points, scale) for scale in SCALES]
        self._starts = [
            (Fit(parameters, scale), *self._likelihoods[scale].whitener(parameters))
            for scale in SCALES
            for parameters in kernel.starts(self._features)
        ]

    def fit(self, values: Floats, previous: Fit | None, *, graded: bool, margin: bool) -> Fit:
        """The likeliest of a few starts on its best output scale, refined by L-BFGS."""
        warps = Warps(values, graded=graded, margin=margin)

        def rescaled(fit: Fit, inverse: Floats, fixed: float, zooms: int) -> tuple[float, Fit]:
            def misfit(columns: Floats) -> Floats:
                squares = ((inverse @ columns) ** 2).sum(axis=0)
                return np.asarray(fixed + (self._size - 1) / 2 * np.log(squares + 1e-300))

            cost, warp = warps.best(misfit, zooms)
            return cost, fit._replace(warp=warp)

        options = [rescaled(*start, int(start[0].parameters[-3] > 3)) for start in self._starts]
        if previous is not None:
            options.append(rescaled(previous, *self._whitener(previous), 1))
        fit = self._refine(min(options, key=lambda option: option[0])[1], values)
        return rescaled(fit, *self._whitener(fit), 3)[1]

    def _whitener(self, fit: Fit) -> tuple[Floats, float]:
        return self._likelihoods[fit.scale].whitener(fit.parameters)

    def _refine(self, fit: Fit, values: Floats) -> Fit:
        warped = fit.warp(values)
        result = minimize(
            self._likelihoods[fit.scale].cost,
            fit.parameters,
            args=((warped - warped.mean()) / np.ptp(warped),),
            jac=True,
            method="L-BFGS-B",
            bounds=kernel.bounds(self._features),
            options={"maxfun": _CALLS, "ftol": 1e-3},
        )
        return fit._replace(parameters=result.x.round(2))


class Model:
    """Predicts one output on its warped scale."""

    def __init__(self, fit: Fit, points: Features, values: Floats) -> None:
        self._kernel = kernel.Kernel(fit.parameters, fit.scale)
        self._points = points
        self._inverse = kernel.whiten(self._kernel.between(points, points), self._kernel.nugget)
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
