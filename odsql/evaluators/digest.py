"""A fingerprint of each part of a model, taken without running any of it."""

import hashlib
import inspect
import json
import os
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType

from odsql.errors import InputError
from odsql.evaluators.base import Model
from odsql.evaluators.function import Function, NamedFunction, module_file
from odsql.evaluators.placeholders import Placeholders
from odsql.evaluators.text import open_text


def model_digest(model: Model) -> dict[str, str]:
    """A hash by part: 'function', 'command', and each file under its path from the problem.

    Line ends, a BOM and the place of the problem's folder do not count.
    """
    spec = model.spec
    parts: dict[str, str] = {}
    files = [model.here / name for name in (*spec.templates, spec.table) if name]
    if isinstance(spec.python, str):
        named = NamedFunction.of(spec.python, model.here)
        parts["function"] = _hash(named.name)
        if named.source is not None:
            files.append(model.here / named.place)
        elif path := module_file(named.place, [str(model.here), *sys.path]):
            parts[named.place] = _hash_file(path) if path.is_file() else _hash(named.place)
    elif spec.python is not None:
        parts["function"] = _hash(_definition(spec.python))
    if model.commands:
        parts["command"] = _hash(json.dumps(model.commands))
        files += [path for path in named_paths(model) if path.is_file()]
    for pattern in spec.watch:
        files += watched_files(model, pattern)
    return parts | {_label(path, model.here): _hash_file(path) for path in files}


def named_paths(model: Model) -> Iterator[Path]:
    """What the commands name under `{{here}}`, alone or inside an argument such as --mesh=PATH."""
    placeholders = Placeholders.of(model)
    for argument in (argument for command in model.commands for argument in command):
        for rest in re.split(r"(?i)\{\{\s*here\s*\}\}[/\\]", argument)[1:]:
            # The path may hold spaces, or end at one inside a script given to `sh -c`.
            readings = (rest, *re.split(r"""["';,|&<>)]""", rest)[:1], *rest.split()[:1])
            names = filter(None, (placeholders.fixed(reading.strip()) for reading in readings))
            paths = [model.here / name for name in names]
            found = [path for path in paths if os.path.exists(path)]  # noqa: PTH110
            yield from found[:1] or paths[-1:]


def watched_files(model: Model, pattern: str) -> list[Path]:
    """The files that a pattern of `watch` matches; a folder stands for all that is in it."""
    anchor = Path(pattern).anchor
    try:
        found = list(Path(anchor or model.here).glob(pattern.removeprefix(anchor)))
    except (ValueError, IndexError) as error:
        raise InputError(f"[evaluator] watch: '{pattern}' is no pattern ({error}).") from None
    inside = [path for folder in found if folder.is_dir() for path in folder.rglob("*")]
    return sorted({path for path in found + inside if path.is_file() and not _is_made(path, model)})


def _is_made(path: Path, model: Model) -> bool:
    """Whether a run writes this file, which would then change the model by running it."""
    return (
        "__pycache__" in path.parts
        or any(".duckdb" in part for part in Path(_label(path, model.here)).parts)
        or path.absolute().is_relative_to(model.folders.absolute())
    )


def _label(path: Path, here: Path) -> str:
    return Path(
        os.path.normpath(path.relative_to(here) if path.is_relative_to(here) else path)
    ).as_posix()


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogateescape")).hexdigest()


def _hash_file(path: Path) -> str:
    try:
        with open_text(path, errors="surrogateescape") as file:
            digest = hashlib.sha256()
            while (text := file.read(1 << 20)) and "\0" not in text:
                digest.update(text.encode("utf-8", "surrogateescape"))
        if text:  # not text after all, so every byte counts
            with path.open("rb") as binary:
                digest = hashlib.file_digest(binary, "sha256")
    except OSError as error:
        raise InputError(f"Cannot read {path}, a part of the model: {error.strerror}.") from None
    return digest.hexdigest()


def _definition(function: Function) -> str:
    """A callable's source, or else its compiled code; never the values that it closes over."""
    function = inspect.unwrap(function)
    if isinstance(function, partial):
        return _definition(function.func)
    if not inspect.isroutine(function) and not inspect.isclass(function):
        function = type(function).__call__
    code = getattr(function, "__code__", None)
    # The source of a lambda is its whole line, with whatever else stands there.
    if code is None or code.co_name != "<lambda>":
        with suppress(OSError, TypeError):
            return textwrap.dedent(inspect.getsource(function))
    return _describe(code) if code else getattr(function, "__qualname__", "")


def _describe(value: object) -> str:
    if isinstance(value, CodeType):
        return _describe((value.co_code, value.co_names, value.co_varnames, value.co_consts))
    if isinstance(value, tuple):
        return f"({', '.join(map(_describe, value))})"
    if isinstance(value, frozenset):  # its order differs from one process to the next
        return str(sorted(map(_describe, value)))
    return repr(value)
