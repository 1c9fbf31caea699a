"""Searches the models, instead of the evaluator, for the points that deserve a shortlist."""

import numpy as np

from odsql.search.base import Floats, Point, Positions
from odsql.search.guided.archive import Archive
from odsql.search.guided.grid import Grid, Taken, as_points
from odsql.search.guided.models import Models
from odsql.search.guided.moves import Moves
from odsql.search.guided.region import Region

NO_CENTRE = -1
_MOVES = 900  # With the next three, a round scores about 2,000 points, as costly as its fit.
_RANDOM = 300  # Most new members lie near old ones, so random points get the smaller share.
_GENERATIONS = 2  # Each generation costs a screening query, and gains less than the one before.
_OFFSPRING = 360  # Each parent gets five moves of each of the six kinds.
_PARENTS = 12  # There are four leaders for each of the three kinds of score.
_RUNNERS_UP = 5  # Moves start from a few other rows too, or a front of one would have few.
_CROWDING = 1.5  # The second in a niche counts for about a third of its score, the third a fifth.


class Candidates:
    """Holds scored, admissible, untaken points, each with the archive row that it came from."""

    def __init__(self, grid: Grid, models: Models, region: Region, taken: Taken) -> None:
        self._grid, self._models, self._region, self._taken = grid, models, region, taken
        self._met: set[Point] = set()
        self.points = grid.positions([])
        self.centres: Positions = np.empty(0, np.int64)
        self.exact: Floats = np.empty((0, len(grid.space.exact)))
        self._scores: Floats = np.empty((3, 0))
        self._niches: Positions = np.empty(0, np.int64)

    def add(self, points: Positions, centres: Positions) -> None:
        points, rows = self._grid.nearest(points), []
        for row, point in enumerate(as_points(points)):
            if point not in self._met and not self._taken(point):
                self._met.add(point)
                rows.append(row)
        admissible, exact = self._grid.screen(points[rows])
        if not admissible.any():
            return
        points, centres, exact = (
            points[rows][admissible],
            centres[rows][admissible],
            exact[admissible],
        )
        forecast = self._models.predict(points, exact)
        scores = self._models.scorer(forecast, self._region)
        niches = self._models.scorer.niches(forecast, self._region)
        self._niches = np.concatenate([self._niches, niches])
        self.points = np.concatenate([self.points, points])
        self.centres = np.concatenate([self.centres, centres])
        self.exact = np.concatenate([self.exact, exact])
        self._scores = np.hstack([self._scores, np.array(scores)])

    def explore(self, archive: Archive, rng: np.random.Generator, effort: float) -> None:
        """Add moves from the front and random points, then moves from the best of those."""
        moves = Moves(self._grid.space.axes, rng)
        rows = archive.front
        if len(rows) < _PARENTS:
            rows = np.concatenate([rows, rows, archive.least_violating(_RUNNERS_UP)])
        moved, origins = moves.around(archive.points[rows], int(effort * _MOVES))
        pool = self._grid.pool[0]
        if len(pool) > effort * _MOVES:
            pool = pool[rng.integers(len(pool), size=int(effort * _RANDOM) // 3)]
        scattered = np.concatenate([moves.anywhere(int(effort * _RANDOM)), pool])
        self.add(
            np.concatenate([moved, scattered]),
            np.concatenate([rows[origins], np.full(len(scattered), NO_CENTRE)]),
        )
        for _ in range(_GENERATIONS if len(self.points) else 0):
            parents = self.best(_PARENTS)
            moved, origins = moves.around(self.points[parents], int(effort * _OFFSPRING))
            self.add(moved, self.centres[parents][origins])

    def best(self, count: int) -> Positions:
        """Return the indices of the leaders by each kind of score, in turn.

        A point is penalised for each better one in its niche, or all would aim at one gap.
        """
        scores = np.array([self._shared(each) for each in self._scores])
        leaders = np.argsort(-scores, axis=1, kind="stable")[:, :count].T.ravel()
        return np.array(list(dict.fromkeys(leaders.tolist()))[:count], np.int64)

    def _shared(self, scores: Floats) -> Floats:
        order = np.lexsort([-scores, self._niches])
        niches, places = self._niches[order], np.empty(len(order))
        places[order] = np.arange(len(order)) - niches.searchsorted(niches)
        return np.asarray(scores - _CROWDING * np.log1p(places))
