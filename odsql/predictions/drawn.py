"""The models of a stage with draws. They learn from single evaluations, confirmed or not."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from odsql.blas import one_thread
from odsql.predictions.models import FAILED, MOST_RESULTS, Factor, StageModels
from odsql.problem.column import Column
from odsql.problem.stage import Stage
from odsql.run.draws import draws_are_free, rules_of
from odsql.search.draws.conditions import Conditions
from odsql.search.draws.statistics import statistic_of
from odsql.sql import query, quote
from odsql.store.reader import StudyReader
from odsql.surrogates.features import Encoder, Floats, Positions
from odsql.surrogates.over_draws import StatisticModel

_Reducer = Callable[[Floats], Floats]

_DRAWS_OF_A_VARIANT = 4  # More of one variant would flatter the cross-validation,
_LEAST_ROWS = 120  # but they are taken while there are fewer rows than this.


def models_of(reader: StudyReader, stage: Stage, scenario: str = "") -> StageModels:
    kind = DrawnModels if reader.problem.uncertainty.has_draws else StageModels
    return kind(reader, stage, scenario)


class DrawnModels(StageModels):
    """The uncertain numbers are inputs of each model, which is then averaged over them."""

    def limit(self, series: str) -> float:
        return self._limits.get(series, 0.0)

    @property
    def factors(self) -> list[Factor]:
        """An uncertain number takes the values of its even sample, in their order."""
        columns = self.scope.reader.columns
        names: list[tuple[str, str, int | None]] = []
        for name in columns.problem.uncertainty.parameters:
            value = self.grid.stage.parameters[name]
            members = range(1, len(value) + 1) if isinstance(value, tuple) else ()
            names += [(columns[name].member_name(m), name, m) for m in members] or [
                (name, name, None)
            ]
        levels = np.sort(self._conditions.sample[0], axis=0).T.tolist()
        own = [Factor(*n, len(v), v.__getitem__, True) for n, v in zip(names, levels, strict=True)]
        return [*super().factors, *(own[column] for column in self._conditions.modelled)]

    def typical(self, series: str, points: Positions) -> Floats:
        """Return a series in single draws, over the scenarios."""
        model, axes = self.model(series), len(self.grid.stage.members)
        assert isinstance(model, StatisticModel)
        variants, found = self.canonical(points[:, :axes]), []
        for scenario in range(self._conditions.scenarios):
            ordered = np.sort(self._conditions.of_sample(scenario), axis=0)
            labels = np.full((len(points), ordered.shape[1] + axes - points.shape[1]), 0)
            given = np.take_along_axis(ordered, np.hstack([labels, points[:, axes:]]), axis=0)
            found.append(model.single.median(np.hstack([variants, given])))
        return model.over(np.array(found))

    def chances(self, constraint: int, points: Positions, deviations: float) -> Floats:
        """Return the share of draws in which each variant is expected to meet a constraint."""
        series = f"odsql_margin_{constraint}"
        if not isinstance(model := self.model(series), StatisticModel):
            return np.full(len(points), np.nan)
        with one_thread():
            return model.shares_below(points, self.limit(series), deviations)

    def results(self, series: str) -> int:
        """Count the variants that have a value of a series."""
        known = self._points[np.isfinite(self.values[series]), : len(self.grid.stage.members)]
        return len(np.unique(known, axis=0))

    def _fit(self, series: str, known: np.ndarray, *, quick: bool) -> StatisticModel:
        samples = list(map(self._conditions.of_sample, range(self._conditions.scenarios)))
        is_margin = series in self.checks and not self.limit(series)
        return StatisticModel(
            self._encoder,
            Encoder(self.grid.space.axes),
            self._points[known],
            self.values[series][known],
            samples,
            *self._reductions[series],
            quick=quick,
            margin=is_margin,
        )

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder([*self.grid.space.axes, *self._conditions.axes])

    def _read(self, reader: StudyReader, stage: Stage) -> None:
        problem, columns = reader.problem, reader.columns
        modelled = [c for c in self.columns if self.is_numeric(c) and c not in self.exact]
        checked = [i for i, constraint in enumerate(problem.constraints) if constraint.outputs]
        members = [columns.conditions[i].members for i in checked]
        cells = [f"{quote(c)}::double{'[]' * self.is_list(c)}" for c in modelled]
        cells += [
            f"row(odsql_holds_{i}, {each.margins}, {each.limits})"
            for i, each in zip(checked, members, strict=True)
        ]
        text = query(
            "predictions/draws",
            cases=self.cases,
            variant=f"row({', '.join(map(quote, stage.vary))})",
            parameters=f"row({', '.join([*map(quote, problem.uncertainty.parameters), 'null'])})",
            columns=", ".join([*cells, "null"]),
        )
        each = 1 if draws_are_free(problem) else _DRAWS_OF_A_VARIANT
        counts = {"most": MOST_RESULTS, "least": _LEAST_ROWS, "each": each}
        rows = reader.connection.execute(text, counts).fetchall()
        self._place(reader, stage, rows)
        self._limits: dict[str, float] = {}
        self._reductions: dict[str, tuple[_Reducer, _Reducer]] = {}
        """For each series, how it is taken over the draws, and then over the scenarios."""
        for at, name in enumerate(modelled, start=4):
            before = set(self.values)
            self._add(name, [row[at] if row[3] else None for row in rows])
            objective = problem.objectives_in_order.get(name.lower())
            how = objective.statistic if objective else "mean"
            statistic = partial(statistic_of, how, is_least_worst=columns[name].worst == "min")
            reductions = statistic, partial(_over_scenarios, columns[name], stage)
            self._reductions |= dict.fromkeys(self.values.keys() - before, reductions)
        rules = self._conditions.rules
        failures = np.array([-1.0 if row[3] else 1.0 for row in rows])
        self._add_check(FAILED, failures, rules.least_success, is_averaged=False)
        for place, (i, chance) in enumerate(zip(checked, rules.chances, strict=True)):
            name, at = f"odsql_margin_{i}", 4 + len(modelled) + place
            verdicts = [row[at] if row[3] else None for row in rows]
            values, self._limits[name] = _usages(verdicts, bool(columns.conditions[i].margin))
            self._add_check(name, values, chance, is_averaged=i in columns.averaged)

    def _add_check(
        self, name: str, values: Floats, chance: float | None, *, is_averaged: bool
    ) -> None:
        how: float | str = self._conditions.rules.safe_share(chance) if chance else "mean"
        column = Column(name, "DOUBLE", over="mean" if is_averaged else "worst")
        over = partial(_over_scenarios, column, self.grid.stage)
        self._reductions[name] = partial(statistic_of, how, is_least_worst=False), over
        self.values[name] = values
        self.checks.append(name)

    def _place(self, reader: StudyReader, stage: Stage, rows: list[Any]) -> None:
        """Give each row its coordinates: its variant's, its scenario's and its draw's."""
        uncertainty = reader.problem.uncertainty
        drawn = [dict(zip(uncertainty.parameters, row[2], strict=False)) for row in rows]
        sample = np.array([uncertainty.sample(each.parameters) for each in stage.scenarios])
        others = list(uncertainty.numbers(drawn))
        rules = rules_of(reader.columns, stage)
        self._conditions = Conditions(rules, sample[:, :1], sample, (), others=others)
        variants = [self.grid.point(dict(zip(stage.vary, row[0], strict=True))) for row in rows]
        scenarios = np.array([row[1] for row in rows], np.int64)
        given = self._conditions.of_draws(scenarios, 1 + np.arange(len(rows)))
        self._points = np.hstack(
            [np.array(variants, np.int64).reshape(-1, len(stage.members)), given]
        )


