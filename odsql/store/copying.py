"""A consistent copy of a study, also while a run goes on."""

import shutil
from contextlib import suppress
from pathlib import Path

from odsql import sql
from odsql.errors import InputError, OdsqlError
from odsql.files import replacing
from odsql.store import file
from odsql.store.opening import open_writer


def copy_study(path: Path, target: Path) -> None:
    if target.exists() and not _is_earlier_copy(target, path):
        raise InputError(f"'{target}' exists, and is no earlier copy of this study. Name another.")
    with replacing(target) as draft:
        with sql.borrow() as engine, file.attached(engine, path, write=False):
            file.stored_format(engine, path)
            # The file goes last: closing it drops this process's lock on it.
            for ending in ("journal", "wal"):
                with suppress(FileNotFoundError):
                    shutil.copyfile(file.beside(path, ending), file.beside(draft, ending))
            shutil.copyfile(path, draft)
        with open_writer(draft, None, "a copy"):
            pass
        with sql.borrow() as engine, file.attached(engine, draft, write=True):
            engine.execute("checkpoint study")


def _is_earlier_copy(target: Path, path: Path) -> bool:
    """Return whether the study holds every evaluation that `target` does."""
    if target.samefile(path):
        return False
    try:
        (copy_id, copied), (own_id, own) = _contents(target), _contents(path)
    except OdsqlError:
        return False
    return copy_id == own_id and copied <= own


def _contents(path: Path) -> tuple[object, set[object]]:
    with sql.borrow() as engine, file.attached(engine, path, write=False):
        file.stored_format(engine, path)
        study = file.read_facts(engine)["study"]
        finished = "from study._odsql.evaluations select evaluation_id, finished_at"
        return study, set(engine.execute(f"{finished} where status <> 'pending'").fetchall())
