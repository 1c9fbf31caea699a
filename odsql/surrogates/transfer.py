"""Predicts an output from related results, such as those of a coarser mesh or of other loads.

On the related output's own scale, the output is taken to be

    trend(x) + offset + slope * trend(x) + correction(x)

The trend is a model of the related results. The rest is learnt from the output's own values, and
its size says how far the trend can be trusted.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from odsql.surrogates import kernel
from odsql.surrogates.features import Features, Floats, Positions
from odsql.surrogates.kernel import Kernel, whiten
from odsql.surrogates.process import GaussianProcess, Joint

# Sizes are deviations, as shares of the trend's spread.
_SIZES = np.geomspace(0.003, 1.5, 8)  # A correction may be anything from rounding to everything.
_USUAL_SIZE, _SIZE_DOUBT = 0.08, 1.3  # A log-normal prior: a cheaper model is some percent off.
_LINES = ((0.2, 0.0), (3.0, 2.0))  # Sizes and nats for offset and slope: other loads move both far.
_SHAPES = (kernel.SMOOTH, kernel.NOISY)  # Too few values are known to fit a correction's own shape.


class _Guess(NamedTuple):
    """What a trend says of n points. Where a related result exists it is exact."""

    points: Features
    mean: Floats
    explained: Floats
    unknown: Floats
    """0 where a related result exists, and 1 elsewhere."""


class Trend:
    """A model of related results. It also keeps those that the model had no room for."""

    def __init__(self, model: GaussianProcess, points: Positions, values: Floats) -> None:
        self.model = model
        warped = model.warp(values)
        self.centre = float(warped.mean())
        self._known = dict(zip(map(bytes, points), warped.tolist(), strict=True))

    def at(self, points: Features) -> _Guess:
        mean, explained = self.model.explain(points)
        known = np.array([self._known.get(bytes(point), np.nan) for point in points.points])
        unknown = np.isnan(known)
        return _Guess(points, np.where(unknown, mean, known), explained, unknown.astype(float))

    def covariance(self, left: _Guess, right: _Guess) -> Floats:
        """Return the covariance of the trend's errors. Its noise counts when `left is right`."""
        rest = self.model.kernel.between(left.points, right.points)
        rest -= left.explained @ right.explained.T
        if left is right:
            rest += self.model.kernel.nugget * np.eye(len(rest))
        return np.asarray(self.model.variance * rest * np.outer(left.unknown, right.unknown))

    def variances(self, guess: _Guess) -> Floats:
        rest = self.model.kernel.variances(guess.points) - (guess.explained**2).sum(axis=1)
        return np.asarray(
            (self.model.variance * np.maximum(rest, 0) + self.model.noise) * guess.unknown
        )

    def line(self, guess: _Guess) -> Floats:
        """Return what the offset and the slope multiply, (n, 2), in the units of the spread."""
        spread = np.full(len(guess.mean), self.model.spread)
        return np.column_stack([spread, guess.mean - self.centre])


class Correction(NamedTuple):
    """How an output differs from a trend."""

    trend: Trend
    shape: Kernel
    size: float
    line_size: float


def likeliest_correction(
    trends: Sequence[Trend], own: Kernel, points: Features, values: Floats
) -> tuple[float, Correction] | None:
    """Return the correction that explains `values` best, with a cost as `GaussianProcess.cost`.

    `own` is the kernel that fits the values without a trend. None means that no trend's scale
    reaches the values.
    """
    options, features = [], len(points.nominal)
    for trend in (trend for trend in trends if trend.model.warp.covers(values)):
        model, guess = trend.model, trend.at(points)
        errors, line = trend.covariance(guess, guess), trend.line(guess)
        residuals, jacobian = model.warp(values) - guess.mean, model.warp.log_slopes(values).sum()
        usual = (Kernel(kernel.uniform(s, features), model.fit.scale, features) for s in _SHAPES)
        for shape in (*usual, own):
            unit = shape.between(points, points) + shape.nugget * np.eye(len(points))
            for size, (line_size, line_cost) in product(_SIZES, _LINES):
                total = errors + (size * model.spread) ** 2 * unit + line_size**2 * line @ line.T
                inverse = whiten(total, 1e-12 * model.spread**2)
                cost = ((inverse @ residuals) ** 2).sum() / 2 - np.log(inverse.diagonal()).sum()
                cost += (np.log(size / _USUAL_SIZE) / _SIZE_DOUBT) ** 2 / 2 + line_cost - jacobian
                options.append((float(cost), Correction(trend, shape, size, line_size)))
    return min(options, key=lambda option: option[0], default=None)


class CorrectedTrend:
    """Predicts an output as a trend plus its correction, on the trend's scale."""

    def __init__(self, correction: Correction, points: Features, values: Floats) -> None:
        self._trend, self._shape, size, self._line_size = correction
        self.warp, self.spread = self._trend.model.warp, size * self._trend.model.spread
        self.noise = self.spread**2 * self._shape.nugget
        self._known = self._trend.at(points)
        jitter = 1e-12 * self._trend.model.spread**2
        self._inverse = whiten(self._covariance(self._known, self._known), self.noise + jitter)
        self._white = self._inverse @ (self.warp(values) - self._known.mean)

    def predict(self, points: Features) -> tuple[Floats, Floats]:
        guess = self._trend.at(points)
        explained = self._covariance(guess, self._known) @ self._inverse.T
        prior = self._trend.variances(guess) + self.spread**2 * self._shape.variances(points)
        prior += self._line_size**2 * (self._trend.line(guess) ** 2).sum(axis=1)
        left = np.maximum(prior - (explained**2).sum(axis=1), 0)
        return guess.mean + explained @ self._white, left + self.noise

    def predict_jointly(self, points: Features) -> Joint:
        guess = self._trend.at(points)
        explained = self._covariance(guess, self._known) @ self._inverse.T
        left = self._covariance(guess, guess) - explained @ explained.T
        return Joint(guess.mean + explained @ self._white, left, np.ones(len(points)))

    def _covariance(self, left: _Guess, right: _Guess) -> Floats:
        total = self._trend.covariance(left, right)
        total += self.spread**2 * self._shape.between(left.points, right.points)
        return total + self._line_size**2 * self._trend.line(left) @ self._trend.line(right).T
