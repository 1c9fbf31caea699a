"""The programs and files that a model's commands name, and whether they are there."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from odsql.errors import InputError, suggest
from odsql.evaluators.base import Model
from odsql.evaluators.naming import SCRIPTS
from odsql.evaluators.parser import Parser
from odsql.evaluators.placeholders import Passage
from odsql.shell import batch_line, batch_word

_PACKAGES = {"ccx": "calculix-ccx", "ngspice": "ngspice"}
"""The solvers of the templates."""
_STARTABLE = (".com", ".exe", ".bat", ".cmd")
"""The endings of the files that Windows starts without a shell's help."""


def find_program(name: str) -> str | None:
    """Return a program's path. Where nothing is called 'python', the running Python stands in."""
    if sys.platform == "win32" and not name.lower().endswith(_STARTABLE):
        # As in cmd.exe, the order of the folders counts before that of the endings.
        places = product(os.get_exec_path(), _STARTABLE)
        found = next(filter(None, (shutil.which(name + end, path=f) for f, end in places)), None)
    else:
        found = shutil.which(name)
    found = found or (sys.executable if name in ("python", "python3") else None)
    return found and str(Path(found).absolute())


def named_paths(model: Model, *, redirections: bool = True) -> Iterator[Path]:
    """Yield what the commands name under `{{here}}`, also inside an argument like --mesh=PATH."""
    parser = Parser(model)
    for argument in (argument for command in model.commands for argument in command):
        named = argument if redirections else re.sub(r""">\s*["']?\{\{""", "", argument)
        for rest in re.split(r"(?i)\{\{\s*here\s*\}\}[/\\]", named)[1:]:
            # The path may hold spaces, or end at one inside a script given to `sh -c`.
            readings = (rest, *re.split(r"""["';,|&<>)]""", rest)[:1], *rest.split()[:1])
            names = filter(None, (parser.fixed(reading.strip()) for reading in readings))
            paths = [model.here / name for name in names]
            found = [path for path in paths if os.path.exists(path)]  # noqa: PTH110
            yield from found[:1] or paths[-1:]


def parse_commands(model: Model) -> list[list[Passage]]:
    parser = Parser(model)
    return [[parser.parse(part, "[evaluator] command") for part in each] for each in model.commands]


def process_arguments(path: str, arguments: list[str]) -> list[str] | str:
    """Return what `subprocess` needs to start a program with exactly these arguments."""
    return batch_line(path, arguments) if _is_batch_file(path) else [path, *arguments]


def _is_batch_file(path: str) -> bool:
    return sys.platform == "win32" and path.lower().rstrip(" .").endswith((".bat", ".cmd"))


def check_commands(model: Model, remote: bool) -> None:
    commands = parse_commands(model)
    for path in named_paths(model):
        if path.suffix.lower() in SCRIPTS and not path.exists():
            advice = suggest(path.name, (other.name for other in path.parent.glob("*.*")))
            raise InputError(f"[evaluator] command: there is no {path}. {advice}")
    for position, command in enumerate(commands):
        program = command[0].fixed
        if program and _is_batch_file(find_program(program) or program):
            _check_batch_arguments(model, command)
        if program is not None and not remote and (fault := _fault(model, program, position)):
            raise InputError(f"[evaluator] command: {fault}")


def _check_batch_arguments(model: Model, command: list[Passage]) -> None:
    """Refuse any text that the command would have to hand to a batch file, and cannot."""
    for argument in command:
        batch_word(argument.fixed or "")
        for field in argument.fields():
            for value in model.samples(field.name):
                batch_word(str(value))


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
    package = f" (Debian's package is {_PACKAGES[program]})" if program in _PACKAGES else ""
    return f"cannot find the program '{program}'. Install it{package}, or give its full path."
