"""Finds the variant that is most worth the draws that would confirm it."""

from collections.abc import Collection
from typing import NamedTuple

import moocore
import numpy as np

from odsql.search.base import Aim, Floats, Point, Positions
from odsql.search.draws.forecast import Forecast, forecast
from odsql.search.draws.model import DrawModel
from odsql.search.draws.standings import Standings
from odsql.search.draws.tuning import DrawTuning
from odsql.search.guided.acquisition import REFERENCE
from odsql.search.guided.boxes import BoxDecomposition
from odsql.search.guided.moves import Moves
from odsql.search.guided.space import SearchSpace, Stream, as_points

_MOVES, _FROM_POOL, _MOST_TRIED = 300, 150, 400  # The candidates of one round, by their source.
_FIRST_ROUNDS = 4  # Later choices go on from the leaders of the one before, in a single round.
_LEADERS = 120
_ENDS = 0.02  # With an aim, the front's ends only scale the preference, so they count little.


class Contender(NamedTuple):
    variant: Point
    draws: int
    """How many it should have in each scenario."""


class Contenders:
    """Ranks variants by what they would add to the confirmed front, for each evaluation."""

    def __init__(
        self, space: SearchSpace, model: DrawModel, standings: Standings, tuning: DrawTuning
    ) -> None:
        self._space, self._model, self._standings = space, model, standings
        self._tuning = tuning
        self._leaders: list[Point] = []

    def best(self, most: float, begun: Point | None, *, insists: bool) -> Contender | None:
        """Return the best contender that needs at most so many evaluations, if it is worth them.

        One that is `begun` is favoured, or each small change of the models would waste its draws.
        If it `insists` and none is, it returns the likeliest to pass.
        """
        standings, tuning = self._standings, self._tuning
        held = dict.fromkeys(standings.front() + standings.under_way())
        variants, expected = self._candidates(held)
        costs = np.array([standings.cost(variant) for variant in variants], float)
        is_open = (costs > 0) & (costs <= most) & np.isfinite(expected.objectives).all(axis=1)
        favour = np.array([tuning.loyalty if variant == begun else 1 for variant in variants])
        is_safe = 1 - expected.safety <= (1 - tuning.safety) * favour
        is_safe &= expected.passing >= tuning.passing
        odds = expected.safety * expected.passing * is_open
        worth = np.zeros(len(variants))
        if (is_safe & is_open).any():
            is_held = np.array([variant in held for variant in variants])
            gains = _gains(expected.objectives, is_safe, is_held, self._space.settings.preference)
            worth = favour * odds * gains * (gains > tuning.least_gain) / np.maximum(costs, 1)
        if insists and not worth.any():
            worth = odds * (odds >= tuning.least_odds)
        if not worth.any():
            return None
        variant = variants[int(worth.argmax())]
        return Contender(variant, standings.wanted(variant))

    def probe(self) -> Point | None:
        """Return a variant with few draws that may be on the front, chosen by what it might add."""
        standings, space = self._standings, self._space
        held = dict.fromkeys(standings.front() + standings.under_way())
        variants, expected = self._candidates(held)
        is_hopeful = expected.safety >= self._tuning.hope
        rows = np.flatnonzero(is_hopeful & np.isfinite(expected.objectives.sum(axis=1)))
        if not len(rows):
            return None
        is_held = np.array([variant in held for variant in variants])
        gains = _gains(expected.objectives, is_hopeful, is_held, space.settings.preference)
        is_new = np.array([standings.is_new(variants[row]) for row in rows])
        rows = rows[is_new & (gains[rows] > self._tuning.least_gain)]
        if not len(rows):
            return None
        rows = rows[_ranks(expected.objectives[rows]) == 0]
        rng, weights = space.rng(Stream.PROBE, standings.log.size), np.sqrt(gains[rows])
        return variants[int(rng.choice(rows, p=weights / weights.sum()))]

    def _candidates(self, held: Collection[Point]) -> tuple[list[Point], Forecast]:
        """Return tried variants, random ones and moves from the leaders, with their forecast."""
        space, standings = self._space, self._standings
        rng = space.rng(Stream.STEP, standings.log.size)
        tried = standings.variants()[-_MOST_TRIED:]
        if not self._model.foresees and tried:
            return self._forecast([*held, *tried])
        for _ in range(1 if self._leaders else _FIRST_ROUNDS):
            centres = space.positions([*self._leaders, *held] or tried or as_points(space.pool[0]))
            pool = space.pool[0]
            sources = [Moves(space.space.axes, rng).around(centres, _MOVES)[0]]
            sources.append(pool[rng.permutation(len(pool))[:_FROM_POOL]])
            new = as_points(space.nearest(np.concatenate(sources)))
            variants, expected = self._forecast([*held, *tried, *self._leaders, *new])
            self._leaders = [variants[row] for row in self._leading(expected, rng)]
        return variants, expected

    def _forecast(self, variants: list[Point]) -> tuple[list[Point], Forecast]:
        """Return the distinct admissible ones of some variants, and their forecast."""
        points = self._space.positions(list(dict.fromkeys(variants)))
        admissible, exact = self._space.screen(points)
        variants, log = as_points(points[admissible]), self._standings.log
        draws = np.array(list(map(self._standings.wanted, variants)), np.int64)
        return variants, forecast(self._model, log, points[admissible], exact[admissible], draws)

    def _leading(self, expected: Forecast, rng: np.random.Generator) -> Positions:
        """Return the rows of the first two fronts of safe variants, or else the safest rows."""
        is_usable = np.isfinite(expected.objectives).all(axis=1)
        safe = np.flatnonzero(is_usable & (expected.safety >= self._tuning.safety))
        if not len(safe):
            return np.argsort(-expected.safety)[: _LEADERS // 10]
        ranks = _ranks(expected.objectives[safe])
        leading = np.lexsort([rng.random(len(safe)), ranks])[: max((ranks < 2).sum(), 10)]
        return np.asarray(safe[leading[:_LEADERS]])


def _ranks(objectives: Floats) -> Positions:
    """Return the front that each row is on, from 0. The library wants two objectives or more."""
    return np.asarray(moocore.pareto_rank(np.hstack([objectives, objectives[:, :1]])))


def _gains(objectives: Floats, is_safe: np.ndarray, is_held: np.ndarray, aim: Aim | None) -> Floats:
    """Return what each variant would add to those that are held, where the front of the safe ones
    spans 0 to 1: hypervolume, or with an aim mainly the fall in the best score."""
    is_usable = np.isfinite(objectives.sum(axis=1))
    safe = objectives[is_safe & is_usable]
    front = safe[_ranks(safe) == 0]
    ideal, extent = front.min(axis=0), np.ptp(front, axis=0)
    typical = np.median(np.abs(objectives[is_usable] - ideal), axis=0)
    extent = np.where(extent > 0, extent, np.where(typical > 0, typical, 1))
    scaled = np.where(is_usable[:, None], (objectives - ideal) / extent, REFERENCE)
    held = np.minimum(scaled[is_held], REFERENCE)
    gains = np.zeros(len(scaled))
    gains[is_safe] = _volumes(scaled[is_safe], held)
    if aim is None:
        return gains
    rates = aim.rates(ideal, ideal + extent) * extent
    best = (held @ rates).min(initial=REFERENCE * rates.sum())
    return np.asarray(np.maximum(best - scaled @ rates, 0) + _ENDS * gains)


def _volumes(scaled: Floats, held: Floats) -> Floats:
    """Return the hypervolume that each row adds, or its lead where there are too many boxes."""
    boxes = BoxDecomposition.of(held).boxes
    if boxes is None:
        return np.asarray((held[:, None] - scaled).max(axis=2).min(axis=0).clip(0) ** 2)
    volumes = np.ones((len(boxes[0]), len(scaled)))
    for lower, upper, values in zip(*(each.T for each in (*boxes, scaled)), strict=True):
        sides = np.minimum(upper, REFERENCE)[:, None] - np.maximum(lower[:, None], values)
        volumes *= sides.clip(0)
    return np.asarray(volumes.sum(axis=0))
