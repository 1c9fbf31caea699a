"""Holds the results in a stage's scope as arrays, with their front and the pending points."""

import zlib
from collections.abc import Iterable, Sequence
from math import inf, nan

import moocore
import numpy as np

from odsql.search.base import Aim, Floats, Hints, Outcome, Point, Positions, Space

_EARLY_ROWS = 50  # Later rows crowd near the front, and would understate an output's spread.
_NEGLIGIBLE = 1e-6  # A gain below this share of the spread is rounding, not progress.
_PENALTY = 1e4  # No physical output lies this many ranges of the others above them.
_RECURRING_PENALTY = 30  # Nor does it take exactly the same value twice, this far above them.
_VAST = 1e50  # Values up to this can be squared and summed without overflow.


def clipped(values: Floats) -> Floats:
    """Shrink vast values until they can be squared. Their order is kept."""
    excess = np.log(np.maximum(np.abs(values) / _VAST, 1))
    return np.asarray(np.clip(values, -_VAST, _VAST) * (1 + excess))


def penalties(values: Floats) -> np.ndarray:
    """Return which of an output's values only say that a solver failed, as 1e30 does.

    They are the greatest, and lie vastly above all the others. While the others are too few to
    have a range, their magnitude stands in for it.
    """
    levels = np.unique(values[np.isfinite(values)])
    ceiling = inf
    while len(levels) > 1 and levels[-1] > 0:
        top, levels = levels[-1], levels[levels < levels[-1] - (levels[-1] - levels[0]) / 100]
        if not len(levels):
            break
        unit, ratio = levels[-1] - levels[0], _PENALTY
        if len(levels) < 4:
            unit, ratio = np.abs(levels).max() or 1.0, _PENALTY * 10
        elif (values == top).sum() > 1:
            ratio = _RECURRING_PENALTY
        if top - levels[-1] < ratio * unit:
            break
        ceiling = levels[-1]
    return np.asarray(values > ceiling)


