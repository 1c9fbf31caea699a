"""The programs and files that a model's commands name, and whether they are there."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from odsql.errors import InputError, suggest
from odsql.evaluators.base import Model
from odsql.evaluators.placeholders import Placeholders

_SCRIPTS = {".py", ".sh", ".bat", ".ps1", ".jl", ".r", ".m", ".pl", ".js", ".jar", ".tcl"}


def find_program(name: str) -> str | None:
    """Return a program's path. Where nothing is called 'python', the running Python stands in."""
    found = shutil.which(name) or (sys.executable if name in ("python", "python3") else None)
    return found and str(Path(found).absolute())


def named_paths(model: Model) -> Iterator[Path]:
    """Yield what the commands name under `{{here}}`, also inside an argument like --mesh=PATH."""
    placeholders = Placeholders.of(model)
    for argument in (argument for command in model.commands for argument in command):
        for rest in re.split(r"(?i)\{\{\s*here\s*\}\}[/\\]", argument)[1:]:
            # The path may hold spaces, or end at one inside a script given to `sh -c`.
            readings = (rest, *re.split(r"""["';,|&<>)]""", rest)[:1], *rest.split()[:1])
            names = filter(None, (placeholders.fixed(reading.strip()) for reading in readings))
            paths = [model.here / name for name in names]
            found = [path for path in paths if os.path.exists(path)]  # noqa: PTH110
            yield from found[:1] or paths[-1:]


def check_commands(model: Model, remote: bool) -> None:
    placeholders = Placeholders.of(model)
    for command in model.commands:
        for argument in command:
            placeholders.check(argument, "[evaluator] command")
    for path in named_paths(model):
        if path.suffix.lower() in _SCRIPTS and not path.exists():
            advice = suggest(path.name, (other.name for other in path.parent.glob("*.*")))
            raise InputError(f"[evaluator] command: there is no {path}. {advice}")
    for position, command in enumerate(model.commands):
        program = placeholders.fixed(command[0])
        if program is not None and not remote and (fault := _fault(model, program, position)):
            raise InputError(f"[evaluator] command: {fault}")


def _fault(model: Model, program: str, position: int) -> str | None:
    """Say why the command at `position` cannot start, if that is sure."""
    path = Path(program)
    if path.name != program and not path.is_absolute():
        if position or path.name in (Path(name).name for name in model.spec.templates):
            return None  # it may be in the evaluation's folder by then
    elif find_program(program):
        return None
    if path.is_absolute() and os.path.isfile(path):  # noqa: PTH113
        return f"{program} is not executable. Allow that, or put its interpreter before it."
    if len(program.split()) > 1 and find_program(program.split()[0]):
        return f"'{program}' is taken for one program's name. Give each argument as its own text."
    if program and os.path.isfile(model.here / program):  # noqa: PTH113
        return f"it runs in a fresh folder, so write {{{{here}}}}/{path.as_posix()} for {program}."
    return f"cannot find the program '{program}'. Install it, or give its full path."
