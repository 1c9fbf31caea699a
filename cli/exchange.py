"""Commands that bring results in from elsewhere, and correct stored ones."""

from pathlib import Path
from typing import Annotated, Any

import typer

import odsql

from . import options as o
from .output import show

Results = Annotated[str, typer.Argument(metavar="TABLE", help="A file, or - for standard input.")]
FromStage = Annotated[int | None, typer.Option(help="The stage that gives missing inputs.")]
Set = Annotated[o.Texts, typer.Option(metavar="NAME=VALUE", help="A missing input. Repeatable.")]
Replace = Annotated[bool, typer.Option("--replace", help="Replace stored results that differ.")]


@o.searches
def ask(
    problem: o.ProblemArgument = None,
    n: Annotated[int, typer.Option("-n", help="How many variants to ask for.")] = 1,
    stage: Annotated[int | None, typer.Option(help="The stage; by default the next.")] = None,
    pending: Annotated[bool, typer.Option("--pending", help="List the unanswered again.")] = False,
    folders: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each variant's input files here.")
    ] = None,
    retry_failed: o.RetryFailed = False,
    same_model: o.SameModel = False,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
    **search: Any,
) -> None:
    """Name variants to evaluate elsewhere. `tell` stores their results."""
    asked = o.study_of(problem, db).ask(
        n,
        stage=stage,
        pending=pending,
        folders=folders,
        retry_failed=retry_failed,
        same_model=same_model,
        **search,
    )
    show(asked, format)


@o.reads_tables
def tell(
    table: Results,
    stage: FromStage = None,
    set: Set = None,
    replace: Replace = False,
    db: o.Db = None,
    **read: Any,
) -> None:
    """Store the results of variants that were asked for."""
    odsql.Study(db).tell(table, stage=stage, set=o.pairs(set, "--set"), replace=replace, **read)


@o.reads_tables
def import_(
    table: Results,
    problem: o.ProblemArgument = None,
    stage: FromStage = None,
    set: Set = None,
    replace: Replace = False,
    nearest: Annotated[
        bool, typer.Option("--nearest", help="Move a number between two steps to the nearer one.")
    ] = False,
    same_model: o.SameModel = False,
    db: o.Db = None,
    **read: Any,
) -> None:
    """Store earlier results, so that no search pays for them again."""
    given = o.pairs(set, "--set")
    study = o.study_of(problem, db)
    study.import_(
        table,
        stage=stage,
        set=given,
        replace=replace,
        same_model=same_model,
        nearest=nearest,
        **read,
    )


def forget(
    where: Annotated[str, typer.Option(metavar="SQL", help="A condition on `evaluations`.")],
    db: o.Db = None,
) -> None:
    """Retract wrong or pending evaluations. They stay in `history`."""
    odsql.Study(db).forget(where)


def reread(
    problem: o.ProblemArgument = None, same_model: o.SameModel = False, db: o.Db = None
) -> None:
    """Take newly declared outputs from the evaluations' kept folders."""
    o.study_of(problem, db).reread(same_model=same_model)


def recover(
    source: Annotated[Path, typer.Argument(help="A journal, or another study of the same model.")],
    problem: Annotated[
        str | None, typer.Option(help="The problem file, if the study has yet to be made.")
    ] = None,
    same_model: o.SameModel = False,
    db: o.Db = None,
) -> None:
    """Add the results of a stray journal, or of a copy of the study."""
    o.study_of(problem, db).recover(source, same_model=same_model)


COMMANDS = (ask, tell, import_, forget, reread, recover)
