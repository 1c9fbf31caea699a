"""Commands that evaluate."""

import sys
from typing import Annotated, Any

import typer

from odsql.errors import log

from . import options as o
from .output import brief, show, transposed
from .progress import showing_progress
from .scatter import show_scatter, stage_objectives

_spending = o.panel("Evaluations")

More = Annotated[int | None, _spending("Pay for at most this many, whatever the budget.")]
TimeLimit = Annotated[float | None, _spending("Start no evaluation after this time.", "SECONDS")]
Workers = Annotated[int, _spending("How many evaluations run at once.")]
Scheduler = Annotated[str | None, _spending("Evaluate on this Dask cluster.", "ADDRESS")]


def stage(
    number: Annotated[int, typer.Argument(metavar="N", help="The stage, from 1.")],
    problem: o.ProblemArgument = None,
    method: o.Method = None,
    neighbourhood: o.Neighbourhood = None,
    start: o.Start = None,
    seed: o.Seed = None,
    budget: o.Budget = None,
    depth: o.Depth = None,
    reach: o.Reach = None,
    predominance: o.Predominance = None,
    more: More = None,
    time_limit: TimeLimit = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    retry_failed: o.RetryFailed = False,
    same_model: o.SameModel = False,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
) -> None:
    """Run stage N, and first any earlier stage that has no current result."""
    _search(**locals())


def run(**options: Any) -> None:
    """Run every stage, each from the variant that the one before prefers."""
    _search(None, **options)


o.takes_options_of(run, stage, skip=1)


def evaluate(
    values: Annotated[list[str], typer.Argument(metavar="NAME=VALUE...", help="The variant.")],
    problem: o.ProblemOption = None,
    stage: Annotated[int, typer.Option(help="The stage that gives the other values.")] = 1,
    retry_failed: o.RetryFailed = False,
    same_model: o.SameModel = False,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
) -> None:
    """Evaluate and store one variant."""
    rows = o.study_of(problem, db).evaluate(
        o.pairs(values, "evaluate"), stage=stage, retry_failed=retry_failed, same_model=same_model
    )
    show(transposed(rows) if format == o.Format.table else rows, format)
    for error in dict.fromkeys(filter(None, rows["error"])):
        log.warning("It failed with: %s", error)
    if any(rows["odsql_unusable"]):
        from odsql.decision.scope import UNUSABLE

        log.warning("It is unusable, since %s.", UNUSABLE)


def _search(
    number: int | None, *, problem: str | None, db: Any, format: o.Format, **options: Any
) -> None:
    study = o.study_of(problem, db, starts=True)
    options["start"] = o.pairs(options["start"], "--start")
    try:
        with showing_progress() as progress:
            result = study.stage(number, progress=progress, **options)
    except KeyboardInterrupt:
        log.warning("Interrupted. What had finished is stored: the same command goes on from here.")
        raise
    if format != o.Format.table:
        show(result.front, format)
    elif result.front:
        show(brief(result.front, study), format)
        if sys.stdout.isatty():
            show_scatter(result.front, stage_objectives(study, result.front))
    if result.stop_reason == "failing":
        raise typer.Exit(1)


COMMANDS = (run, stage, evaluate)
