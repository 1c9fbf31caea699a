"""The journal beside a study: each change is a line of JSON here before it reaches the file."""

import json
import os
import time
from collections.abc import Sequence
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

from odsql.files import sync_folder
from odsql.store.file import beside


class Change(NamedTuple):
    study: str
    revision: int
    time: float
    rows: Sequence[tuple[str, Sequence[Any]]]


class Journal:
    def __init__(self, study: Path) -> None:
        self.path = beside(study, "journal")
        self._file: FileIO | None = None

    def read(self) -> list[Change]:
        """Return the changes, without any line that a crash or a full disk cut short."""
        try:
            lines = self.path.read_bytes().splitlines()
        except FileNotFoundError:
            return []
        changes = []
        for line in lines:
            try:
                changes.append(Change(*json.loads(line)))
            except (ValueError, TypeError):
                continue
        return changes

    def append(
        self, study: str, revision: int, rows: Sequence[tuple[str, Sequence[Any]]], durable: bool
    ) -> None:
        if self._file is None:
            self._file = FileIO(self.path, "a")
            sync_folder(self.path.parent)
        # The line end goes first, so that this line does not continue a torn one.
        line = b"\n" + json.dumps(Change(study, revision, time.time(), rows)).encode()
        while line:
            line = line[self._file.write(line) :]
        if durable:
            os.fsync(self._file.fileno())

    def clear(self) -> None:
        """Forget the changes, now that the study holds them."""
        if self._file:
            self._file.truncate(0)
        else:
            self.path.unlink(missing_ok=True)

    def set_aside(self) -> Path:
        return self.path.rename(beside(self.path, f"unused-{int(time.time())}"))

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
            if not self.path.stat().st_size:
                self.path.unlink()
