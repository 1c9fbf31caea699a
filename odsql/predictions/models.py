"""Reads a stage's results, and fits a model to each column of them when it is first wanted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from odsql.blas import one_thread
from odsql.decision.scope import Scope
from odsql.errors import InputError, count
from odsql.problem.names import member_name
from odsql.problem.stage import Stage
from odsql.run.space import StageSpace
from odsql.sql import literal, query, quote
from odsql.store.designs import designs
from odsql.store.reader import StudyReader
from odsql.surrogates.features import Encoder, Floats, Positions
from odsql.surrogates.over_draws import StatisticModel
from odsql.surrogates.validation import Surrogate

MOST_RESULTS = 500  # A model costs the cube of this, which is then a few hundredths of a second.
_LEAST_RESULTS = 8  # With fewer, a fold of the cross-validation is a single result.
_ENOUGH_RESULTS = 30  # However many variables there are, cross-validation can judge from here.
_FITTED_FEATURES = 400  # Columns times features. Beyond it, full fits would take over a minute.
_MOST_MARGINS = 30  # A constraint with more members is modelled by its worst, to save time.
FAILED = "odsql_failed"


@dataclass(frozen=True)
class Factor:
    """Something that the series depend on: a varied member, or an uncertain number."""

    name: str
    column: str
    index: int | None
    """Which member of the variable or parameter `column` it is, if that has any."""
    size: int
    value: Callable[[int], Any]
    ordered: bool


class StageModels:
    """The models of one stage's scope.

    A *column* is an objective, a named formula or an output. A *series* is what one model
    predicts: a column of numbers, or one member of a column of lists, such as 'drift[2]'.
    """

    def __init__(self, reader: StudyReader, stage: Stage, scenario: str = "") -> None:
        """Model whole designs, or with a `scenario` what they do in that one alone."""
        problem, known = reader.problem, reader.columns
        self.scope, self.held = Scope(reader, stage), reader.held(stage)
        self.scenario, cases = scenario, f"from {reader.cases(stage)}"
        if scenario:
            stage = replace(
                stage, scenarios=tuple(s for s in stage.scenarios if s.name == scenario)
            )
            own = f"odsql_scenario = {literal(scenario)}"
            cases = f"select * replace (0 as odsql_number) {cases} where {own}"
        self.cases = cases
        self.designs = designs(known, cases, stage, members=True, alone=bool(scenario))
        """A query for the designs that the models learn from."""
        if lacking := [
            m.name for m in stage.held_members if not m.variable.when and m.of(self.held) is None
        ]:
            raise InputError(
                f"Stage {stage.number} has no value for {lacking[0]} yet. Run it first."
            )
        self.grid = StageSpace(reader, stage, self.held)
        inputs = {*problem.variables, *problem.parameters}
        self.columns = [name for name in known.names if name not in inputs and "." not in name]
        exact = [name for name, each in problem.formulas.items() if not each.outputs]
        exact += [name for name, each in problem.objectives.items() if not each.outputs]
        self.exact = {known.by_name[name.lower()].name for name in exact}
        """The columns that formulas give without an evaluation."""
        self.needed = min(max(_LEAST_RESULTS, len(stage.members) + 3), _ENOUGH_RESULTS)
        self.members: dict[str, list[str]] = {}
        """The series of each numeric column that needs an evaluation."""
        self.values: dict[str, Floats] = {}
        """The known values of each series and each of `checks`, with NaN where there is none."""
        self.checks: list[str] = []
        """The series that must be at most their `limit` for a variant to be feasible."""
        self._fitted: dict[str, Surrogate | StatisticModel | None] = {}
        self._read(reader, stage)

    def is_numeric(self, column: str) -> bool:
        kind = self.scope.reader.columns[column].member_type
        is_objective = column.lower() in self.scope.reader.problem.objectives_in_order
        return kind in ("DOUBLE", "BIGINT") or (kind == "BOOLEAN" and is_objective)

    def is_list(self, column: str) -> bool:
        return self.scope.reader.columns[column].is_array

    def model(self, series: str) -> Surrogate | StatisticModel | None:
        """Return the model of a series, or None if too few results have a value for it."""
        if series not in self._fitted:
            known = np.isfinite(self.values[series])
            quick = len(self.values) * len(self._encoder.nominal) > _FITTED_FEATURES
            self._fitted[series] = None
            if self.results(series) >= self.needed:
                with one_thread():
                    self._fitted[series] = self._fit(series, known, quick=quick)
        return self._fitted[series]

    def results(self, series: str) -> int:
        return int(np.isfinite(self.values[series]).sum())

    def limit(self, series: str) -> float:
        """Return the value up to which one of `checks` passes."""
        return 0.0

    @property
    def factors(self) -> list[Factor]:
        pairs = zip(self.grid.stage.members, self.grid.space.axes, strict=True)
        return [
            Factor(m.name, m.variable.name, m.index, axis.size, m.variable.value, axis.ordered)
            for m, axis in pairs
        ]

    def typical(self, series: str, points: Positions) -> Floats:
        """Return the median of a series that has a model, at positions of the `factors`."""
        model = self.model(series)
        assert isinstance(model, Surrogate)
        return model.median(self.canonical(points))

    def canonical(self, points: Positions) -> Positions:
        return self.grid.canonical(points) if self.grid.space.canonical else points

    def too_few(self, series: str) -> str:
        """Say why a series has no model."""
        results = count(self.results(series), "result")
        return f"too few results: {self.scope.label} has {results}, and a model needs {self.needed}"

    def _fit(self, series: str, known: np.ndarray, *, quick: bool) -> Surrogate | StatisticModel:
        points, values = self._points[known], self.values[series][known]
        return Surrogate(self._encoder, points, values, quick=quick, margin=series in self.checks)

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self.grid.space.axes)

    def _read(self, reader: StudyReader, stage: Stage) -> None:
        modelled = [c for c in self.columns if self.is_numeric(c) and c not in self.exact]
        cells = [f"{quote(c)}::double{'[]' * self.is_list(c)}" for c in modelled]
        checks = {
            f"odsql_margin_{i}": reader.columns.conditions[i].margin is not None
            for i, constraint in enumerate(reader.problem.constraints)
            if constraint.outputs
        }
        for name, graded in checks.items():
            holds = name.replace("margin", "holds")
            cells.append(name if graded else f"case when {holds} then -1 else 1 end")
        cells += [name.replace("margin", "margins") for name in checks]
        found = query(
            "predictions/results",
            designs=self.designs,
            front=self.scope.front,
            variant=f"row({', '.join(map(quote, stage.vary))})",
            columns=", ".join([*cells, "null"]),
        )
        rows = reader.connection.execute(found, {"most": MOST_RESULTS}).fetchall()
        points = [self.grid.point(dict(zip(stage.vary, row[0], strict=True))) for row in rows]
        self._points = np.array(points, np.int64).reshape(len(rows), len(stage.members))
        usable, whole = (np.array([row[at] for row in rows], bool) for at in (1, 2))
        counts = usable & whole
        for at, name in enumerate([*modelled, *checks], start=3):
            own = [row[at] for row in rows]
            if name in checks:
                # A variant that broke a constraint in its first scenarios has broken it in all.
                margins = np.array(own, float)
                self.values[name] = np.where(usable & (whole | (margins > 0)), margins, np.nan)
            else:
                self._add(name, [cell if counts[row] else None for row, cell in enumerate(own)])
        self.values[FAILED] = np.where(usable, -1.0, 1.0)
        self.checks = [FAILED]
        for at, name in enumerate(checks, start=3 + len(modelled) + len(checks)):
            # Each member's margin is smooth, and the worst of them is not.
            table = _padded([row[at] if ok else None for row, ok in zip(rows, usable, strict=True)])
            table[np.isnan(self.values[name])] = np.nan
            by_member = {member_name(name, i + 1): margins for i, margins in enumerate(table.T)}
            if 1 < len(by_member) <= _MOST_MARGINS and all(
                np.isfinite(m).sum() >= self.needed for m in by_member.values()
            ):
                del self.values[name]
                self.values |= by_member
                self.checks += by_member
            else:
                self.checks.append(name)

    def _add(self, column: str, cells: list[Any]) -> None:
        if not self.is_list(column):
            self.members[column], self.values[column] = [column], np.array(cells, float)
            return
        table = _padded(cells)
        self.members[column] = list(
            map(self.scope.reader.columns[column].member_name, range(1, table.shape[1] + 1))
        )
        self.values |= dict(zip(self.members[column], table.T, strict=True))
        self.values[f"max({column})"] = np.fmax.reduce(table, axis=1, initial=np.nan)


def _padded(cells: list[Any]) -> Floats:
    """Return lists as the rows of an array, with NaN for what is missing."""
    length = max(map(len, filter(None, cells)), default=0)
    rows = [[*(cell or ()), *[None] * (length - len(cell or ()))] for cell in cells]
    return np.array(rows, float).reshape(len(cells), length)
