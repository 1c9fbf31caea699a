"""The lock that lets one command at a time change a study."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from odsql.errors import InputError, OdsqlError
from odsql.store.file import beside, cannot_write

RUN = "a run"
_PATIENCE_WITH_A_RUN = 1.0


class BusyError(OdsqlError):
    """Another odsql command is changing the study."""


@contextmanager
def locked(study: Path, purpose: str, patience: float = 60.0) -> Iterator[None]:
    """Hold the lock. Short commands are waited for; a run may take days, and is not."""
    if not study.parent.is_dir():
        raise InputError(f"There is no folder '{study.parent}' for the study. Make it first.")
    lock, note = FileLock(beside(study, "lock")), beside(study, "owner")
    try:
        _acquire(lock, note, study, patience)
    except OSError as error:
        raise cannot_write(study, error) from None
    try:
        # A full disk must not keep a command from folding the journal in.
        with suppress(OSError):
            note.write_text(f"{purpose} (PID {os.getpid()} on {socket.gethostname()})", "utf-8")
        yield
    finally:
        note.unlink(missing_ok=True)
        if not study.exists():
            with suppress(OSError):
                beside(study, "lock").unlink()
        lock.release()


def _acquire(lock: FileLock, note: Path, study: Path, patience: float) -> None:
    began = time.monotonic()
    while True:
        with suppress(Timeout):
            lock.acquire(timeout=0)
            return
        owner = "another command"
        with suppress(OSError):
            owner = note.read_text("utf-8") or owner
        limit = min(patience, _PATIENCE_WITH_A_RUN) if owner.startswith(RUN) else patience
        if time.monotonic() - began >= limit:
            raise BusyError(
                f"'{study}' is in use by {owner}. Let it end or stop it, then try again. "
                "Commands that only read work meanwhile."
            )
        time.sleep(0.05)
