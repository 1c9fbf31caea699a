"""A consistent copy of a study, also while a run goes on."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from odsql import sql
from odsql.errors import InputError, OdsqlError
from odsql.store import file
from odsql.store.ledger import writing


def copy_study(path: Path, target: Path) -> None:
    if target.exists() and not _is_earlier_copy(target, path):
        raise InputError(f"'{target}' exists, and is no earlier copy of this study. Name another.")
    try:
        with TemporaryDirectory(dir=target.parent, prefix=".odsql-") as folder:
            draft = Path(folder) / "copy.duckdb"
            with sql.connect() as engine, file.attached(engine, path, write=False):
                file.stored_format(engine, path)
                # The file goes last: closing it drops this process's lock on it.
                for ending in ("journal", "wal"):
                    _copy_if_there(file.beside(path, ending), file.beside(draft, ending))
                shutil.copyfile(path, draft)
            with writing(draft, None, "a copy"):
                pass
            with sql.connect() as engine, file.attached(engine, draft, write=True):
                engine.execute("checkpoint study")
            draft.replace(target)
    except OSError as error:
        raise file.cannot_write(target, error) from None


def _copy_if_there(source: Path, target: Path) -> None:
    try:
        shutil.copyfile(source, target)
    except FileNotFoundError:
        return


def _is_earlier_copy(target: Path, path: Path) -> bool:
    """Whether the study holds every evaluation that `target` does."""
    if target.samefile(path):
        return False
    try:
        (copy_id, copied), (own_id, own) = _contents(target), _contents(path)
    except OdsqlError:
        return False
    return copy_id == own_id and copied <= own


def _contents(path: Path) -> tuple[object, set[object]]:
    with sql.connect() as engine, file.attached(engine, path, write=False):
        file.stored_format(engine, path)
        study = engine.execute(
            "from study._odsql.facts select value where key = 'study'"
        ).fetchall()
        finished = "from study._odsql.evaluations select evaluation_id, finished_at"
        return study, set(engine.execute(f"{finished} where status <> 'pending'").fetchall())
