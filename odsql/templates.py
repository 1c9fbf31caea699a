"""Starting a problem from a template."""

from pathlib import Path

from odsql.errors import InputError, OdsqlError, suggest
from odsql.problem.reader import example

TEMPLATES = (
    "formula",
    "python",
    "command",
    "hall",
    "truss25",
    "frame",
    "water",
    "calculix",
    "circuit",
    "workbook",
    "queue",
)


def init(folder: str | Path, template: str = "python") -> list[Path]:
    """Write a working `odsql.toml` and its files into `folder`, and list them."""
    if template.lower() not in TEMPLATES:
        raise InputError(f"There is no template '{template}'. {suggest(template, TEMPLATES)}")
    source, folder = example(template.lower()), Path(folder)
    # A template that is a package brings its code with odsql, and gives only its data.
    is_package = (source / "__init__.py").exists()
    parts = [
        p
        for p in sorted(source.iterdir())
        if p.is_file() and not (is_package and p.suffix == ".py")
    ]
    if taken := [str(folder / part.name) for part in parts if (folder / part.name).exists()]:
        raise InputError(f"{', '.join(taken)} would be overwritten. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for part in parts:
            (folder / part.name).write_bytes(part.read_bytes())
    except OSError as error:
        raise OdsqlError(f"Cannot write to '{folder}': {error.strerror}.") from None
    return [folder / part.name for part in parts]
