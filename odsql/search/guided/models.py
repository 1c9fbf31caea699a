"""Fits and queries one Gaussian process for each output that the search must predict."""

from collections.abc import Mapping

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.aim import AimedScorer
from odsql.search.guided.archive import Archive, clipped
from odsql.search.guided.hints import Hindsight
from odsql.search.guided.scores import Forecast, Scorer
from odsql.surrogates import kernel
from odsql.surrogates.features import Encoder
from odsql.surrogates.fitting import Fit, Fitter
from odsql.surrogates.process import GaussianProcess, Joint, Model
from odsql.surrogates.warps import Warp, Warps

_FITTED_POINTS = 100  # A fit costs the cube of this, and more points barely move its parameters.
_MODELLED_POINTS = 240  # Predictions cost the square of this, and stay at milliseconds.
_INFLATION = 2.5  # Fitted deviations are too small, by up to this factor where a model is wrong.
_REMOTE = 1.5  # In spreads of the output: what may hide far from every evaluation.


def _modelled_columns(archive: Archive, outputs: Floats, hindsight: Hindsight) -> list[int]:
    """Return the objectives that no formula gives, and the constraints ever violated."""
    known = np.asarray(~np.isnan(outputs).all(axis=0))
    elsewhere = [(hindsight.values(column) > 0).any() for column in range(len(known))]
    violated = np.flatnonzero((outputs > 0).any(axis=0) | (known & elsewhere)).tolist()
    objectives = [j for j, exact in enumerate(archive.space.exact) if known[j] and not exact]
    return objectives + [column for column in violated if column >= archive.objectives]


def refit(
    archive: Archive,
    encoder: Encoder,
    fits: Mapping[int, Fit],
    hindsight: Hindsight,
    rng: np.random.Generator,
    *,
    everything: bool,
) -> dict[int, Fit]:
    """Return a fit for each modelled column. Unless `everything`, reuse those that still hold."""
    rows, outputs = archive.sample(_FITTED_POINTS, rng), archive.learnable
    fitters: dict[bytes, Fitter] = {}
    result = {}
    for column in _modelled_columns(archive, outputs, hindsight):
        values, previous = outputs[:, column], fits.get(column)
        if previous is not None and not everything and previous.warp.covers(values):
            result[column] = previous
            continue
        used = archive.with_extremes(rows, values)
        if len(used) < 3 or np.ptp(values[used]) == 0:
            result[column] = Fit(kernel.uniform(kernel.SMOOTH, len(encoder.nominal)))
            continue
        if used.tobytes() not in fitters:
            fitters[used.tobytes()] = Fitter(encoder(archive.points[used]))
        graded = archive.graded[column]
        warps = Warps(values[used], graded=graded, margin=column >= archive.objectives)
        result[column] = fitters[used.tobytes()].fit(warps, previous, ridge=everything)
    return result


class Models:
    """Predictions have a row for each objective and each modelled constraint, in `columns`.

    A last row belongs to no output. Its variance, from 0 to about 1, tells how far a candidate
    lies from all that is known, however sure of it the fitted models are.
    """

    def __init__(
        self,
        archive: Archive,
        encoder: Encoder,
        fits: Mapping[int, Fit],
        hindsight: Hindsight,
        rng: np.random.Generator,
    ) -> None:
        self._encoder, self._ceilings = encoder, archive.ceilings
        self.columns = sorted({*range(archive.objectives), *fits})
        rows, outputs = archive.sample(_MODELLED_POINTS, rng), archive.learnable
        features = encoder(archive.points[rows])
        shapeless = Fit(kernel.uniform(kernel.SHAPELESS, len(encoder.nominal)))
        remoteness = GaussianProcess(shapeless, features, np.zeros(len(rows)))
        self._models: dict[int, Model] = {len(self.columns): remoteness}
        self.rough = False
        """Whether an objective is too rough for its model to tell which candidates are safe."""
        for column, fit in fits.items():
            used = archive.with_extremes(rows, outputs[:, column])
            points, values = archive.points[used], outputs[used, column]
            model: Model | None = hindsight.corrected(column, fit, points, values)
            if model is None:
                encoded = features if np.array_equal(used, rows) else encoder(points)
                model = GaussianProcess(fit, encoded, values)
                self.rough |= fit.rough and column < archive.objectives
            self._models[self.columns.index(column)] = model
        self.warps = [Warp()] * len(self.columns)
        self.noise, spreads = np.zeros((2, len(self.columns) + 1))
        for row, model in self._models.items():
            self.noise[row], spreads[row] = model.noise, model.spread
            if model is not remoteness:
                self.warps[row] = model.warp
        self._remote = (_REMOTE * spreads[:-1, None]) ** 2 / len(archive)
        limits = [
            _limit(np.append(outputs[:, column], hindsight.values(column)))
            for column in self.columns[archive.objectives :]
        ]
        scorer = AimedScorer if archive.aim and archive.objectives > 1 else Scorer
        self.scorer = scorer(self.warps, limits, archive, rough=self.rough)

    def in_range(self, outputs: Floats) -> bool:
        """Whether the models can take in this archive row without a new fit."""
        pairs = zip(self.columns, self.warps, strict=True)
        covered = all(warp.covers(outputs[column : column + 1]) for column, warp in pairs)
        covered &= not (outputs > self._ceilings).any()
        return covered and not (np.delete(outputs, self.columns) > 0).any()

    def predict(self, points: Positions, exact: Floats) -> Forecast:
        """Predict C points, given the objectives that formulas give as `exact` (C, J)."""
        features, mean = self._encoder(points), self._exact_rows(exact)
        variance = np.zeros_like(mean)
        for row, model in self._models.items():
            mean[row], variance[row] = model.predict(features)
        return self.forecast(mean, variance)

    def predict_jointly(self, points: Positions, exact: Floats) -> Joint:
        """Return the joint predictions of C points, with a first axis for the M outputs."""
        features, mean = self._encoder(points), self._exact_rows(exact)
        covariance, ratios = np.zeros((*mean.shape, len(points))), np.ones_like(mean)
        for row, model in self._models.items():
            mean[row], covariance[row], ratios[row] = model.predict_jointly(features)
        return Joint(mean, covariance, ratios)

    def forecast(self, mean: Floats, variance: Floats) -> Forecast:
        inflated = _INFLATION**2 * variance[:-1] + self._remote * variance[-1]
        return Forecast(mean[:-1], np.sqrt(variance[:-1]), np.sqrt(inflated))

    def _exact_rows(self, exact: Floats) -> Floats:
        mean = np.zeros((len(self.columns) + 1, len(exact)))
        # A formula without a finite value makes the variant unusable, so it ranks last.
        mean[: exact.shape[1]] = np.where(np.isfinite(exact), clipped(exact), 1e60).T
        return mean


def _limit(margins: Floats) -> float:
    """Return the predicted margin below which a candidate passes. It lies above 0, since a margin
    of 0 is common on a grid, and is all that a count of faults can offer."""
    halfway = float(margins[margins > 0].min()) / 2
    if np.nanmin(margins) == 0:
        return halfway
    return min(halfway, 1e-4 * float(np.nanmedian(np.abs(margins))))
