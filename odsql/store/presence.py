"""Which commands have a study open to write, and what each of them is evaluating.

Each keeps a note beside the study, and holds a lock on a second file for as long as it lives. The
system frees that lock when a process dies, which tells a stale note from a current one.
"""

import json
import os
import socket
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from io import FileIO
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from odsql.store.file import beside

RUN = "a run"
"""The purpose of the one command at a time that may search."""
EVALUATE = "an `evaluate`"


@dataclass
class Activity:
    """A command that is at work on a study. Times are seconds since 1970."""

    purpose: str = "another command"
    pid: int = field(default_factory=os.getpid)
    host: str = field(default_factory=socket.gethostname)
    began: float = field(default_factory=time.time)
    in_flight: dict[str, tuple[str, float]] = field(default_factory=dict)
    """The variant, in JSON, and the start of each evaluation under way, by its identity."""
    progress: dict[str, Any] = field(default_factory=dict)
    """For a run, the fields of its `Progress`."""

    def __str__(self) -> str:
        return f"{self.purpose} (PID {self.pid} on {self.host})" if self.pid else self.purpose


class Presence:
    """This command's own note. It is made, changed and removed under the study's lock."""

    def __init__(self, study: Path, activity: Activity) -> None:
        self._study, self.activity = study, activity
        self._held: tuple[Path, FileLock, FileIO] | None = None
        self._written = b""

    def ensure_note(self) -> bool:
        """Make sure that the note is there, and return whether it had to be made."""
        if self._held and self._held[0].exists() and beside(self._held[0], "lock").exists():
            return False
        self.leave()
        owner, guests = beside(self._study, "owner"), beside(self._study, "guests")
        # A full disk must not keep a command from folding the journal in.
        with suppress(OSError):
            is_owner = self.activity.purpose == RUN and not _is_alive(owner)
            note = owner if is_owner else guests / f"{uuid.uuid4().hex}.json"
            lock = FileLock(beside(note, "lock"), thread_local=False)
            lock.acquire(timeout=5)  # A reader may be testing it just now.
            self._held, self._written = (note, lock, FileIO(note, "w")), b""
        self.publish()
        return True

    def publish(self) -> None:
        """Write the note again if the activity has changed."""
        text = json.dumps(vars(self.activity), default=str).encode().ljust(len(self._written))
        if self._held and text != self._written:
            with suppress(OSError):
                self._held[2].seek(0)
                self._held[2].write(text)
            self._written = text

    def others(self) -> list[Activity]:
        """Return the other commands that are at work, and clear away the notes of dead ones."""
        found = []
        for note in _notes(self._study):
            if self._held and note == self._held[0]:
                continue
            if _is_alive(note):
                found.append(_read(note))
            else:
                _remove(note)
        return found

    def leave(self) -> None:
        if self._held:
            (note, lock, written), self._held = self._held, None
            written.close()
            lock.release()
            _remove(note)


def activities(study: Path) -> list[Activity]:
    """Return the commands that have a study open to write. This needs no lock."""
    return [_read(note) for note in _notes(study) if _is_alive(note)]


def _notes(study: Path) -> list[Path]:
    owner, guests = beside(study, "owner"), beside(study, "guests")
    return [owner] * owner.exists() + (sorted(guests.glob("*.json")) if guests.exists() else [])


def _is_alive(note: Path) -> bool:
    lock = beside(note, "lock")
    try:
        if lock.exists():
            with FileLock(lock, timeout=0):
                pass
    except Timeout:
        return True
    except OSError:
        pass
    return False


def _read(note: Path) -> Activity:
    for _ in range(3):  # Without the study's lock, a note may be caught half written.
        with suppress(OSError, ValueError, TypeError):
            return Activity(**json.loads(note.read_bytes()))
    return Activity(pid=0)


def _remove(note: Path) -> None:
    """On Windows a file that a reader has open cannot go. Without its lock it means nothing."""
    for path in (note, beside(note, "lock")):
        with suppress(OSError):
            path.unlink()
    if note.parent.suffix == ".guests":
        with suppress(OSError):
            note.parent.rmdir()
