"""Finds the points that may be proposed: admissible ones, neither checked nor pending."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from enum import IntEnum
from functools import cached_property
from itertools import filterfalse, islice, product
from math import ceil

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from odsql.search.base import Point, Positions, Proposal, Screening, Settings, Space
from odsql.search.guided.archive import Archive
from odsql.search.guided.moves import Moves
from odsql.search.neighbourhoods import neighbours, shells

Taken = Callable[[Point], bool]

MOST_TIES = 100
"""The most tied members whose neighbours are checked. A constant output ties the whole grid."""

_INFEASIBLE_TIES = 3  # Points that fail alike are a plateau, whose neighbours seldom pass.
_CHUNK = 16_384  # Screening this many points at once makes a query's fixed cost negligible.
_MOST_CHUNKS = 64  # About a million points can be screened in a few seconds.
_POOL = 1000  # This many admissible points cover the grid as well as a round's candidates do.
_PROBES = 100  # Enough random moves that one lands in or near the widest gap.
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


class Grid:
    def __init__(self, space: Space, settings: Settings) -> None:
        self.space = space
        # A trend along ordered axes shows in fewer points than there are axes. Labels have none.
        self.opening_size = 2 + ceil(sum(0.5 if axis.ordered else 1 for axis in space.axes))
        self._sizes = np.array([axis.size for axis in space.axes], np.int64)
        self._seed = settings.seed % 2**64
        self._shells = shells(settings.neighbourhood, len(space.axes))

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
        if rows is not None and len(rows) and len(points):
            points = rows[self._row_tree.query(points / self._sizes)[1]]
        return canonical(points) if canonical and len(points) else points

    def admissible(self, points: Positions) -> Positions:
        """Return the admissible ones among the existing points that are nearest to `points`."""
        points = self.nearest(points)
        return points[self.screen(points).admissible]

    def rng(self, stream: Stream, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, int(stream), *keys])

    def scattered(self, taken: Taken, others: Positions) -> Point | None:
        """Return the next point of the opening design, or else one far from the `others`."""
        if point := next(filterfalse(taken, self._design), None):
            return point
        rng, pool = self.rng(Stream.SCATTER, len(others)), self.pool[0]
        anywhere = self.admissible(Moves(self.space.axes, rng).uniform(_SCATTERED))
        choice = as_points(np.concatenate([anywhere, rng.permutation(pool)[:_POOL]]))
        free = self.positions(list(islice(filterfalse(taken, choice), _SCATTERED)))
        if not (len(free) and len(others)):
            return next(iter(as_points(free)), None)
        gaps = cdist(free / self._sizes, others / self._sizes, "cityblock")
        return as_points(free)[int(gaps.min(axis=1).argmax())]

    def probe(self, archive: Archive, pending: Collection[Point]) -> Proposal | None:
        """Move one variable of a front member into the widest gap among its tried values.

        A narrow valley may lie there, which smooth models cannot predict.
        """
        rng = self.rng(Stream.PROBE, len(archive), len(pending))
        centres = archive.points[rng.choice(archive.front, _PROBES)]
        points = self.nearest(Moves(self.space.axes, rng).line(centres))
        sizes = self._sizes
        others = np.concatenate([archive.points[-_POOL:], self.positions(list(pending))]) / sizes
        moved, shares = (points != centres).argmax(axis=1), points / sizes
        gaps = np.abs(others[:, moved] - shares[np.arange(_PROBES), moved]).min(axis=0)
        gaps += cdist(shares, others, "cityblock").min(axis=1) / 100
        order = np.argsort(-gaps, kind="stable")
        order = order[self.screen(points[order]).admissible]
        options = map(Proposal, as_points(points[order]), as_points(centres[order]))
        taken = archive.taken(pending)
        return next((option for option in options if not taken(option.point)), None)

    @cached_property
    def _row_tree(self) -> KDTree:
        assert self.space.rows is not None
        return KDTree(self.space.rows / self._sizes)

    @cached_property
    def _design(self) -> list[Point]:
        design = Moves(self.space.axes, self.rng(Stream.DESIGN)).spread_out(self.opening_size)
        return as_points(self.admissible(design))

    @cached_property
    def pool(self) -> tuple[Positions, bool]:
        """Admissible points from all over the grid, and whether that list is complete."""
        if self.space.rows is not None:
            return self.admissible(self.rng(Stream.POOL).permutation(self.space.rows)), True
        listed = self.space.size <= _CHUNK * _MOST_CHUNKS
        found = self.positions([])
        for index, chunk in enumerate(self._every_point() if listed else self._random_points()):
            found = np.concatenate([found, self.admissible(chunk)])
            if len(found) >= _POOL:
                listed &= (index + 1) * _CHUNK >= self.space.size
                break
        return found, listed

    def exhausted(self, archive: Archive) -> bool:
        """Return whether every admissible point is known to be checked."""
        if len(archive.checked) >= self.space.size:
            return True
        points, everything = self.pool
        return everything and archive.checked.issuperset(as_points(points))

    def open_neighbours(self, archive: Archive, taken: Taken, enough: int) -> dict[Point, int]:
        """Map about `enough` untaken admissible neighbours of the front to their centres' rows.
        Under `grow`, a shell is opened only when the earlier ones are checked."""
        found: dict[Point, int] = {}
        for strides, shell in product(self._strides(archive), self._shells):
            stream = self._unchecked_neighbours(archive, shell, strides)
            while len(found) < enough and (chunk := list(islice(stream, enough))):
                points = self.nearest(self.positions([point for point, _ in chunk]))
                passing = self.screen(points).admissible
                for point, (_, row), passes in zip(as_points(points), chunk, passing, strict=True):
                    if passes and not taken(point):
                        found.setdefault(point, row)
            if found:
                break
        return found

    def _strides(self, archive: Archive) -> Iterator[list[int]]:
        """Yield step lengths from coarse to fine, since single steps on a continuous axis could
        creep for ever. The first is just above the newest member's distance from earlier points."""
        continuous = np.array([axis.continuous for axis in self.space.axes])
        newest, stride = archive.front[-1], 1
        if continuous.any() and len(archive.front) == 1 and newest:
            gaps = np.abs(archive.points[:newest] - archive.points[newest])[:, continuous]
            stride = 4 ** ((int(gaps.max(axis=1).min()).bit_length() + 1) // 2)
        while stride:
            yield np.where(continuous, stride, 1).tolist()
            stride //= 4

    def _unchecked_neighbours(
        self, archive: Archive, shell: list[int], strides: list[int]
    ) -> Iterator[tuple[Point, int]]:
        ties: Counter[bytes] = Counter()
        for row in archive.front.tolist():
            values = archive.outputs[row, : archive.objectives * archive.feasible].tobytes()
            ties[values] += 1
            if ties[values] <= (MOST_TIES if archive.feasible else _INFEASIBLE_TIES):
                centre = tuple(archive.points[row].tolist())
                points = neighbours(self.space.axes, centre, shell, strides)
                yield from ((point, row) for point in points if point not in archive.checked)

    def _every_point(self) -> Iterator[Positions]:
        order = self.rng(Stream.POOL).permutation(self.space.size)
        for first in range(0, len(order), _CHUNK):
            rest, columns = order[first : first + _CHUNK], []
            for axis in self.space.axes:
                rest, column = np.divmod(rest, axis.size)
                columns.append(column)
            yield np.column_stack(columns)

    def _random_points(self) -> Iterator[Positions]:
        moves = Moves(self.space.axes, self.rng(Stream.POOL))
        yield moves.uniform(2 * _POOL)
        for _ in range(_MOST_CHUNKS // 2):
            yield moves.anywhere(_CHUNK)
            yield moves.banded(_CHUNK)
