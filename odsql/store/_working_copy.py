"""A study's tables in memory, where a command reads and writes them without holding the file."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any, TypeVar

import duckdb

from odsql import sql
from odsql.macros import install_macros
from odsql.store import file
from odsql.store._journal import NO_SEAL, Change, Position, Rows
from odsql.store.curves import insert_curves
from odsql.store.interrupts import defer_interrupts
from odsql.store.own_names import users_objects
from odsql.store.rows import KEYS, TABLES, Evaluation, Fact, Row, Run, Variant

R = TypeVar("R", bound=Row)

_FEW_ROWS = 12
"""Up to this many rows are deleted sooner by a statement than by setting up an appender."""
_MANY_ROWS = 20_000
"""Beyond this many, the rows of one change are kept in the tables alone."""
_MOST_PIECES = 30


class WorkingCopy:
    """Rows that are `put` belong to the next revision, until `Storage` commits that."""

    def __init__(self, engine: sql.Connection) -> None:
        self.engine = engine
        self.facts: dict[str, Any] = {}
        self.position = Position(0, NO_SEAL)
        self.views: dict[str, str] = {}
        """The scripts that make the views as they should be now, by part."""
        self.taken: Collection[str] = ()
        """The names of the user's own tables and views that views of odsql's could have."""
        self.uncommitted: list[tuple[str, Row]] = []
        self.in_bulk = False
        """Whether there are new rows that `uncommitted` does not list."""
        self._unflushed: dict[str, dict[Any, Sequence[Any]]] = defaultdict(dict)
        self._changed_at: dict[str, int] = {}
        self._last_ids: dict[type, int] = dict.fromkeys((Variant, Evaluation, Run), 0)
        self._views_in_memory: dict[str, str] = {}
        self._views_in_file: tuple[object, dict[str, str]] = (None, {})
        file.migrate(engine)

    @property
    def is_changed(self) -> bool:
        return self.in_bulk or bool(self.uncommitted)

    def load(self) -> None:
        """Copy the tables of the attached study."""
        for table in stored_tables(self.engine):
            self.engine.execute(f"insert into memory._odsql.{table} from study._odsql.{table}")
        self.facts.update(file.read_facts(self.engine, "memory"))
        self.taken = users_objects(self.engine, self.facts)
        self.position, self._last_ids = position_of(self.facts), {}
        self._changed_at = dict.fromkeys(KEYS, self.position.revision)

    def replay(self, change: Change) -> None:
        """Apply the change that follows the present position."""
        for table, row in change.rows:
            self._buffer(table, row)
        self._last_ids.clear()
        self.position = Position(change.revision, change.seal or self.position.seal)

    def put(self, row: Row) -> None:
        self.uncommitted.append((table := TABLES[type(row)], row))
        self._buffer(table, row)
        if len(self.uncommitted) > _MANY_ROWS:
            self._flush()
            self.uncommitted, self.in_bulk = [], True

    def put_fact(self, key: str, value: object) -> None:
        if self.facts.get(key) != value:
            self.put(Fact(key, json.dumps(value)))

    def insert(self, connection: sql.Connection, script: str) -> None:
        """Put rows by SQL that gives them the revision `getvariable('revision')`."""
        connection.execute(f"reset threads; set variable revision = {self.position.revision + 1}")
        connection.execute(f"begin; {script}; commit")
        self.in_bulk = True
        self._changed_at = dict.fromkeys(KEYS, self.position.revision + 1)
        self._last_ids.clear()

    def changed_rows(self) -> Rows:
        """Return all the rows of the next revision."""
        if not self.in_bulk:
            return self.uncommitted
        written = f"revision > {self.position.revision}"
        return [(table, row) for kind, table in TABLES.items() for row in self.rows(kind, written)]

    def advance(self, position: Position) -> None:
        """Take the rows that were put as committed at `position`."""
        self.position, self.uncommitted, self.in_bulk = position, [], False

    def connection(self, *parts: str) -> sql.Connection:
        """Return a new connection to all that was put so far, with the views of `parts`."""
        with defer_interrupts:
            self._flush()
            self._views_in_memory = _unchanged(self._views_in_memory, self.views)
            for part, script in self.views.items():
                if part in parts and part not in self._views_in_memory:
                    self.engine.execute(sql.bound_when_used(script))
                    self._views_in_memory[part] = script
            return self.engine.cursor()

    def rows(self, kind: type[R], where: str = "true", values: object = None) -> list[R]:
        self._flush()
        return read_rows(self.engine, kind, "memory", where, values)

    def last_id(self, kind: type[Variant | Evaluation | Run]) -> int:
        if kind not in self._last_ids:
            query = f"select coalesce(max({kind._fields[0]}), 0) from _odsql.{TABLES[kind]}"
            self._last_ids[kind] = self.connection().execute(query).fetchall()[0][0]
        return self._last_ids[kind]

    def next_id(self, kind: type[Variant | Evaluation | Run]) -> int:
        self._last_ids[kind] = self.last_id(kind) + 1
        return self._last_ids[kind]

    def write_to_file(self, at: Position, since: int | None, views: Sequence[str]) -> None:
        """Bring the attached study from revision `since` to `at`; with None, from nothing.

        `views` are the file's two digests: of its release's SQL, and of its problem's views.
        """
        self.engine.execute("use memory")
        for key, value in (("revision", at.revision), ("seal", at.seal)):
            self._unflushed["facts"][key,] = (key, json.dumps(value), at.revision)
        self._changed_at["facts"] = at.revision
        self._flush()
        script = [
            sql.query("store/save_rows", table=table, key=", ".join(key), since=str(since))
            if since is not None
            else sql.query("store/save_table", table=table)
            for table, key in KEYS.items()
            if since is None or self._changed_at.get(table, 0) > since
        ]
        if views != self.facts["views"]:
            digests, made = self._views_in_file
            kept = _unchanged(made, self.views) if digests == views else {}
            # The public views are bound at once, so that every client can list their columns.
            new = (text for part, text in self.views.items() if part not in kept)
            script += [sql.bound_when_used(text, "_odsql_views") for text in new]
        if self._may_stay_in_pieces():
            self.engine.execute("set max_vacuum_tasks = 0")
        self.engine.execute("use study; begin")
        try:
            if views[:1] != self.facts["views"][:1]:
                install_macros(self.engine)
            self.engine.execute("\n".join(script) + "\ncommit; checkpoint study")
        except duckdb.Error:
            with suppress(duckdb.Error):
                self.engine.execute("rollback")
            raise
        finally:
            with suppress(duckdb.Error):
                self.engine.execute("reset max_vacuum_tasks")
        self._views_in_file = (self.facts["views"], self.views)

    def _may_stay_in_pieces(self) -> bool:
        """Each save adds a row group to a table. Joining them writes all long curves again."""
        if not self.facts["seen"].get("curves"):
            return False
        [(pieces,)] = self.engine.execute(sql.query("store/row_groups")).fetchall()
        return bool(pieces < _MOST_PIECES)

    def _buffer(self, table: str, row: Sequence[Any]) -> None:
        revision = self._changed_at[table] = self.position.revision + 1
        self._unflushed[table][tuple(row[: len(KEYS[table])])] = (*row, revision)
        if table == "facts":
            self.facts[row[0]] = json.loads(row[1])

    def _flush(self) -> None:
        with defer_interrupts:
            for table, rows in self._unflushed.items():
                name, key = f"memory._odsql.{table}", list(KEYS[table])
                if len(rows) <= _FEW_ROWS:
                    keys = (f"({', '.join(map(sql.literal, each))})" for each in rows)
                    which = f"({', '.join(key)}) in ({', '.join(keys)})"
                    self.engine.execute(f"delete from {name} where {which}")
                else:
                    with self.engine.appender(name, action="delete", key=key) as replaced:
                        replaced.append_rows(rows)
                if table == "curves":
                    insert_curves(self.engine, rows.values())
                else:
                    with self.engine.appender(name) as added:
                        added.append_rows(rows.values())
            self._unflushed.clear()


def stored_tables(engine: sql.Connection) -> list[str]:
    """Name the tables of the attached study. One of an earlier format has fewer."""
    own = "from duckdb_tables() where database_name = 'study' and schema_name = '_odsql'"
    found = {name for (name,) in engine.execute(f"select table_name {own}").fetchall()}
    return [table for table in KEYS if table in found]


def position_of(facts: dict[str, Any]) -> Position:
    """Return where a study's file stands. One of format 1 has no seal."""
    return Position(facts["revision"], facts.get("seal", NO_SEAL))


def read_rows(
    engine: sql.Connection, kind: type[R], database: str, where: str = "true", values: object = None
) -> list[R]:
    table = f"{database}._odsql.{TABLES[kind]}"
    query = f"select {', '.join(kind._fields)} from {table} where {where} order by 1"
    return [kind(*row) for row in engine.execute(query, values).fetchall()]


def _unchanged(made: dict[str, str], wanted: dict[str, str]) -> dict[str, str]:
    """Return the leading parts that need not be made again. Each builds on those before it."""
    return dict(takewhile(lambda part: wanted.get(part[0]) == part[1], made.items()))
