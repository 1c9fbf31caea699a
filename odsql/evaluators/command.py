"""The `command` evaluator: programs that run in a fresh folder, never through a shell."""

from __future__ import annotations

import itertools
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from odsql.errors import InputError, OdsqlError
from odsql.evaluators import failures
from odsql.evaluators.base import Evaluate, Inputs, Model, Result
from odsql.evaluators.outputs import INPUT, STDERR, STDOUT, read_outputs
from odsql.evaluators.placeholders import Placeholders
from odsql.evaluators.text import end_of, last_lines, open_text
from odsql.evaluators.values import Declared, Failure, declared_outputs

if TYPE_CHECKING:
    from odsql.problem.spec import Value

_UNFINISHED = "odsql-unfinished.txt"
"""Marks a folder whose commands failed or were cut short, so that no result is taken from it."""


def write_inputs(model: Model, inputs: Inputs, folder: Path) -> None:
    """Put `input.json` and the rendered templates into `folder`, which is made if need be."""
    try:
        CommandJob.of(model).write_inputs(inputs, folder)
    except Failure as failure:
        raise InputError(str(failure)) from None
    except OSError as error:
        raise _unwritable(folder, error) from None


def reread_outputs(model: Model, folder: str | Path) -> dict[str, Value | None]:
    """The outputs in a kept folder, under the model's present `[outputs]`.

    Raises `InputError` if the folder is gone, its commands did not finish, or a declared output
    cannot be read from it.
    """
    if not Path(folder).is_dir():
        raise InputError(f"The folder {folder} is no longer there.")
    if Path(folder, _UNFINISHED).exists():
        raise InputError(f"{folder}: its commands did not finish. Use --retry-failed.")
    try:
        return read_outputs(Path(folder), declared_outputs(model), model.names)
    except (Failure, OSError) as failure:
        raise InputError(f"{folder}: {failure}") from None


def find_program(name: str) -> str | None:
    """The path of a program. Where nothing is called 'python', the running Python stands in."""
    found = shutil.which(name) or (sys.executable if name in ("python", "python3") else None)
    return found and str(Path(found).absolute())


@dataclass(frozen=True)
class Template:
    name: str
    text: str
    executable: bool

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            # Bytes of an older code page pass through unchanged.
            with open_text(path, errors="surrogateescape") as file:
                return cls(path.name, file.read(), bool(path.stat().st_mode & 0o100))
        except OSError as error:
            raise InputError(f"Cannot read the template {path}: {error.strerror}.") from None


