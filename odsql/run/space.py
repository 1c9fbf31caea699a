"""A stage's scope as a grid: points to values and back, and SQL's verdicts on them."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from odsql.problem.spec import Value
from odsql.problem.stage import Stage
from odsql.problem.variables import Listed, Range, Variable
from odsql.search.base import Axis, Floats, Outcome, Point, Positions, Screening, Space
from odsql.sql import Connection, literal, quote
from odsql.store.columns import StudyColumns
from odsql.store.ledger import Case, Ledger
from odsql.store.rows import Evaluation


class StageSpace:
    def __init__(self, ledger: Ledger, stage: Stage, held: Mapping[str, Value]) -> None:
        self._ledger, self.stage = ledger, stage
        problem = ledger.problem
        self.scope = {**held, **stage.parameters}
        self.variables = [problem.variables[name] for name in stage.vary]
        self._after = [i for i, constraint in enumerate(problem.constraints) if constraint.outputs]
        self.rejects = len(self._after) < len(problem.constraints)
        """Whether some constraint needs no evaluation."""
        exact = tuple(not objective.outputs for objective in stage.objectives)
        self.space = Space(
            axes=tuple(map(_axis, self.variables)),
            exact=exact,
            graded=tuple(ledger.columns.conditions[i].margin is not None for i in self._after),
            screen=self.screen if self.rejects or any(exact) else None,
        )
        self._connection: Connection = ledger.copy.connection()
        self._prepared: dict[str, StudyColumns] = {}

    def case(self, point: Point) -> Case:
        values = {v.name: v.value(at) for v, at in zip(self.variables, point, strict=True)}
        return self._ledger.case({**self.scope, **values}, self.stage.number)

    def point(self, values: Mapping[str, object]) -> Point:
        return tuple(v.position(values[v.name], "start") for v in self.variables)

    def typed(self, source: str) -> str:
        """SQL for the variables and parameters at `source`'s positions `odsql_0`, `odsql_1`..."""
        columns = [
            f"{variable.sql_value(f'odsql_{axis}')} as {quote(variable.name)}"
            for axis, variable in enumerate(self.variables)
        ]
        columns += self._ledger.columns.constants(self.scope)
        return f"select *, {', '.join(columns)} from {source}"

    def screen(self, points: Positions) -> Screening:
        rows = json.dumps(np.column_stack([np.arange(len(points)), points]).tolist())
        admissible, *objectives = self._execute("screen", rows).fetchnumpy().values()
        return Screening(np.asarray(admissible, dtype=bool), np.column_stack(objectives))

    def rejections(self, cases: Sequence[Case]) -> list[str | None]:
        """The constraint that rejects each case, if any."""
        if not (self.rejects and cases):
            return [None] * len(cases)
        return [row[0] for row in self._ask("rejection", cases, ["{}"] * len(cases))]

    def outcomes(self, cases: Sequence[Case], evaluations: Sequence[Evaluation]) -> list[Outcome]:
        rows = self._ask("outcome", cases, [evaluation.outputs for evaluation in evaluations])
        return [self._outcome(e.status, *row) for e, row in zip(evaluations, rows, strict=True)]

    def stored(self) -> tuple[list[tuple[Point, Outcome]], list[Point]]:
        """The admissible points of the scope that are evaluated, and those that are pending."""
        names = ", ".join(quote(variable.name) for variable in self.variables)
        rows = self._ledger.copy.execute(
            f"select ({names},), status, {self._verdicts()} "
            f"from _odsql_views.scope_{self.stage.number} "
            "where rejected_by is null order by evaluation_id",
            *(None, f"stage {self.stage.number}"),
        )
        known, pending = [], []
        for values, status, *verdicts in rows:
            point = self.point(dict(zip(self.stage.vary, values, strict=True)))
            if status == "pending":
                pending.append(point)
            else:
                known.append((point, self._outcome(status, *verdicts)))
        return known, pending

    def _ask(self, what: str, cases: Sequence[Case], outputs: Sequence[str]) -> list[Any]:
        names = self._ledger.problem.variables
        designs = (json.dumps(dict(zip(names, case.design, strict=True))) for case in cases)
        rows = ",".join(
            f'{{"odsql_row":{row},"odsql_design":{design},"odsql_outputs":{given}}}'
            for row, (design, given) in enumerate(zip(designs, outputs, strict=True))
        )
        found = self._execute(what, f"[{rows}]").fetchall()
        return [row[1:] for row in sorted(found, key=lambda row: row[0])]

    def _execute(self, what: str, rows: str) -> Connection:
        """Run a query on JSON rows. It is prepared, since planning costs far more than running."""
        if self._prepared.get(what) is not self._ledger.columns:
            query = self._screening() if what == "screen" else self._judging(what)
            self._connection.execute(f"prepare {what} as {query}")
            self._prepared[what] = self._ledger.columns
        return self._connection.execute(f"execute {what}({literal(rows)})")

    def _screening(self) -> str:
        """Each row is a list of its number and its positions."""
        layout = self._ledger.columns
        positions = ", ".join(f"p[{n + 2}] as odsql_{n}" for n in range(len(self.variables)))
        rows = """select unnest(from_json($1::varchar, '[["BIGINT"]]')) as p"""
        typed = self.typed(f"(select p[1] as odsql_row, {positions} from ({rows}))")
        exact = (
            f"coalesce({criterion}::double, 'nan'::double)" if exact else "'nan'::double"
            for criterion, exact in zip(layout.criteria(self.stage), self.space.exact, strict=True)
        )
        named = ", ".join(f"{text} as odsql_f{j}" for j, text in enumerate(exact))
        judged = layout.judged(typed, evaluated=False)
        return f"select rejected_by is null, {named} from ({judged}) order by odsql_row"

    def _judging(self, what: str) -> str:
        layout = self._ledger.columns
        columns = [
            *layout.unpacked(layout.problem.variables, "odsql_design"),
            *layout.constants(self.stage.parameters),
            *layout.unpacked_outputs("odsql_outputs"),
        ]
        shape = '[{"odsql_row": "BIGINT", "odsql_design": "JSON", "odsql_outputs": "JSON"}]'
        rows = f"select unnest(from_json($1::varchar, '{shape}'), max_depth := 2)"
        judged = layout.judged(f"select odsql_row, {', '.join(columns)} from ({rows})")
        wanted = self._verdicts() if what == "outcome" else "rejected_by"
        return f"select odsql_row, {wanted} from ({judged})"

    def _verdicts(self) -> str:
        criteria = (f"{each}::double" for each in self._ledger.columns.criteria(self.stage))
        holds = (f"odsql_holds_{i}" for i in self._after)
        margins = (f"odsql_margin_{i}" for i in self._after)
        return ", ".join(f"[{', '.join(part)}]" for part in (criteria, holds, margins))

    @staticmethod
    def _outcome(
        status: str, objectives: list[Any], holds: list[Any], margins: list[Any]
    ) -> Outcome:
        if status != "ok" or not all(f is not None and math.isfinite(f) for f in objectives):
            return Outcome()
        return Outcome(tuple(objectives), tuple(map(_margin, holds, margins)))


def _margin(holds: bool | None, margin: float | None) -> float:
    """Above 0 exactly when the constraint is violated, whatever its tolerance let through."""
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
