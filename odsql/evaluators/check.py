"""All that can be known to be wrong with an evaluator without running the user's code."""

import ast
import os
import sys
from pathlib import Path

from odsql.errors import InputError, suggest
from odsql.evaluators.base import Model
from odsql.evaluators.command import Template, find_program
from odsql.evaluators.digest import named_paths, watched_files
from odsql.evaluators.function import Function, NamedFunction, check_signature, module_file
from odsql.evaluators.outputs import INPUT, STDERR, STDOUT
from odsql.evaluators.placeholders import Placeholders

_KINDS_OF_KEY = {
    "timeout": ("python", "command"),
    "retries": ("python", "command"),
    "retry_on": ("python", "command"),
    "templates": ("command", "manual"),
    "keep": ("command",),
    "read": ("table",),
}
_SCRIPTS = {".py", ".sh", ".bat", ".ps1", ".jl", ".r", ".m", ".pl", ".js", ".jar", ".tcl"}


def check_model(model: Model, *, remote: bool = False) -> None:
    """Raise `InputError` at the first fault.

    With `remote`, programs and modules are not looked for: only the cluster may have them.
    """
    spec = model.spec
    kind = "python" if spec.python else "table" if spec.table else "command"
    kind = "manual" if spec.manual else kind
    _check_keys(model, kind)
    for name in model.outputs:
        _check_output(model, name, kind)
    for function in (spec.python, spec.details):
        if function is not None:
            _check_function(model, function, remote)
    _check_templates(model)
    _check_commands(model, remote)
    for pattern in spec.watch:
        if not watched_files(model, pattern):
            raise InputError(f"[evaluator] watch: '{pattern}' matches no file in {model.here}.")
    if spec.table is not None:
        from odsql.evaluators.table import Lookup

        Lookup(model)


def _check_keys(model: Model, kind: str) -> None:
    for key in model.spec.model_dump(include=set(_KINDS_OF_KEY), exclude_defaults=True):
        if kind not in _KINDS_OF_KEY[key]:
            raise InputError(
                f"[evaluator] {key} means nothing with {kind}, only with "
                f"{' or '.join(_KINDS_OF_KEY[key])}. Remove it."
            )


def _check_output(model: Model, name: str, kind: str) -> None:
    output, where = model.outputs[name], f"[outputs] {name}"
    if (output.file or output.pattern) and kind not in ("command", "manual"):
        raise InputError(f"{where}: file and pattern read a command's results. Remove them.")
    if output.take != "last" and not output.pattern:
        raise InputError(f"{where}: take chooses among the matches of a pattern. Give one.")
    if output.take in ("min", "max") and output.type in ("text", "boolean"):
        raise InputError(f"{where}: take = '{output.take}' needs numbers. Use first or last.")
    file = Path(output.file or STDOUT)
    if file.is_absolute() or ".." in file.parts or "{{" in str(file):
        raise InputError(
            f"{where}: file is '{output.file}'. Give a fixed name inside the evaluation's folder."
        )


def _check_function(model: Model, function: str | Function, remote: bool) -> None:
    if not isinstance(function, str):
        check_signature(function, model.names)
        return
    named = NamedFunction.of(function, model.here)
    if named.source is not None:
        _check_source(named, named.source)
    elif not remote and module_file(named.place, [str(model.here), *sys.path]) is None:
        raise InputError(
            f"There is no module '{named.place}', installed or in {model.here}. "
            "The name of a file ends in .py."
        )


def _check_source(named: NamedFunction, source: bytes) -> None:
    try:
        tree = ast.parse(source, named.place)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"Cannot load {named.place}: {type(error).__name__}: {error}") from None
    name = named.name.partition(".")[0]
    # Only a name that stands nowhere in the code is sure to be missing.
    words = {
        word
        for node in ast.walk(tree)
        for _, word in ast.iter_fields(node)
        if isinstance(word, str)
    }
    if not words & {name, "*", "__getattr__", "globals", "exec"}:
        functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        raise InputError(f"{named.place} has no function '{name}'. {suggest(name, functions)}")


def _check_templates(model: Model) -> None:
    taken = {INPUT, STDOUT, STDERR}
    for name in model.spec.templates:
        template = Template.read(model.here / name)
        if template.name.casefold() in taken:
            raise InputError(
                f"[evaluator] templates: an evaluation's folder already holds {template.name}. "
                f"Rename {name}."
            )
        taken.add(template.name.casefold())
        Placeholders.of(model).check(template.text, name)


def _check_commands(model: Model, remote: bool) -> None:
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
    """Why the command at `position` could not start."""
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
