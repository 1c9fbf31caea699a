"""A stage's scope as a grid: points to values and back, and SQL's verdicts on them."""

import json
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from odsql.problem.spec import Value
from odsql.problem.stage import Stage
from odsql.problem.variables import Listed, Range, Variable
from odsql.search.base import Axis, Floats, Outcome, Point, Positions, Screening, Space
from odsql.sql import Connection, literal, query, quote
from odsql.store.case import Case
from odsql.store.columns import StudyColumns
from odsql.store.reader import StudyReader
from odsql.store.rows import Evaluation

MOST_TOLD = 6_000
"""The most stored evaluations that a search is given in full. Its models use far fewer."""
_SAMPLE = 600
"""Beyond that it gets the front and three samples of this size, and is kept off the rest."""


class Stored(NamedTuple):
    """The admissible points of a scope that are evaluated or pending, and how many there are."""

    known: list[tuple[Point, Outcome]]
    pending: list[Point]
    size: int


class StageSpace:
    """A stage's grid, with its other variables at the values in `held`."""

    def __init__(self, reader: StudyReader, stage: Stage, held: Mapping[str, Value]) -> None:
        self._reader, self.stage, problem = reader, stage, reader.problem
        self.scope = {**held, **stage.parameters}
        self.variables = [problem.variables[name] for name in stage.vary]
        self._after = [i for i, constraint in enumerate(problem.constraints) if constraint.outputs]
        self.rejects = len(self._after) < len(problem.constraints)
        """Whether some constraint needs no evaluation."""
        exact = tuple(not objective.outputs for objective in stage.objectives)
        self.space = Space(
            axes=tuple(map(_axis, self.variables)),
            exact=exact,
            graded=tuple(reader.columns.conditions[i].margin is not None for i in self._after),
            screen=self.screen if self.rejects or any(exact) else None,
        )
        self._variant = f"row({', '.join(map(quote, stage.vary))})"
        self._available = "true"
        self._prepared: dict[str, StudyColumns] = {}
        self._name = f"odsql_{uuid.uuid4().hex}"

    def case(self, point: Point) -> Case:
        values = {v.name: v.value(at) for v, at in zip(self.variables, point, strict=True)}
        return Case.of(self._reader.problem, {**self.scope, **values}, self.stage.number)

    def point(self, values: Mapping[str, object]) -> Point:
        return tuple(v.position(values[v.name], "start") for v in self.variables)

    def whole_grid(self) -> str:
        """Return SQL for every variant of the grid, numbered by `odsql_row`, with `rejected_by`."""
        sizes = [variable.size for variable in self.variables]
        positions = ", ".join(
            f"range // {math.prod(sizes[axis + 1 :])} % {size} as odsql_{axis}"
            for axis, size in enumerate(sizes)
        )
        return self._screened(
            f"(select range as odsql_row, {positions} from range({self.space.size}))"
        )

    def count_admissible(self) -> int:
        counted = f"select count(*) from ({self.whole_grid()}) where rejected_by is null"
        return int(self._reader.connection.execute(counted).fetchall()[0][0])

    def screen(self, points: Positions) -> Screening:
        rows = json.dumps(np.column_stack([np.arange(len(points)), points]).tolist())
        admissible, *objectives = self._execute("screen", rows).fetchnumpy().values()
        return Screening(np.asarray(admissible, dtype=bool), np.column_stack(objectives))

    def rejections(self, cases: Sequence[Case]) -> list[str | None]:
        """Return the constraint that rejects each case, if any."""
        if not (self.rejects and cases):
            return [None] * len(cases)
        return [row[0] for row in self._judge("rejection", cases, ["{}"] * len(cases))]

    def outcomes(self, cases: Sequence[Case], evaluations: Sequence[Evaluation]) -> list[Outcome]:
        rows = self._judge("outcome", cases, [evaluation.outputs for evaluation in evaluations])
        return [_outcome(e.status, *row) for e, row in zip(evaluations, rows, strict=True)]

    def stored(self, *, whole: bool = False) -> Stored:
        """Return what the study holds in the scope of the stage's latest run.

        Unless the `whole` is wanted, it returns a part of a very large scope, and from then on
        `space` screens the rest out.
        """
        scope, connection = self._reader.scope(self.stage), self._reader.connection
        script = query("run/stored", scope=scope, variant=self._variant, verdicts=self._verdicts())
        [(size,)] = connection.execute(script).fetchall()
        if size > MOST_TOLD and not whole:
            criteria = ", ".join(f"objectives[{j + 1}]" for j in range(len(self.stage.objectives)))
            connection.execute(query("run/untold", criteria=criteria, sample=str(_SAMPLE)))
            self._available = f"hash({self._variant}) not in (from odsql_untold)"
            self._prepared.clear()
            self.space = replace(self.space, screen=self.screen)
        rows = "select * exclude (evaluation_id, feasible) from odsql_stored order by evaluation_id"
        stored = Stored([], [], size)
        for values, status, *verdicts in connection.execute(rows).fetchall():
            point = self.point(dict(zip(self.stage.vary, values, strict=True)))
            if status == "pending":
                stored.pending.append(point)
            else:
                stored.known.append((point, _outcome(status, *verdicts)))
        return stored

    def _judge(self, what: str, cases: Sequence[Case], outputs: Sequence[str]) -> list[Any]:
        rows = ",".join(
            f'{{"odsql_row":{row},"odsql_design":{case.design},"odsql_outputs":{given}}}'
            for row, (case, given) in enumerate(zip(cases, outputs, strict=True))
        )
        found = self._execute(what, f"[{rows}]").fetchall()
        return [row[1:] for row in sorted(found, key=lambda row: row[0])]

    def _execute(self, what: str, rows: str) -> Connection:
        """Run a query on JSON rows. It is prepared, since planning costs far more than running."""
        connection, name = self._reader.connection, f"{self._name}_{what}"
        if self._prepared.get(what) is not self._reader.columns:
            text = self._screening() if what == "screen" else self._judging(what)
            connection.execute(f"prepare {name} as {text}")
            self._prepared[what] = self._reader.columns
        return connection.execute(f"execute {name}({literal(rows)})")

    def _screened(self, source: str) -> str:
        """Return SQL that judges the variants at `source`'s positions `odsql_0`, `odsql_1`..."""
        values = ", ".join(
            f"{variable.sql_value(f'odsql_{axis}')} as {quote(variable.name)}"
            for axis, variable in enumerate(self.variables)
        )
        columns = self._reader.columns
        typed = f"select *, {values} from {source}"
        return columns.judged(typed, columns.constants(self.scope), evaluated=False)

    def _screening(self) -> str:
        criteria = zip(self._reader.columns.criteria(self.stage), self.space.exact, strict=True)
        objectives = (
            f"coalesce({criterion if exact else 'null'}::double, 'nan'::double) as odsql_f{j}"
            for j, (criterion, exact) in enumerate(criteria)
        )
        return query(
            "run/screen",
            positions=", ".join(f"p[{n + 2}] as odsql_{n}" for n in range(len(self.variables))),
            available=self._available,
            objectives=", ".join(objectives),
            judged=self._screened("odsql_points"),
        )

    def _judging(self, what: str) -> str:
        columns = self._reader.columns
        typed, constants = (
            columns.typed("from odsql_cases"),
            columns.constants(self.stage.parameters),
        )
        wanted = self._verdicts() if what == "outcome" else "rejected_by"
        return query("run/judge", wanted=wanted, judged=columns.judged(typed, constants))

    def _verdicts(self) -> str:
        parts = {
            "objectives": [f"{each}::double" for each in self._reader.columns.criteria(self.stage)],
            "holds": [f"odsql_holds_{i}" for i in self._after],
            "margins": [f"odsql_margin_{i}" for i in self._after],
        }
        return ", ".join(f"[{', '.join(part)}] as {name}" for name, part in parts.items())


