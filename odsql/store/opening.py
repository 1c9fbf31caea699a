"""Opening a study to read or to write, after folding in what an earlier command left behind."""

import os
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from odsql import sql
from odsql.errors import InputError, OdsqlError, log
from odsql.macros import install_macros
from odsql.problem.problem import Problem
from odsql.store import file
from odsql.store._journal import Journal
from odsql.store._results import Results
from odsql.store._storage import Storage
from odsql.store._working_copy import WorkingCopy
from odsql.store.interrupts import catching_interrupts, defer_interrupts
from odsql.store.lock import BusyError
from odsql.store.own_names import refuse_clashes
from odsql.store.presence import RUN, Activity, activities
from odsql.store.reader import StudyReader
from odsql.store.recovery import Recovery, orphans, set_aside_foreign
from odsql.store.rows import Run
from odsql.store.views import templates_digest
from odsql.store.writer import StudyWriter

FRESH = 0.8
"""Seconds for which a reader of a large study may miss what a run has not yet saved."""


@contextmanager
def open_writer(
    path: Path, problem: Problem | None, purpose: str, patience: float = 600.0
) -> Iterator[StudyWriter]:
    """Lock and open a study. With `problem`, a missing one is made when something is stored.

    Another command's turn is waited for, up to `patience` seconds. A second run is refused.
    """
    if not path.parent.is_dir():
        raise InputError(f"There is no folder '{path.parent}' for the study. Make it first.")
    if (path.exists() or not problem) and not file.beside(path, "lock").exists():
        file.stored_facts(path)  # This refuses a file that is no study before it gets a lock.
    with catching_interrupts(), file.engine_for(path) as engine:
        storage = Storage(path, WorkingCopy(engine), Activity(purpose))
        try:
            _enter(storage, purpose, patience)
            if path.exists() or not problem:
                _load(storage, problem, min(patience, file.PATIENCE))
            else:
                _refuse(storage.path, storage.others(), "was moved or deleted while in use by")
                set_aside_foreign(storage.journal, None)
            writer = StudyWriter(storage, problem)
            yield writer
            writer.judge()
            storage.commit()
        finally:
            with defer_interrupts:
                storage.close(min(patience, file.PATIENCE / 2))


@contextmanager
def open_draft(problem: Problem) -> Iterator[StudyWriter]:
    """Open an empty study in memory alone, for what can be said of a problem without results."""
    with file.engine_for(problem.study_path) as engine:
        yield StudyWriter(Storage(problem.study_path, WorkingCopy(engine), Activity()), problem)


@contextmanager
def open_reader(path: Path, *, passive: bool = False) -> Iterator[StudyReader]:
    """Open a study. Its file stays free for other readers, but not for a run's saves.

    A `passive` reader never writes, not even to recover, and sees all that is journalled.
    """
    with file.engine_for(path) as engine:
        _attach_to_read(engine, path)
        is_old = file.stored_format(engine, path) < len(file.migrations())
        if not passive and (is_old or _needs_recovery(engine, path)):
            engine.execute("detach study")
            # The file may be held, or the folder read-only: then the journal is read instead.
            with suppress(OdsqlError), open_writer(path, None, "recovery", patience=0):
                pass
            _attach_to_read(engine, path)
        facts = file.read_facts(engine)
        changes, damaged = Journal(file.beside(path, "journal")).read()
        changes = [change for change in changes if change.study == facts["study"]]
        unsaved = [change.time for change in changes if change.revision > facts["revision"]]
        is_fresh = unsaved and abs(time.time() - unsaved[0]) <= FRESH
        may_miss = is_fresh and not (passive or file.is_small(path)) and activities(path)
        is_unattended = passive and not activities(path)
        was_killed = is_unattended and _has_unfinished_run(engine)
        if (unsaved and not may_miss) or was_killed or facts["views"][0] != templates_digest():
            # The study and its journal are put together in memory, under this release's views.
            storage = Storage(path, WorkingCopy(engine), Activity())
            storage.load()
            strays = storage.replay(changes)
            if is_unattended:
                for run in storage.copy.rows(Run, "stop_reason is null"):
                    storage.copy.put(run._replace(stop_reason="interrupted"))
            writer = StudyWriter(storage)
            if strays:
                writer.merge(Results.of_changes(strays))
            install_macros(writer.reader(all_views=True).connection)
            facts = writer.facts
            engine.execute("set search_path = 'memory.main,study.main'")
        else:
            engine.execute("use study")
        if damaged and not passive:
            log.warning("Lines of the journal that cannot be read: %d.", damaged)
        yield StudyReader(engine, facts)


def last_change(path: Path) -> Hashable:
    """Return a value that differs after each change to a study, without opening it.

    A kill changes no file, so the value also tells whether a command is at work.
    """
    return file.Stamp.of(path), file.Stamp.of(file.beside(path, "journal")), bool(activities(path))


def _attach_to_read(engine: sql.Connection, path: Path) -> None:
    """Attach the study, waiting for as long as it is one of odsql's own saves that holds it."""
    while True:
        try:
            return file.attach(engine, path, write=False)
        except file.HeldError as error:
            if not any(each.pid == error.pid != os.getpid() for each in activities(path)):
                raise


def _needs_recovery(engine: sql.Connection, path: Path) -> bool:
    """Return whether a command that has ended left something to fold into the attached study."""
    if activities(path) or not os.access(path.parent, os.W_OK):
        return False
    study = file.read_facts(engine, keys=["study"])["study"]
    has_journal = file.beside(path, "journal").exists()
    return bool(_has_unfinished_run(engine) or has_journal or orphans(path, study))


def _has_unfinished_run(engine: sql.Connection) -> bool:
    return bool(engine.execute("from study._odsql.runs where stop_reason is null").fetchall())


def _enter(storage: Storage, purpose: str, patience: float) -> None:
    path = storage.path
    if not storage.enter(patience):
        _refuse(path, activities(path) or [Activity(pid=0)])
    _refuse(path, [other for other in storage.others() if other.purpose == purpose == RUN])
    storage.presence.ensure_note()


def _refuse(path: Path, others: list[Activity], state: str = "is in use by") -> None:
    if others:
        raise BusyError(
            f"'{path}' {state} {others[0]}. Let it end or stop it, then try again. "
            "Commands that only read work meanwhile."
        )


def _load(storage: Storage, problem: Problem | None, patience: float) -> None:
    """Load the study with what earlier commands left in journals, and end a killed run."""
    engine, path = storage.copy.engine, storage.path
    with file.attached(engine, path, write=False, patience=patience):
        applied = file.stored_format(engine, path)
    if applied < len(file.migrations()):
        file.upgrade(engine, path, applied)
    with file.attached(engine, path, write=False, patience=patience):
        storage.load()
        recovery = Recovery(storage)
        if problem:
            refuse_clashes(engine, storage.copy.facts, problem)
    is_running = any(other.purpose == RUN for other in storage.others())
    killed = [] if is_running else storage.copy.rows(Run, "stop_reason is null")
    if recovery or killed:
        writer = StudyWriter(storage)
        recovery.finish()
        for run in killed:
            writer.end_run(run, "interrupted")
