"""The lock that a command holds while it changes a study, and gives up while it waits."""

import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from odsql.errors import OdsqlError
from odsql.store.file import beside, cannot_write


class BusyError(OdsqlError):
    """Another odsql command is changing the study."""


class StudyLock:
    def __init__(self, study: Path) -> None:
        self._study = study
        self._lock = FileLock(beside(study, "lock"), thread_local=False)

    def acquire(self, patience: float) -> bool:
        """Take the lock within `patience` seconds, and return whether that was done."""
        began = time.monotonic()
        while True:
            try:
                self._lock.acquire(timeout=0)
                return True
            except Timeout:
                waited = time.monotonic() - began
            except OSError as error:
                raise cannot_write(self._study, error) from None
            if waited >= patience:
                return False
            # A run of instant evaluations lets go only for moments, so the tries come quickly.
            time.sleep(0.002)

    def release(self) -> None:
        self._lock.release()

    def remove(self) -> None:
        """Release the lock, and leave no file of it beside a study that does not exist."""
        if self._lock.is_locked and not self._study.exists():
            with suppress(OSError):
                Path(self._lock.lock_file).unlink()
        self._lock.release()