def _outcome(status: str, objectives: list[Any], holds: list[Any], margins: list[Any]) -> Outcome:
    if status != "ok" or not all(f is not None and math.isfinite(f) for f in objectives):
        return Outcome()
    return Outcome(tuple(objectives), tuple(map(_margin, holds, margins)))


def _margin(holds: bool | None, margin: float | None) -> float:
    """Return a margin that is above 0 exactly when the constraint, with its tolerance, fails."""
    if holds:
        return min(margin, 0.0) if margin is not None and math.isfinite(margin) else 0.0
    if holds is None or (margin is not None and math.isnan(margin)):
        return math.inf
    return 1.0 if margin is None else max(margin, 1e-300)


def _axis(variable: Variable) -> Axis:
    numbers = None
    if isinstance(variable, Range):
        numbers = partial(_range_numbers, variable)
    elif isinstance(variable, Listed) and (table := _numeric_columns(variable)).size:
        numbers = partial(table.take, axis=0)
    return Axis(variable.size, variable.ordered, variable.continuous, numbers)


def _range_numbers(variable: Range, positions: Positions) -> Floats:
    return (variable.first + positions[:, None] * float(variable.step)) * 10.0**variable.exponent


def _numeric_columns(variable: Listed) -> Floats:
    columns: list[Sequence[Any]] = [variable.values] if variable.ordered else []
    if variable.key:
        columns = [[row[name] for row in variable.rows] for name in variable.columns]
    numeric = [
        column
        for column in columns
        if all(isinstance(cell, int | float) and math.isfinite(cell) for cell in column)
    ]
    return np.array(numeric, dtype=float).T
