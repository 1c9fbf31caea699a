"""Reading a study, with no need of its problem file or its code."""

import base64
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from odsql import sql
from odsql.errors import InputError
from odsql.problem.definition import from_definition
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.stage import Stage
from odsql.problem.values import frozen, overlaid, sql_matching
from odsql.store.cases import assessed, in_scope, lacking_outputs, received_parameters, undecided
from odsql.store.columns import StudyColumns
from odsql.store.designs import designs, statistics
from odsql.store.member_order import stamp_of
from odsql.tables import Table


@dataclass(frozen=True)
class LatestRun:
    """A stage's latest run. `stop_reason` is None while it is under way."""

    run_id: int
    method: str
    neighbourhood: str
    stop_reason: str | None
    fingerprint: str
    scope: dict[str, Setting]
    """The values that it held, and its parameters."""


class StudyReader:
    """A connection to the views and macros, and the problem as it was last applied."""

    def __init__(self, connection: sql.Connection, facts: dict[str, Any]) -> None:
        self.connection, self.facts = connection, facts

    @cached_property
    def problem(self) -> Problem:
        return from_definition(self.facts["problem"])

    @cached_property
    def columns(self) -> StudyColumns:
        return StudyColumns(self.problem, self.facts["seen"])

    def partial_results(self, stage: Stage, *, any_scope: bool = False) -> list[int]:
        """Return the evaluations from tables that cannot be judged, for want of an output."""
        which = lacking_outputs(self.columns)
        if not (
            which and self.table(f"select 1 from _odsql.evaluations as e where {which} limit 1")
        ):
            return []
        cases = (assessed if any_scope else in_scope)(self.columns, stage, which)
        return [number for (number,) in self.table(undecided(self.columns, cases)).rows]

    def table(self, query: str, values: Any = None) -> Table:
        """Return the query's rows, with the problem's units."""
        return Table.fetch(
            self.connection,
            query,
            values,
            units=self.problem.units,
            members=self.columns.member_keys,
        )

    def stage(self, number: int | None = None) -> Stage:
        """Return a stage that has results: by default the last that ran. The first needs no run."""
        if number is None:
            query = "select arg_max(stage, run_id) from _odsql.runs where stage <= ?"
            number = self.connection.execute(query, [len(self.problem.stages)]).fetchall()[0][0]
        stage = self.problem.stage(1 if number is None else number)
        if stage.number > 1 and not self.latest_run(stage):
            raise InputError(f"Stage {number} has not run yet. Run `odsql stage {number}`.")
        return stage

    def latest_run(self, stage: Stage) -> LatestRun | None:
        found = self.connection.execute(sql.query("store/latest_run"), [stage.number]).fetchall()
        for run_id, method, neighbourhood, stop_reason, fingerprint, scope in found:
            held = frozen(json.loads(scope))
            return LatestRun(run_id, method, neighbourhood, stop_reason, fingerprint, held)
        return None

    def held(self, stage: Stage) -> dict[str, Setting]:
        """Return where a stage holds the variables that it does not vary, as far as is known.

        Those are the values of its latest run, or without one those of its `start`.
        """
        run = self.latest_run(stage)
        has_moved = run and stamp_of(run.scope) in self.columns.moved.get("variables", ())
        return stage.held_of(overlaid(stage.held, run.scope if run and not has_moved else {}))

    def baseline(self, stage: Stage) -> dict[str, Any] | None:
        """Return the baseline's row as in `designs`, if it has one, in the stage's scope or not."""
        if self.problem.baseline is None:
            return None
        cases = self.cases_of(stage, self.problem.baseline)
        return next(iter(self.table(designs(self.columns, cases, stage))), None)

    def cases_of(self, stage: Stage, variant: Mapping[str, Any]) -> str:
        """Return a query for one variant's rows as in `cases`, in the stage's scope or not."""
        own = {name: variant.get(name) for name in self.problem.variables}
        own |= received_parameters(self.columns, stage)
        matching = sql_matching(own, self.problem.variables)
        return f"from ({assessed(self.columns, stage)}) where {matching}"

    def count_nondominated(self, stage: Stage, run_id: int) -> int:
        """Count the feasible designs of a run that no other of that run dominates."""
        query = sql.query(
            "store/run_nondominated",
            designs=self.designs(stage),
            objectives=", ".join(sql.quote(objective.name) for objective in stage.objectives),
            criteria=", ".join(self.columns.criteria(stage)),
        )
        return int(self.connection.execute(query, {"run": run_id}).fetchall()[0][0])

    def cases(self, stage: Stage) -> str:
        """Return the name of a view of each evaluation in the stage's scope, in each scenario.

        Beside the columns of `evaluations` it has `rejected_by`, the scenario's position as
        `odsql_number`, catalogue columns such as "tube.area", and for `problem.constraints[i]`
        `odsql_holds_i` and `odsql_margin_i`.
        """
        return self._view("cases", stage)

    def designs(self, stage: Stage) -> str:
        """Return the name of a view that reduces `cases` to one row for each variant.

        It adds `odsql_governing`, `odsql_fate`, and in `odsql_missing` the evaluations it lacks.
        """
        return self._view("designs", stage)

    def ranked(self, stage: Stage) -> str:
        """Return the name of a view like `designs`, with `score`, `preferred` and `odsql_picked`.

        Its fate 'feasible' is told apart into 'front' and 'dominated'. `odsql_place` orders the
        front and the user's pick, which may be dominated.
        """
        return self._view("ranked", stage)

    def front(self, stage: Stage, copy: str = "") -> tuple[Table, dict[str, Any] | None]:
        """Return the stage's rows of `front`, and its preferred row, from a `copy` of `ranked`."""
        shown = ", ".join(map(sql.quote, self.front_columns))
        rows = self.table(
            f"select {shown}, odsql_fate = 'front' from {copy or self.ranked(stage)} "
            "where odsql_place is not null order by odsql_place"
        )
        on_front = [row[:-1] for row in rows.rows if row[-1]]
        front = Table(
            rows.columns[:-1],
            on_front,
            types=rows.types[:-1],
            units=rows.units,
            members=rows.members,
        )
        chosen = (dict(zip(front.columns, row, strict=False)) for row in rows.rows if row[-2])
        return front, next(chosen, None)

    @property
    def front_columns(self) -> list[str]:
        """The columns of the view `front`."""
        shown = [*self.columns.names, *statistics(self.columns)]
        shown += ["odsql_governing"] * bool(self.problem.scenarios)
        return ["stage", *shown, "evaluation_id", "variant_id", "score", "preferred"]

    def pick(self, stage: Stage) -> dict[str, Any] | None:
        """Return the stage's row of the view `picks` that stands, if there is one."""
        standing = f"from _odsql_views.picks where stage = {stage.number} and is_current"
        return next(iter(self.table(standing)), None)

    def preferred(self, stage: Stage) -> dict[str, Any]:
        """Return the stage's preferred row, which it must have."""
        chosen = self.front(stage)[1]
        if chosen is None:
            number = stage.number
            raise InputError(
                f"Stage {number} has no preferred variant. Run `odsql stage {number}`."
            )
        return chosen

    def attachments(self, evaluation_id: int) -> dict[str, Table | bytes]:
        """Return the tables and pictures that `odsql details` stored for an evaluation."""
        query = "from _odsql.attachments select name, kind, content where evaluation_id = ?"
        found = self.connection.execute(f"{query} order by name", [evaluation_id]).fetchall()
        return {
            name: base64.b64decode(content) if kind == "picture" else _table(json.loads(content))
            for name, kind, content in found
        }

    @property
    def met(self) -> str:
        """The name of a view like `variants`, with what `designs` knows without evaluation."""
        return "_odsql_views.variants"

    def _view(self, name: str, stage: Stage) -> str:
        return f"_odsql_views.{name}_{stage.number}"


def _table(rows: list[dict[str, Any]]) -> Table:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return Table(columns, [[row.get(column) for column in columns] for row in rows])
