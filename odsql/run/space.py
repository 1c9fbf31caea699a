"""A stage's scope as a grid: points to values and back, and SQL's verdicts on them."""

import json
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from odsql.problem.case import Case
from odsql.problem.criteria import Objective
from odsql.problem.spec import Setting
from odsql.problem.stage import Stage
from odsql.problem.values import Settings, gathered, overlaid
from odsql.run.axes import axes_of
from odsql.run.outcomes import outcome, output_owners, owners, verdict_columns
from odsql.search.base import Floats, Outcome, Point, Positions, Screening, Space
from odsql.search.existing import admissible, canonical
from odsql.search.scenario_outcomes import Over
from odsql.search.scenarios import OverScenarios
from odsql.sql import Connection, literal, query, quote
from odsql.store.columns import StudyColumns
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
    """A stage's grid, with its other variables at the values in `held`.

    A method sees the points of variants. The point of a case goes on with a coordinate for the
    position of its scenario, which is left out where there is only one.
    """

    def __init__(self, reader: StudyReader, stage: Stage, held: Settings) -> None:
        self._reader, self.stage, problem = reader, stage, reader.problem
        self.scope = {**held, **stage.parameters}
        self.rejects = not all(constraint.outputs for constraint in problem.constraints)
        """Whether some constraint needs no evaluation."""
        self._exact = tuple(not objective.outputs for objective in stage.objectives)
        conditions = zip(problem.constraints, reader.columns.conditions, strict=True)
        self._rules = [d.members.margins for c, d in conditions if d.margin and not c.outputs]
        self._conditional = [
            axis
            for axis, member in enumerate(stage.members)
            if member.variable.name not in problem.unconditional
        ]
        self._restricted: dict[Sequence[int], list[int]] = {}
        """The axes of the members that have a `where` of their own, by the positions it leaves."""
        for axis, member in enumerate(stage.members):
            if member.variable.allowed:
                self._restricted.setdefault(member.positions, []).append(axis)
        self._coordinates = ["odsql_number"] * (len(stage.scenarios) > 1)
        self._variant = f"row({', '.join(map(quote, stage.vary))})"
        self._available = "true"
        self._prepared: dict[str, StudyColumns] = {}
        self._name = f"odsql_{uuid.uuid4().hex}"

    @cached_property
    def space(self) -> Space:
        """What a method is told of the variants."""
        columns = self._reader.columns
        conditions = zip(columns.problem.constraints, columns.conditions, strict=True)
        return Space(
            axes=axes_of(self.stage.members),
            exact=self._exact,
            graded=tuple(d.margin is not None for c, d in conditions if c.outputs),
            screen=self.screen if self.rejects or self._restricted or any(self._exact) else None,
            owners=owners(columns, self.stage),
            output_owners=tuple(axes for _, axes in output_owners(columns, self.stage)),
            canonical=self.canonical if self._conditional or self._restricted else None,
            rules=self.rule_margins if self._rules else None,
        )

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
        return gathered((m, m.variable.value(at)) for m, at in zip(members, point, strict=False))

    def cases(self, points: Sequence[Point]) -> list[Case]:
        return self._reader.problem.cases(list(map(self._row, points)), self.stage.number)

    def point(self, values: Mapping[str, object]) -> Point:
        """Return the point of a variant. A member without a value is at its first position."""
        given = ((member, member.of(values)) for member in self.stage.members)
        return tuple(
            m.positions[0] if v is None else m.variable.position(v, "start") for m, v in given
        )

    def whole_grid(self) -> str:
        """Return SQL for the variants that exist, numbered by `odsql_row`, with `rejected_by`."""
        return self.queries.existing()

    def count_admissible(self) -> int:
        return self.queries.count_admissible(self._reader.connection)

    def screen(self, points: Positions) -> Screening:
        _, admissible, *objectives = self._at("screen", points).fetchnumpy().values()
        is_allowed = (self._nearest_allowed(points) == points).all(axis=1)
        return Screening(
            np.asarray(admissible, dtype=bool) & is_allowed, np.column_stack(objectives)
        )

    def canonical(self, points: Positions) -> Positions:
        """Return the points with each axis at the nearest value that it may take, or if it is
        inactive at the first."""
        points = self._nearest_allowed(points)
        if self._conditional:
            active = np.column_stack(list(self._at("active", points).fetchnumpy().values()))
            points[:, self._conditional] *= active
        return self._nearest_allowed(points)

    def _nearest_allowed(self, points: Positions) -> Positions:
        points = np.array(points, dtype=np.int64)
        for positions, axes in self._restricted.items():
            allowed = np.array(positions)
            halfway = (allowed[1:] + allowed[:-1]) / 2
            points[:, axes] = allowed[np.searchsorted(halfway, points[:, axes])]
        return points

    def rule_margins(self, points: Positions) -> Floats:
        """Return the margin of each member of the graded constraints that need no evaluation."""
        rows = [margins for (margins,) in self._at("rules", points).fetchall()]
        width = max(map(len, rows), default=0)
        margins = np.array([row + [0] * (width - len(row)) for row in rows], dtype=float)
        return np.where(np.isnan(margins), np.inf, margins).reshape(len(rows), width)

    def rejections(self, points: Sequence[Point]) -> list[str | None]:
        """Return the constraint that rejects each point's variant, if any."""
        if not (self.rejects and points):
            return [None] * len(points)
        variants = np.array([point[: len(self.stage.members)] for point in points], dtype=np.int64)
        return [row[0] for row in self._at("screen", variants).fetchall()]

    def outcomes(
        self, points: Sequence[Point], cases: Sequence[Case], evaluations: Sequence[Evaluation]
    ) -> list[Outcome]:
        problem, rows = self._reader.problem, []
        for row, (point, case, stored) in enumerate(zip(points, cases, evaluations, strict=True)):
            given = {name: problem.cell(name, case.values) for name in self._given}
            rows.append(
                f'{{"odsql_row":{row},"odsql_number":{self._scenario(point)},'
                f'"odsql_design":{case.design},"odsql_inputs":{json.dumps(given)},'
                f'"odsql_outputs":{stored.outputs}}}'
            )
        found = sorted(
            self._execute("outcome", f"[{','.join(rows)}]").fetchall(), key=itemgetter(0)
        )
        return [outcome(e.status, *row[1:]) for e, row in zip(evaluations, found, strict=True)]

    def stored(self, *, whole: bool = False) -> Stored:
        """Return the cases that the study holds in the scope of the stage's latest run.

        Unless the `whole` is wanted, it returns a part of a very large scope of one case a variant,
        and from then on `space` screens the rest out.
        """
        connection = self._reader.connection
        script = query(
            "run/stored",
            cases=self._reader.cases(self.stage),
            variant=self._variant,
            coordinates=", ".join(self._coordinates),
            verdicts=self._verdicts,
        )
        [(size,)] = connection.execute(script).fetchall()
        if size > MOST_TOLD and not (whole or self._coordinates):
            criteria = ", ".join(f"objectives[{j + 1}]" for j in range(len(self.stage.objectives)))
            connection.execute(query("run/untold", criteria=criteria, sample=str(_SAMPLE)))
            self._available = f"hash({self._variant}) not in (from odsql_untold)"
            self._prepared.clear()
            self.space = replace(self.space, screen=self.screen)
        rows = "select * exclude (evaluation_id, feasible) from odsql_stored"
        found = connection.execute(f"{rows} order by evaluation_id, coordinates").fetchall()
        stored = Stored([], [], size)
        for values, coordinates, status, *verdicts in found:
            point = (*self.point(dict(zip(self.stage.vary, values, strict=True))), *coordinates)
            if status == "pending":
                stored.pending.append(point)
            else:
                stored.known.append((point, outcome(status, *verdicts)))
        return stored

    def over_scenarios(self, stored: Stored, *, skips: bool) -> OverScenarios | None:
        """Return what runs a method over a variant's scenarios, or None if there is only one."""
        if (number := len(self.stage.scenarios)) == 1:
            return None
        over, means = list(map(self._over, self.stage.objectives)), self._averaged
        return OverScenarios(self.space, number, over, *stored[:2], skips=skips, averaged=means)

    @property
    def _averaged(self) -> list[int]:
        """The positions, among the constraints on outputs, of those on a mean of the scenarios."""
        columns = self._reader.columns
        after = (i for i, each in enumerate(columns.problem.constraints) if each.outputs)
        return [place for place, i in enumerate(after) if i in columns.averaged]

    def _row(self, point: Point) -> Settings:
        parameters = self.stage.scenarios[self._scenario(point)].parameters
        return overlaid(self.scope, self.values(point)) | parameters

    def _scenario(self, point: Point) -> int:
        has_one = len(point) > len(self.stage.members) and len(self.stage.scenarios) > 1
        return point[len(self.stage.members)] if has_one else 0

    def _over(self, objective: Objective) -> Over:
        if objective.scenario:
            return [each.name for each in self.stage.scenarios].index(objective.scenario)
        return "mean" if objective.over == "mean" else "worst"

    @property
    def _given(self) -> list[str]:
        """The columns beside the variables and the outputs that differ between cases."""
        return [*self._reader.problem.cells_read, *self._reader.problem.scenario_parameters]

    @property
    def _verdicts(self) -> str:
        """An objective that is taken in one scenario need have no value in the others."""
        columns = self._reader.columns
        criteria = [
            f"case when odsql_number = {self._over(objective)} or isfinite({value}) "
            f"then {value} else 0 end"
            if objective.scenario
            else value
            for objective, value in zip(
                self.stage.objectives, columns.criteria(self.stage), strict=True
            )
        ]
        return verdict_columns(columns, self.stage, criteria)

    def _at(self, what: str, points: Positions) -> Connection:
        rows = np.column_stack([points, np.arange(len(points))]).tolist()
        return self._execute(what, json.dumps(rows, separators=(",", ":")))

    def _execute(self, what: str, rows: str) -> Connection:
        """Run a query on JSON rows. It is prepared, since planning costs far more than running."""
        connection, name = self._reader.connection, f"{self._name}_{what}"
        if self._prepared.get(what) is not self._reader.columns:
            text = self._judging() if what == "outcome" else self._screening(what)
            connection.execute(f"prepare {name} as {text}")
            self._prepared[what] = self._reader.columns
        return connection.execute(f"execute {name}({literal(rows)})")

    def _screening(self, what: str) -> str:
        if what == "screen":
            criteria = zip(self._reader.columns.criteria(self.stage), self._exact, strict=True)
            wanted = ["rejected_by", f"rejected_by is null and {self._available}"]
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

    def _judging(self) -> str:
        columns, given = self._reader.columns, self._given
        fixed = {name: value for name, value in self.stage.parameters.items() if name not in given}
        typed = columns.typed("from odsql_cases", given, is_stored=False)
        judged = columns.judged(
            typed, columns.constants(fixed | columns.problem.constants), has_cells=True
        )
        return query("run/judge", wanted=self._verdicts, judged=judged)
