"""Learning which files a model uses, and keeping the results of an edited one out of the study."""

import socket
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from odsql.errors import OdsqlError, listed
from odsql.evaluators.dependencies import OWN, hash_of, kind_of
from odsql.evaluators.digest import ABSENT, Home, by_label, content, is_for_people
from odsql.evaluators.naming import SCRIPTS, NamedFiles
from odsql.execution.base import Access, Result
from odsql.execution.standalone.odsql_tracing import NAMED, READ, WRITTEN

Stamp = tuple[int, ...] | None
"""What changes whenever a file is written or replaced, even with the same content."""

_TICK = 10_000_000
"""Nanoseconds by which a file's time may lag behind the clock."""
_lock = threading.RLock()


@dataclass
class ModelFiles:
    """Some files of a model, held against the digest from the start of the run."""

    digest: dict[str, str]
    files: dict[str, Path]
    home: Home
    watch: tuple[str, ...] = ()
    """Patterns for further files, which may come and go."""
    stamps: dict[str, Stamp] = field(default_factory=dict)
    """The stamp of each file when it was last seen to be unchanged."""
    machine: str = field(default_factory=socket.gethostname)

    def watched(self) -> dict[str, Path]:
        paths = (path for pattern in self.watch for path in self.home.watched(pattern))
        files = by_label(paths, self.home.here)
        return {name: path for name, path in files.items() if not self._is_scratch(name)}

    def inspect(self) -> tuple[dict[str, Stamp], set[str]]:
        """Return each file's stamp, and the files whose content is not what it was."""
        files = {name: path for name, path in self.files.items() if not self._is_scratch(name)}
        files |= self.watched()
        stamps = {name: stamp(path) for name, path in files.items()}
        moved = (name for name in stamps if stamps[name] != self.stamps.get(name, ()))
        edited = {name for name in moved if not self._is_same(name, files[name])}
        self.stamps |= {name: stamps[name] for name in stamps.keys() - edited}
        return stamps, edited

    def _is_same(self, name: str, path: Path) -> bool:
        entry, found = self.digest.get(name, ""), content(path)
        # Another machine may keep an installed module elsewhere, or share no files at all.
        may_lack = kind_of(entry) == NAMED or socket.gethostname() != self.machine
        return found == hash_of(entry) or (found == ABSENT and may_lack)

    def _is_scratch(self, name: str) -> bool:
        """Say whether this is a log, or a file that an editor has put beside the one it shows."""
        last = name.rpartition("/")[2]
        is_new = name not in self.digest
        return last.endswith(".log") or (is_new and (last[0] in ".#~" or last.endswith("~")))


