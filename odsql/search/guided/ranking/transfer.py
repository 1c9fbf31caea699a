"""Turns the results of other scopes into trends for the models, and into places to look first."""

from functools import cached_property

import numpy as np

from odsql.search.base import Floats, Point, Positions
from odsql.search.guided.history import History
from odsql.surrogates.features import Encoder
from odsql.surrogates.fitting import Fit, Fitter
from odsql.surrogates.process import GaussianProcess
from odsql.surrogates.transfer import CorrectedTrend, Trend, likeliest_correction
from odsql.surrogates.warps import Warps

_FITTED_POINTS = 100  # As for the scope's own models, more points barely move a fit.
_MODELLED_POINTS = 200  # A trend is predicted at every candidate, at the square of this cost.
_COMPARED_POINTS = 40  # So many results settle whether a trend helps, in a few milliseconds.
_BENEFIT = 4.0  # Nats granted to a trend, as the model without one was tuned to these very results.
_RUNNERS_UP = 12  # Enough to fill the first batch, even where the front has one design.
_LEADS = 300  # At most so many designs of other fronts join each round's candidates.


class Transfer:
    """What other scopes tell. It depends on them alone, so a resumed search has the same."""

    def __init__(self, history: History, encoder: Encoder) -> None:
        self._history, self._encoder = history, encoder
        self._trends: dict[tuple[int, int], list[Trend]] = {}

    @cached_property
    def leads(self) -> list[Point]:
        """The best variants of the likest scope: its front, widely spaced first, then others."""
        if not self._history.hints:
            return []
        scope = self._history.hints[0]
        values = scope.outputs[:, : scope.objectives]
        designs = scope.front[_farthest_first(values[scope.front], _LEADS)]
        others = scope.least_violating(_RUNNERS_UP)
        rows = list(dict.fromkeys([*designs.tolist(), *others.tolist()]))
        return list(map(tuple, scope.points[rows].tolist()))

    def values(self, column: int) -> Floats:
        """Return what the other scopes hold of a column of the history, if it is graded."""
        parts = [a.outputs[:, column] for a in self._alike(column) if a.graded[column]]
        return np.concatenate([np.empty(0), *parts])

    def corrected(
        self, column: int, fit: Fit, points: Positions, values: Floats
    ) -> CorrectedTrend | None:
        """Return a model of `values` that follows a trend, unless `fit` explains them better."""
        if (key := (column, len(self._history.graded))) not in self._trends:
            found = (self._fit(scope, column) for scope in self._alike(column))
            self._trends[key] = [trend for trends in found for trend in trends]
        if not self._trends[key]:
            return None
        rows = np.unique(np.linspace(0, len(values) - 1, _COMPARED_POINTS).astype(int))
        compared = self._encoder(points[rows])
        alone = GaussianProcess(fit, compared, values[rows])
        trends = [trend for trend in self._trends[key] if trend.model.warp.covers(values)]
        best = likeliest_correction(trends, alone.kernel, compared, values[rows])
        if best is None or best[0] > alone.cost() + _BENEFIT:
            return None
        return CorrectedTrend(best[1], self._encoder(points), values)

    def _alike(self, column: int) -> list[History]:
        """Return the scopes in which a column means what it does here."""
        history = self._history
        if column < history.objectives:
            return history.hints * (column >= 0)
        return [hint for hint in history.hints if np.array_equal(hint.widths, history.widths)]

    def _fit(self, scope: History, column: int) -> list[Trend]:
        """Return a trend on the likeliest scale. If that has a pole, which the new results may
        lie beyond, also return one on a scale without."""
        values, rng = scope.outputs[:, column], np.random.default_rng(0)
        known = np.flatnonzero(~np.isnan(values))
        if not scope.graded[column] or len(np.unique(values[known])) < 3:
            return []
        fitted, modelled = (
            with_extremes(scope.sample(size, rng), values)
            for size in (_FITTED_POINTS, _MODELLED_POINTS)
        )
        fitter, fits = Fitter(self._encoder(scope.points[fitted])), list[Fit]()
        margin = column >= scope.objectives
        for shifts in (True, False):
            if shifts or fits[0].warp.pole:
                warps = Warps(values[fitted], graded=True, margin=margin, shifts=shifts)
                fits.append(fitter.fit(warps, fitter.fit(warps, None, ridge=True), ridge=False))
        features = self._encoder(scope.points[modelled])
        models = (GaussianProcess(fit, features, values[modelled]) for fit in fits)
        return [Trend(model, scope.points[known], values[known]) for model in models]


def with_extremes(rows: Positions, values: Floats) -> Positions:
    """Return the rows that have a value, plus the least and greatest, for a warp to cover."""
    extremes = [np.nanargmin(values), np.nanargmax(values)]
    return np.union1d(rows[~np.isnan(values[rows])], extremes)


def _farthest_first(values: Floats, count: int) -> list[int]:
    """Order at most `count` rows so that each lies as far as it can from those before it."""
    scaled = np.nan_to_num(values)
    scaled = scaled / np.maximum(np.ptp(scaled, axis=0), 1e-300)
    order, gaps = [int(scaled.sum(axis=1).argmin())], np.full(len(values), np.inf)
    while len(order) < min(count, len(values)):
        gaps = np.minimum(gaps, np.abs(scaled - scaled[order[-1]]).sum(axis=1))
        gaps[order] = -1
        order.append(int(gaps.argmax()))
    return order
