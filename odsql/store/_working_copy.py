"""The study's tables in memory, where a command reads and writes them.

A change is `put`, then `commit`ted to the journal, and later `save`d to the file whenever that is
free. So a run never waits for a reader, and a crash loses nothing that was committed.
"""

import json
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

import duckdb

from odsql import sql
from odsql.errors import OdsqlError, log
from odsql.macros import install_macros
from odsql.store import file
from odsql.store._journal import Change, Journal
from odsql.store.interrupts import defer_interrupts
from odsql.store.rows import KEYS, TABLES, Evaluation, Fact, Row, Run, Variant

R = TypeVar("R", bound=Row)

SAVE_EVERY = 0.6
"""Seconds. With the time that a save takes, a reader's results are at most a second old."""


class WorkingCopy:
    def __init__(self, path: Path, engine: sql.Connection) -> None:
        self.path, self._engine = path, engine
        self.journal = Journal(path)
        self.facts: dict[str, Any] = {}
        self.views: dict[str, str] = {}
        """The scripts that make the views as they should be now, by part."""
        self._mutex = threading.RLock()
        self._uncommitted: list[tuple[str, Row]] = []
        self._unflushed: dict[str, dict[Any, Sequence[Any]]] = defaultdict(dict)
        self._revision = self._saved = 0
        self._last_ids: dict[type, int] = {}
        self._in_bulk = False
        """Whether `insert` has put rows since the last commit."""
        self._views_in_memory: dict[str, str] = {}
        self._views_in_file: Sequence[str] = ()
        self._parts_in_file: dict[str, str] = {}
        self._unsaved_tables: set[str] = set()
        self._next_save = 0.0
        self._held_since: float | None = None
        self._exists = self._told_of_holder = False
        self._fault: OdsqlError | None = None
        self._closing = threading.Event()
        self._saver = threading.Thread(target=self._keep_saving, daemon=True)
        file.migrate(engine)

    def load(self, changes: list[Change]) -> bool:
        """Copy the attached study and replay `changes`; False if they belong to another."""
        for table in KEYS:
            self._engine.execute(f"insert into memory._odsql.{table} from study._odsql.{table}")
        self.facts.update(file.read_facts(self._engine, "memory"))
        self._revision = self._saved = self.facts["revision"]
        self._views_in_file, self._exists = self.facts["views"], True
        for change in changes:
            if change.study != self.facts["study"] or change.revision > self._revision + 1:
                return False
            if change.revision > self._revision:
                for table, row in change.rows:
                    self._buffer(table, row)
                self._revision = change.revision
        return True

    def put(self, row: Row) -> None:
        with self._mutex:
            self._uncommitted.append((TABLES[type(row)], row))
            self._buffer(TABLES[type(row)], row)

    def put_fact(self, key: str, value: object) -> None:
        if self.facts.get(key) != value:
            self.put(Fact(key, json.dumps(value)))

    def commit(self, *, durable: bool = True) -> None:
        """Journal what was put. When `durable`, it outlives even a power cut."""
        with defer_interrupts, self._mutex:
            if not self._has_uncommitted:
                return
            if not self._exists:
                self._create()
            else:
                self._append(durable)
            if not self._saver.ident:
                self._saver.start()
            self._save_if_due()
            if self._fault:
                raise self._fault

    def connection(self, *parts: str) -> sql.Connection:
        """Return a new connection to all that was put so far, with the views of `parts`."""
        with defer_interrupts, self._mutex:
            self._flush()
            if not self._views_in_memory.items() <= self.views.items():
                self._views_in_memory = _unchanged(self._views_in_memory, self.views)
            for part, script in self.views.items():
                if part in parts and part not in self._views_in_memory:
                    self._engine.execute(script)
                    self._views_in_memory[part] = script
            return self._engine.cursor()

    def rows(self, kind: type[R], where: str = "true", values: object = None) -> list[R]:
        columns, table = ", ".join(kind._fields), TABLES[kind]
        query = f"select {columns} from _odsql.{table} where {where} order by 1"
        with self._mutex:
            self._flush()
            return [kind(*row) for row in self._engine.execute(query, values).fetchall()]

    def last_id(self, kind: type[Variant | Evaluation | Run]) -> int:
        if kind not in self._last_ids:
            query = f"select coalesce(max({kind._fields[0]}), 0) from _odsql.{TABLES[kind]}"
            self._last_ids[kind] = self.connection().execute(query).fetchall()[0][0]
        return self._last_ids[kind]

    def next_id(self, kind: type[Variant | Evaluation | Run]) -> int:
        self._last_ids[kind] = self.last_id(kind) + 1
        return self._last_ids[kind]

    def insert(self, connection: sql.Connection, script: str) -> None:
        """Put rows by SQL that gives them the revision `getvariable('revision')`."""
        with self._mutex:
            connection.execute(f"set variable revision = {self._revision + 1}")
            connection.execute(f"begin; {script}; commit")
            self._in_bulk = True
            self._unsaved_tables.update(KEYS)
            self._last_ids.clear()

    def save(self, patience: float) -> None:
        """Fold all that was committed into the file. Raises HeldError when that is not free."""
        with defer_interrupts, self._mutex:
            if self._saved == self._revision:
                return
            try:
                with file.attached(self._engine, self.path, write=True, patience=patience):
                    self._copy_to_file(self._saved, self._views_in_file)
                self._saved, self._views_in_file = self._revision, self.facts["views"]
                self.journal.clear()
            except (duckdb.Error, OSError) as error:
                raise file.cannot_write(self.path, error) from None

    def _export(self, target: Path) -> None:
        """Write the tables and views as a new study."""
        try:
            with file.drafting(self._engine, target):
                file.migrate(self._engine)
                self._copy_to_file(0, ())
        except (duckdb.Error, OSError) as error:
            raise file.cannot_write(target, error) from None

    def close(self, patience: float) -> None:
        """Save what was committed. What was only put is dropped."""
        self._closing.set()
        if self._saver.ident:
            self._saver.join()
        try:
            if not self._has_uncommitted:
                self.save(patience)
        except file.HeldError as error:
            log.warning(
                "%s The latest results are safe in '%s': odsql shows them, and its next command "
                "folds them in.",
                *(error, self.journal.path.name),
            )
        finally:
            self.journal.close()

    @property
    def _has_uncommitted(self) -> bool:
        return self._in_bulk or bool(self._uncommitted)

    def _buffer(self, table: str, row: Sequence[Any]) -> None:
        self._unflushed[table][tuple(row[: len(KEYS[table])])] = (*row, self._revision + 1)
        self._unsaved_tables.add(table)
        if table == "facts":
            self.facts[row[0]] = json.loads(row[1])

    def _flush(self) -> None:
        with defer_interrupts:
            for table, rows in self._unflushed.items():
                name, key = f"memory._odsql.{table}", list(KEYS[table])
                with self._engine.appender(name, action="delete", key=key) as replaced:
                    replaced.append_rows(rows)
                with self._engine.appender(name) as added:
                    added.append_rows(rows.values())
            self._unflushed.clear()

    def _create(self) -> None:
        self.put_fact("study", uuid.uuid4().hex)
        self._revision += 1
        self._export(self.path)
        self._saved, self._views_in_file, self._exists = self._revision, self.facts["views"], True
        self._uncommitted, self._in_bulk = [], False

    def _append(self, durable: bool) -> None:
        rows: list[Any] = self._uncommitted
        self._uncommitted, in_bulk, self._in_bulk = [], self._in_bulk, False
        self._revision += 1
        if in_bulk:
            # So many rows reach the file sooner than the journal, unless the file is held.
            with suppress(file.HeldError):
                return self.save(file.PATIENCE)
            written = f"revision = {self._revision}"
            rows = [
                (table, row) for kind, table in TABLES.items() for row in self.rows(kind, written)
            ]
        try:
            self.journal.append(self.facts["study"], self._revision, rows, durable)
        except OSError as error:
            # The file itself may still have room, in its free blocks.
            with suppress(OdsqlError):
                self.save(0)
            raise file.cannot_write(self.journal.path, error) from None

    def _copy_to_file(self, since: int, views: Sequence[str]) -> None:
        """`views` are the file's two digests: of this release's SQL, and of the problem's views."""
        self._engine.execute("use memory")
        changed = self._unflushed["facts"]
        changed[("revision",)] = ("revision", str(self._revision), self._revision)
        self._flush()
        script = "".join(
            sql.query("store/save_rows", table=table, key=", ".join(key), since=str(since))
            for table, key in KEYS.items()
            if table in self._unsaved_tables or table == "facts"
        )
        self._engine.execute("use study; begin")
        try:
            self._engine.execute(script)
            if views[:1] != self.facts["views"][:1]:
                install_macros(self._engine)
            if views != self.facts["views"]:
                kept = _unchanged(self._parts_in_file, self.views)
                self._engine.execute("\n".join(s for p, s in self.views.items() if p not in kept))
            self._engine.execute("commit")
        except duckdb.Error:
            with suppress(duckdb.Error):
                self._engine.execute("rollback")
            raise
        self._engine.execute("checkpoint study")
        self._parts_in_file, self._unsaved_tables = self.views, set()

    def _keep_saving(self) -> None:
        while not self._closing.wait(0.05):
            with self._mutex:
                self._save_if_due()

    def _save_if_due(self) -> None:
        now = time.monotonic()
        if self._has_uncommitted or self._fault or self._saved == self._revision:
            return
        if now < self._next_save:
            return
        try:
            self.save(0)
            self._next_save, self._told_of_holder = time.monotonic() + SAVE_EVERY, False
            self._held_since = None
        except file.HeldError as error:
            self._next_save = now + 0.05
            self._note_holder(error, now)
        except OdsqlError as error:
            self._fault = error

    def _note_holder(self, error: file.HeldError, now: float) -> None:
        self._held_since = self._held_since or now
        if now - self._held_since > 2:
            self._next_save = now + SAVE_EVERY
            if not self._told_of_holder:
                log.warning("%s Until then, results are kept in its journal.", error)
            self._told_of_holder = True


def _unchanged(made: dict[str, str], wanted: dict[str, str]) -> dict[str, str]:
    """Return the leading parts that need not be made again. Each builds on those before it."""
    return dict(takewhile(lambda part: wanted.get(part[0]) == part[1], made.items()))