@dataclass
class EditGuard:
    """Lets an attempt count only if the files that it may read stayed untouched while it ran.

    A file that an attempt reads joins them. One that attempts write leaves them, as their own.
    """

    files: ModelFiles
    follows_names: bool = True
    """Whether the files that a newly seen script names join too."""
    generation: int = 0
    inputs: set[str] = field(default_factory=set)
    """The files that are known to be no outputs, so that any change in them is an edit."""
    rewritten: set[str] = field(default_factory=set)
    """The inputs that evaluations themselves write again, with the same content."""
    written: set[str] = field(default_factory=set)
    """The files that attempts have written, and that were not part of the model then."""
    learned: dict[str, str] = field(default_factory=dict)
    """New entries of the digest. Each goes out with every result, since a result may be lost."""

    def __post_init__(self) -> None:
        files = self.files.files
        self._began = time.time_ns()
        self._watched = set(self.files.watched())
        self._absent = {name for name in files if stamp(files[name]) is None} - self._watched
        self.inputs = self._watched | {n for n in files if files[n].suffix.lower() in SCRIPTS}

    def __call__(self, attempt: Callable[[int], Result]) -> Result:
        result, touched = self._attempt(attempt)
        if touched and result.status != "deferred":
            result = self._repeat(attempt, touched)
        if not (result.accesses or self.learned):
            return result
        with _lock:
            return replace(result, accesses=(), learned=dict(self.learned))

    def _repeat(self, attempt: Callable[[int], Result], touched: set[str]) -> Result:
        """Tell an edit from a program's own writing, which happens again."""
        result, again = self._attempt(attempt, touched)
        with _lock:
            for name in (again & touched) - self.inputs:
                self._disown(name)
            self.rewritten |= again & touched
            if edited := self.files.inspect()[1] & touched:
                raise edit_error(edited)
        # An edit that was undone within the attempt looks just like a save without a change.
        if again - touched:
            return self(attempt)
        names = listed(sorted(touched))
        notice = f"{names} was written to during an evaluation, which was therefore made again."
        return replace(result, notices={**result.notices, f"touched {names}": notice})

    def _attempt(
        self, attempt: Callable[[int], Result], doubts: Iterable[str] = ()
    ) -> tuple[Result, set[str]]:
        """Also return the files that were written to, or else differ and were not in `doubts`."""
        with _lock:
            before, edited = self._inspect()
        began = time.time_ns()
        result = attempt(self.generation)
        with _lock:
            touched = self._learn(result.accesses, began)
            after, _ = self._inspect()
            touched |= {name for name in before if after.get(name, before[name]) != before[name]}
            touched |= (edited & after.keys()) - set(doubts)
            self.generation += bool(touched - self.rewritten)
            self.inputs |= (before.keys() & after.keys()) - touched - edited
        return result, touched - self.rewritten

    def _inspect(self) -> tuple[dict[str, Stamp], set[str]]:
        """Stop at an edit of an input, and retire the workers that may have loaded one."""
        for name in [name for name in self._absent if stamp(self.files.files[name])]:
            self._disown(name)
        known = dict(self.files.stamps)
        stamps, edited = self.files.inspect()
        if sure := {name for name in edited if name in self.inputs or name not in self.files.files}:
            raise edit_error(sure)
        moved = {name for name in known.keys() & stamps.keys() if stamps[name] != known[name]}
        self.generation += bool(moved - self.rewritten)
        return stamps, edited

    def _learn(self, accesses: Iterable[Access], began: int) -> set[str]:
        """Take in what an attempt used, and return new files that changed after it read them."""
        home, touched, ended = self.files.home, set(), time.time_ns() + _TICK
        for kind, given, changed_at in sorted(accesses, key=lambda access: access[0] != WRITTEN):
            path = Path(given)
            name = home.label(path)
            entry = self.files.digest.get(name)
            if name in self._watched or entry == OWN or not home.is_users(path):
                continue
            if kind == WRITTEN or name in self.written:
                self.written.add(name)
                if name in self.files.files or (kind != WRITTEN and stamp(path)):
                    self._disown(name)
            elif entry:
                if kind == READ and kind_of(entry) == NAMED:
                    self._enter(name, f"{READ}:{hash_of(entry)}")
            elif (began if kind == READ else self._began) - _TICK <= changed_at <= ended:
                continue  # a program of the model made it
            elif kind == READ or (home.is_inside(path) and not is_for_people(path.name)):
                now = stamp(path)
                if now and changed_at:
                    self._adopt(name, path, kind)
                    touched |= {name} if now[0] != changed_at else set()
        return touched

    def _adopt(self, name: str, path: Path, kind: str) -> None:
        named = NamedFiles(self.files.home, runs_here=False)
        if self.follows_names and path.suffix.lower() in SCRIPTS:
            named.add_file(path, imported=kind == READ)
        for other, file in (named.files | {name: path}).items():
            is_new = other not in self.files.digest and other not in self.written
            if is_new and (found := content(file)) != ABSENT:
                self.files.files[other] = file
                self._enter(other, f"{kind if other == name else NAMED}:{found}")

    def _disown(self, name: str) -> None:
        self.files.files.pop(name, None)
        self._absent.discard(name)
        self._enter(name, OWN)

    def _enter(self, name: str, entry: str) -> None:
        self.files.digest[name] = self.learned[name] = entry


def edit_error(names: Iterable[str]) -> OdsqlError:
    parts = listed(sorted(names))
    return OdsqlError(
        f"The model was changed during the run ({parts}), so the run stops. All that is "
        "stored comes from the model as it was. Undo the edit and run again, or keep it and raise "
        "`version` under [evaluator]. If evaluations write that file themselves, delete it, and "
        "keep it out of `watch`."
    )


def stamp(path: Path) -> Stamp:
    with suppress(OSError, ValueError):
        found = path.stat()
        return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino
    return None
