"""The user's files: which they are, what a study calls them, and their hashes."""

import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from odsql.errors import InputError
from odsql.evaluators.text import open_text

ABSENT = "absent"
"""Stands in for the hash of a file that is not there."""

_ODSQL = Path(__file__).parents[1]
_SYSTEM = re.compile(
    r"/(proc|sys|dev|etc|usr|bin|sbin|lib|lib64|run|System|Library|private/etc)(/|$)"
    r"|\w:/(?i:Windows|Program Files[^/]*|ProgramData)/"
    r"|.*/(\.cache|\.config|\.local|\.matplotlib|\.ipython|Library/Caches|AppData/(?!Local/Temp/))"
)
_FOR_PEOPLE = re.compile(
    r".*\.(md|rst|html?|pdf|docx?|odt|pptx?|png|svg|jpe?g|log|bak)|(readme|licen[cs]e)(\.txt)?"
    r"|[.#~].*|.*~",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Home:
    """A problem's folder. Files are known by their paths from it, so that it may move."""

    here: Path
    folders: Path
    """Where evaluations get their own folders."""

    @cached_property
    def _real(self) -> Path:
        return self.here.resolve()

    @lru_cache(maxsize=4096)  # noqa: B019 (a few homes, which are small)
    def label(self, path: Path) -> str:
        """Return a file's path from the problem's folder, or its full path if it lies far away."""
        path = self.here / path
        for here in (self.here, self._real):
            if path.is_relative_to(here):
                return Path(os.path.normpath(path.relative_to(here))).as_posix()
        if any(near.name and path.is_relative_to(near) for near in self._real.parents[:2]):
            return Path(os.path.relpath(path, self._real)).as_posix()
        return path.as_posix()

    def is_inside(self, path: Path) -> bool:
        label = self.label(path)
        return not (label.partition("/")[0] == ".." or Path(label).is_absolute())

    @lru_cache(maxsize=4096)  # noqa: B019
    def is_users(self, path: Path) -> bool:
        """Say whether a file is neither a run's, nor part of the system or of an installation."""
        path = Path(os.path.normpath(self.here / path))
        if (
            self._is_ours(path, self.folders.stem)
            or path.is_relative_to(_ODSQL)
            or self.here.is_relative_to(path)
        ):
            return False
        beyond = (folder for folder in path.parents if not self._real.is_relative_to(folder))
        if {"site-packages", "dist-packages"} & set(path.parts) or any(map(_is_python, beyond)):
            return False
        return self.is_inside(path) or not _SYSTEM.match(path.as_posix())

    def watched(self, pattern: str) -> list[Path]:
        """Return the files that a pattern matches. A folder stands for all that is in it."""
        anchor = Path(pattern).anchor
        try:
            found = list(Path(anchor or self.here).glob(pattern.removeprefix(anchor)))
        except (ValueError, IndexError) as error:
            raise InputError(f"[evaluator] watch: '{pattern}' is no pattern ({error}).") from None
        inside = [path for folder in found if folder.is_dir() for path in folder.rglob("*")]
        return sorted(
            {path for path in found + inside if path.is_file() and not self._is_ours(path)}
        )

    def _is_ours(self, path: Path, study: str = "") -> bool:
        """Say whether a run writes this file, which would then change the model by running it.

        Without `study`, the files of any study count.
        """
        parts = Path(self.label(path)).parts
        is_study = any(f"{study}.duckdb" in part for part in parts)
        return is_study or "__pycache__" in parts or path.is_relative_to(self.folders)


@lru_cache(maxsize=1024)
def _is_python(folder: Path) -> bool:
    """Say whether a folder holds an installation of Python, or an environment."""
    marks = ("pyvenv.cfg", "conda-meta", "os.py", "python3.dll")
    return any(os.path.exists(folder / mark) for mark in marks)  # noqa: PTH110


def is_for_people(name: str) -> bool:
    """Say whether a file's name is that of a note, a report, a log or an editor's backup."""
    return _FOR_PEOPLE.fullmatch(name) is not None


def by_label(paths: Iterable[Path], here: Path) -> dict[str, Path]:
    """Return the files that a problem names under their paths from its folder, as it gives them."""
    inside = (
        (path.relative_to(here) if path.is_relative_to(here) else path, path) for path in paths
    )
    return {Path(os.path.normpath(label)).as_posix(): path for label, path in inside}


def content(path: Path) -> str:
    """Hash a file, or the names in a folder. Anything else is `ABSENT`."""
    try:
        if path.is_dir():
            names = (each.name for each in path.iterdir() if each.name != "__pycache__")
            return hash_part("/".join(sorted(name for name in names if not is_for_people(name))))
        return hash_part(path) if path.is_file() else ABSENT
    except (OSError, InputError):
        return ABSENT


def hash_part(part: str | Path) -> str:
    """Hash a text or a file. The line ends and the BOM of a text file do not count."""
    if isinstance(part, str):
        return hashlib.sha256(part.encode("utf-8", "surrogateescape")).hexdigest()
    try:
        with open_text(part, errors="surrogateescape") as file:
            digest = hashlib.sha256()
            while (text := file.read(1 << 20)) and "\0" not in text:
                digest.update(text.encode("utf-8", "surrogateescape"))
        if text:  # not text after all, so every byte counts
            with part.open("rb") as binary:
                digest = hashlib.file_digest(binary, "sha256")
    except OSError as error:
        raise InputError(f"Cannot read {part}, a part of the model: {error.strerror}.") from None
    return digest.hexdigest()
