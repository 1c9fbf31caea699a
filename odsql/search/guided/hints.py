"""Turns the results of other scopes into trends for the models, and into places to look first."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from odsql.search.base import Floats, Hints, Point, Positions, Space
from odsql.search.guided.archive import Archive
from odsql.surrogates.features import Encoder
from odsql.surrogates.fitting import Fit, Fitter
from odsql.surrogates.process import GaussianProcess
from odsql.surrogates.transfer import CorrectedTrend, Trend, likeliest_correction
from odsql.surrogates.warps import Warps

_FITTED_POINTS = 100  # As for the scope's own models, more points barely move a fit.
_MODELLED_POINTS = 200  # A trend is predicted at every candidate, at the square of this cost.
_COMPARED_POINTS = 40  # So many results settle whether a trend helps, in a few milliseconds.
_BENEFIT = 4.0  # Nats granted to a trend, as the model without one was tuned to these very results.
_RUNNERS_UP = 12  # Enough to fill the first batch, even where the front has one member.
_LEADS = 300  # At most so many members of other fronts join each round's candidates.


class Hindsight:
    """What other scopes tell. It depends on them alone, so a resumed search has the same."""

    def __init__(self, space: Space, encoder: Encoder, hints: Sequence[Hints]) -> None:
        archives = (Archive(space, each.known) for each in hints)
        self._archives = [archive for archive in archives if len(archive)]
        self._encoder = encoder
        self._trends: dict[int, list[Trend]] = {}

    def __bool__(self) -> bool:
        return bool(self._archives)

    @cached_property
    def leads(self) -> list[Point]:
        """The best variants of the likest scope: its front, widely spaced first, then others."""
        if not self._archives:
            return []
        archive = self._archives[0]
        values = archive.outputs[:, : archive.objectives]
        members = archive.front[_farthest_first(values[archive.front], _LEADS)]
        others = archive.least_violating(_RUNNERS_UP)
        rows = list(dict.fromkeys([*members.tolist(), *others.tolist()]))
        return list(map(tuple, archive.points[rows].tolist()))

    def values(self, column: int) -> Floats:
        """Return what the other scopes hold of a column of the archive, if it is graded."""
        parts = [a.outputs[:, column] for a in self._archives if a.graded[column]]
        return np.concatenate([np.empty(0), *parts])

    def corrected(
        self, column: int, fit: Fit, points: Positions, values: Floats
    ) -> CorrectedTrend | None:
        """Return a model of `values` that follows a trend, unless `fit` explains them better."""
        if column not in self._trends:
            found = (self._fit(archive, column) for archive in self._archives)
            self._trends[column] = [trend for trends in found for trend in trends]
        if not self._trends[column]:
            return None
        rows = np.unique(np.linspace(0, len(values) - 1, _COMPARED_POINTS).astype(int))
        compared = self._encoder(points[rows])
        alone = GaussianProcess(fit, compared, values[rows])
        trends = [trend for trend in self._trends[column] if trend.model.warp.covers(values)]
        best = likeliest_correction(trends, alone.kernel, compared, values[rows])
        if best is None or best[0] > alone.cost() + _BENEFIT:
            return None
        return CorrectedTrend(best[1], self._encoder(points), values)

    def _fit(self, archive: Archive, column: int) -> list[Trend]:
        """Return a trend on the likeliest scale. If that has a pole, which the new results may
        lie beyond, also return one on a scale without."""
        values, rng = archive.learnable[:, column], np.random.default_rng(0)
        known = np.flatnonzero(~np.isnan(values))
        if not archive.graded[column] or len(np.unique(values[known])) < 3:
            return []
        fitted, modelled = (
            archive.with_extremes(archive.sample(size, rng), values)
            for size in (_FITTED_POINTS, _MODELLED_POINTS)
        )
        fitter, fits = Fitter(self._encoder(archive.points[fitted])), list[Fit]()
        margin = column >= archive.objectives
        for shifts in (True, False):
            if shifts or fits[0].warp.pole:
                warps = Warps(values[fitted], graded=True, margin=margin, shifts=shifts)
                fits.append(fitter.fit(warps, fitter.fit(warps, None, ridge=True), ridge=False))
        features = self._encoder(archive.points[modelled])
        models = (GaussianProcess(fit, features, values[modelled]) for fit in fits)
        return [Trend(model, archive.points[known], values[known]) for model in models]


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
