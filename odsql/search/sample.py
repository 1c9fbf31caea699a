"""`sample`: a space-filling design, built one point at a time around what is already stored.

Each new point is the least crowded of a pool of admissible candidates. Crowding is the maximum
projection criterion of Joseph, Gul and Ba: a sum over the points so far of 1 / Π (gap + 1 / size)²,
with each axis's gap as a share of its range. A point is crowded if it is close to another along any
axis, so the design is also even in every subset of the variables.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from odsql.search.base import Floats, Outcome, Point, Positions, Proposal, Settings, Space
from odsql.search.existing import admissible, canonical, most_points
from odsql.search.start import SCREENED, admissible_points

_POOL = 4096  # Many times the picks from it. Each point costs time in proportion to this.
_PICKS = 256  # A pool is renewed after this many picks, while it still has good candidates left.
_POSITIONS = 400_000  # With over a hundred axes, both shrink so that a pool holds about so many.
_COMPARED = 2048  # Of a larger study, this many random points show well enough where the gaps are.
_DRAWS = 32  # Enough pools to find hundreds of candidates where one point in 500 is admissible.


class Sample:
    def __init__(
        self,
        space: Space,
        settings: Settings,
        known: Sequence[tuple[Point, Outcome]],
        pending: Sequence[Point],
        state: dict[str, Any] | None,
    ) -> None:
        self.stop_reason: str | None = None
        self._space, self._seed = space, settings.seed
        self._sizes = np.array([axis.size for axis in space.axes])
        self._pool_size = min(_POOL, max(_POSITIONS // len(space.axes), 32))
        self._picks = max(self._pool_size * _PICKS // _POOL, 16)
        self._ordered = np.array([axis.ordered for axis in space.axes])
        self._taken = dict.fromkeys([*(point for point, _ in known), *pending])
        self._pool: Positions = np.empty((0, len(space.axes)), np.int64)
        self._crowding: Floats = np.empty(0)
        """The logarithm of each candidate's crowding."""

    def propose(self, limit: int) -> list[Proposal]:
        proposals: list[Proposal] = []
        while len(proposals) < limit:
            if not len(self._pool) or len(self._taken) % self._picks == 0:
                self._renew_pool()
            if not len(self._pool):
                break
            proposals.append(Proposal(self._take(int(self._crowding.argmin()))))
        if not proposals:
            is_scanned = self._space.rows is not None or self._space.size <= SCREENED
            self.stop_reason = "complete" if is_scanned else "stalled"
        return proposals

    def tell(self, point: Point, outcome: Outcome) -> None:
        """No outcome changes what comes next."""

    def state(self) -> None:
        return None

    def _take(self, index: int) -> Point:
        point = tuple(self._pool[index].tolist())
        self._taken[point] = None
        self._pool = np.delete(self._pool, index, axis=0)
        self._crowding = np.logaddexp(np.delete(self._crowding, index), self._closeness(point))
        return point

    def _closeness(self, point: Point) -> Floats:
        """Return the logarithm of what one point adds to each candidate's crowding."""
        steps = np.abs(self._pool - point)
        gaps = np.where(self._ordered, steps / np.maximum(self._sizes - 1, 1), steps > 0)
        return np.asarray(-2 * np.log(gaps + 1 / self._sizes).sum(axis=1))

    def _renew_pool(self) -> None:
        """Draw the candidates. They depend on the count so far, so a resumed run gets the same."""
        random = np.random.default_rng([self._seed, len(self._taken) // self._picks])
        fresh = self._untaken(self._drawn(random))
        if not fresh:
            scanned = (self._untaken(random.permutation(p)) for p in admissible_points(self._space))
            fresh = next(filter(None, scanned), [])[: self._pool_size]
        self._pool = np.array(fresh, np.int64).reshape(-1, len(self._sizes))
        self._crowding = np.full(len(fresh), -np.inf)
        taken = list(self._taken)
        if len(taken) > _COMPARED:
            taken = [taken[index] for index in random.choice(len(taken), _COMPARED, replace=False)]
        for point in taken:
            self._crowding = np.logaddexp(self._crowding, self._closeness(point))

    def _drawn(self, random: np.random.Generator) -> Positions:
        """Return up to a pool of admissible points in random order, with repeats."""
        space, found = self._space, []
        if most_points(space) <= self._pool_size:
            return random.permutation(np.vstack([self._pool[:0], *admissible_points(space)]))
        for _ in range(_DRAWS):
            if space.rows is None:
                points = random.integers(self._sizes, size=(self._pool_size, len(self._sizes)))
            else:
                points = random.choice(space.rows, self._pool_size, replace=False)
            found.append(admissible(space, canonical(space, points)))
            if sum(map(len, found)) >= self._pool_size:
                break
        return np.vstack(found)[: self._pool_size]

    def _untaken(self, points: Positions) -> list[Point]:
        distinct = dict.fromkeys(map(tuple, points.tolist()))
        return [point for point in distinct if point not in self._taken]
