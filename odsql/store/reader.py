"""Reading a study, with no need of its problem file or its code."""

import base64
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from odsql import sql
from odsql.errors import InputError, OdsqlError
from odsql.macros import install_macros
from odsql.problem.problem import Problem, from_definition
from odsql.problem.spec import Value
from odsql.problem.stage import Stage
from odsql.store import file
from odsql.store.columns import StudyColumns
from odsql.store.journal import Change, Journal
from odsql.store.ledger import Ledger, writing
from odsql.store.views import templates_digest
from odsql.store.working_copy import WorkingCopy, read_facts
from odsql.tables import Table

FRESH = 0.8
"""Seconds for which a reader may miss what a run has not yet saved."""


@dataclass(frozen=True)
class LatestRun:
    """A stage's latest run. `stop_reason` is None while it is under way."""

    run_id: int
    method: str
    neighbourhood: str
    stop_reason: str | None
    fingerprint: str
    scope: dict[str, Value]
    """The values that it held, and its parameters."""


class StudyReader:
    """A connection to the views and macros, and the problem as it was last applied."""

    def __init__(self, connection: sql.Connection, facts: dict[str, Any]) -> None:
        self.connection, self.facts = connection, facts

    @classmethod
    def of(cls, ledger: Ledger, stage: Stage | None = None) -> "StudyReader":
        """A writer's views, without macros. With `stage`: `runs`, `variants` and its own."""
        parts = [f"stage {stage.number}"] if stage else ledger.copy.views
        reading = cls(ledger.copy.connection(*parts), ledger.copy.facts)
        reading.problem, reading.columns = ledger.problem, ledger.columns
        return reading

    @cached_property
    def problem(self) -> Problem:
        return from_definition(self.facts["problem"])

    @cached_property
    def columns(self) -> StudyColumns:
        return StudyColumns(self.problem, self.facts["seen"])

    def table(self, query: str, values: Any = None) -> Table:
        """The query's rows, with the problem's units."""
        return Table.fetch(self.connection, query, values, units=self.problem.units)

    def stage(self, number: int | None = None) -> Stage:
        """A stage that has results: by default the last that ran. The first needs no run."""
        if number is None:
            query = "select arg_max(stage, run_id) from _odsql.runs where stage <= ?"
            number = self.connection.execute(query, [len(self.problem.stages)]).fetchall()[0][0]
        stage = self.problem.stage(1 if number is None else number)
        if stage.number > 1 and not self.latest_run(stage):
            raise InputError(f"Stage {number} has not run yet. Run `odsql stage {number}`.")
        return stage

    def latest_run(self, stage: Stage) -> LatestRun | None:
        found = self.connection.execute(sql.query("latest_run"), [stage.number]).fetchall()
        for run_id, method, neighbourhood, stop_reason, fingerprint, scope in found:
            held = json.loads(scope)
            return LatestRun(run_id, method, neighbourhood, stop_reason, fingerprint, held)
        return None

    def scope(self, stage: Stage) -> str:
        """The name of a view of the current evaluations in the scope of the stage's latest run.

        Beside the columns of `evaluations` it has `rejected_by`, catalogue columns such as
        "tube.area", and for `problem.constraints[i]` `odsql_holds_i` and `odsql_margin_i`.
        """
        return f"_odsql_views.scope_{stage.number}"

    def ranked(self, stage: Stage) -> str:
        """The name of a view that is `front` for one stage, where `odsql_member` is true.

        `odsql_place` orders it. `odsql_picked` marks the user's pick, which may be no member.
        """
        return f"_odsql_views.ranked_{stage.number}"

    def front(self, stage: Stage) -> tuple[Table, dict[str, Any] | None]:
        """The stage's rows of `front`, and its preferred row."""
        rows = self.table(
            "select * exclude (odsql_member, odsql_picked, odsql_place), odsql_member "
            f"from {self.ranked(stage)} order by odsql_place"
        )
        members = [row[:-1] for row in rows.rows if row[-1]]
        front = Table(rows.columns[:-1], members, types=rows.types[:-1], units=rows.units)
        chosen = (dict(zip(front.columns, row, strict=False)) for row in rows.rows if row[-2])
        return front, next(chosen, None)

    def attachments(self, evaluation_id: int) -> dict[str, Table | bytes]:
        """The tables and pictures that `odsql details` stored for an evaluation, by name."""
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


@contextmanager
def reading(path: Path) -> Iterator[StudyReader]:
    """Open a study. Its file stays free for other readers, but not for a run's saves."""
    with file.engine_for(path) as engine:
        if _needs_recovery(engine, path):
            engine.execute("detach study")
            # A run may be under way, or the folder read-only: then the journal is read instead.
            with suppress(OdsqlError), writing(path, None, "recovery", patience=0):
                pass
            file.attach(engine, path, write=False)
        facts, changes = read_facts(engine, "study"), Journal(path).read()
        if _is_behind(facts, changes) or facts["views"][0] != templates_digest():
            copy = snapshot(engine, path, changes)
            facts = copy.facts
            engine.execute("set search_path = 'memory.main,study.main'")
        else:
            engine.execute("use study")
        yield StudyReader(engine, facts)


def snapshot(engine: sql.Connection, path: Path, changes: list[Change]) -> WorkingCopy:
    """The attached study and its journal in memory, under this release's views."""
    copy = WorkingCopy(path, engine)
    copy.load(changes)
    Ledger(copy)
    install_macros(copy.connection(*copy.views))
    return copy


def _table(rows: list[dict[str, Any]]) -> Table:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return Table(columns, [[row.get(column) for column in columns] for row in rows])


def _needs_recovery(engine: sql.Connection, path: Path) -> bool:
    """Attach the study, and say whether a command that ended left something to fold in."""
    file.attach(engine, path, write=False)
    if file.stored_format(engine, path) < len(file.migrations()):
        return True
    unfinished = engine.execute("from study._odsql.runs where stop_reason is null").fetchall()
    return bool(unfinished or Journal(path).path.exists()) and os.access(path.parent, os.W_OK)


def _is_behind(facts: dict[str, Any], changes: list[Change]) -> bool:
    unsaved = [change for change in changes if change.revision > facts["revision"]]
    return bool(unsaved) and abs(time.time() - unsaved[0].time) > FRESH
