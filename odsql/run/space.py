"""A stage's scope as a grid: points to values and back, and SQL's verdicts on them."""

import json
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from odsql.problem.spec import Setting
from odsql.problem.stage import Stage
from odsql.problem.values import Settings, gathered, overlaid
from odsql.run.axes import axes_of
from odsql.run.outcomes import outcome, owners, verdict_columns
from odsql.search.base import Floats, Outcome, Point, Positions, Screening, Space
from odsql.search.existing import admissible, canonical
from odsql.sql import Connection, literal, query, quote
from odsql.store.case import Case
from odsql.store.columns import StudyColumns
from odsql.store.designs import screened
from odsql.store.grid import GridQueries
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

    def __init__(self, reader: StudyReader, stage: Stage, held: Settings) -> None:
        self._reader, self.stage, problem = reader, stage, reader.problem
        self.scope = {**held, **stage.parameters}
        conditions = list(zip(problem.constraints, reader.columns.conditions, strict=True))
        self.rejects = not all(constraint.outputs for constraint in problem.constraints)
        """Whether some constraint needs no evaluation."""
        self._rules = [d.members.margins for c, d in conditions if d.margin and not c.outputs]
        self._conditional = [axis for axis, m in enumerate(stage.members) if m.variable.when]
        exact = tuple(not objective.outputs for objective in stage.objectives)
        self.space = Space(
            axes=axes_of(stage.members),
            exact=exact,
            graded=tuple(d.margin is not None for c, d in conditions if c.outputs),
            screen=self.screen if self.rejects or any(exact) else None,
            owners=owners(reader.columns, stage),
            canonical=self.canonical if self._conditional else None,
            rules=self.rule_margins if self._rules else None,
        )
        self._variant = f"row({', '.join(map(quote, stage.vary))})"
        self._available = "true"
        self._prepared: dict[str, StudyColumns] = {}
        self._name = f"odsql_{uuid.uuid4().hex}"

    def keep_to_listed_rows(self) -> None:
        """Tell the search which points exist, where stock lists leave few."""
        if (rows := self.queries.rows) is not None:
            rows = np.unique(canonical(self.space, rows), axis=0) if len(rows) else rows
            self.space = replace(self.space, rows=admissible(self.space, rows))

    @property
    def queries(self) -> GridQueries:
        return GridQueries(
            self._reader.columns, self.stage.members, self.scope, self.stage.scenarios
        )

    def values(self, point: Point) -> dict[str, Setting]:
        """Return the values of what the stage varies, at a point."""
        members = self.stage.members
        return gathered((m, m.variable.value(at)) for m, at in zip(members, point, strict=True))

    def case(self, point: Point) -> Case:
        values = overlaid(self.scope, self.values(point))
        return Case.of(self._reader.problem, values, self.stage.number)

    def point(self, values: Mapping[str, object]) -> Point:
        """Return the point of a variant. A member without a value is inactive, and is at 0."""
        given = ((member.variable, member.of(values)) for member in self.stage.members)
        return tuple(0 if v is None else variable.position(v, "start") for variable, v in given)

    def whole_grid(self) -> str:
        """Return SQL for the variants that exist, numbered by `odsql_row`, with `rejected_by`."""
        return self.queries.existing()

    def count_admissible(self) -> int:
        return self.queries.count_admissible(self._reader.connection)

    def screen(self, points: Positions) -> Screening:
        admissible, *objectives = self._at("screen", points).fetchnumpy().values()
        return Screening(np.asarray(admissible, dtype=bool), np.column_stack(objectives))

    def canonical(self, points: Positions) -> Positions:
        """Return the points with every inactive axis at 0."""
        active = np.column_stack(list(self._at("active", points).fetchnumpy().values()))
        points = np.array(points, dtype=np.int64)
        points[:, self._conditional] *= active
        return points

    def rule_margins(self, points: Positions) -> Floats:
        """Return the margin of each member of the graded constraints that need no evaluation."""
        rows = [margins for (margins,) in self._at("rules", points).fetchall()]
        width = max(map(len, rows), default=0)
        margins = np.array([row + [0] * (width - len(row)) for row in rows], dtype=float)
        return np.where(np.isnan(margins), np.inf, margins).reshape(len(rows), width)

    def rejections(self, cases: Sequence[Case]) -> list[str | None]:
        """Return the constraint that rejects each case, if any."""
        if not (self.rejects and cases):
            return [None] * len(cases)
        return [row[0] for row in self._judge("rejection", cases, ["{}"] * len(cases))]

    def outcomes(self, cases: Sequence[Case], evaluations: Sequence[Evaluation]) -> list[Outcome]:
        rows = self._judge("outcome", cases, [evaluation.outputs for evaluation in evaluations])
        return [outcome(e.status, *row) for e, row in zip(evaluations, rows, strict=True)]

    def stored(self, *, whole: bool = False) -> Stored:
        """Return what the study holds in the scope of the stage's latest run.

        Unless the `whole` is wanted, it returns a part of a very large scope, and from then on
        `space` screens the rest out.
        """
        scope, connection = self._reader.designs(self.stage), self._reader.connection
        script = query(
            "run/stored",
            scope=scope,
            variant=self._variant,
            verdicts=verdict_columns(self._reader.columns, self.stage),
        )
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
                stored.known.append((point, outcome(status, *verdicts)))
        return stored

    def _judge(self, what: str, cases: Sequence[Case], outputs: Sequence[str]) -> list[Any]:
        problem, rows = self._reader.problem, []
        for row, (case, given) in enumerate(zip(cases, outputs, strict=True)):
            cells = {name: problem.cell(name, case.variant) for name in problem.cells_read}
            rows.append(
                f'{{"odsql_row":{row},"odsql_design":{case.design},"odsql_outputs":{given},'
                f'"odsql_position":{case.scenario or 0},'
                f'"odsql_inputs":{json.dumps(cells) if cells else "null"}}}'
            )
        found = self._execute(what, f"[{','.join(rows)}]").fetchall()
        return [row[1:] for row in sorted(found, key=lambda row: row[0])]

    def _at(self, what: str, points: Positions) -> Connection:
        rows = np.column_stack([points, np.arange(len(points))]).tolist()
        return self._execute(what, json.dumps(rows, separators=(",", ":")))

    def _execute(self, what: str, rows: str) -> Connection:
        """Run a query on JSON rows. It is prepared, since planning costs far more than running."""
        connection, name = self._reader.connection, f"{self._name}_{what}"
        if self._prepared.get(what) is not self._reader.columns:
            judges = what in ("outcome", "rejection")
            text = self._judging(what) if judges else self._screening(what)
            connection.execute(f"prepare {name} as {text}")
            self._prepared[what] = self._reader.columns
        return connection.execute(f"execute {name}({literal(rows)})")

    def _screening(self, what: str) -> str:
        if what == "screen":
            criteria = zip(self._reader.columns.criteria(self.stage), self.space.exact, strict=True)
            wanted = [f"rejected_by is null and {self._available}"]
            wanted += [
                f"coalesce({c if exact else 'null'}::double, 'nan'::double)"
                for c, exact in criteria
            ]
        elif what == "active":
            wanted = [f"{self.stage.members[axis].sql} is not null" for axis in self._conditional]
        else:
            wanted = [f"flatten([{', '.join(self._rules)}])"]
        return query(
            "run/screen",
            wanted=", ".join(f"{each} as odsql_{n}" for n, each in enumerate(wanted)),
            judged=self.queries.listed("from odsql_points"),
        )

    def _judging(self, what: str) -> str:
        columns = self._reader.columns
        typed = columns.typed("from odsql_cases", columns.problem.cells_read)
        constants = columns.constants(self.stage.parameters)
        if what == "rejection":
            judged = screened(columns, typed, constants, self.stage.scenarios, has_cells=True)
            return query("run/judge", wanted="rejected_by", judged=judged)
        judged = columns.judged(typed, constants, has_cells=True)
        return query("run/judge", wanted=verdict_columns(columns, self.stage), judged=judged)
