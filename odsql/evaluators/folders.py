"""An evaluation's folder: making it, writing the inputs there, and reading it again later."""

import itertools
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from odsql.errors import InputError, OdsqlError
from odsql.evaluators.accepting import Expected
from odsql.evaluators.base import NUMBER, SEED, Model
from odsql.evaluators.outputs import INPUT, OUTPUT, STDERR, STDOUT, read_outputs
from odsql.evaluators.parser import Parser
from odsql.evaluators.placeholders import Passage
from odsql.evaluators.text import end_of, open_text
from odsql.evaluators.values import Failure
from odsql.execution.base import Inputs

UNFINISHED = "odsql-unfinished.txt"
"""Marks a folder whose commands failed or were cut short, so that no result is taken from it."""


@dataclass(frozen=True)
class Template:
    """A template is read once, so that editing it does not change a run that is under way."""

    name: str
    text: Passage
    executable: bool


def read_templates(model: Model) -> list[Template]:
    """Read and parse the model's templates. Raises `InputError` for one that cannot be used."""
    parser, templates = Parser(model, of_templates=True), []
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


def fill_folder(folder: Path, templates: list[Template], inputs: Inputs) -> list[str]:
    """Write the inputs and the templates, and return what the templates became."""
    folder.mkdir(parents=True, exist_ok=True)
    given = {name: value for name, value in inputs.items() if name != NUMBER}
    text = json.dumps(given, ensure_ascii=False, indent=2, default=dict)
    (folder / INPUT).write_text(text + "\n", encoding="utf-8")
    texts = [template.text.render(inputs) for template in templates]
    for template, text in zip(templates, texts, strict=True):
        path = folder / template.name
        path.write_text(text, encoding="utf-8", errors="surrogateescape")
        if template.executable:
            path.chmod(path.stat().st_mode | 0o100)
    return texts


def write_inputs(model: Model, inputs: Inputs, folder: Path, number: int = 1) -> None:
    """Put `input.json` and the rendered templates into `folder`, which is made if need be."""
    try:
        fill_folder(folder, read_templates(model), {**inputs, NUMBER: number})
    except Failure as failure:
        raise InputError(str(failure)) from None
    except OSError as error:
        raise unwritable(folder, error) from None


def reread_outputs(model: Model, folder: str | Path, *, saw_end: bool = True) -> dict[str, Any]:
    """Return the outputs in a kept folder, under the model's present `[outputs]`.

    Without `saw_end` the job may still be writing. Raises `InputError` if the folder is gone, its
    commands did not finish, or an output that a formula needs cannot be read from it.
    """
    if not Path(folder).is_dir():
        raise InputError(f"The folder {folder} is no longer there.")
    if not ended_well(folder):
        raise InputError(f"{folder}: its commands did not finish. Use --retry-failed.")
    names = (*model.names, *[SEED] * model.has_seed)
    read = partial(read_outputs, expected=Expected.of(model), inputs=names)
    try:
        result = read(Path(folder))
        files = [] if saw_end else result_files(model, Path(folder))
        if cut := [name for name in files if _ends_in_mid_line(Path(folder, name))]:
            with TemporaryDirectory() as scratch:
                _copy_whole_lines(files, cut, Path(folder), Path(scratch))
                if repr(read(Path(scratch)).outputs) != repr(result.outputs):
                    raise InputError(
                        f"{folder}: the last line of {cut[0]} has no end, so the job may still be "
                        "writing it. If the job has ended, add a line end."
                    )
    except OSError as error:
        raise InputError(f"{folder}: {error}") from None
    if result.error:
        raise InputError(f"{folder}: {result.error}")
    return result.outputs


def result_files(model: Model, folder: Path) -> list[str]:
    """Return the files in a folder from which outputs are read."""
    names = {OUTPUT, STDOUT, *(output.file or STDOUT for output in model.outputs.values())}
    return sorted(name for name in names if (folder / name).is_file())


def _ends_in_mid_line(path: Path) -> bool:
    """JSON needs no line end, since its last bracket says that it is whole."""
    last = re.split(r"[\r\n]", end_of(path))[-1].strip()
    return bool(last) and not (path.suffix == ".json" or re.fullmatch(r"([\[{].*)?[\]}]", last))


def _copy_whole_lines(names: list[str], cut: list[str], source: Path, target: Path) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        with open_text(source / name) as lines, (target / name).open("w", encoding="utf-8") as copy:
            copy.writelines(line for line in lines if line.endswith("\n") or name not in cut)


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
