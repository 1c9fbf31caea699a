"""An evaluation's folder: making it, writing the inputs there, and reading it again later."""

import itertools
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from odsql.errors import InputError, OdsqlError
from odsql.evaluators.accepting import Expected
from odsql.evaluators.base import Model
from odsql.evaluators.outputs import INPUT, STDERR, STDOUT, read_outputs
from odsql.evaluators.parser import Parser
from odsql.evaluators.placeholders import Text
from odsql.evaluators.text import open_text
from odsql.evaluators.values import Failure
from odsql.execution.base import Inputs

UNFINISHED = "odsql-unfinished.txt"
"""Marks a folder whose commands failed or were cut short, so that no result is taken from it."""


@dataclass(frozen=True)
class Template:
    """A template is read once, so that editing it does not change a run that is under way."""

    name: str
    text: Text
    executable: bool


def read_templates(model: Model) -> list[Template]:
    """Read and parse the model's templates. Raises `InputError` for one that cannot be used."""
    parser, templates = Parser(model), []
    taken = {INPUT, STDOUT, STDERR}
    for name in model.spec.templates:
        path = model.here / name
        try:
            # Bytes of an older code page pass through unchanged.
            with open_text(path, errors="surrogateescape") as file:
                text, executable = file.read(), bool(path.stat().st_mode & 0o100)
        except OSError as error:
            raise InputError(f"Cannot read the template {path}: {error.strerror}.") from None
        if path.name.casefold() in taken:
            raise InputError(
                f"[evaluator] templates: an evaluation's folder already holds {path.name}. "
                f"Rename {name}."
            )
        taken.add(path.name.casefold())
        templates.append(Template(path.name, parser.parse(text, name), executable))
    return templates


def fill_folder(folder: Path, templates: list[Template], inputs: Inputs) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    text = json.dumps(dict(inputs), ensure_ascii=False, indent=2, default=dict)
    (folder / INPUT).write_text(text + "\n", encoding="utf-8")
    for template in templates:
        path = folder / template.name
        path.write_text(template.text.render(inputs), encoding="utf-8", errors="surrogateescape")
        if template.executable:
            path.chmod(path.stat().st_mode | 0o100)


def write_inputs(model: Model, inputs: Inputs, folder: Path) -> None:
    """Put `input.json` and the rendered templates into `folder`, which is made if need be."""
    try:
        fill_folder(folder, read_templates(model), inputs)
    except Failure as failure:
        raise InputError(str(failure)) from None
    except OSError as error:
        raise unwritable(folder, error) from None


def reread_outputs(model: Model, folder: str | Path) -> dict[str, Any]:
    """Return the outputs in a kept folder, under the model's present `[outputs]`.

    Raises `InputError` if the folder is gone, its commands did not finish, or a declared output
    cannot be read from it.
    """
    if not Path(folder).is_dir():
        raise InputError(f"The folder {folder} is no longer there.")
    if not ended_well(folder):
        raise InputError(f"{folder}: its commands did not finish. Use --retry-failed.")
    try:
        result = read_outputs(Path(folder), Expected.of(model), model.names)
    except OSError as error:
        raise InputError(f"{folder}: {error}") from None
    if result.error:
        raise InputError(f"{folder}: {result.error}")
    return result.outputs


def ended_well(folder: str | Path) -> bool:
    """Say whether the commands in a kept folder all finished, so that its outputs may be read."""
    return Path(folder).is_dir() and not Path(folder, UNFINISHED).exists()


def fresh_folder(parent: Path, name: str) -> Path:
    """Make a new folder called `name`, or `name-2` and so on if that is taken."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(1):
            with suppress(FileExistsError):
                (folder := parent / (name if attempt == 1 else f"{name}-{attempt}")).mkdir()
                break
    except OSError as error:
        raise unwritable(parent, error) from None
    return folder


def unwritable(folder: Path, error: OSError) -> OdsqlError:
    return OdsqlError(
        f"Cannot use the evaluation folder {folder}: {error.strerror}. "
        "Make room or allow writing there, then run again."
    )
