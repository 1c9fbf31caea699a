"""Searches the global models, instead of the evaluator, for the points that deserve a shortlist."""

import numpy as np

from odsql.search.base import Floats, Point, Positions
from odsql.search.guided.acquisition import Acquisition
from odsql.search.guided.history import History
from odsql.search.guided.moves import Moves
from odsql.search.guided.ranking.surrogate import GlobalSurrogate
from odsql.search.guided.space import SearchSpace, as_points

NO_CENTRE = -1
_MOVES = 900  # With the next three, a round scores about 2,000 points, as costly as its fit.
_RANDOM = 300  # Most new designs lie near old ones, so random points get the smaller share.
_GENERATIONS = 2  # Each generation costs a screening query, and gains less than the one before.
_OFFSPRING = 360  # Each parent gets five moves of each of the six kinds.
_PARENTS = 12  # There are four leaders for each of the three kinds of score.
_RUNNERS_UP = 5  # Moves start from a few other rows too, or a front of one would have few.
_NICHES = 20  # A shortlist is spread over so many parts of the front, enough for a large batch.


class ScoredMoves:
    """Holds scored, admissible, untaken points, each with the history's row that it came from."""

    def __init__(
        self,
        space: SearchSpace,
        history: History,
        surrogate: GlobalSurrogate,
        acquisition: Acquisition,
    ) -> None:
        self._space, self._history = space, history
        self._surrogate, self._acquisition = surrogate, acquisition
        self._met: set[Point] = set()
        self.points = space.positions([])
        self.centres: Positions = np.empty(0, np.int64)
        self.exact: Floats = np.empty((0, history.objectives))
        self._scores: Floats = np.empty((3, 0))
        self._niches: Positions = np.empty(0, np.int64)

    def add(self, points: Positions, centres: Positions) -> float:
        """Score the new ones among some points, and return the share that rules reject."""
        points, rows = self._space.nearest(points), []
        for row, point in enumerate(as_points(points)):
            if point not in self._met and not self._history.taken(point):
                self._met.add(point)
                rows.append(row)
        admissible, exact = self._space.screen(points[rows])
        if not admissible.any():
            return 1.0
        points, exact = points[rows][admissible], exact[admissible]
        mean, variance = self._surrogate.moments(points, exact)
        scores = self._surrogate.promise(mean, variance, self._acquisition)
        self._niches = np.concatenate([self._niches, self._niches_of(mean)])
        self.points = np.concatenate([self.points, points])
        self.centres = np.concatenate([self.centres, centres[rows][admissible]])
        self.exact = np.concatenate([self.exact, exact])
        self._scores = np.hstack([self._scores, np.array(scores)])
        return float(1 - admissible.mean())

    def explore(self, rng: np.random.Generator, effort: float) -> None:
        """Add moves from the front and random points, then moves from the best of those."""
        history, moves = self._history, Moves(self._space.space.axes, rng)
        pool, rows = self._space.pool[0], history.front
        if len(pool) > effort * _MOVES:
            pool = pool[rng.integers(len(pool), size=int(effort * _RANDOM) // 3)]
        scattered = np.concatenate([moves.anywhere(int(effort * _RANDOM)), pool])
        self.add(scattered, np.full(len(scattered), NO_CENTRE))
        if len(rows) < _PARENTS:
            rows = np.concatenate([rows, rows, history.least_violating(_RUNNERS_UP)])
        self._breed(moves, history.points[rows], rows, int(effort * _MOVES))
        for _ in range(_GENERATIONS if len(self.points) else 0):
            parents = self.best(_PARENTS)
            count = int(effort * _OFFSPRING)
            self._breed(moves, self.points[parents], self.centres[parents], count)

    def best(self, count: int) -> Positions:
        """Return the indices of the leaders by each kind of score, in turn.

        A point is penalised for each better one in its niche, or all would aim at one gap.
        """
        scores = np.array([self._shared(each) for each in self._scores])
        leaders = np.argsort(-scores, axis=1, kind="stable")[:, :count].T.ravel()
        return np.array(list(dict.fromkeys(leaders.tolist()))[:count], np.int64)

    def _breed(self, moves: Moves, parents: Positions, centres: Positions, count: int) -> None:
        """Add moves from the parents. Where rules reject most, add exchanges in their place."""
        moved, origins = moves.around(parents, count)
        if self.add(moved, centres[origins]) > 0.5 and self._space.space.screen:
            self.add(moves.exchange(parents[origins]), centres[origins])

    def _niches_of(self, mean: Floats) -> Positions:
        """Number candidates by the part of the front that they are predicted to reach."""
        niches, front = np.zeros(mean.shape[1], np.int64), self._acquisition.boxes.front
        if len(front) > 1:
            cells = round(_NICHES ** (1 / (front.shape[1] - 1))) + 1
            for j, values in enumerate(front.T):
                edges = self._surrogate.warps[j](np.linspace(values.min(), values.max(), cells))
                niches = niches * (cells + 1) + edges.searchsorted(mean[j])
        return niches

    def _shared(self, scores: Floats) -> Floats:
        order = np.lexsort([-scores, self._niches])
        niches, places = self._niches[order], np.empty(len(order))
        places[order] = np.arange(len(order)) - niches.searchsorted(niches)
        return np.asarray(scores - self._space.tuning.crowding * np.log1p(places))