@dataclass(frozen=True)
class CommandJob:
    """Templates are read once, so that editing one does not change a run that is under way."""

    commands: list[list[str]]
    templates: list[Template]
    placeholders: Placeholders
    names: tuple[str, ...]
    declared: Declared
    folders: Path
    keep: str
    retry_on: str | None

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(
            model.commands,
            [Template.read(model.here / name) for name in model.spec.templates],
            Placeholders.of(model),
            model.names,
            declared_outputs(model),
            model.folders.absolute(),
            model.spec.keep,
            model.spec.retry_on,
        )

    def load(self) -> Evaluate:
        return self._evaluate

    def make_folder(self, name: str) -> Path:
        if not self.placeholders.here.is_dir():
            raise failures.unseen(self.placeholders.here)
        names = itertools.chain([name], (f"{name}-{again}" for again in itertools.count(2)))
        try:
            self.folders.mkdir(parents=True, exist_ok=True)
            while not _made(folder := self.folders / next(names)):
                pass
        except OSError as error:
            raise _unwritable(self.folders, error) from None
        return folder

    def explain(self, failure: Result, folder: Path | None) -> Result:
        assert folder is not None
        try:
            (folder / _UNFINISHED).write_text(f"{failure.error}\n", encoding="utf-8")
        except OSError as error:
            raise _unwritable(folder, error) from None
        return self._with_output(failure, folder)

    def write_inputs(self, inputs: Inputs, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        text = json.dumps(dict(inputs), ensure_ascii=False, indent=2, default=dict)
        (folder / INPUT).write_text(text + "\n", encoding="utf-8")
        for template in self.templates:
            path = folder / template.name
            text = self.placeholders.render(template.text, inputs)
            path.write_text(text, encoding="utf-8", errors="surrogateescape")
            if template.executable:
                path.chmod(path.stat().st_mode | 0o100)

    def _evaluate(self, inputs: Inputs, folder: Path | None) -> Result:
        assert folder is not None
        began = time.perf_counter()
        try:
            self.write_inputs(inputs, folder)
            for command in self.commands:
                self._run(command, inputs, folder)
            result = self._read(folder)
        except Failure as failure:
            result = self.explain(failures.failed(str(failure)), folder)
        except OSError as error:
            raise _unwritable(folder, error) from None
        return replace(result, seconds=time.perf_counter() - began)

    def _read(self, folder: Path) -> Result:
        try:
            outputs = read_outputs(folder, self.declared, self.names)
        except Failure as failure:
            return self._with_output(failures.failed(str(failure)), folder)
        _require_space(folder)
        if self.keep == "all":
            return Result("ok", outputs, folder=str(folder))
        shutil.rmtree(folder, ignore_errors=True)
        return Result("ok", outputs)

    def _with_output(self, failure: Result, folder: Path) -> Result:
        """A failure with the end of what was printed, which may show it to be a passing one."""
        errors, printed = end_of(folder / STDERR), end_of(folder / STDOUT)
        _require_space(folder, errors)
        error = f"{failure.error}\n{last_lines(errors) or last_lines(printed)}".rstrip()
        if failures.is_passing(self.retry_on, f"{failure.error}\n{errors}\n{printed}"):
            shutil.rmtree(folder, ignore_errors=True)
            return replace(failure, status="deferred", error=error)
        return replace(failure, error=error, folder=str(folder))

    def _run(self, command: list[str], inputs: Inputs, folder: Path) -> None:
        program, *arguments = (self.placeholders.render(part, inputs) for part in command)
        local = Path(program).name != program and not Path(program).is_absolute()
        path = str(folder / program) if local else find_program(program) or program
        with (folder / STDOUT).open("ab") as stdout, (folder / STDERR).open("ab") as stderr:
            try:
                code = subprocess.call(
                    [path, *arguments],
                    cwd=folder,
                    env={**os.environ, "PWD": str(folder)},
                    stdin=subprocess.DEVNULL,
                    stdout=stdout,
                    stderr=stderr,
                    # A script that ends with `kill 0` must not take the worker with it.
                    process_group=0 if os.name == "posix" else None,
                )
            except ValueError as error:
                raise Failure(f"Cannot start {program}: {error}.") from None
            except OSError as error:
                fault = f"Cannot start {program}: {error.strerror}."
                if local:
                    raise Failure(fault) from None
                raise InputError(
                    f"{fault} Every worker needs it, and a script needs a valid #! line."
                ) from None
        if code:
            failures.hold_back(code)
            hint = self._misplaced(arguments, folder)
            raise Failure(f"{Path(program).name} {failures.ending(code)}.{hint}")

    def _misplaced(self, arguments: list[str], folder: Path) -> str:
        """Advice, if an argument names a file beside the problem as if the program ran there."""
        for name in arguments:
            # Unlike Path's, these tests accept an argument that is too long for a file name.
            beside = os.path.isfile(self.placeholders.here / name)  # noqa: PTH113
            if beside and not os.path.exists(folder / name):  # noqa: PTH110
                return f" It runs in a fresh folder: did you mean {{{{here}}}}/{name}?"
        return ""


def _made(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True


def _require_space(folder: Path, errors: str = "") -> None:
    """A full disk makes a program fail, or cuts its results short, whatever the variant."""
    if failures.tells_of_full_disk(errors):
        raise OdsqlError(
            f"The program in {folder} found a disk full. Make room, then run again.\n"
            + last_lines(errors, 3)
        )
    probe = folder.with_name(folder.name + ".probe")
    try:
        try:
            probe.write_bytes(bytes(16_384))
        finally:
            probe.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(folder.parent, error) from None


def _unwritable(folder: Path, error: OSError) -> OdsqlError:
    return OdsqlError(
        f"Cannot use the evaluation folder {folder}: {error.strerror}. "
        "Make room or allow writing there, then run again."
    )
