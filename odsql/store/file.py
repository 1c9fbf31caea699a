"""Opening, creating and migrating the DuckDB file, which is held only for moments."""

import json
import os
import random
import re
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, Self

import duckdb

from odsql import sql
from odsql.errors import InputError, OdsqlError
from odsql.files import replacing
from odsql.macros import install_macros

PATIENCE = 5.0
"""Seconds to wait for whoever holds the file."""

# The format that DuckDB 1.4 still opens. A save rewrites the last row group, so groups are small.
_NEW_FILE = "storage_version 'v1.4.0', block_size 16384, row_group_size 16384"
_OLD_FILE = "storage_version 'v1.4.0', row_group_size 16384"
_SMALL_BYTES = 4_000_000
_blanks: dict[int, bytes] = {}


class HeldError(OdsqlError):
    """Another DuckDB client has the study open."""

    only_reads = False
    pid: int | None = None


class Stamp(NamedTuple):
    """What changes when a file is written or replaced. A missing file has zeros."""

    inode: int = 0
    modified: int = 0
    size: int = 0

    @classmethod
    def of(cls, path: Path) -> Self:
        try:
            status = path.stat()
        except OSError:
            return cls()
        return cls(status.st_ino, status.st_mtime_ns, status.st_size)


@contextmanager
def engine_for(path: Path) -> Iterator[sql.Connection]:
    """Yield an engine for a study. A small study is quicker on one thread than on several."""
    with sql.borrow() as engine:
        if is_small(path):
            engine.execute("set threads = 1")
        if sys.platform == "darwin":  # Its plain fsync does not outlive a power cut.
            engine.execute("set fsync_mode = 'FULL'")
        yield engine


def is_small(path: Path) -> bool:
    return Stamp.of(path).size < _SMALL_BYTES


def beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name}.{ending}")


def with_inode(folder: Path, inode: int) -> Path | None:
    """Return the file in `folder` that has this number, which a file keeps when it is renamed."""
    with suppress(OSError):
        return next(
            (path for path in folder.iterdir() if inode and path.lstat().st_ino == inode), None
        )
    return None


@cache
def migrations() -> list[tuple[str, str]]:
    """Return each migration's name and SQL. A study's format is the number of those applied."""
    entries = [entry for entry in files("odsql.schema").iterdir() if entry.name.endswith(".sql")]
    return sorted((entry.name, entry.read_text(encoding="utf-8")) for entry in entries)


def migrate(engine: sql.Connection, applied: int = 0) -> None:
    """Bring the engine's current database from format `applied` to the latest."""
    for number, (name, script) in enumerate(migrations()[applied:], start=applied + 1):
        engine.execute(script)
        engine.execute("insert into _odsql.migrations values (?, ?)", [number, name])


def attach(engine: sql.Connection, path: Path, *, write: bool, patience: float = PATIENCE) -> None:
    """Attach the file as `study`, trying again while another client holds it."""
    options = _OLD_FILE if write else "read_only"
    deadline = time.monotonic() + patience
    while True:
        if not path.is_file():
            raise InputError(f"There is no study '{path}'. `odsql run` makes one.")
        try:
            engine.execute(f"attach {sql.literal(path)} as study (type duckdb, {options})")
            return
        except duckdb.Error as error:
            fault = _explain(path, error, write)
            if not isinstance(fault, HeldError) or time.monotonic() >= deadline:
                raise fault from None
        time.sleep(random.uniform(0.005, 0.03))


@contextmanager
def attached(
    engine: sql.Connection, path: Path, *, write: bool, patience: float = PATIENCE
) -> Iterator[None]:
    attach(engine, path, write=write, patience=patience)
    try:
        yield
    finally:
        engine.execute("use memory; detach study")


def stored_format(engine: sql.Connection, path: Path) -> int:
    """Return the format of the attached study, which must be one that this release knows."""
    try:
        number = len(engine.execute("from study._odsql.migrations").fetchall())
    except (duckdb.CatalogException, duckdb.BinderException):
        raise InputError(f"'{path}' is a DuckDB file, but no study. Name another.") from None
    if number > len(migrations()):
        raise InputError(
            f"'{path}' has format {number}, from a newer odsql; this one reads up to format "
            f"{len(migrations())}. Upgrade odsql."
        )
    return number


