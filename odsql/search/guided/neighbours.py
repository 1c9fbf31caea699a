"""Points beside the front's designs: their neighbours, and their untried choices."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from odsql.search.base import Axis, Point, Positions, Proposal
from odsql.search.guided.generator import Generator, Turn
from odsql.search.guided.history import History
from odsql.search.guided.space import SearchSpace, as_points
from odsql.search.neighbourhoods import is_choice, neighbours, shells

_MOST_TIES = 100  # A constant output ties the whole grid, so only so many ties have neighbours.
_INFEASIBLE_TIES = 3  # Points that fail alike are a plateau, whose neighbours seldom pass.
_FINE = 128  # Single steps along an axis with more values than this could creep for ever.
_MOST_CENTRES = 30  # An untried value is offered to so many designs of a large front.


class UntriedChoices(Generator):
    """Tries each value of a choice or a small catalogue on a design of the front.

    Models that learnt of a value only from poor designs are sure that it is poor, and would never
    return to it. A value counts as tried once a result has it and otherwise equals such a design.
    """

    name = "choices"

    def __init__(self, space: SearchSpace, history: History) -> None:
        super().__init__(space, history)
        axes = enumerate(space.space.axes)
        self._axes = [i for i, axis in axes if is_choice(axis.size, axis.ordered, _columns(axis))]
        self._cached: tuple[tuple[int, int], list[Proposal]] = ((0, 0), [])

    def claim(self) -> float:
        """Swaps claim more turns the longer the front has stood still."""
        waited = self.history.misses() / self.space.tuning.choices_after if self._axes else 0
        return min(waited, 3.0) if waited >= 1 else 1e-6 * bool(self._axes)

    def propose(self, turn: Turn) -> Proposal | None:
        return next(iter(self.untried()), None)

    def untried(self) -> list[Proposal]:
        """Return a swap for each untried value, the least often evaluated first."""
        history = self.history
        key = len(history.checked), len(history.pending)
        if self._axes and history.feasible and self._cached[0] != key:
            self._cached = key, self._swaps()
        return [each for each in self._cached[1] if not history.taken(each.point)]

    def _swaps(self) -> list[Proposal]:
        history, space = self.history, self.space
        front = history.points[history.front]
        known = np.concatenate([history.points, space.positions(list(history.pending))])
        centres = front[::-1][:: 1 + len(front) // _MOST_CENTRES]
        swaps: list[Positions] = []
        keys: list[tuple[int, int, int]] = []
        tried = self._tried(front, known)
        for axis in self._axes:
            counts = np.bincount(known[:, axis], minlength=space.sizes[axis])
            for value in (v for v in range(len(counts)) if (axis, v) not in tried):
                swaps.append(np.where(np.arange(len(space.sizes)) == axis, value, centres))
                keys += [(int(counts[value]), axis, value)] * len(centres)
        if not swaps:
            return []
        points, origins = space.nearest(np.concatenate(swaps)), as_points(centres) * len(swaps)
        options = zip(
            keys, as_points(points), origins, space.screen(points).admissible, strict=True
        )
        found: dict[tuple[int, int, int], Proposal] = {}
        for key, point, origin, is_admissible in options:
            if is_admissible and point[key[1]] == key[2] and not history.taken(point):
                found.setdefault(key, Proposal(point, origin))
        return [found[key] for key in sorted(found)]

    def _tried(self, front: Positions, known: Positions) -> set[tuple[int, int]]:
        """Return the pairs of an axis and a value that are on the front, or one swap from it."""
        tried = {(axis, value) for axis in self._axes for value in front[:, axis].tolist()}
        for design in front[:: 1 + len(front) // _MOST_TIES]:
            differs = known != design
            rows = np.flatnonzero(differs.sum(axis=1) == 1)
            axes = differs[rows].argmax(axis=1)
            tried.update(zip(axes.tolist(), known[rows, axes].tolist(), strict=True))
        return tried


def _columns(axis: Axis) -> int:
    first = np.zeros(1, np.int64)
    return sum(read(first).size for read in (axis.numbers, axis.categories) if read)


def open_neighbours(space: SearchSpace, history: History, enough: int) -> dict[Point, int]:
    """Map about `enough` untaken admissible neighbours of the front to their centres' rows.
    Under `grow`, a shell is opened only when the earlier ones are checked."""
    found: dict[Point, int] = {}
    rounds = shells(space.settings.neighbourhood, len(space.sizes))
    for strides, shell in product(_strides(space, history), rounds):
        stream = _unchecked_neighbours(history, shell, strides)
        while len(found) < enough and (chunk := list(islice(stream, enough))):
            points = space.nearest(space.positions([point for point, _ in chunk]))
            passing = space.screen(points).admissible
            for point, (_, row), passes in zip(as_points(points), chunk, passing, strict=True):
                if passes and not history.taken(point):
                    found.setdefault(point, row)
        if found:
            break
    return found


def _strides(space: SearchSpace, history: History) -> Iterator[list[int]]:
    """Yield step lengths from coarse to fine. On a fine axis, the first is just above the newest
    design's distance from earlier points."""
    fine = np.array([axis.ordered and axis.size > _FINE for axis in space.space.axes])
    newest, stride = history.front[-1], 1
    if fine.any() and len(history.front) == 1 and newest:
        gaps = np.abs(history.points[:newest] - history.points[newest])[:, fine]
        stride = 4 ** ((int(gaps.max(axis=1).min()).bit_length() + 1) // 2)
    while stride:
        yield np.where(fine, stride, 1).tolist()
        stride //= 4


def _unchecked_neighbours(
    history: History, shell: list[int], strides: list[int]
) -> Iterator[tuple[Point, int]]:
    ties: Counter[bytes] = Counter()
    for row in history.front.tolist():
        values = history.outputs[row, : history.objectives * history.feasible].tobytes()
        ties[values] += 1
        if ties[values] <= (_MOST_TIES if history.feasible else _INFEASIBLE_TIES):
            centre = tuple(history.points[row].tolist())
            points = neighbours(history.space.axes, centre, shell, strides)
            yield from ((point, row) for point in points if point not in history.checked)
