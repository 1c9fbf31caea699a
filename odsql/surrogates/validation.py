"""A model of one output that has been tried on results it had not seen."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from odsql.surrogates.features import Encoder, Features, Floats, Positions
from odsql.surrogates.fitting import Fit, Fitter
from odsql.surrogates.novelty import novelty
from odsql.surrogates.process import GaussianProcess
from odsql.surrogates.warps import Warp, Warps

COVERAGE = 0.9
"""The share of variants that an interval is meant to hold."""
_REACH = float(ndtri((1 + COVERAGE) / 2))
_FOLDS = 5  # Each fold's model has most of the results, so is only a little worse than the whole.
_FITTED_POINTS = 120  # A fit costs the cube of this, and more points barely move its parameters.
_UNTESTED = 1.5  # In known ranges of the output, which a search keeps narrower than the grid's.
_CHUNK = 4096  # Points are predicted so many at a time, which bounds the memory.


class Normal(NamedTuple):
    """Predictions of n points, each normal on the scale `warp`."""

    mean: Floats
    deviation: Floats
    warp: Warp = Warp()
    novelty: Floats | float = 0.0
    """How far each point goes, in ranges of a variable, where the results say little."""

    def at(self, deviations: Floats | float) -> Floats:
        """Return the values, in real units, that lie so many deviations above the median."""
        return self.warp.inverse(self.mean + deviations * self.deviation)

    def interval(self) -> Floats:
        """Return the medians, and the lower and upper ends of their intervals, (3, n)."""
        return self.at(np.array([[0], [-_REACH], [_REACH]]))

    def chance_below(self, limit: float) -> Floats:
        lead = self.warp(np.array([limit])) - self.mean
        return np.asarray(ndtr((lead + 1e-300) / np.maximum(self.deviation, 1e-302)))


class Surrogate:
    """Predicts an output from its finite `values` at `points`, of which there are at least 5.

    Cross-validation gives its `r2`, and widens its intervals until they hold what they claim.
    A `quick` one takes the best of a few usual kernels, instead of fitting its own. The model of
    a `margin` allows for values on both sides of 0, even if all the known ones lie on one.
    """

    def __init__(
        self,
        encoder: Encoder,
        points: Positions,
        values: Floats,
        *,
        quick: bool = False,
        margin: bool = False,
        ridge: bool = True,
    ) -> None:
        self._encoder, self._quick, self._margin, self._ridge = encoder, quick, margin, ridge
        self.points, self.values = points, values
        self.held_out = np.tile(values, (3, 1))
        """As `Normal.interval`, for each known point by a model that had not seen it."""
        self.r2 = self.warped_r2 = 1.0
        """The share of the variance that those predictions explain, in real and warped units."""
        self.widening = 1.0
        """The factor on its deviations that makes the intervals hold."""
        self._model: GaussianProcess | None = None
        if np.ptp(values) > 0:
            order = np.random.default_rng(0).permutation(len(values))
            self._model = self._process(order, self._fit(order))
            self._validate(order, self._model.fit)

    def predict(self, points: Positions) -> Normal:
        if self._model is None:
            # Values that were all alike may still differ where nothing has been tried.
            unseen = np.concatenate([self._novelty(part) for part in self._parts(points)])
            return Normal(self.median(points), unseen * abs(self.values[0]), novelty=unseen)
        found = [(*self._model.predict(part), self._novelty(part)) for part in self._parts(points)]
        mean, variance, unseen = np.hstack(found)
        deviation = np.hypot(self.widening * self._deviation(mean, variance), self.untested(unseen))
        return Normal(mean, deviation, self._model.warp, unseen)

    @property
    def fit(self) -> Fit | None:
        """Its hyperparameters, unless all values are alike."""
        return self._model.fit if self._model else None

    def untested(self, novelty: Floats) -> Floats:
        """Return the deviation of what may hide so far from the results, on the warped scale."""
        warped = self._model.warp(self.values) if self._model else self.values
        return np.asarray(_UNTESTED * novelty * np.ptp(warped))

    def median(self, points: Positions) -> Floats:
        """Return the medians alone, which costs far less than `predict`."""
        if self._model is None:
            return np.full(len(points), self.values[0])
        means = [self._model.mean(part) for part in self._parts(points)]
        return self._model.warp.inverse(np.concatenate(means))

    def _parts(self, points: Positions) -> Iterator[Features]:
        for first in range(0, len(points), _CHUNK):
            yield self._encoder(points[first : first + _CHUNK])

    def _novelty(self, points: Features) -> Floats:
        known = self._encoder(self.points)
        return novelty(self._encoder, known, points, max(1 - self.warped_r2, 0))

    def _fit(self, rows: Positions) -> Fit:
        values = self.values[rows]
        rows = np.union1d(rows[:_FITTED_POINTS], rows[[values.argmin(), values.argmax()]])
        fitter = Fitter(self._encoder(self.points[rows]))
        warps = Warps(self.values[rows], graded=True, margin=self._margin)
        if self._quick:
            return fitter.likeliest_start(warps)
        return fitter.fit(warps, fitter.fit(warps, None, ridge=self._ridge), ridge=False)

    def _process(self, rows: Positions, fit: Fit) -> GaussianProcess:
        return GaussianProcess(fit, self._encoder(self.points[rows]), self.values[rows])

    def _validate(self, order: Positions, whole: Fit) -> None:
        """Predict each fold from the others. A kernel tuned to few results flatters them, so
        where they are few each fold fits its own."""
        folds, errors = [], np.empty(len(order))
        for fold in range(_FOLDS):
            hidden, seen = order[fold::_FOLDS], np.delete(order, slice(fold, None, _FOLDS))
            refits = len(order) <= _FITTED_POINTS and not self._quick and np.ptp(self.values[seen])
            model = self._process(seen, self._fit(seen) if refits else whole)
            mean, variance = model.predict(self._encoder(self.points[hidden]))
            normal = Normal(mean, self._deviation(mean, variance), model.warp)
            errors[hidden] = np.abs(model.warp(self.values[hidden]) - mean) / normal.deviation
            folds.append((hidden, normal))
        # A value beyond a fold's pole has no finite error, and no widening would reach it.
        self.widening = float(np.clip(np.quantile(errors, COVERAGE) / _REACH, 1, 10))
        for hidden, normal in folds:
            widened = normal._replace(deviation=self.widening * normal.deviation)
            self.held_out[:, hidden] = widened.interval()
        self.r2 = _explained(self.values, self.held_out[0])
        inside = np.clip(self.held_out[0], self.values.min(), self.values.max())
        self.warped_r2 = _explained(whole.warp(self.values), whole.warp(inside))

    @staticmethod
    def _deviation(mean: Floats, variance: Floats) -> Floats:
        """An exact law leaves only rounding errors, which the intervals must still cover."""
        return np.asarray(np.sqrt(variance) + 1e-9 * np.abs(mean) + 1e-150)


def _explained(values: Floats, predicted: Floats) -> float:
    errors = np.minimum(np.abs(values - predicted) / np.ptp(values), 1e50)
    return float(1 - (errors**2).mean() / (values / np.ptp(values)).var())
