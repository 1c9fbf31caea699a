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
from odsql.store.columns import StudyColumns
from odsql.store.scenarios import by_variant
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

    def table(self, query: str, values: Any = None) -> Table:
        """Return the query's rows, with the problem's units."""
        return Table.fetch(self.connection, query, values, units=self.problem.units)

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
        return stage.held_of(overlaid(stage.held, run.scope if run else {}))

    def baseline(self, stage: Stage) -> dict[str, Any] | None:
        """Return the baseline's evaluation under the stage's parameters, if it has one.

        The row has the columns of `scope`, though the baseline may lie outside that.
        """
        if self.problem.baseline is None:
            return None
        cases = self.cases_of(stage, self.problem.baseline | stage.parameters, anywhere=True)
        return next(iter(self.table(self.by_variant(stage, cases))), None)

    def cases_of(self, stage: Stage, values: Mapping[str, Any], *, anywhere: bool) -> str:
        """Return a query for one variant's rows of `cases`, or `anywhere` outside the scope too."""
        problem, varied = self.problem, self.problem.scenario_parameters if stage.scenarios else ()
        names = [*problem.variables, *(n for n in problem.parameters if n in problem.inputs)]
        own = {name: values.get(name) for name in names if name not in varied}
        matching = sql_matching(own, problem.variables)
        if not anywhere:
            return f"from {self.cases(stage)} where {matching}"
        scenarios = ", ".join(sql.literal(scenario.name) for scenario in stage.scenarios)
        return sql.query(
            "store/variant_cases",
            matching=f"{matching} and odsql_scenario in ({scenarios})" if scenarios else matching,
            version=sql.literal(problem.version),
            scenario="odsql_scenario" if scenarios else "variant_id",
        )

    def by_variant(self, stage: Stage, cases: str) -> str:
        """Return a query that gathers rows as in `cases` into rows as in `scope`."""
        return by_variant(self.columns, cases, stage) if stage.scenarios else cases

    def count_nondominated(self, stage: Stage, run_id: int) -> int:
        """Count the feasible evaluations of a run that no other of that run dominates."""
        query = sql.query(
            "store/run_nondominated",
            scope=self.scope(stage),
            objectives=", ".join(sql.quote(objective.name) for objective in stage.objectives),
            criteria=", ".join(self.columns.criteria(stage)),
        )
        return int(self.connection.execute(query, {"run": run_id}).fetchall()[0][0])

    def scope(self, stage: Stage) -> str:
        """Return the name of a view of the evaluations in the scope of the stage's latest run.

        Beside the columns of `evaluations` it has `rejected_by`, catalogue columns such as
        "tube.area", and for `problem.constraints[i]` `odsql_holds_i` and `odsql_margin_i`.

        With scenarios a row is a variant, in its `odsql_governing` scenario but with objectives
        and verdicts over all. It is not feasible while `odsql_missing` of them are not evaluated.
        """
        return f"_odsql_views.scope_{stage.number}"

    def cases(self, stage: Stage) -> str:
        """Return the name of a view like `scope`, with a row for each `odsql_scenario`, if any."""
        scope = self.scope(stage)
        return f"_odsql_views.cases_{stage.number}" if stage.scenarios else scope

    def ranked(self, stage: Stage) -> str:
        """Return the name of a view that is `front` for one stage, where `odsql_member` is true.

        `odsql_place` orders it. `odsql_picked` marks the user's pick, which may be no member.
        """
        return f"_odsql_views.ranked_{stage.number}"

    def front(self, stage: Stage) -> tuple[Table, dict[str, Any] | None]:
        """Return the stage's rows of `front`, and its preferred row."""
        rows = self.table(
            "select * exclude (odsql_member, odsql_picked, odsql_place), odsql_member "
            f"from {self.ranked(stage)} order by odsql_place"
        )
        members = [row[:-1] for row in rows.rows if row[-1]]
        front = Table(rows.columns[:-1], members, types=rows.types[:-1], units=rows.units)
        chosen = (dict(zip(front.columns, row, strict=False)) for row in rows.rows if row[-2])
        return front, next(chosen, None)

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
        """The name of a view like `variants`, with `scope`'s columns that need no evaluation."""
        return "_odsql_views.variants"


def _table(rows: list[dict[str, Any]]) -> Table:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return Table(columns, [[row.get(column) for column in columns] for row in rows])
