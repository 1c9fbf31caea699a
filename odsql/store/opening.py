"""Opening a study to read or to write, after folding in what an earlier command left behind."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from odsql import sql
from odsql.errors import OdsqlError, log
from odsql.macros import install_macros
from odsql.problem.problem import Problem
from odsql.store import file
from odsql.store._journal import Journal
from odsql.store._working_copy import WorkingCopy
from odsql.store.interrupts import catching_interrupts, defer_interrupts
from odsql.store.lock import locked
from odsql.store.reader import StudyReader
from odsql.store.rows import Run
from odsql.store.views import templates_digest
from odsql.store.writer import StudyWriter

FRESH = 0.8
"""Seconds for which a reader may miss what a run has not yet saved."""


@contextmanager
def open_writer(
    path: Path, problem: Problem | None, purpose: str, patience: float = 60.0
) -> Iterator[StudyWriter]:
    """Lock and open a study. With `problem`, a missing one is made when something is stored."""
    if (path.exists() or not problem) and not file.beside(path, "lock").exists():
        file.stored_facts(path)  # This refuses a file that is no study before it gets a lock.
    with catching_interrupts(), locked(path, purpose, patience), file.engine_for(path) as engine:
        copy = WorkingCopy(path, engine)
        try:
            if path.exists() or not problem:
                _recover(copy, engine, min(patience, file.PATIENCE))
            elif copy.journal.read():
                log.warning("A deleted study's journal is now '%s'.", copy.journal.set_aside())
            yield StudyWriter(copy, problem)
            copy.commit()
        finally:
            with defer_interrupts:
                copy.close(min(patience, file.PATIENCE / 2))


@contextmanager
def open_draft(problem: Problem) -> Iterator[StudyWriter]:
    """Open an empty study in memory alone, for what can be said of a problem without results."""
    with file.engine_for(problem.study_path) as engine:
        yield StudyWriter(WorkingCopy(problem.study_path, engine), problem)


@contextmanager
def open_reader(path: Path) -> Iterator[StudyReader]:
    """Open a study. Its file stays free for other readers, but not for a run's saves."""
    with file.engine_for(path) as engine:
        if _needs_recovery(engine, path):
            engine.execute("detach study")
            # A run may be under way, or the folder read-only: then the journal is read instead.
            with suppress(OdsqlError), open_writer(path, None, "recovery", patience=0):
                pass
            file.attach(engine, path, write=False)
        facts, changes = file.read_facts(engine), Journal(path).read()
        unsaved = [change.time for change in changes if change.revision > facts["revision"]]
        is_behind = unsaved and abs(time.time() - unsaved[0]) > FRESH
        if is_behind or facts["views"][0] != templates_digest():
            # The study and its journal are put together in memory, under this release's views.
            copy = WorkingCopy(path, engine)
            copy.load(changes)
            install_macros(StudyWriter(copy).reader(all_views=True).connection)
            facts = copy.facts
            engine.execute("set search_path = 'memory.main,study.main'")
        else:
            engine.execute("use study")
        yield StudyReader(engine, facts)


def _needs_recovery(engine: sql.Connection, path: Path) -> bool:
    """Attach the study, and return whether a command that ended left something to fold in."""
    file.attach(engine, path, write=False)
    if file.stored_format(engine, path) < len(file.migrations()):
        return True
    unfinished = engine.execute("from study._odsql.runs where stop_reason is null").fetchall()
    return bool(unfinished or Journal(path).path.exists()) and os.access(path.parent, os.W_OK)


def _recover(copy: WorkingCopy, engine: sql.Connection, patience: float) -> None:
    """Load the study with what an earlier command left in its journal, and end a killed run."""
    with file.attached(engine, copy.path, write=False, patience=patience):
        applied = file.stored_format(engine, copy.path)
    if applied < len(file.migrations()):
        file.upgrade(engine, copy.path, applied)
    with file.attached(engine, copy.path, write=False, patience=patience):
        if not copy.load(copy.journal.read()):
            log.warning(
                "The journal does not continue this study, and is kept as '%s'.",
                copy.journal.set_aside(),
            )
    for run in copy.rows(Run, "stop_reason is null"):
        StudyWriter(copy).end_run(run, "interrupted")
