"""The global surrogate: one Gaussian process for each output that the search must predict."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.acquisition import Acquisition, Prediction
from odsql.search.guided.history import History, clipped
from odsql.search.guided.ranking.transfer import Transfer, with_extremes
from odsql.search.guided.space import SearchSpace
from odsql.surrogates import kernel
from odsql.surrogates.fitting import Fit, Fitter
from odsql.surrogates.process import GaussianProcess, Joint, Predictor
from odsql.surrogates.warps import Warp, Warps

REST = -1
"""In place of a column, the worst of the margins that have no model of their own."""
_FITTED_POINTS = 100  # A fit costs the cube of this, and more points barely move its parameters.
_FITTED_NUMBERS = 300_000  # It also costs their square times the features, which this bounds.
_MODELLED_POINTS = 240  # Predictions cost the square of this, and stay at milliseconds.
_MOST_MARGINS, _MOST_PARAMETERS = 10, 70  # So many margins, or features in all, have own models.
_INFLATION = 2.5  # Fitted deviations are too small, by up to this factor where a model is wrong.
_TELLING = 16  # With fewer results, scatter cannot be told from a law that is not yet known.
_SCATTER = 0.01  # In spreads of the output: less than this is no sign of noise.
_REMOTE = 1.5  # In spreads of the output: what may hide far from every evaluation.


class Promise(NamedTuple):
    """The natural logarithms by which C candidates are ranked."""

    chance: Floats
    """The chance of joining the front."""
    gain: Floats
    """The expected gain."""
    surprise: Floats
    """The expected gain if the models are wrong in kind."""


def refit(
    space: SearchSpace,
    history: History,
    fits: Mapping[int, Fit],
    transfer: Transfer,
    rng: np.random.Generator,
    *,
    everything: bool,
) -> dict[int, Fit]:
    """Return a fit for each modelled column. Unless `everything`, reuse those that still hold."""
    features = len(space.encoder.nominal)
    rows = history.sample(min(_FITTED_POINTS, int((_FITTED_NUMBERS / features) ** 0.5) + 8), rng)
    most = int(np.clip(_MOST_PARAMETERS // features, 1, _MOST_MARGINS))
    columns = _modelled_columns(history, transfer, most, () if everything else fits)
    fitters: dict[bytes, Fitter] = {}
    result = {}
    for column, values in zip(columns, _values(history, columns).T, strict=True):
        previous = fits.get(column)
        if previous is not None and not everything and previous.warp.covers(values):
            result[column] = previous
            continue
        used = with_extremes(rows, values)
        if len(used) < 3 or np.ptp(values[used]) == 0:
            result[column] = Fit(kernel.uniform(kernel.SMOOTH, features))
            continue
        if used.tobytes() not in fitters:
            fitters[used.tobytes()] = Fitter(space.encoder(history.points[used]))
        graded, margin = (
            column == REST or history.graded[column],
            column not in _objectives(history),
        )
        warps = Warps(values[used], graded=graded, margin=margin)
        result[column] = fitters[used.tobytes()].fit(warps, previous, ridge=everything)
    return result


def _objectives(history: History) -> range:
    return range(history.objectives)


def _modelled_columns(
    history: History, transfer: Transfer, most: int, earlier: Collection[int]
) -> list[int]:
    """Return the objectives that no formula gives, and the constraints ever violated. Of many,
    those that had models or have lately governed keep theirs, and `REST` stands for the others."""
    outputs, first = history.outputs, history.objectives
    known = np.asarray(~np.isnan(outputs).all(axis=0))
    objectives = [j for j, exact in enumerate(history.space.exact) if known[j] and not exact]
    violated = np.asarray((outputs > 0).any(axis=0))
    if history.hints and len(known) <= 10 * most:
        violated |= known & [(transfer.values(column) > 0).any() for column in range(len(known))]
    margins = first + np.flatnonzero(violated[first:-1])
    failures = [len(known) - 1] * bool(violated[-1])
    if len(margins) <= most + 1:
        return [*objectives, *margins.tolist(), *failures]
    scaled = np.nan_to_num(outputs[:, margins] / history.units[margins], nan=-np.inf)
    recency = (scaled.max(axis=1) > 0) * np.linspace(0.1, 1, len(scaled)) ** 2
    weights = np.bincount(scaled.argmax(axis=1), recency, len(margins))
    chosen = margins[np.lexsort([-weights, ~np.isin(margins, list(earlier))])[:most]]
    return [*objectives, *sorted(chosen.tolist()), REST, *failures]


def _values(history: History, columns: list[int], units: Floats | None = None) -> Floats:
    """Return the history's `columns`, (n, M)."""
    values = history.outputs[:, columns]
    if REST in columns:
        scaled = history.outputs / (history.units if units is None else units)
        others = np.delete(scaled, [*_objectives(history), *columns], axis=1)
        values[:, columns.index(REST)] = np.fmax.reduce(others, axis=1)
    return values


