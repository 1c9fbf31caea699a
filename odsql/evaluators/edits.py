"""Keeping the results of a model that is edited during a run apart from the original's."""

import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from odsql.errors import InputError, OdsqlError
from odsql.evaluators.digest import by_label, hash_part, watched_files
from odsql.execution.base import Result

Stamp = tuple[int, ...] | None
"""What changes whenever a file is written or replaced, even with the same content."""


@dataclass
class ModelFiles:
    """Some files of a model, held against their hashes from the start of the run."""

    hashes: Mapping[str, str]
    files: Mapping[str, Path]
    here: Path
    folders: Path
    watch: tuple[str, ...] = ()
    """Patterns for further files, which may come and go."""
    stamps: dict[str, Stamp] = field(default_factory=dict)
    """The stamp of each file when it was last seen to be unchanged."""
    machine: str = field(default_factory=socket.gethostname)

    def present(self) -> dict[str, Path]:
        watched = (
            path for each in self.watch for path in watched_files(each, self.here, self.folders)
        )
        files = {**self.files, **by_label(watched, self.here)}
        return {name: path for name, path in files.items() if not self._is_scratch(name)}

    def inspect(self) -> tuple[dict[str, Stamp], list[str]]:
        """Return each file's stamp, and the files whose content is not what it was."""
        files = self.present()
        stamps = {name: stamp(path) for name, path in files.items()}
        edited = [
            name
            for name, now in stamps.items()
            if (now is None or now != self.stamps.get(name))
            and not self._is_same(name, files[name])
        ]
        if not edited:
            self.stamps = stamps
        return stamps, edited

    def _is_same(self, name: str, path: Path) -> bool:
        with suppress(InputError):
            return name in self.hashes and hash_part(path) == self.hashes[name]
        # Another machine may keep an installed module elsewhere, or share no files at all.
        return socket.gethostname() != self.machine

    def _is_scratch(self, name: str) -> bool:
        """Say whether this is a log, or a file that an editor has put beside the one it shows."""
        last = name.rpartition("/")[2]
        is_new = name not in self.hashes
        return last.endswith(".log") or (is_new and (last[0] in ".#~" or last.endswith("~")))


@dataclass
class EditGuard:
    """Lets an attempt count only if the files that it may read stayed untouched while it ran."""

    files: ModelFiles
    generation: int = 0
    rewritten: set[str] = field(default_factory=set)
    """The files that evaluations themselves write again, with the same content."""

    def __call__(self, attempt: Callable[[int], Result]) -> Result:
        result, touched = self._attempt(attempt)
        if not touched or result.status == "deferred":
            return result
        # An edit that was undone within the attempt looks just like a save without a change.
        result, again = self._attempt(attempt)
        if again - touched:
            return self(attempt)
        self.rewritten |= again
        names = _listed(sorted(touched))
        notice = f"{names} was written to during an evaluation, which was therefore made again."
        return replace(result, notices={**result.notices, f"touched {names}": notice})

    def _attempt(self, attempt: Callable[[int], Result]) -> tuple[Result, set[str]]:
        before = self._stamps()
        result = attempt(self.generation)
        return result, self._touched(before, self._stamps())

    def _touched(self, before: dict[str, Stamp], after: dict[str, Stamp]) -> set[str]:
        return {name for name in after if after[name] != before.get(name)} - self.rewritten

    def _stamps(self) -> dict[str, Stamp]:
        """Return the present stamps, and retire the workers that may have loaded an edit."""
        known = self.files.stamps
        stamps, edited = self.files.inspect()
        if edited:
            raise edit_error(edited)
        if self._touched(known, stamps):
            self.generation += 1
        return stamps


def edit_error(names: list[str]) -> OdsqlError:
    return OdsqlError(
        f"The model was changed during the run ({_listed(names)}), so the run stops. All that is "
        "stored comes from the model as it was. Undo the edit and run again, or keep it and raise "
        "`version` under [evaluator]. If evaluations write that file themselves, keep it out of "
        "`watch` and the command."
    )


def stamp(path: Path) -> Stamp:
    with suppress(OSError):
        found = path.stat()
        return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino
    return None


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