def _over_scenarios(column: Column, stage: Stage, values: Floats) -> Floats:
    names = [scenario.name for scenario in stage.scenarios]
    if column.scenario in names:
        return np.asarray(values[names.index(column.scenario)])
    if column.over == "mean":
        return np.asarray(values.mean(axis=0))
    severity = {"max": values, "min": -values}.get(column.worst, np.abs(values))
    return np.asarray(np.take_along_axis(values, severity.argmax(axis=0)[None], axis=0)[0])


def _usages(verdicts: list[Any], is_graded: bool) -> tuple[Floats, float]:
    """Return what is modelled of a constraint, and the value up to which it passes.

    That is the share of its limit that is used, if that is always above 0, or else its margin.
    """
    margins, usages = np.full((2, len(verdicts)), np.nan)
    for row, verdict in enumerate(verdicts):
        if verdict and not is_graded:
            margins[row] = -1 if verdict[0] else 1
        elif verdict and verdict[1]:
            own, limits = (np.array(each or [None], float) for each in verdict[1:])
            margins[row] = own.max()
            usages[row] = 1 + (own / limits).max() if (limits > 0).all() else np.nan
    is_used = is_graded and ((usages > 0) == np.isfinite(margins)).all()
    return (usages, 1.0) if is_used else (margins, 0.0)