class GlobalSurrogate:
    """Its means and variances have a row for each objective and each modelled constraint.

    A last row belongs to no output. Its variance, from 0 to about 1, tells how far a candidate
    lies from all that is known, however sure of it the fitted models are.
    """

    def __init__(
        self,
        space: SearchSpace,
        history: History,
        fits: Mapping[int, Fit],
        transfer: Transfer,
        rng: np.random.Generator,
    ) -> None:
        self._encoder, self._tuning, self._units = space.encoder, space.tuning, history.units
        self._first, self._failed = history.objectives, history.failed
        self._columns = list(dict.fromkeys([*_objectives(history), *fits]))
        rows, outputs = history.sample(_MODELLED_POINTS, rng), _values(history, self._columns)
        features = self._encoder(history.points[rows])
        shapeless = Fit(kernel.uniform(kernel.SHAPELESS, len(self._encoder.nominal)))
        remoteness = GaussianProcess(shapeless, features, np.zeros(len(rows)))
        self._models: dict[int, Predictor] = {len(self._columns): remoteness}
        self.rough = False
        """Whether an objective is modelled as rough."""
        for column, fit in fits.items():
            row = self._columns.index(column)
            used = with_extremes(rows, outputs[:, row])
            points, values = history.points[used], outputs[used, row]
            model: Predictor | None = transfer.corrected(column, fit, points, values)
            if model is None:
                encoded = features if np.array_equal(used, rows) else self._encoder(points)
                model = GaussianProcess(fit, encoded, values)
                self.rough |= fit.rough and row < self._first
            self._models[row] = model
        self.warps = [Warp()] * len(self._columns)
        self.noise, spreads = np.zeros((2, len(self._columns) + 1))
        for row, model in self._models.items():
            self.noise[row], spreads[row] = model.noise, model.spread
            if model is not remoteness:
                self.warps[row] = model.warp
        is_noisy = (self.noise > (_SCATTER * spreads) ** 2)[: len(self._columns)]
        self.scatters = len(history) >= _TELLING and any(is_noisy)
        """Whether an output has scatter that no law explains, as a noisy one would."""
        self._remote = (_REMOTE * spreads[:-1, None]) ** 2 / len(history)
        limits = [
            self.warps[row](_limit(np.append(outputs[:, row], transfer.values(column))))
            for row, column in list(enumerate(self._columns))[self._first :]
        ]
        self._limits = np.reshape(limits, (-1, 1))

    def result(self, history: History, row: int) -> Floats | None:
        """Return a row of the history on the models' scales, or None if it needs a new fit."""
        if len(history.graded) != len(self._units):
            return None
        values = _values(history, self._columns, self._units)[row, :, None]
        unmodelled = history.outputs[row] > 0
        unmodelled[: -1 if REST in self._columns else self._first] = False
        unmodelled[[column for column in self._columns if column != REST]] = False
        is_rejudged = (history.failed[: len(self._failed)] != self._failed).any()
        if unmodelled.any() or is_rejudged or not all(map(Warp.covers, self.warps, values)):
            return None
        return np.concatenate([*map(Warp.__call__, self.warps, values), [0.0]])

    def moments(self, points: Positions, exact: Floats) -> tuple[Floats, Floats]:
        """Return the means and variances at C points, whose formulas give `exact` (C, J)."""
        features, mean = self._encoder(points), self._exact_rows(exact)
        variance = np.zeros_like(mean)
        for row, model in self._models.items():
            mean[row], variance[row] = model.predict(features)
        return mean, variance

    def jointly(self, points: Positions, exact: Floats) -> Joint:
        """Return the joint predictions of C points, with a first axis for the M outputs."""
        features, mean = self._encoder(points), self._exact_rows(exact)
        covariance, ratios = np.zeros((*mean.shape, len(points))), np.ones_like(mean)
        for row, model in self._models.items():
            mean[row], covariance[row], ratios[row] = model.predict_jointly(features)
        return Joint(mean, covariance, ratios)

    def promise(self, mean: Floats, variance: Floats, acquisition: Acquisition) -> Promise:
        """Score candidates as the models see them and, with a small weight, as if they erred."""
        inflated = _INFLATION**2 * variance[:-1] + self._remote * variance[-1]
        both = self.prediction(np.tile(mean, 2), np.hstack([variance[:-1], inflated]))
        scores, weights = acquisition(both), np.log([[1.0], [self._tuning.distrust + 1e-300]])
        chance = scores.chance.reshape(2, -1) + weights
        gain = (scores.feasibility + scores.gain).reshape(2, -1) + weights
        share = self._tuning.membership / (10 + len(acquisition.boxes.front))
        promise = np.logaddexp(np.logaddexp(*gain), chance[0] + np.log(share + 1e-300))
        return Promise(np.logaddexp(*chance), promise, gain[1])

    def prediction(self, mean: Floats, variance: Floats) -> Prediction:
        first, last = self._first, len(self._columns)
        deviation, margins = np.sqrt(variance), mean[first:last] - self._limits
        return Prediction(
            mean[:first], deviation[:first], self.warps[:first], margins, deviation[first:last]
        )

    def _exact_rows(self, exact: Floats) -> Floats:
        mean = np.zeros((len(self._columns) + 1, len(exact)))
        # A formula without a finite value makes the variant unusable, so it ranks last.
        mean[: exact.shape[1]] = np.where(np.isfinite(exact), clipped(exact), 1e60).T
        return mean


def _limit(margins: Floats) -> Floats:
    """Return the predicted margin below which a candidate passes. It lies above 0, since a margin
    of 0 is common on a grid, and is all that a count of faults can offer."""
    halfway = margins[margins > 0].min(keepdims=True, initial=1e50) / 2
    if np.nanmin(margins) == 0:
        return np.asarray(halfway)
    return np.asarray(np.minimum(halfway, 1e-4 * np.nanmedian(np.abs(margins))))