class History:
    """The admissible checked points, one row each, in the order they were stored.

    The columns of `outputs` are the objectives, the margins, and last whether the evaluation
    failed. Each member of a list has a margin of its own, so a list and single outputs look alike.
    A column after the objectives is violated above 0: one that only passes or fails holds -1 or 1.
    A missing value is NaN, and an evaluation that gave a penalty value counts as one that failed.
    """

    def __init__(
        self,
        space: Space,
        known: Sequence[tuple[Point, Outcome]],
        pending: Iterable[Point] = (),
        aim: Aim | None = None,
        hints: Sequence[Hints] = (),
    ) -> None:
        self.space, self.objectives = space, len(space.exact)
        self.aim = aim if self.objectives > 1 else None
        self.hints: list[History] = [h for each in hints if len(h := History(space, each.known))]
        """The results of other scopes, the likest first. Their points may lie beyond a range."""
        self.checked = {point for point, _ in known}
        self.pending = dict.fromkeys(pending)
        rows = [(point, outcome) for point, outcome in known if outcome.admissible]
        self.points = np.array([p for p, _ in rows], np.int64).reshape(len(rows), len(space.axes))
        self.outcomes = [outcome for _, outcome in rows]
        self.front: Positions = np.empty(0, np.int64)
        """The nondominated rows, in order; while none is feasible, the least violating ones. With
        an aim, it holds only the preferred row and the ends that scale the preference."""
        self._tabulate()

    def __len__(self) -> int:
        return len(self.points)

    @property
    def failed(self) -> np.ndarray:
        """For each row, whether its evaluation failed, lacks an output or gave a penalty value."""
        return np.asarray(self.outputs[:, -1] > 0)

    @property
    def passed(self) -> np.ndarray:
        """For each row, whether it is feasible."""
        return np.asarray(self.violations == 0)

    @property
    def feasible(self) -> bool:
        return bool(len(self) and self.violations[self.front[0]] == 0)

    @property
    def uninformative(self) -> bool:
        """Whether nothing is feasible and most rows fail alike, so models have nothing to go on."""
        return not self.feasible and 2 * len(self.front) > len(self)

    @property
    def front_values(self) -> Floats:
        """The front's distinct objective vectors, (designs, J)."""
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
    def units(self) -> Floats:
        """A typical size of each column, above 0, by which margins in any units are compared."""
        early = self.outputs[np.flatnonzero(~self.failed)[: _EARLY_ROWS // 2]]
        sizes = np.quantile(np.abs(np.nan_to_num(early)), 0.75, axis=0) if len(early) else 0.0
        return np.asarray(np.where(sizes > 0, sizes, np.ones(len(self.graded))))

    def taken(self, point: Point) -> bool:
        """Return whether a point is checked or pending."""
        return point in self.checked or point in self.pending

    def least_violating(self, count: int) -> Positions:
        """Return so many rows, with ties broken by the first objective."""
        return np.lexsort([self.outputs[:, 0], self.violations])[:count]

    def misses(self) -> int:
        """Count the rows since the front last improved by more than a negligible amount."""
        if not self.feasible:
            return len(self) - 1 - int(self.front[0]) if len(self) else 0
        rows = np.flatnonzero(self.passed)
        values, slack = self.outputs[rows, : self.objectives], _NEGLIGIBLE * self._magnitudes()
        latest = 0
        firsts = np.unique(self.outputs[self.front, : self.objectives], axis=0, return_index=True)
        for row in np.sort(self.front[firsts[1]])[::-1]:
            if row > latest:
                as_good = (values <= self.outputs[row, : self.objectives] + slack).all(axis=1)
                latest = max(latest, int(rows[as_good.argmax()]))
        return len(self) - 1 - latest

    def add(self, point: Point, outcome: Outcome) -> float:
        """Take in a result, and return its gain: how far it lies ahead of the earlier front, in
        spreads, or else the share of the least violation that it has removed."""
        self.pending.pop(point, None)
        self.checked.add(point)
        if not outcome.admissible:
            return 0.0
        before, leader = self.front_values, self.front[:1]
        self.points = np.vstack([self.points, np.array([point], np.int64)])
        self.outcomes.append(outcome)
        self._append(outcome)
        if self.front[-1] != len(self) - 1 or self.failed[-1]:
            return 0.0
        if len(before):
            ahead = (before - self.outputs[-1, : self.objectives]) / self.spread
            return max(float(ahead.max(axis=1).min()), 0.0)
        return float(1 - self.violations[-1] / (self.violations[leader].min(initial=inf) or 1))

    def first(self, rows: int) -> "History":
        """Return the history as it was when it had so many rows, and nothing pending."""
        known = list(zip(map(tuple, self.points[:rows].tolist()), self.outcomes, strict=False))
        earlier = History(self.space, known, aim=self.aim)
        earlier.hints = self.hints
        return earlier

    def checksum(self, rows: int) -> int:
        """Return a checksum of the first rows, by which a saved state is matched to its data."""
        shape = repr(([axis.size for axis in self.space.axes], self.space.exact, self.space.graded))
        total = zlib.crc32(self.points[:rows].tobytes(), zlib.crc32(shape.encode()))
        return zlib.crc32((self._worst[:rows] + 0.0).tobytes(), total)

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

    def _magnitudes(self) -> Floats:
        """The spread, or the front's size where the opening's values were vastly larger."""
        return np.asarray(np.minimum(self.spread, np.abs(self.front_values).max(axis=0) + 1e-300))

    def _lengths(self, outcome: Outcome) -> list[int]:
        """Return the number of margins that each constraint has in an outcome."""
        lists = outcome.member_margins or [()] * len(self.space.graded)
        pairs = zip(lists, self.space.graded, strict=True)
        return [max(len(each), 1) if graded else 1 for each, graded in pairs]

    def _tabulate(self) -> None:
        """Build the tables from the outcomes. A list whose length varies has only its worst."""
        seen = np.array([self._lengths(o) for o in self.outcomes if o.violation < inf], int)
        widths = np.ones(len(self.space.graded), int)
        self.widths: Positions = np.where(np.ptp(seen, axis=0), 1, seen[0]) if len(seen) else widths
        """For each constraint, how many columns it has."""
        graded = np.repeat(np.array(self.space.graded, bool), self.widths).tolist()
        self.graded: tuple[bool, ...] = (*[True] * self.objectives, *graded, False)
        columns = self.objectives + len(widths)
        self._worst = np.array(list(map(self._worst_row, self.outcomes))).reshape(-1, columns)
        self._penalised = self._penalties()
        rows = map(self._row, self.outcomes, self._penalised)
        self.outputs: Floats = np.array(list(rows)).reshape(-1, len(self.graded))
        self._rank(np.arange(len(self)))

    def _append(self, outcome: Outcome) -> None:
        self._worst = np.vstack([self._worst, self._worst_row(outcome)])
        before, self._penalised = self._penalised, self._penalties()
        lengths = self._lengths(outcome) if outcome.violation < inf else self.widths
        if (before != self._penalised[:-1]).any() or not np.array_equal(lengths, self.widths):
            return self._tabulate()
        rows = self._nondominated if self.violations.min(initial=1) == 0 else range(len(self) - 1)
        self.outputs = np.vstack([self.outputs, self._row(outcome, self._penalised[-1])])
        return self._rank(np.array([*rows, len(self) - 1]))

    def _worst_row(self, outcome: Outcome) -> Floats:
        if outcome.objectives is None:
            return np.full(self.objectives + len(self.space.graded), nan)
        return np.array([*outcome.objectives, *outcome.margins], float)

    def _penalties(self) -> np.ndarray:
        modelled = [not exact for exact in self.space.exact] + list(self.space.graded)
        found = [penalties(values) for values in self._worst.T[modelled]]
        return np.asarray(np.any([np.zeros(len(self), bool), *found], axis=0))

    def _row(self, outcome: Outcome, is_penalised: bool) -> Floats:
        if outcome.objectives is None or is_penalised:
            return np.array([nan] * (len(self.graded) - 1) + [1.0])
        values = list(outcome.objectives)
        for index, (margin, width) in enumerate(zip(outcome.margins, self.widths, strict=True)):
            members = outcome.member_margins[index] if outcome.member_margins else ()
            if not self.space.graded[index]:
                margin = 1.0 if margin > 0 else -1.0
            values += members if len(members) == width > 1 else [margin] * width
        row = np.array([*values, 1.0 if inf in outcome.margins else -1.0])
        return clipped(np.where(np.isfinite(row), row, nan))

    def _rank(self, rows: Positions) -> None:
        """Find the front, which lies among `rows`."""
        excess = np.fmax(self.outputs[:, self.objectives : -1], 0)
        worst = self._worst[:, self.objectives :].max(axis=1, initial=0)
        total = np.maximum(excess @ (1 / self.units[self.objectives : -1]), 1e-300) * (worst > 0)
        self.violations: Floats = np.where(self.failed, inf, total)
        """For each row, the sum of its margins above 0, in `units`."""
        violations = self.violations[rows]
        self.front = self._nondominated = rows[violations == violations.min(initial=inf)]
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
