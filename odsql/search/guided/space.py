"""Screens, snaps and encodes points, and finds admissible ones where rules leave few."""

from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from itertools import filterfalse, islice

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from odsql.search.base import Point, Positions, Screening, Settings, Space
from odsql.search.existing import unlikely_points
from odsql.search.guided.history import History
from odsql.search.guided.moves import Moves
from odsql.search.guided.tuning import Tuning
from odsql.surrogates.features import Encoder

_CHUNK = 16_384  # Screening this many points at once makes a query's fixed cost negligible.
_MOST_CHUNKS = 64  # About a million points can be screened in a few seconds.
_POOL = 1000  # This many admissible points cover the grid as well as a round's candidates do.
_SCARCE_POOL = 100  # Where they are hard to find, so many will do.
_SCATTERED = 30  # The farthest of so many random points is nearly as good as the farthest of all.


class Stream(IntEnum):
    """Each kind of random choice draws from its own stream, so that none shifts another."""

    DESIGN = 0
    POOL = 1
    FIT = 2
    SHORTLIST = 3
    SCATTER = 4
    PROBE = 5
    STEP = 6
    DETOUR_ORDER = 7
    DETOUR = 8
    SPANNING = 9
    UNIFORM = 10


def as_points(positions: Positions) -> list[Point]:
    return list(map(tuple, positions.tolist()))


class SearchSpace:
    """A stage's grid, as every generator sees it."""

    def __init__(self, space: Space, settings: Settings, tuning: Tuning) -> None:
        self.space, self.settings, self.tuning = space, settings, tuning
        self.sizes = np.array([axis.size for axis in space.axes], np.int64)
        size = sum(tuning.opening if axis.ordered else 1 for axis in space.axes)
        size = min(size, (tuning.long_opening * size) ** 0.5)
        # A search with an aim needs good models in one place only, so it sets off sooner.
        self._opening_size = int(np.ceil((2 + np.ceil(size)) * (0.6 if settings.preference else 1)))

    @cached_property
    def encoder(self) -> Encoder:
        return Encoder(self.space.axes)

    def positions(self, points: list[Point]) -> Positions:
        return np.array(points, np.int64).reshape(len(points), len(self.space.axes))

    def screen(self, points: Positions) -> Screening:
        if self.space.screen is not None and len(points):
            return self.space.screen(points)
        unknown = np.full((len(points), len(self.space.exact)), np.nan)
        return Screening(np.ones(len(points), bool), unknown)

    def nearest(self, points: Positions) -> Positions:
        """Replace each point by the nearest that exists: a listed row, with inactive axes at 0."""
        rows, canonical = self.space.rows, self.space.canonical
        points = np.clip(points, 0, self.sizes - 1)
        if rows is not None and len(rows) and len(points):
            points = rows[self._row_tree.query(points / self.sizes)[1]]
        return canonical(points) if canonical and len(points) else points

    def admissible(self, points: Positions) -> Positions:
        """Return the admissible ones among the existing points that are nearest to `points`."""
        points = self.nearest(points)
        return points[self.screen(points).admissible]

    def rng(self, stream: Stream, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed % 2**64, int(stream), *keys])

    def patience(self, history: History) -> int:
        """Return the number of misses after which a generator that has no better rule gives up."""
        base, each = self.tuning.patience
        return (base + each * len(self.sizes)) * (
            1 if history.feasible else self.tuning.persistence
        )

    def opening(self, history: History) -> Point | None:
        """Return a scattered point, until the history has enough for first models. A trend along
        ordered axes shows in fewer points than there are axes, and hints show it at once."""
        wanted = 0 if history.hints else self._opening_size
        if len(history) >= 3 and len(history) + len(history.pending) >= wanted:
            return None
        return self.scattered(history)

    def scattered(self, history: History) -> Point | None:
        """Return the next point of the opening design, or else one far from all that are taken."""
        if point := next(filterfalse(history.taken, self._design), None):
            return point
        others = np.concatenate([history.points, self.positions(list(history.pending))])
        rng, pool = self.rng(Stream.SCATTER, len(others)), self.pool[0]
        anywhere = self.admissible(Moves(self.space.axes, rng).uniform(_SCATTERED))
        choice = as_points(np.concatenate([anywhere, rng.permutation(pool)[:_POOL]]))
        free = self.positions(list(islice(filterfalse(history.taken, choice), _SCATTERED)))
        if not (len(free) and len(others)):
            return next(iter(as_points(free)), None)
        gaps = cdist(free / self.sizes, others / self.sizes, "cityblock")
        return as_points(free)[int(gaps.min(axis=1).argmax())]

    @cached_property
    def pool(self) -> tuple[Positions, bool]:
        """Admissible points from all over the grid, and whether that list is complete."""
        if self.space.rows is not None:
            return self.admissible(self.rng(Stream.POOL).permutation(self.space.rows)), True
        listed = self.space.size <= _CHUNK * _MOST_CHUNKS
        found = self.positions([])
        for index, chunk in enumerate(self._every_point() if listed else self._random_points()):
            found = np.concatenate([found, self.admissible(chunk)])
            if len(found) >= (_POOL if listed else _SCARCE_POOL):
                listed &= (index + 1) * _CHUNK >= self.space.size
                break
        return found, listed

    def exhausted(self, history: History) -> bool:
        """Return whether every admissible point is known to be checked."""
        if len(history.checked) >= self.space.size:
            return True
        points, everything = self.pool
        return everything and history.checked.issuperset(as_points(points))

    @cached_property
    def _row_tree(self) -> KDTree:
        assert self.space.rows is not None
        return KDTree(self.space.rows / self.sizes)

    @cached_property
    def _design(self) -> list[Point]:
        design = Moves(self.space.axes, self.rng(Stream.DESIGN)).spread_out(self._opening_size)
        return as_points(self.admissible(design))

    def _every_point(self) -> Iterator[Positions]:
        order = self.rng(Stream.POOL).permutation(self.space.size)
        for first in range(0, len(order), _CHUNK):
            rest, columns = order[first : first + _CHUNK], []
            for axis in self.space.axes:
                rest, column = np.divmod(rest, axis.size)
                columns.append(column)
            yield np.column_stack(columns)

    def _random_points(self) -> Iterator[Positions]:
        rng = self.rng(Stream.POOL)
        moves = Moves(self.space.axes, rng)
        yield moves.uniform(_POOL)
        # A chunk holds about as many numbers however many axes there are.
        count = max(_CHUNK * 10 // max(len(self.sizes), 10), _SCARCE_POOL)
        for _ in range(_MOST_CHUNKS // 2):
            yield unlikely_points(self.space, count // 20, rng)
            yield moves.anywhere(count)
            yield moves.banded(count)
