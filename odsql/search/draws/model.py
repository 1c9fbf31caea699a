"""Models of every objective and constraint, over variants, scenarios and draws together."""

from dataclasses import replace
from math import nan

import numpy as np

from odsql.search.base import Axis, Floats, Outcome, Point, Positions, Space
from odsql.search.draws.conditions import Conditions
from odsql.search.draws.log import DrawLog
from odsql.search.draws.statistics import members_of
from odsql.search.guided.history import clipped, penalties
from odsql.search.guided.space import as_points
from odsql.surrogates import kernel
from odsql.surrogates.crossed import CrossedProcess
from odsql.surrogates.features import Encoder
from odsql.surrogates.fitting import Fit, Fitter
from odsql.surrogates.warps import Warps

_FITTED_ROWS, _MODELLED_ROWS = 120, 360  # Fits and predictions cost the cube of these.
_MOST_MARGINS = 12  # So many constraints have models: those that have come nearest to failing.
_GROWTH = 1.3  # The models are fitted again when the results have grown by this factor.
_MOST_POINTS = 2000  # The rows are chosen among the latest so many points.
_FEWEST_ROWS = 4
_MOST_AXES = 12  # With more variables, the models know each variant only by a number.


class DrawModel:
    """Its columns are the J objectives, the K constraints, and whether an evaluation fails.

    A constraint's column is its usage, the share of its limit that is used, where that has a
    meaning. Otherwise it is its margin. It passes at or below its entry in `thresholds`.

    Among many variables, no such model can predict a new variant. It then knows each variant by a
    number, and learns only how its draws and scenarios differ.
    """

    def __init__(self, space: Space, conditions: Conditions, log: DrawLog, seed: int) -> None:
        self.space, self.conditions, self._log = space, conditions, log
        self.foresees = len(space.axes) <= _MOST_AXES
        """Whether it predicts variants that have had no draw."""
        self._numbers: dict[Point, int] = {}
        axes = space.axes if self.foresees else [Axis(2**31, ordered=False)]
        self._axes = len(axes)
        self.processes: dict[int, CrossedProcess] = {}
        self.thresholds: Floats = np.zeros(len(space.exact) + len(space.graded) + 1)
        self.fitted = 0
        """How many results there were at the last fit."""
        self._encoder, self._seed = Encoder([*axes, *conditions.axes]), seed % 2**64
        self._fits: dict[int, Fit] = {}
        self._readings: dict[Point, Floats] = {}
        self._limits: list[tuple[float, ...]] = []
        self._seen = 0
        self.earlier = DrawLog(
            [
                ((*point, draw), outcome)
                for draw, (point, outcome) in enumerate(
                    conditions.earlier, conditions.drawn.shape[1]
                )
            ]
        )

    @property
    def is_due(self) -> bool:
        """Whether there are enough new results for a new fit."""
        return self._finished >= max(_GROWTH * self.fitted, _FEWEST_ROWS)

    @property
    def _finished(self) -> int:
        return self._log.finished + self.earlier.finished

    def update(self) -> None:
        """Take in all results, and fit again where that is due."""
        if self._seen == self._finished or not (self.fitted or self.is_due):
            return
        refits, self._seen = self.is_due, self._finished
        self.fitted = self._seen if refits else self.fitted
        rows, values = self._table()
        self.processes = {}
        for column in self._modelled(values):
            known = np.isfinite(values[:, column])
            ours, fit = values[known, column], self._fits.get(column)
            if refits or fit is None or not fit.warp.covers(ours):
                fit = self._fits[column] = self._fit(column, rows[known], ours)
            self.processes[column] = self._process(fit, rows[known], ours)

    def values(self, point: Point) -> Floats:
        """Return the columns of each of a point's admissible draws, the earlier ones last."""
        return self._columns(self._read(point))

    def coordinates(self, variants: Positions) -> Positions:
        """Return variants (C, N) as the processes take them."""
        if self.foresees:
            return variants
        numbers = self._numbers
        return np.array([[numbers.setdefault(v, len(numbers))] for v in as_points(variants)])

    def rows(self, point: Point) -> Positions:
        """Return the coordinates of each of a point's admissible draws."""
        draws, conditions = list(self._results(point)), self.conditions
        given = conditions.of_draws(conditions.scenario(point), np.array(draws, np.int64))
        variant = self.coordinates(np.array([conditions.variant(point)]))
        return np.hstack([variant.repeat(len(draws), axis=0), given])

    def outcome(self, like: Outcome, values: Floats) -> Outcome:
        """Return an outcome whose columns have these values, and whose members are in proportion
        to those of another. NaN leaves a column as it is."""
        first = len(self.space.exact)
        own = self._columns(self._reading(like)[None])[0]
        values = np.where(np.isfinite(values), values, own)
        members, limits = [], []
        for i, column in enumerate(range(first, len(own) - 1)):
            margins, given = map(np.array, members_of(like, i))
            if self.thresholds[column] and own[column] > 0:
                # An uncertain limit would scale each draw's margins by a factor of its own.
                usages = (1 + margins / given) * (values[column] / own[column])
                given = np.array(self._limits[i]) if len(self._limits[i]) == len(given) else given
                margins = (usages - 1) * given
            elif self.space.graded[i] and np.isfinite(own[column]):
                margins = margins + (values[column] - own[column])
            members.append(tuple(margins.tolist()))
            limits.append(tuple(given.tolist()))
        peaks = zip(like.member_objectives, values - own, strict=False)
        return replace(
            like,
            objectives=tuple(values[:first].tolist()),
            margins=tuple(map(max, members)),
            member_margins=tuple(members),
            member_limits=tuple(limits),
            member_objectives=tuple(tuple(v + float(step) for v in each) for each, step in peaks),
        )

    def _results(self, point: Point) -> dict[int, Outcome]:
        results = self._log.results.get(point, {}) | self.earlier.results.get(point, {})
        return {draw: outcome for draw, outcome in results.items() if outcome.admissible}

    def _read(self, point: Point) -> Floats:
        outcomes = list(self._results(point).values())
        if point not in self._readings or len(self._readings[point]) != len(outcomes):
            readings = np.array(list(map(self._reading, outcomes)))
            self._readings[point] = readings.reshape(len(outcomes), 2, len(self.thresholds))
        return self._readings[point]

    def _reading(self, outcome: Outcome) -> Floats:
        """Return an outcome's columns with margins, and again with usages, which may be NaN."""
        reading = np.full((2, len(self.thresholds)), nan)
        reading[0, -1] = 1 if outcome.objectives is None else -1
        if outcome.objectives is not None:
            constraints = [members_of(outcome, i) for i in range(len(outcome.margins))]
            self._limits = self._limits or [limits for _, limits in constraints]
            reading[0, :-1] = *outcome.objectives, *outcome.margins
            for i, (margins, limits) in enumerate(constraints):
                column = len(outcome.objectives) + i
                if not self.space.graded[i]:
                    reading[0, column] = 1 if outcome.margins[i] > 0 else -1
                elif all(limit > 0 for limit in limits):
                    reading[1, column] = 1 + np.max(np.divide(margins, limits))
        return clipped(np.where(np.isfinite(reading), reading, nan))

    def _columns(self, readings: Floats) -> Floats:
        return np.where(self.thresholds > 0, readings[:, 1], readings[:, 0])

    def _table(self) -> tuple[Positions, Floats]:
        """Return the coordinates and columns of all results, each point's first draws first."""
        points = list(self.earlier.results | self._log.results)[::-1][:_MOST_POINTS]
        readings = np.concatenate([self._read(point) for point in points])
        has_usage = (readings[:, 1] > 0) == np.isfinite(readings[:, 0])
        self.thresholds = 1.0 * (has_usage.all(axis=0) & (readings[:, 1] > 0).any(axis=0))
        values = self._columns(readings)
        is_penalty = np.any([penalties(column) for column in values.T[:-1]], axis=0)
        values[is_penalty] = *[nan] * (len(self.thresholds) - 1), 1
        ranks = np.concatenate([np.arange(len(self._read(point))) for point in points])
        order = ranks.argsort(kind="stable")
        return np.concatenate([self.rows(point) for point in points])[order], values[order]

    def _modelled(self, values: Floats) -> list[int]:
        first, known = len(self.space.exact), np.isfinite(values).sum(axis=0) > 0
        objectives = [j for j, exact in enumerate(self.space.exact) if known[j] and not exact]
        nearness = {}
        for column in first + np.flatnonzero(known[first:]):
            gaps = values[np.isfinite(values[:, column]), column] - self.thresholds[column]
            if gaps.max() > 0 or np.ptp(gaps):
                nearness[int(column)] = (gaps > 0).mean(), gaps.max() / (np.ptp(gaps) or 1)
        return objectives + sorted(nearness, key=nearness.__getitem__)[-_MOST_MARGINS:]

    def _fit(self, column: int, rows: Positions, values: Floats) -> Fit:
        features = len(self._encoder.nominal)
        if len(rows) < 3 or not np.ptp(values):
            return Fit(kernel.uniform(kernel.SMOOTH, features))
        # Two thirds of the rows are of as many variants as there are, and the rest are any draws.
        rng, distinct = np.random.default_rng([self._seed, len(rows)]), 2 * _FITTED_ROWS // 3
        others = rng.permutation(np.arange(distinct, len(rows)))[: _FITTED_ROWS - distinct]
        firsts = np.arange(min(distinct, len(rows)))
        used = np.unique([*firsts, *others, values.argmin(), values.argmax()])
        graded = (*[True] * len(self.space.exact), *self.space.graded, False)[column]
        is_margin = column >= len(self.space.exact) and not self.thresholds[column]
        warps = Warps(values[used], graded=graded, margin=is_margin)
        fitter = Fitter(self._encoder(rows[used]))
        return fitter.fit(warps, self._fits.get(column), ridge=False)

    def _process(self, fit: Fit, rows: Positions, values: Floats) -> CrossedProcess:
        """Return a process in which the replicates of a row count as their mean."""
        _, firsts, groups = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        warped, groups = fit.warp(values), groups.ravel()
        counts = np.bincount(groups).astype(float)
        means = np.bincount(groups, warped) / counts
        squares = np.bincount(groups, (warped - means[groups]) ** 2).astype(float)
        kept = np.lexsort([firsts, -counts])[:_MODELLED_ROWS]
        table = rows[firsts[kept]], means[kept], counts[kept], squares[kept]
        return CrossedProcess(fit, self._encoder, self._axes, *table)
