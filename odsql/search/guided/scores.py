"""What a candidate promises: its chance of joining the front, and the hypervolume it would add.

A prediction's error is taken as logistic. Its tails are heavier than a Gaussian's, as those of a
fitted model are, and its integral has a closed form.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.archive import Archive
from odsql.search.guided.region import Region
from odsql.search.guided.ties import Ties
from odsql.surrogates.warps import Warp

LOGISTIC = 0.4  # This scale gives a logistic distribution the peak of a standard normal one.
_DISTRUST = 0.02  # The chance that the models are wrong in kind, small enough to break only ties.
_MEMBERSHIP = 0.003  # All members count as this much hypervolume, so the last are found too.
_NICHES = 20  # A shortlist is spread over so many parts of the front, enough for a large batch.
_TIE = 1e-7  # Values closer than this share of the front's extent differ only by rounding.
_REFERENCE = 1.1  # The usual reference point of hypervolume, just beyond the front's worst values.
_TAIL, _HALF_TAIL = 0.5, 2.0  # The length allowed beyond the reference, and where half is used.
_WORK = 200_000  # Boxes times candidates in one exact integration, which keeps it at milliseconds.
_FEWEST_INTEGRATED = 32  # However many boxes there are, a round's picks come from exact figures.
_OUTCLASSED = 15  # A candidate whose rough gain lags by so many nats is not worth integrating.
_DEMOTED = 30  # So many nats put every rough gain behind the exact ones.
_KNOTS = np.concatenate(
    [-np.geomspace(30, 0.03, 8), [0.2, 0.4, 0.6, 0.8, _REFERENCE, 1.3, 1.6, 2, 3, 6, 20, 1e3]]
)


class Forecast(NamedTuple):
    """Predictions for C candidates on the warped scales, one row an output, objectives first."""

    mean: Floats
    deviation: Floats
    inflated: Floats
    """The deviation if the models are wrong in kind, which is given a small chance."""


class Scores(NamedTuple):
    """The scores of C candidates, as natural logarithms."""

    chance: Floats
    """The chance of being feasible and nondominated."""
    gain: Floats
    """The expected rise in hypervolume, with the front scaled from its ideal to its nadir."""
    surprise: Floats
    """The expected rise if the models are wrong in kind."""


class Scorer:
    def __init__(
        self,
        warps: Sequence[Warp],
        limits: Sequence[float],
        archive: Archive,
        *,
        rough: bool = False,
    ) -> None:
        spread = archive.spread
        self._ties = [Ties(archive.outputs[:, j], each) for j, each in enumerate(spread)]
        self.warps = warps[: len(spread)]
        pairs = zip(warps[len(spread) :], limits, strict=True)
        self._limits = np.array([warp(np.array([limit])) for warp, limit in pairs]).reshape(-1, 1)
        self._spread, self._rough, self._aim = spread, rough, archive.aim

    def __call__(self, forecast: Forecast, region: Region) -> Scores:
        deviation = np.hstack([forecast.deviation, forecast.inflated])
        both = self._score(np.tile(forecast.mean, 2), deviation, region)
        chance, gain = (score.reshape(2, -1) + np.log([[1.0], [_DISTRUST]]) for score in both)
        membership = chance[0] + np.log(_MEMBERSHIP / (10 + len(region.members)))
        promise = np.logaddexp(np.logaddexp(*gain), membership)
        return Scores(np.logaddexp(*chance), promise, gain[1])

    def feasibility(self, mean: Floats, deviation: Floats) -> Floats:
        """Return the log chance of passing every constraint."""
        first = len(self.warps)
        excess = (mean[first:] - self._limits) / (LOGISTIC * deviation[first:] + 1e-200)
        return np.asarray(-softplus(excess).sum(axis=0))

    def niches(self, forecast: Forecast, region: Region) -> Positions:
        """Number the candidates by the part of the front that they are predicted to reach."""
        niches = np.zeros(forecast.mean.shape[1], np.int64)
        if len(region.members) > 1:
            cells = round(_NICHES ** (1 / (len(self.warps) - 1))) + 1
            for j, warp in enumerate(self.warps):
                edges = np.linspace(region.members[:, j].min(), region.members[:, j].max(), cells)
                niches = niches * (cells + 1) + warp(edges).searchsorted(forecast.mean[j])
        return niches

    def _score(self, mean: Floats, deviation: Floats, region: Region) -> tuple[Floats, Floats]:
        feasibility = self.feasibility(mean, deviation)
        if not len(region.members):
            return feasibility, feasibility
        ideal, extent = self._scale(region.members)
        mean = mean[: len(self.warps)]
        width = LOGISTIC * deviation[: len(self.warps)]
        width = np.maximum(width, 1e-13 * np.abs(mean) + 1e-100)

        lead = self._lead(mean, width, region.members, _TIE * extent)
        chance = feasibility - softplus(-lead)
        hopeful = mean - width * np.maximum(1 - lead, 0)
        gain = chance + np.log(self._distance(hopeful, region.members, ideal, extent))
        if region.boxes is None:
            return chance, gain
        best = np.argsort(-gain, kind="stable")[
            : max(_WORK // len(region.boxes[0]), _FEWEST_INTEGRATED)
        ]
        best = best[gain[best] > gain[best[0]] - _OUTCLASSED]
        volume = self._volume(mean[:, best], width[:, best], region.boxes, ideal, extent)
        gain -= _DEMOTED
        gain[best] = np.maximum(feasibility[best] + np.log(volume + 1e-300), gain[best])
        return chance, gain

    def _scale(self, members: Floats) -> tuple[Floats, Floats]:
        """Return the front's ideal point and its extent, which is above 0."""
        # A narrow front of rough objectives is often one lucky cluster, not the scale of the gains.
        least = self._spread * (1 if self._rough else 1e-9)
        extent = np.ptp(members, axis=0)
        return members.min(axis=0), np.where(extent > least, extent, self._spread)

    def _lead(self, mean: Floats, width: Floats, members: Floats, tie: Floats) -> Floats:
        """Return how many widths each candidate is from being dominated by the closest member."""
        lead = np.full((len(members), mean.shape[1]), -np.inf)
        for j, warp in enumerate(self.warps):
            levels, level = np.unique(members[:, j], return_inverse=True)
            handicaps, halfway = self._ties[j].at(levels)
            ahead = warp(levels - tie[j])[:, None] - mean[j]
            ahead /= width[j]
            if (shared := handicaps > 0).any():
                clear = (warp(halfway[shared] - tie[j])[:, None] - mean[j]) / width[j]
                ahead[shared] = np.maximum(ahead[shared] - handicaps[shared, None], clear)
            np.maximum(lead, ahead[level], out=lead)
        return np.asarray(lead.min(axis=0))

    def _distance(self, warped: Floats, members: Floats, ideal: Floats, extent: Floats) -> Floats:
        """Return the maximin distance ahead of the front, which stands in for hypervolume."""
        ahead = np.full((len(members), warped.shape[1]), 1e-9)
        for j, warp in enumerate(self.warps):
            ours = _measure((warp.inverse(warped[j]) - ideal[j]) / extent[j])
            theirs = (members[:, j] - ideal[j]) / extent[j]
            np.maximum(ahead, theirs[:, None] - ours, out=ahead)
        return np.asarray(ahead.min(axis=0))

    def _volume(
        self,
        mean: Floats,
        width: Floats,
        boxes: tuple[Floats, Floats],
        ideal: Floats,
        extent: Floats,
    ) -> Floats:
        """Integrate over the boxes the chance that a candidate dominates a point."""
        volume = np.ones((len(boxes[0]), mean.shape[1]))
        for j, warp in enumerate(self.warps):
            fixed = ideal[j] + extent[j] * _KNOTS
            lower, upper = (np.clip(corner[:, j], fixed[0], fixed[-1]) for corner in boxes)
            floor, handicap = self._ties[j].floor
            floor = min(max(floor, fixed[0]), fixed[-1])
            knots = np.unique(np.concatenate([fixed, lower, upper, [floor]]))
            warped = warp(knots)
            # Between two knots, both the warp and the measure are taken as straight.
            steps = np.diff(warped)
            slopes = np.diff(_measure((knots - ideal[j]) / extent[j]))
            slopes /= np.where(steps > 0, steps, np.inf)
            leads, low = (warped[:, None] - mean[j]) / width[j], knots.searchsorted(floor)
            parts = (leads[: low + 1] - handicap, leads[low:])
            areas = np.concatenate([np.diff(softplus(part), axis=0) for part in parts])
            below = np.zeros((len(knots), mean.shape[1]))
            np.cumsum(areas * slopes[:, None] * width[j], axis=0, out=below[1:])
            volume *= below[knots.searchsorted(upper)] - below[knots.searchsorted(lower)]
        return np.asarray(np.maximum(volume.sum(axis=0), 0))


def _measure(scaled: Floats) -> Floats:
    """Return the length along a scaled objective. It fades beyond the front instead of ending at a
    reference point, since the true front may reach further than the known one."""
    above, below = np.maximum(scaled - _REFERENCE, 0), np.maximum(-scaled, 0)
    return np.asarray(
        np.clip(scaled, 0, _REFERENCE) + _TAIL * above / (_HALF_TAIL + above) - np.log1p(below)
    )


def softplus(values: Floats) -> Floats:
    """Return ln(1 + e^x), which is the integral of the logistic function."""
    return np.asarray(np.maximum(values, 0) + np.log1p(np.exp(-np.minimum(np.abs(values), 300))))
