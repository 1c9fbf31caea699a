"""Commands that show or write out what a study holds."""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import odsql
from odsql.errors import OdsqlError, log

from . import options as o
from .output import show

_QUIT = ("quit", "exit")


def status(db: o.Db = None, format: o.FormatOption = o.Format.table) -> None:
    """List the runs, with their counts, the time spent and saved, and why each stopped."""
    show(odsql.Study(db).status(), format)


@o.reads_tables
def sql(
    query: Annotated[
        str | None, typer.Argument(metavar="[QUERY]", help="The SQL. Leave it out for a prompt.")
    ] = None,
    write: Annotated[bool, typer.Option("--write", help="Allow writing your own tables.")] = False,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
    **read: Any,
) -> None:
    """Query the study's views, or files such as 'results.xlsx', even without a study."""
    from odsql.workspace import query_files

    study = odsql.Study(db) if write else _study_if_any(db)

    def answer(text: str) -> None:
        if study:
            show(study.sql(text, write=write, **read), format)
        else:
            show(query_files(text, **read), format)

    if query is not None:
        answer(query)
    elif sys.stdin.isatty():
        _prompt(answer)
    else:
        for statement in _statements(lambda _: input()):
            answer(statement)


def export(
    query: Annotated[
        str | None, typer.Argument(metavar="VIEW_OR_QUERY", help="A view, such as front, or SQL.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv, .parquet, .json or .xlsx file.")
    ] = None,
    study: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Copy the whole study to this file.")
    ] = None,
    db: o.Db = None,
) -> None:
    """Write rows to a file, or a consistent copy of the study."""
    from odsql.workspace import export_files

    if query and output and not study and not _study_if_any(db):
        export_files(query, output)
    else:
        odsql.Study(db).export(query, output, study=study)


def details(
    values: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[VARIANT]...", help="A number or NAME=VALUE; by default the preferred."
        ),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="A folder.")] = Path("details"),
    stage: o.StageOption = None,
    problem: o.ProblemOption = None,
    same_model: o.SameModel = False,
    db: o.Db = None,
) -> None:
    """Write the evaluator's tables and pictures of one variant, and keep them for the report."""
    given = o.variant(values, "details")
    o.study_of(problem, db).details(given, stage=stage, output=output, same_model=same_model)


def _study_if_any(db: Path | None) -> "odsql.Study | None":
    from odsql.workspace import has_study

    return odsql.Study(db) if db or has_study() else None


def _prompt(answer: Callable[[str], None]) -> None:
    """Answer statements one by one. Each opens the study anew, so an idle prompt never holds it."""
    with suppress(ImportError):
        import readline  # noqa: F401
    log.info("End a statement with ; and the session with Ctrl-D. `show tables;` lists the views.")
    for statement in _statements(input):
        try:
            answer(statement)
        except OdsqlError as error:
            log.warning("Error: %s", error)


def _statements(read_line: Callable[[str], str]) -> Iterator[str]:
    text = ""
    with suppress(EOFError):
        while (line := read_line("  ...> " if text else "odsql> ")).strip(" .;") not in _QUIT:
            text = f"{text}\n{line}".lstrip()
            if text.rstrip().endswith(";") and text.count("'") % 2 == 0:
                yield text
                text = ""
    if text:
        yield text


COMMANDS = (status, sql, export, details)