def read_facts(
    engine: sql.Connection, database: str = "study", keys: Sequence[str] = ()
) -> dict[str, Any]:
    """Return the facts of an attached study: all of them, or those that `keys` names."""
    which = f"key in ({', '.join(map(sql.literal, keys))})" if keys else "true"
    found = engine.execute(
        f"from {database}._odsql.facts select key, value where {which}"
    ).fetchall()
    return {key: json.loads(value) for key, value in found}


def stored_facts(path: Path) -> dict[str, Any]:
    """Return the facts in a study's file, or refuse a file that is no study."""
    with sql.borrow() as engine, attached(engine, path, write=False):
        stored_format(engine, path)
        return read_facts(engine)


@contextmanager
def drafting(engine: sql.Connection, path: Path, original: Path | None = None) -> Iterator[None]:
    """Attach a blank study, or a copy of `original`, as `study`; then put it at `path` whole."""
    with replacing(path) as draft:
        if original:
            shutil.copyfile(original, draft)
        else:
            _write_blank(engine, draft)
        with _editing(engine, draft, _OLD_FILE):
            yield
        beside(path, "wal").unlink(missing_ok=True)


def _write_blank(engine: sql.Connection, path: Path) -> None:
    """Write a file with empty tables and the macros. A process makes its bytes only once."""
    if blank := _blanks.get(len(migrations())):
        path.write_bytes(blank)
        return
    with _editing(engine, path, _NEW_FILE):
        migrate(engine)
        install_macros(engine)
    _blanks[len(migrations())] = path.read_bytes()


@contextmanager
def _editing(engine: sql.Connection, path: Path, options: str) -> Iterator[None]:
    engine.execute(f"attach {sql.literal(path)} as study (type duckdb, {options}); use study")
    try:
        yield
        engine.execute("checkpoint study")
    finally:
        engine.execute("use memory; detach study")


def upgrade(engine: sql.Connection, path: Path, applied: int) -> None:
    """Migrate a copy of the study, so that a failure leaves the original as it was."""
    with attached(engine, path, write=True):
        engine.execute("checkpoint study")
    try:
        with drafting(engine, path, original=path):
            migrate(engine, applied)
    except (duckdb.Error, OSError) as error:
        raise OdsqlError(f"Cannot migrate '{path}', which is left as it was: {error}") from None


def cannot_write(path: Path, error: Exception) -> OdsqlError:
    cause = getattr(error, "strerror", None) or str(error).split("\n")[0]
    return OdsqlError(
        f"Cannot write '{path}': {cause}. What was stored is safe. Free some space or allow "
        "writing there, and give the same command again."
    )


def _explain(path: Path, error: duckdb.Error, write: bool) -> OdsqlError:
    text = str(error)
    is_held = re.search("set lock|already open|another process|file handle conflict", text)
    if is_held or isinstance(error, duckdb.ResourceInUseException) or _windows_denies(path, write):
        named = re.search(r"(?:held|already open) in\s+(.*?\(PID (\d+)\))", text)
        holder = named[1] if named else "another DuckDB connection"
        only_reads = "read-only mode" in text or (
            os.name == "nt" and not _windows_denies(path, False)
        )
        fault = HeldError(
            f"'{path}' is being read by {holder}."
            if only_reads
            else f"'{path}' is held by {holder}. Close the study there."
        )
        fault.only_reads, fault.pid = only_reads, int(named[2]) if named else None
        return fault
    if "not a valid DuckDB" in text or path.stat().st_size == 0:
        return InputError(f"'{path}' is not a study. Name another, or move this file away.")
    return OdsqlError(f"Cannot open '{path}': {sql.reason(error)}")


def _windows_denies(path: Path, write: bool) -> bool:
    """Return whether Windows keeps the file for another process.

    Windows translates its error messages, so the file is opened to find out.
    Elsewhere the file must not be opened, since closing it would drop this process's lock on it.
    """
    if os.name != "nt" or not os.access(path, os.W_OK if write else os.R_OK):
        return False
    try:
        path.open("rb+" if write else "rb").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False
