"""The command that evaluates the variants which the user names."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import odsql
from odsql.errors import count, log
from odsql.problem.names import names_design

from . import options as o
from .output import brief, message_column, show, transposed
from .search import Scheduler, Workers

if TYPE_CHECKING:
    from odsql import Study, Table

_VALUES = (
    "Designs' numbers, preferred or baseline; one variant as NAME=VALUE...; or a table with one in "
    "each row. - reads the table from standard input."
)
_STAGE = "The stage that gives the other values and the parameters; by default the design's, or 1."
_DRAWS = "How many draws each variant gets in all; by default those that a design needs."
Set = Annotated[o.Texts, typer.Option(metavar="NAME=VALUE", help="A value for every row.")]


@o.reads_tables
def evaluate(
    values: Annotated[list[str], typer.Argument(metavar="VARIANT | TABLE", help=_VALUES)],
    problem: o.ProblemOption = None,
    stage: Annotated[int | None, typer.Option(help=_STAGE)] = None,
    set: Set = None,
    draws: Annotated[int | None, typer.Option(help=_DRAWS)] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    retry_failed: o.RetryFailed = False,
    same_model: o.SameModel = False,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
    **read: Any,
) -> None:
    """Evaluate and store one variant, or those of a table."""
    from odsql.workspace import problem_of

    is_table = len(values) == 1 and _names_a_table(values[0])
    is_several = len(values) > 1 and all(map(names_design, values))
    study = o.study_of(problem, db)
    rows = study.evaluate(
        values[0] if is_table else values if is_several else o.variant(values, "evaluate"),
        stage=stage,
        set=o.pairs(set, "--set"),
        draws=draws,
        workers=workers,
        scheduler=scheduler,
        retry_failed=retry_failed,
        same_model=same_model,
        **read,
    )
    is_table |= is_several
    if format != o.Format.table:
        show(rows, format)
    elif designs := _designs(study, rows):
        show(brief(designs, problem_of(study)) if is_table else transposed(designs), format)
        is_table = True
    else:
        show(
            brief(_without_bookkeeping(rows), problem_of(study)) if is_table else transposed(rows),
            format,
        )
    _report_failures(rows, is_table)


def _designs(study: "Study", rows: "Table") -> "Table | None":
    """Return the statistics of the variants, if the rows are draws of them."""
    if "odsql_draw" not in rows.columns or not any(rows["odsql_draw"]):
        return None
    text = "from designs where evaluation_id in (select unnest(?::bigint[])) order by variant_id"
    return study.sql(text, [rows["evaluation_id"]])


def _names_a_table(argument: str) -> bool:
    if "=" not in argument and (argument == "-" or Path(argument).suffix):
        return True
    with suppress(OSError):  # The values of a long array are too long for a file's name.
        return Path(argument).exists()
    return False


def _without_bookkeeping(rows: "Table") -> "Table":
    """Drop the columns that a terminal need not show. The errors follow on standard error."""
    bookkeeping = (message_column(rows), "folder")
    kept = [
        (name, kind)
        for name, kind in zip(rows.columns, rows.types, strict=True)
        if name == "odsql_scenario" or not (name.startswith("odsql_") or name in bookkeeping)
    ]
    names, types = zip(*kept, strict=True)
    cells = zip(*(rows[name] for name in names), strict=True)
    return odsql.Table(names, cells, types=types, units=rows.units)


def _report_failures(rows: "Table", is_table: bool) -> None:
    from odsql.decision.scope import UNUSABLE

    for error, number in Counter(filter(None, rows[message_column(rows)])).most_common(5):
        log.warning("%s failed with: %s", count(number, "evaluation") if is_table else "It", error)
    if number := sum(map(bool, rows["odsql_unusable"])):
        subject = f"{number:,} of them" if is_table else "It"
        verb = "are" if is_table and number > 1 else "is"
        log.warning("%s %s unusable, since %s.", subject, verb, UNUSABLE)


COMMANDS = (evaluate,)
