"""The `command` evaluator: programs that run in a fresh folder, never through a shell."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from odsql.errors import InputError, OdsqlError
from odsql.evaluators import faults
from odsql.evaluators.accepting import Expected
from odsql.evaluators.base import SEED, Evaluator
from odsql.evaluators.digest import by_label
from odsql.evaluators.folders import (
    UNFINISHED,
    Template,
    fill_folder,
    fresh_folder,
    read_templates,
    unwritable,
)
from odsql.evaluators.outputs import STDERR, STDOUT, read_outputs
from odsql.evaluators.placeholders import Passage
from odsql.evaluators.programs import (
    check_commands,
    find_program,
    named_paths,
    parse_commands,
    process_arguments,
)
from odsql.evaluators.text import end_of, last_lines
from odsql.evaluators.values import Failure
from odsql.execution import failures
from odsql.execution.base import Evaluate, Inputs, Job, Pool, Result
from odsql.execution.standalone.odsql_tracing import NAMING

if TYPE_CHECKING:  # a worker starts faster without it
    from odsql.execution.factory import Placement


class CommandEvaluator(Evaluator):
    KEYS = ("timeout", "retries", "retry_on", "templates", "keep")

    def check(self, remote: bool) -> None:
        check_commands(self.model, remote)

    def parts(self) -> dict[str, str | Path]:
        files = by_label(filter(Path.is_file, named_paths(self.model)), self.model.here)
        return {"command": json.dumps(self.model.commands), **files}

    def live_parts(self) -> dict[str, Path]:
        """A file that a shell script redirects its output to is left out: each call changes it."""
        read = named_paths(self.model, redirections=False)
        return by_label(filter(Path.is_file, read), self.model.here)

    def open_pool(self, placement: "Placement") -> Pool:
        model = self.model
        job = CommandJob(
            parse_commands(model),
            read_templates(model),
            (*model.names, *[SEED] * model.has_seed),
            Expected.of(model),
            model.here.absolute(),
            model.folders.absolute(),
            model.spec.keep,
            model.spec.retry_on,
        )
        return placement.open(job, model.spec.timeout)


@dataclass(frozen=True)
class CommandJob(Job):
    commands: list[list[Passage]]
    templates: list[Template]
    names: tuple[str, ...]
    expected: Expected
    here: Path
    folders: Path
    keep: str
    retry_on: str | None

    def load(self) -> Evaluate:
        return self._evaluate

    def make_folder(self, name: str) -> Path:
        faults.require_folder(self.here)
        return fresh_folder(self.folders, name)

    def explain(self, failure: Result, folder: Path | None) -> Result:
        assert folder is not None
        try:
            (folder / UNFINISHED).write_text(f"{failure.error}\n", encoding="utf-8")
        except OSError as error:
            raise unwritable(folder, error) from None
        return self._with_output(failure, folder)

    def _evaluate(self, inputs: Inputs, folder: Path | None) -> Result:
        assert folder is not None
        began = time.perf_counter()
        try:
            texts = fill_folder(folder, self.templates, inputs)
            # The solver opens what a template includes, and no audit event tells of that.
            paths = re.compile(re.escape(self.here.as_posix()) + r"""/[^\s"',;)]+""")
            sys.audit(NAMING, [path for text in texts for path in paths.findall(text)])
            for command in self.commands:
                self._run(command, inputs, folder)
            result = self._read(folder)
        except Failure as failure:
            result = self.explain(failures.failed(str(failure)), folder)
        except OSError as error:
            raise unwritable(folder, error) from None
        return replace(result, seconds=time.perf_counter() - began)

    def _read(self, folder: Path) -> Result:
        result = read_outputs(folder, self.expected, self.names)
        if result.status != "ok":
            return self._with_output(result, folder)
        _require_space(folder)
        if self.keep == "all" or result.stop:
            return replace(result, folder=str(folder))
        shutil.rmtree(folder, ignore_errors=True)
        return result

    def _with_output(self, failure: Result, folder: Path) -> Result:
        """Add the end of what was printed to a failure, and defer it if `retry_on` matches."""
        errors, printed = end_of(folder / STDERR), end_of(folder / STDOUT)
        _require_space(folder, errors)
        error = f"{failure.error}\n{last_lines(errors) or last_lines(printed)}".rstrip()
        if faults.is_transient(self.retry_on, f"{failure.error}\n{errors}\n{printed}"):
            shutil.rmtree(folder, ignore_errors=True)
            return replace(failure, status="deferred", error=error)
        return replace(failure, error=error, folder=str(folder))

    def _run(self, command: list[Passage], inputs: Inputs, folder: Path) -> None:
        program, *arguments = (part.render(inputs) for part in command)
        local = Path(program).name != program and not Path(program).is_absolute()
        path = str(folder / program) if local else find_program(program) or program
        start = process_arguments(path, arguments)
        with (folder / STDOUT).open("ab") as stdout, (folder / STDERR).open("ab") as stderr:
            try:
                code = subprocess.call(
                    start,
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
            failures.pause_if_signalled(code)
            hint = self._misplaced(arguments, folder)
            raise Failure(f"{Path(program).name} {failures.describe_exit(code)}.{hint}")

    def _misplaced(self, arguments: list[str], folder: Path) -> str:
        """Give advice if an argument names a file that lies beside the problem instead."""
        for name in arguments:
            # Unlike Path's, these tests accept an argument that is too long for a file name.
            beside = os.path.isfile(self.here / name)  # noqa: PTH113
            if beside and not os.path.exists(folder / name):  # noqa: PTH110
                return f" It runs in a fresh folder: did you mean {{{{here}}}}/{name}?"
        return ""


def _require_space(folder: Path, errors: str = "") -> None:
    """Stop on a full disk, which fails a program or cuts its results short for any variant."""
    if faults.tells_of_full_disk(errors):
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
        raise unwritable(folder.parent, error) from None
