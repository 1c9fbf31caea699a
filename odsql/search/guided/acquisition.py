"""What a candidate promises: its chance of joining the front, and what it would add to it.

A prediction's error is taken as logistic. Its tails are heavier than a Gaussian's, as those of a
fitted model are, and its integral has a closed form.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from odsql.search.base import Floats
from odsql.search.guided.boxes import BoxDecomposition
from odsql.search.guided.history import History
from odsql.search.guided.ties import Ties
from odsql.search.guided.tuning import Tuning
from odsql.surrogates.warps import Warp

LOGISTIC = 0.4  # This scale gives a logistic distribution the peak of a standard normal one.
_ENDS = 0.01  # An end that is d extents off misleads a preference by only this times d squared.
_MOST_VALUES = 12_000  # A front with more objective values is thinned, to bound the time.
_TIE = 1e-7  # Values closer than this share of the front's extent differ only by rounding.
REFERENCE = 1.1  # The usual reference point of hypervolume, just beyond the front's worst values.
_TAIL, _HALF_TAIL = 0.5, 2.0  # The length allowed beyond the reference, and where half is used.
_WORK = 200_000  # Boxes times candidates in one exact integration, which keeps it at milliseconds.
_FEWEST_INTEGRATED = 32  # However many boxes there are, a round's picks come from exact figures.
_OUTCLASSED = 15  # A candidate whose rough gain lags by so many nats is not worth integrating.
_DEMOTED = 30  # So many nats put every rough gain behind the exact ones.
_KNOTS = np.concatenate(
    [-np.geomspace(30, 0.03, 8), [0.2, 0.4, 0.6, 0.8, REFERENCE, 1.3, 1.6, 2, 3, 6, 20, 1e3]]
)


class Prediction(NamedTuple):
    """What a surrogate expects of C candidates."""

    objectives: Floats
    """(J, C), each on its scale in `warps`."""
    deviations: Floats
    """(J, C); 0 for an objective that a formula gives."""
    warps: Sequence[Warp]
    margins: Floats
    """(K, C), on any scale on which they are violated above 0."""
    margin_deviations: Floats
    independent: int | None = None
    """How many of the first margins fail independently, if not all. The others fail together."""


class Scores(NamedTuple):
    """The scores of C candidates, as natural logarithms."""

    feasibility: Floats
    """The chance of passing every constraint."""
    chance: Floats
    """The chance of passing them and joining the front."""
    gain: Floats
    """What a candidate is expected to add if it passes: hypervolume, with the front scaled from
    its ideal to its nadir, or with an aim the fall in the best score. 0 while there is no front."""


class Acquisition:
    """Scores predictions against the history's front, or against another `front` (F, J).

    A narrow front of `rough` objectives is taken for one lucky cluster, not for the scale of gains.
    """

    def __init__(
        self,
        history: History,
        front: Floats | None = None,
        *,
        rough: bool = False,
        tuning: Tuning | None = None,
    ) -> None:
        self._aim, self._spread, self._tuning = history.aim, history.spread, tuning or Tuning()
        self._least_extent = self._spread * (1 if rough else 1e-9)
        self._ties = [
            Ties(history.outputs[:, j], spread, self._tuning.tie_strictness)
            for j, spread in enumerate(self._spread)
        ]
        front = history.front_values if front is None else front
        self.boxes = BoxDecomposition.of(front[:: 1 + front.size // _MOST_VALUES])

    @property
    def ideal(self) -> Floats:
        return np.asarray(self.boxes.front.min(axis=0))

    @property
    def extent(self) -> Floats:
        """The front's range in each objective, which is above 0."""
        extent = np.ptp(self.boxes.front, axis=0)
        return np.asarray(np.where(extent > self._least_extent, extent, self._spread))

    def plus(self, objectives: Floats) -> "Acquisition":
        """Return the acquisition once a feasible design has these objectives."""
        grown = copy(self)
        grown.boxes = self.boxes.plus(objectives)
        return grown

    def assuming(self, pending: Prediction) -> "Acquisition":
        """Return the acquisition if pending designs that should pass turn out as predicted."""
        pairs = zip(pending.warps, pending.objectives, strict=True)
        values, grown = np.column_stack([warp.inverse(mean) for warp, mean in pairs]), self
        for objectives in values[self.feasibility(pending) >= np.log(0.5)]:
            grown = grown.plus(objectives)
        return grown

    def feasibility(self, prediction: Prediction) -> Floats:
        """Return the log chance of passing every constraint."""
        excess = prediction.margins / (LOGISTIC * prediction.margin_deviations + 1e-100)
        return -risk(np.minimum(excess, 1e30), prediction.independent, self._tuning.tail)

    def __call__(self, prediction: Prediction) -> Scores:
        feasibility = self.feasibility(prediction)
        if not len(self.boxes.front):
            return Scores(feasibility, feasibility, np.zeros_like(feasibility))
        chance, gain = (
            self._towards_aim(prediction) if self._aim else self._on_front(prediction, feasibility)
        )
        return Scores(feasibility, feasibility + chance, gain)

    def _on_front(self, prediction: Prediction, feasibility: Floats) -> tuple[Floats, Floats]:
        """Return the log chance of being nondominated, and the log of the expected hypervolume.
        That is integrated for the best candidates only, and the others are ranked behind them."""
        mean, warps, boxes = prediction.objectives, prediction.warps, self.boxes.boxes
        width = np.maximum(LOGISTIC * prediction.deviations, 1e-13 * np.abs(mean) + 1e-100)
        lead = self._lead(mean, width, warps)
        chance = -softplus(-lead)
        gain = chance + np.log(self._distance(mean - width * np.maximum(1 - lead, 0), warps))
        if boxes is None:
            return chance, gain
        promise = gain + feasibility
        best = np.argsort(-promise, kind="stable")[
            : max(_WORK // len(boxes[0]), _FEWEST_INTEGRATED)
        ]
        best = best[promise[best] >= promise[best[0]] - _OUTCLASSED]
        volume = self._volume(mean[:, best], width[:, best], warps, boxes)
        gain -= _DEMOTED
        gain[best] = np.maximum(np.log(volume + 1e-300), gain[best])
        return chance, gain

    def _towards_aim(self, prediction: Prediction) -> tuple[Floats, Floats]:
        """Return the log chance of any fall in the best score, and the log of the expected fall.
        A preference scales each objective by the front's ends, so those count a little too."""
        assert self._aim is not None
        mean, deviation, ideal, extent = *prediction[:2], self.ideal, self.extent
        values, lower = (
            np.array([warp.inverse(each[j]) for j, warp in enumerate(prediction.warps)])
            for each in (mean, mean - deviation)
        )
        scaled = np.clip((values - ideal[:, None]) / extent[:, None], -1e3, 1e6)
        widths = LOGISTIC * np.log1p((values - lower) / extent[:, None]) + 1e-12
        rates = self._aim.rates(ideal, ideal + extent) * extent
        best = (((self.boxes.front - ideal) / extent) @ rates).min()
        chance, gain = _improvement(best - rates @ scaled, np.sqrt(rates**2 @ widths**2))
        end_chances, end_gains = _improvement(-scaled, widths)
        ends = np.log(_ENDS) + 2 * np.minimum(end_gains, 0).max(axis=0)
        return np.maximum(chance, end_chances.max(axis=0)), np.logaddexp(gain, ends)

    def _lead(self, mean: Floats, width: Floats, warps: Sequence[Warp]) -> Floats:
        """Return how many widths each candidate is from being dominated by the closest design."""
        front, tie = self.boxes.front, _TIE * self.extent
        lead = np.full((len(front), mean.shape[1]), -np.inf)
        for j, warp in enumerate(warps):
            levels, level = np.unique(front[:, j], return_inverse=True)
            handicaps, halfway = self._ties[j].at(levels)
            ahead = warp(levels - tie[j])[:, None] - mean[j]
            ahead /= width[j]
            if (shared := handicaps > 0).any():
                clear = (warp(halfway[shared] - tie[j])[:, None] - mean[j]) / width[j]
                ahead[shared] = np.maximum(ahead[shared] - handicaps[shared, None], clear)
            np.maximum(lead, ahead[level], out=lead)
        return np.asarray(lead.min(axis=0))

    def _distance(self, warped: Floats, warps: Sequence[Warp]) -> Floats:
        """Return the maximin distance ahead of the front, which stands in for hypervolume."""
        front, ideal, extent = self.boxes.front, self.ideal, self.extent
        ahead = np.full((len(front), warped.shape[1]), 1e-9)
        for j, warp in enumerate(warps):
            ours = _measure((warp.inverse(warped[j]) - ideal[j]) / extent[j])
            theirs = (front[:, j] - ideal[j]) / extent[j]
            np.maximum(ahead, theirs[:, None] - ours, out=ahead)
        return np.asarray(ahead.min(axis=0))

    def _volume(
        self, mean: Floats, width: Floats, warps: Sequence[Warp], boxes: tuple[Floats, Floats]
    ) -> Floats:
        """Integrate over the boxes the chance that a candidate dominates a point."""
        ideal, extent = self.ideal, self.extent
        volume = np.ones((len(boxes[0]), mean.shape[1]))
        for j, warp in enumerate(warps):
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
    above, below = np.maximum(scaled - REFERENCE, 0), np.maximum(-scaled, 0)
    return np.asarray(
        np.clip(scaled, 0, REFERENCE) + _TAIL * above / (_HALF_TAIL + above) - np.log1p(below)
    )


def softplus(values: Floats) -> Floats:
    """Return ln(1 + e^x), which is the integral of the logistic function."""
    return np.asarray(np.maximum(values, 0) + np.log1p(np.exp(-np.minimum(np.abs(values), 300))))


def risk(excess: Floats, independent: int | None = None, tail: float = Tuning.tail) -> Floats:
    """Return minus the log chance of passing the constraints along the first axis of `excess`.

    An excess is a margin in widths of its error. Constraints after the `independent` ones are sums
    of the same terms and tend to fail together, so their risks add like errors.
    """
    each = softplus(excess)
    each += tail * each**2
    first = len(each) if independent is None else independent
    return np.asarray(each[:first].sum(axis=0) + np.sqrt((each[first:] ** 2).sum(axis=0)))


def _improvement(lead: Floats, width: Floats) -> tuple[Floats, Floats]:
    """Return the log chance that a logistic `lead` is above 0, and the log of its mean excess."""
    leads = (lead - 1e-9) / width
    excess = np.where(leads < -30, leads, np.log(softplus(np.maximum(leads, -30))))
    return -softplus(-leads), excess + np.log(width)
