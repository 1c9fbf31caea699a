"""Hashes of the parts of a model, taken without running any of it."""

import hashlib
import inspect
import os
import textwrap
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

from odsql.errors import InputError
from odsql.evaluators.text import open_text


def watched_files(pattern: str, here: Path, folders: Path) -> list[Path]:
    """Return the files that a pattern of `watch` matches. A folder stands for all that is in it."""
    anchor = Path(pattern).anchor
    try:
        found = list(Path(anchor or here).glob(pattern.removeprefix(anchor)))
    except (ValueError, IndexError) as error:
        raise InputError(f"[evaluator] watch: '{pattern}' is no pattern ({error}).") from None
    inside = [path for folder in found if folder.is_dir() for path in folder.rglob("*")]
    return sorted(
        {path for path in found + inside if path.is_file() and not _is_ours(path, here, folders)}
    )


def _is_ours(path: Path, here: Path, folders: Path) -> bool:
    """Say whether a run writes this file, which would then change the model by running it."""
    return (
        "__pycache__" in path.parts
        or any(".duckdb" in part for part in Path(_label(path, here)).parts)
        or path.absolute().is_relative_to(folders.absolute())
    )


def _label(path: Path, here: Path) -> str:
    return Path(
        os.path.normpath(path.relative_to(here) if path.is_relative_to(here) else path)
    ).as_posix()


def by_label(paths: Iterable[Path], here: Path) -> dict[str, Path]:
    """Return files under their paths from the problem's folder, so that the folder may move."""
    return {_label(path, here): path for path in paths}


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


def definition(function: Callable[..., Any]) -> str:
    """Return a callable's source, or else its compiled code, but no value that it closes over."""
    function = inspect.unwrap(function)
    if isinstance(function, partial):
        return definition(function.func)
    if not inspect.isroutine(function) and not inspect.isclass(function):
        function = type(function).__call__
    code = getattr(function, "__code__", None)
    # The source of a lambda is its whole line, with whatever else stands there.
    if code is None or (code.co_name != "<lambda>" and not _is_outdated(code)):
        with suppress(OSError, TypeError):
            return textwrap.dedent(inspect.getsource(function))
    return _describe(code) if code else getattr(function, "__qualname__", "")


def _is_outdated(code: CodeType) -> bool:
    """Say whether a function's file was edited after this process had imported it."""
    import psutil

    path = Path(code.co_filename)
    with suppress(OSError, ValueError):
        if path.stat().st_mtime < psutil.Process().create_time():
            return False
        try:
            codes = [compile(path.read_bytes(), path, "exec", dont_inherit=True)]
        except SyntaxError:
            return True
        for each in codes:
            codes += [inner for inner in each.co_consts if isinstance(inner, CodeType)]
        there = (each for each in codes if each.co_firstlineno == code.co_firstlineno)
        return _describe(code) not in map(_describe, there)
    return False


def _describe(value: object) -> str:
    if isinstance(value, CodeType):
        return _describe((value.co_code, value.co_names, value.co_varnames, value.co_consts))
    if isinstance(value, tuple):
        return f"({', '.join(map(_describe, value))})"
    if isinstance(value, frozenset):  # its order differs from one process to the next
        return str(sorted(map(_describe, value)))
    return repr(value)
