"""The journal beside a study: each change is a line of JSON here before it reaches the file.

A line holds the study's id, the change's revision, its time and its rows. Its last row is a seal,
which names the change before it and ends with the line's own checksum. So a damaged line is
noticed, and so is a journal that continues another copy of the study. Lines of format 1 have no
seals, and are trusted by their revisions alone.
"""

import base64
import json
import os
import re
import time
import uuid
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from odsql.files import sync_file, sync_folder
from odsql.store.file import beside
from odsql.store.rows import FIELDS

Rows = Sequence[tuple[str, Sequence[Any]]]

NO_SEAL = "0" * 8
_SEAL = re.compile(rb'\["facts", \["seal", "\\"(\w{8}) (\w{8})\\""\]\]\]\]$')
_SEAL_END = b'\\""]]]]'


class Position(NamedTuple):
    """A place in a study's history. Two copies may share a revision, but not a seal."""

    revision: int
    seal: str


class Change(NamedTuple):
    study: str
    revision: int
    time: float
    rows: Rows
    parent: str | None = None
    seal: str | None = None


class JournalContents(NamedTuple):
    changes: list[Change]
    damaged: int
    """How many lines cannot be read, leaving out those that a crash merely cut short."""


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.must_stay = False
        """Whether it holds lines that the study does not, so that `clear` must leave it."""
        self._known = 0
        """How many of its bytes this process has read or written."""

    @property
    def has_news(self) -> bool:
        """Whether it differs in length from what this process knows of it."""
        try:
            return self.path.stat().st_size != self._known
        except FileNotFoundError:
            return self._known > 0

    @property
    def is_empty(self) -> bool:
        return not self._known

    def read(self) -> JournalContents:
        """Return what was appended since the last call."""
        try:
            with self.path.open("rb") as journal:
                start = self._known if self._known <= journal.seek(0, os.SEEK_END) else 0
                journal.seek(start)
                text = journal.read()
        except FileNotFoundError:
            start, text = 0, b""
        self._known = start + len(text)
        changes, damaged = [], 0
        for line in filter(None, text.splitlines()):
            if change := _parse(line):
                changes.append(change)
            else:
                damaged += not _is_cut_short(line)
        return JournalContents(changes, damaged)

    def study(self) -> str | None:
        """Return the id of the study that it belongs to, without reading it all."""
        with suppress(OSError), self.path.open("rb") as journal:
            return next(
                (change.study for line in journal if (change := _parse(line.strip()))), None
            )
        return None

    def append(self, study: str, after: Position, rows: Rows, durable: bool) -> Position:
        """Write the change that follows `after`. A `durable` one outlives even a power cut."""
        sealed = [*rows, ("facts", ("seal", f'"{after.seal} "'))]
        line = json.dumps([study, after.revision + 1, time.time(), sealed], default=_text).encode()
        line = line.removesuffix(_SEAL_END)
        seal = f"{zlib.crc32(line):08x}"
        # The line end goes first, so that this line does not continue a torn one.
        line = b"\n" + line + seal.encode() + _SEAL_END
        with self.path.open("ab") as journal:
            size = journal.tell()
            journal.write(line)
            journal.flush()
            if durable:
                sync_file(journal.fileno())
        if not size:
            sync_folder(self.path.parent)
        if size == self._known:
            self._known += len(line)
        return Position(after.revision + 1, seal)

    def clear(self, *, remove: bool = False) -> None:
        """Empty it, now that the study holds all that this process knows of it."""
        if self.has_news or self.must_stay:
            return
        with suppress(OSError):  # On Windows a reader may have it open. Its lines do no harm.
            os.truncate(self.path, 0)
            self._known = 0
            if remove:
                self.path.unlink()

    def set_aside(self, label: str) -> Path:
        """Rename it, so that it is kept but no longer replayed, and return its new path."""
        self._known = 0
        return self.path.rename(beside(self.path, f"{label}-{uuid.uuid4().hex[:6]}"))


def continuation(changes: list[Change], at: Position) -> tuple[list[Change], list[Change]]:
    """Split the changes that a study at `at` lacks into those that continue it, and the rest."""
    parents = {change.seal: change.parent for change in changes if change.seal}
    folded, seal = set(), at.seal
    while seal in parents and seal not in folded:
        folded.add(seal)
        seal = parents[seal] or NO_SEAL
    following, strays = [], []
    for change in changes:
        if change.revision == at.revision + 1 and change.parent in (None, at.seal):
            following.append(change)
            at = Position(change.revision, change.seal or at.seal)
        elif change.seal not in folded:
            strays.append(change)
    return following, strays


def _text(doubles: Any) -> dict[str, str]:
    """Return a NumPy array in Base64, which is written many times faster than its decimals."""
    return {"doubles": base64.b64encode(doubles.tobytes()).decode()}


def _doubles(text: dict[str, str]) -> Any:
    return np.frombuffer(base64.b64decode(text["doubles"]), "<f8")


def _parse(line: bytes) -> Change | None:
    try:
        change = Change(*json.loads(line, object_hook=_doubles))
        if not all(len(row) == FIELDS[table] for table, row in change.rows) or change.revision < 0:
            return None
    except (ValueError, TypeError, KeyError):
        return None
    if not (sealed := _SEAL.search(line[-60:])):
        return change
    parent, seal = sealed[1].decode(), sealed[2].decode()
    is_intact = f"{zlib.crc32(line[: -len(seal) - len(_SEAL_END)]):08x}" == seal
    return change._replace(rows=change.rows[:-1], parent=parent, seal=seal) if is_intact else None


def _is_cut_short(line: bytes) -> bool:
    return line.startswith(b"[") and not line.endswith(b"]]]") and b"\0" not in line.rstrip(b"\0")
