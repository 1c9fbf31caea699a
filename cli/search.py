"""Commands that search."""

import sys
from typing import Annotated, Any

import typer

from odsql.errors import log

from . import options as o
from .output import show_designs
from .progress import showing_progress
from .scatter import show_scatter, stage_objectives

_spending = o.panel("Evaluations")

More = Annotated[int | None, _spending("Pay for at most this many, whatever the budget.")]
TimeLimit = Annotated[float | None, _spending("Start no evaluation after this time.", "SECONDS")]
Workers = Annotated[int, _spending("How many evaluations run at once.")]
Scheduler = Annotated[str | None, _spending("Evaluate on this Dask cluster.", "ADDRESS")]


@o.searches
def stage(
    number: Annotated[int, typer.Argument(metavar="N", help="The stage, from 1.")],
    problem: o.ProblemArgument = None,
    more: More = None,
    time_limit: TimeLimit = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    retry_failed: o.RetryFailed = False,
    same_model: o.SameModel = False,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
    every: o.All = False,
    **search: Any,
) -> None:
    """Run stage N, and first any earlier stage that has no current result."""
    options = dict(locals())
    _search(**options.pop("search"), **options)


def run(**options: Any) -> None:
    """Run every stage, each from the variant that the one before prefers."""
    stage(number=None, **options)


o.takes_options_of(run, stage, skip=1)


def _search(
    number: int | None,
    *,
    problem: str | None,
    db: Any,
    format: o.Format,
    every: bool,
    **options: Any,
) -> None:
    study = o.study_of(problem, db, starts=True)
    try:
        with showing_progress() as progress:
            result = study.stage(number, progress=progress, **options)
    except KeyboardInterrupt:
        log.warning("Interrupted. What had finished is stored: the same command goes on from here.")
        raise
    if result.front or format != o.Format.table:
        show_designs(result.front, study, format, every=every)
    if result.front and format == o.Format.table and sys.stdout.isatty():
        show_scatter(result.front, stage_objectives(study, result.front))
    if result.stop_reason == "failing":
        raise typer.Exit(1)


COMMANDS = (run, stage)
