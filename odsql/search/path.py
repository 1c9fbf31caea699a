"""The base of `walk` and `expand`: a path that depends on nothing but the outcomes along it.

Each is written as a generator that yields the points that it needs, and goes on when all of them
are told. So the path is the same for any number of workers, and a stopped run resumes by replay.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import islice
from math import inf, log2
from typing import TypeVar

import numpy as np

from odsql.search.base import Outcome, Point, Proposal, Settings, Space
from odsql.search.existing import existing_neighbours, most_points
from odsql.search.neighbourhoods import ellipsoid, neighbours, shells
from odsql.search.nondominated import Nondominated
from odsql.search.start import middle, nearest_admissible

T = TypeVar("T")
Steps = Generator[list[Proposal], None, T]

LARGEST_GROWTH = 1000
"""`grow` does not go on to a neighbourhood of more points than this."""
_BATCH = 256  # Enough to keep many workers busy, without listing a huge neighbourhood at once.


class PathSearch(ABC):
    def __init__(self, space: Space, settings: Settings) -> None:
        self.space, self.settings = space, settings
        self.stop_reason: str | None = None
        self.known: dict[Point, Outcome] = {}
        self.front = Nondominated(len(space.exact))
        self.strides = self.coarsest()
        self._shells = shells("S" if settings.radius else settings.neighbourhood, len(space.axes))
        self._least, self._most = np.full((2, len(space.exact)), [[inf], [-inf]])
        self._steps = self.path()
        self._unproposed: deque[Proposal] = deque()
        self._untold = 0

    @abstractmethod
    def path(self) -> Steps[str]:
        """Yield the whole search, a batch at a time, and return why it ended."""

    def propose(self, limit: int) -> list[Proposal]:
        if not self._untold and not self.stop_reason:
            try:
                self._unproposed.extend(next(self._steps))
            except StopIteration as end:
                is_complete = len(self.known) == most_points(self.space)
                self.stop_reason = "complete" if is_complete else end.value
            self._untold = len(self._unproposed)
        return [self._unproposed.popleft() for _ in range(min(limit, len(self._unproposed)))]

    def tell(self, point: Point, outcome: Outcome) -> None:
        self.known[point] = outcome
        self._untold -= 1

    def state(self) -> None:
        return None

    def joined(self, point: Point) -> None:  # noqa: B027
        """Take note that a checked point is nondominated so far."""

    def first_centre(self) -> Steps[Point]:
        """Return `start`, or else where a descent on the first objective from the middle ends."""
        if self.settings.start is not None:
            return self.settings.start
        centre = middle(self.space)
        return (yield from self.descend(nearest_admissible(self.space, centre) or centre, [0]))

    def descend(self, centre: Point, first: Sequence[int]) -> Steps[Point]:
        """Step to better neighbours in objective `first[0]`. The other objectives break ties."""
        order = [*first, *(j for j in range(len(self.space.exact)) if j not in first)]
        self.strides, best, centres = self.coarsest(), centre, set()
        while True:
            centres.add(centre)
            move = yield from self._move(centre, order, centres)
            best = min(best, centre, key=lambda point: self.rank(point, order))
            if move is not None and (
                self.rank(move, order) < self.rank(centre, order)
                or self._may_climb(move, best, order[0])
            ):
                centre = move
            elif self.refine():
                centre, centres = best, set()
            else:
                return best

    def explore(self, centre: Point, order: Sequence[int] | None = None) -> Steps[list[Point]]:
        """Check and return the neighbours. `grow` widens until one joins or is a better one."""
        around: list[Point] = []
        for growth, shell in enumerate(self._shells):
            if growth and any(islice(self._around(centre, shell), LARGEST_GROWTH, None)):
                break
            joined = yield from self.check(centre, self._around(centre, shell))
            around += self._around(centre, shell)
            if joined or (order and self._improves(around, centre, order)):
                break
        return around

    def reach_out(self, centre: Point) -> Steps[list[Point]]:
        """Check the neighbours' neighbours, up to `reach` steps out."""
        inner, ring = {centre: None}, [centre]
        for _ in range(self.settings.reach):
            ring = [p for q in ring for p in self._around(q, self._shells[0]) if p not in inner]
            ring = list(dict.fromkeys(ring))
            inner |= dict.fromkeys(ring)
            yield from self.check(centre, ring)
        return list(inner)

    def check(self, centre: Point, points: Iterable[Point]) -> Steps[bool]:
        """Check the centre and `points`, and say whether any of those joined the front."""
        batch = [] if centre in self.known else [Proposal(centre)]
        unknown = (Proposal(point, centre) for point in points if point not in self.known)
        joined = False
        while batch := [*batch, *islice(unknown, _BATCH)]:
            yield batch
            for point, _ in batch:
                joined |= self._note(point) and point != centre
            batch = []
        return joined

    def rank(self, point: Point, order: Sequence[int]) -> tuple[float, ...]:
        """Return a sort key, best first: the violation, then the objectives in `order`."""
        outcome = self.known[point]
        if outcome.objectives is None:
            return (inf, inf, not outcome.admissible)
        return (outcome.violation, *(outcome.objectives[j] for j in order))

    def refine(self) -> bool:
        """Halve the strides of continuous variables, and say whether any could be halved."""
        coarse, self.strides = self.strides, [max(stride // 2, 1) for stride in self.strides]
        return self.strides != coarse

    def _move(
        self, centre: Point, order: Sequence[int], centres: set[Point]
    ) -> Steps[Point | None]:
        """Check round `centre`, and return the best point there that has not been a centre."""
        around = yield from self.explore(centre, order)
        around = [point for point in around if point not in centres]
        if self.settings.reach > 1 and not self._improves(around, centre, order):
            further = [p for p in (yield from self.reach_out(centre)) if p not in centres]
            around = further if self._improves(further, centre, order) else around
        return min(around, key=lambda point: self.rank(point, order), default=None)

    def _improves(self, points: list[Point], centre: Point, order: Sequence[int]) -> bool:
        return any(self.rank(point, order) < self.rank(centre, order) for point in points)

    def _may_climb(self, point: Point, best: Point, j: int) -> bool:
        """Say whether `predominance` lets a descent climb to `point`."""
        if not (self.settings.predominance and self.known[point].feasible):
            return False
        worse = self.rank(point, [j])[1] - self.rank(best, [j])[1]
        return bool(worse <= self.settings.predominance * (self._most[j] - self._least[j]))

    def _note(self, point: Point) -> bool:
        outcome = self.known[point]
        if outcome.objectives and outcome.feasible and self.settings.predominance:
            self._least = np.minimum(self._least, outcome.objectives)
            self._most = np.maximum(self._most, outcome.objectives)
        if joins := self.front.add(point, outcome):
            self.joined(point)
        return joins

    def _around(self, centre: Point, shell: Sequence[int]) -> Iterator[Point]:
        if radius := self.settings.radius:
            points = ellipsoid(self.space.axes, centre, radius, self.strides)
        else:
            points = neighbours(self.space.axes, centre, shell, self.strides)
        return existing_neighbours(self.space, centre, points, self.strides)

    def coarsest(self) -> list[int]:
        """Return the first strides: powers of two, so that each finer grid holds the last."""
        return [
            2 ** round(log2(max((axis.size - 1) / 8, 1))) if axis.continuous else 1
            for axis in self.space.axes
        ]
