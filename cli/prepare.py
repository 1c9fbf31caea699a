"""Commands that set a problem up."""

from pathlib import Path
from typing import Annotated

import typer

import odsql
from odsql.errors import log

from . import options as o
from .output import show


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write the files.")],
    template: Annotated[
        str,
        typer.Option(
            help="formula, python, command, workbook, hall, truss25, frame, water, queue, "
            "calculix or circuit."
        ),
    ] = "python",
) -> None:
    """Write a working, commented odsql.toml and its files."""
    for path in odsql.init(folder, template):
        log.info("Wrote %s", path)
    log.info("Next, in that folder: odsql run")


def check(
    problem: o.ProblemArgument = None,
    schema: Annotated[
        bool, typer.Option("--schema", help="Print the JSON Schema of problem files, for editors.")
    ] = False,
    format: o.FormatOption = o.Format.table,
) -> None:
    """Validate a problem, and count its variants and the admissible ones."""
    if schema:
        from odsql.problem.reader import json_schema

        print(json_schema())
        return
    loaded = odsql.Problem.load(problem)
    counts = odsql.Study(problem=loaded).check()
    log.info("The problem '%s' is valid.", loaded.name)
    show(counts, format)


def update(
    problem: o.ProblemArgument = None,
    same_model: o.SameModel = False,
    convert: Annotated[
        o.Texts,
        typer.Option(
            metavar="NAME=FACTOR",
            help="Multiply the stored values of an output whose unit has changed. Repeatable.",
        ),
    ] = None,
    db: o.Db = None,
) -> None:
    """Apply an edited problem to its study, without evaluating."""
    study = o.study_of(problem, db)
    study.update(same_model=same_model, convert=o.pairs(convert, "--convert"))
    log.info("%s now follows the problem. Nothing was evaluated.", study.path.name)


COMMANDS = (init, check, update)
