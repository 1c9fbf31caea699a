"""Holds the results in a stage's scope as arrays, and keeps track of their front."""

import zlib
from collections.abc import Callable, Collection, Sequence
from math import inf, isfinite, nan

import moocore
import numpy as np

from odsql.search.base import Aim, Floats, Outcome, Point, Positions, Space

_EARLY_ROWS = 50  # Later rows crowd near the front, and would understate an objective's spread.
_NEGLIGIBLE = 1e-6  # A gain below this share of the spread is rounding, not progress.
_PENALTY = 1e4  # No physical output lies this many ranges of the others above them.
_VAST = 1e50  # Values up to this can be squared and summed without overflow.


def clipped(values: Floats) -> Floats:
    """Shrink vast values, such as penalties, until they can be squared. Their order is kept."""
    excess = np.log(np.maximum(np.abs(values) / _VAST, 1))
    return np.asarray(np.clip(values, -_VAST, _VAST) * (1 + excess))


class Archive:
    """The admissible checked points, one row each, in the order they were stored.

    The columns of `outputs` are the objectives, the margins, and last whether the evaluation
    failed. A column after the objectives is violated above 0: one that only passes or fails
    holds -1 or 1. A missing value is NaN.
    """

    def __init__(
        self, space: Space, known: Sequence[tuple[Point, Outcome]], aim: Aim | None = None
    ) -> None:
        self.space, self.aim = space, aim
        self.objectives = len(space.exact)
        self.graded = (True,) * self.objectives + space.graded + (False,)
        self.checked = {point for point, _ in known}
        rows = [(point, outcome) for point, outcome in known if outcome.admissible]
        self.points = np.array([p for p, _ in rows], np.int64).reshape(len(rows), len(space.axes))
        self.outputs = np.array([self.row(o) for _, o in rows]).reshape(-1, len(self.graded))
        self.violations = np.array([outcome.violation for _, outcome in rows], float)
        self._nondominated: Positions = np.arange(len(rows))
        self.front = self._nondominated
        """The nondominated rows, in order; while none is feasible, the least violating ones. With
        an aim, it holds only the preferred row and the ends that scale the preference."""
        if rows:
            self._narrow_front()

    def __len__(self) -> int:
        return len(self.points)

    @property
    def feasible(self) -> bool:
        return bool(len(self) and self.violations[self.front[0]] == 0)

    @property
    def uninformative(self) -> bool:
        """Whether nothing is feasible and most rows fail alike, so models have nothing to go on."""
        return not self.feasible and 2 * len(self.front) > len(self)

    @property
    def front_values(self) -> Floats:
        """The front's distinct objective vectors, (members, J)."""
        rows = self.front if self.feasible else self.front[:0]
        return np.unique(self.outputs[rows, : self.objectives], axis=0)

    @property
    def spread(self) -> Floats:
        """A typical difference in each objective, above 0, from the earliest usable rows."""
        values = self.outputs[~np.isnan(self.outputs[:, 0]), : self.objectives][:_EARLY_ROWS]
        if not len(values):
            return np.ones(self.objectives)
        spread = np.median(values, axis=0) - values.min(axis=0)
        spread = np.where(spread > 0, spread, np.ptp(values, axis=0))
        return np.asarray(np.where(spread > 0, spread, np.maximum(np.abs(values[0]), 1)))

    @property
    def ceilings(self) -> Floats:
        """For each column, the value above which an output is taken for a penalty, such as the
        1e30 that a solver gives when it diverges: one value, vastly above all the others."""
        levels = (np.unique(column[~np.isnan(column)]) for column in self.outputs.T)
        return np.array([v[0] + _PENALTY * (v[-2] - v[0]) if len(v) > 4 else inf for v in levels])

    @property
    def learnable(self) -> Floats:
        """`outputs`, with a penalty as a missing value of an evaluation that failed."""
        penalties = self.outputs > self.ceilings
        outputs = np.where(penalties, nan, self.outputs)
        outputs[penalties.any(axis=1), -1] = 1
        return outputs

    def taken(self, pending: Collection[Point]) -> Callable[[Point], bool]:
        """Return a test of whether a point is checked or pending."""
        return lambda point: point in self.checked or point in pending

    def least_violating(self, count: int) -> Positions:
        """Return so many rows, with ties broken by the first objective."""
        return np.lexsort([self.outputs[:, 0], self.violations])[:count]

    def misses(self) -> int:
        """Count the rows since the front last improved by more than a negligible amount."""
        if not self.feasible:
            return len(self) - 1 - int(self.front[0])
        rows = np.flatnonzero(self.violations == 0)
        values, slack = self.outputs[rows, : self.objectives], _NEGLIGIBLE * self.spread
        latest = 0
        members = self.outputs[self.front, : self.objectives]
        firsts = np.unique(members, axis=0, return_index=True)[1]
        for member in np.sort(self.front[firsts])[::-1]:
            if member > latest:
                as_good = (values <= self.outputs[member, : self.objectives] + slack).all(axis=1)
                latest = max(latest, int(rows[as_good.argmax()]))
        return len(self) - 1 - latest

    def row(self, outcome: Outcome) -> Floats:
        if outcome.objectives is None:
            return np.array([nan] * (len(self.graded) - 1) + [1.0])
        margins = [
            (margin if isfinite(margin) else nan) if graded else (1.0 if margin > 0 else -1.0)
            for margin, graded in zip(outcome.margins, self.space.graded, strict=True)
        ]
        failed = 1.0 if inf in outcome.margins else -1.0
        return clipped(np.array([*outcome.objectives, *margins, failed]))

    def add(self, point: Point, outcome: Outcome) -> None:
        self.checked.add(point)
        if not outcome.admissible:
            return
        self.points = np.vstack([self.points, np.array([point], np.int64)])
        self.outputs = np.vstack([self.outputs, self.row(outcome)])
        self.violations = np.append(self.violations, outcome.violation)
        self._nondominated = np.append(self._nondominated, len(self) - 1)
        self._narrow_front()

    def checksum(self, salt: bytes) -> int:
        """Return a checksum of the rows, by which a saved state is matched to its data."""
        shape = repr(([axis.size for axis in self.space.axes], self.space.exact, self.graded))
        total = zlib.crc32(self.points.tobytes(), zlib.crc32(shape.encode() + salt))
        return zlib.crc32((self.outputs + 0.0).tobytes(), total)

    def sample(self, size: int, rng: np.random.Generator) -> Positions:
        """Choose at most `size` rows to model: the newest, the front, the earliest and others."""
        rows = np.arange(len(self))
        if len(rows) <= size:
            return rows
        preferred = np.concatenate(
            [
                rows[-(size // 4) :],
                rng.permutation(self.front)[: size // 3],
                rows[: size // 8],
                rng.choice(len(rows), size, replace=False),
            ]
        )
        first = np.sort(np.unique(preferred, return_index=True)[1])
        return np.sort(preferred[first[:size]])

    @staticmethod
    def with_extremes(rows: Positions, values: Floats) -> Positions:
        """Return the rows that have a value, plus the least and greatest, for a warp to cover."""
        extremes = [np.nanargmin(values), np.nanargmax(values)]
        return np.union1d(rows[~np.isnan(values[rows])], extremes)

    def _narrow_front(self) -> None:
        violations = self.violations[self._nondominated]
        self.front = self._nondominated = self._nondominated[violations == violations.min()]
        if not self.feasible:
            return
        values = self.outputs[self.front, : self.objectives]
        if self.objectives == 1:
            kept = values[:, 0] == values.min()
        else:
            kept = moocore.is_nondominated(values, keep_weakly=True)
        self.front = self._nondominated = self.front[kept]
        if self.aim:
            values = values[kept]
            best = (values @ self.aim.rates(values.min(axis=0), values.max(axis=0))).argmin()
            self.front = self.front[np.unique([best, *values.argmin(0), *values.argmax(0)])]
