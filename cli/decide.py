"""Commands that lead from a front to a decision."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import odsql
from odsql.errors import InputError, count, log

from . import options as o
from .fronts import deliver, report_firmness
from .options import Texts
from .output import show
from .paper import paper
from .scatter import show_scatter, stage_objectives
from .summary import show_summary

if TYPE_CHECKING:
    from odsql import Study


TABLE = "A CSV, Excel, Parquet or JSON file, or - for standard input. By default, the study."
_goal, _filter, _score = o.panel("Objectives"), o.panel("Filters"), o.panel("The score")
_PAIR = "COL=VALUE"

TableArgument = Annotated[str | None, typer.Argument(metavar="[TABLE]", help=TABLE)]
Minimise = Annotated[Texts, _goal("A table's column to minimise. Repeatable.", "COL", "--min")]
Maximise = Annotated[Texts, _goal("A table's column to maximise. Repeatable.", "COL", "--max")]
Objectives = Annotated[Texts, _goal("Judge the study by these columns alone.", "A,B")]
Where = Annotated[str | None, _filter("Consider only the rows that meet this condition.", "SQL")]
By = Annotated[Texts, _filter("Find a front for each value of this column. Repeatable.", "COL")]
Ranks = Annotated[int | None, _filter("Keep the first K layers, and add `rank`.", "K")]
Threshold = Annotated[
    Texts, _filter("Keep one of any rows that differ by less. Give one for each objective.", _PAIR)
]
Representatives = Annotated[int | None, _filter("Keep K rows, spread over the front.", "K")]
Satisfactory = Annotated[
    Texts, _filter("Keep every row at least this good, dominated or not. Repeatable.", _PAIR)
]
TradeOff = Annotated[
    Texts, _filter("Pay at most RATE of objective A for a unit of B. Repeatable.", "A/B=RATE")
]
Weight = Annotated[Texts, _score("A column's weight. Repeatable; the others weigh 0.", _PAIR)]
Scale = Annotated[
    str | None, _score("Scale from best to worst (the default), or by the largest.", "range|max")
]
Rule = Annotated[str, _score("How the scaled values combine.", "sum|chebyshev|knee")]
Top = Annotated[int | None, typer.Option(min=1, metavar="K", help="Print only the best K rows.")]
Pick = Annotated[
    Texts,
    typer.Option(metavar="NUMBER|NAME=VALUE...", help="Make this the stage's preferred design."),
]
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="Why the design was picked.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write the rows to a file, such as .xlsx."),
]
Plot = Annotated[bool, typer.Option("--plot", help="On a terminal, add a small scatter plot.")]
Unpick = Annotated[bool, typer.Option("--unpick", help="Undo --pick, so that the score decides.")]


@o.reads_tables
def front(
    table: TableArgument = None,
    minimise: Minimise = None,
    maximise: Maximise = None,
    objectives: Objectives = None,
    where: Where = None,
    by: By = None,
    ranks: Ranks = None,
    threshold: Threshold = None,
    representatives: Representatives = None,
    satisfactory: Satisfactory = None,
    trade_off: TradeOff = None,
    plot: Plot = False,
    stage: o.StageOption = None,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
    every: o.All = False,
    output: Output = None,
    **read: Any,
) -> None:
    """Show the nondominated rows of the study, or of any table."""
    for_table = table_options(locals())
    filters: dict[str, Any] = {
        "where": where,
        "by": by or (),
        "ranks": ranks,
        "thresholds": o.pairs(threshold, "--threshold"),
        "representatives": representatives,
        "satisfactory": o.pairs(satisfactory, "--satisfactory"),
        "trade_offs": o.pairs(trade_off, "--trade-off"),
    }
    if table:
        check_table(table, stage=stage, objectives=objectives)
        _check_output(table, output)
        study, rows = None, odsql.pareto(table, **for_table, **filters)
    else:
        study = open_study(db, for_table)
        rows = study.front(stage=stage, objectives=objectives, **filters)
    mentioned = " ".join([where or "", *(by or ()), *(objectives or ()), *(satisfactory or ())])
    is_long = deliver(rows, format, output, study, every=every, named=mentioned)
    if plot:
        named = [name.strip() for each in objectives or () for name in each.split(",")]
        goals = stage_objectives(study, rows) if study else [*(minimise or ()), *(maximise or ())]
        show_scatter(rows, named or goals, asked=True)
    if is_long and not (representatives or ranks or satisfactory):
        log.info(
            "%s on the front. --representatives 5 gives a shortlist; `odsql choose` ranks them.",
            count(len(rows), "row"),
        )


@o.reads_tables
def choose(
    arguments: Annotated[Texts, typer.Argument(metavar="[TABLE]", help=TABLE)] = None,
    minimise: Minimise = None,
    maximise: Maximise = None,
    weight: Weight = None,
    scale: Scale = None,
    rule: Rule = "sum",
    where: Where = None,
    top: Top = None,
    pick: Pick = None,
    note: Note = None,
    unpick: Unpick = False,
    stage: o.StageOption = None,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
    every: o.All = False,
    output: Output = None,
    **read: Any,
) -> None:
    """Rank the front by its score, and say how firm the choice is."""
    for_table = table_options(locals())
    table, picked = _table_and_pick(arguments or [], pick, unpick)
    score: dict[str, Any] = {"weights": o.pairs(weight, "--weight"), "rule": rule, "where": where}
    if table:
        check_table(table, stage=stage, pick=pick, note=note, unpick=unpick or None)
        _check_output(table, output)
        study, choice = None, odsql.choose(table, scale=scale or "range", **for_table, **score)
    else:
        study = open_study(db, for_table)
        choice = study.choose(stage=stage, scale=scale, pick=picked, note=note, **score)
    mentioned = " ".join([where or "", *(weight or ())])
    if deliver(choice[:top], format, output, study, every=every, named=mentioned) and not top:
        log.info("%s on the front. --top 5 prints only the best.", count(len(choice), "row"))
    report_firmness(choice)


def summary(
    stage: o.StageOption = None, db: o.Db = None, format: o.FormatOption = o.Format.table
) -> None:
    """Show how complete the front is, its extreme points, and what each constraint does."""
    show_summary(odsql.Study(db).summary(stage=stage), format)


def why(
    values: Annotated[
        o.Texts, typer.Argument(metavar="NUMBER|NAME=VALUE...", help="The variant.")
    ] = None,
    from_: o.From = None,
    stage: Annotated[
        int | None, typer.Option(help="The stage; by default the last that allows it.")
    ] = None,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
) -> None:
    """Explain what became of one variant."""
    if not (values or from_):
        raise InputError("Give a design's number, or a variant as NAME=VALUE...")
    fate = odsql.Study(db).why(o.variant(values, "why"), from_=from_, stage=stage)
    if format == o.Format.table:
        print(fate)
    else:
        reason = f"{fate.reason} {fate.doubts}".rstrip()
        row = (fate.stage, fate.fate, reason, *fate.variant.values(), fate.variant_id)
        show(odsql.Table(["stage", "fate", "reason", *fate.variant, "variant_id"], [row]), format)


def compare(
    stage: Annotated[int | None, typer.Option(help="The stage; by default all.")] = None,
    db: o.Db = None,
    format: o.FormatOption = o.Format.table,
) -> None:
    """Show what each run checked, and how much of the front it found."""
    show(odsql.Study(db).compare(stage=stage), format)


def table_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Pick the given options that only a table takes from a command's `locals()`."""
    goals = {name: arguments[name] for name in ("minimise", "maximise") if arguments[name]}
    return goals | dict(arguments["read"])


def check_table(table: str, **for_study: object) -> None:
    if Path(table).suffix in (".duckdb", ".toml") or (
        table in ("hall", "cubic") and not Path(table).is_file()
    ):
        raise InputError(
            f"'{table}' is not a table. Leave it out to read the study in this folder, "
            "or name another with --db FILE."
        )
    if given := [name for name, value in for_study.items() if value is not None]:
        raise InputError(f"--{given[0]} is for a study, not for the table '{table}'. Drop one.")


def _check_output(table: str, output: Path | None) -> None:
    if output and output.exists() and Path(table).exists() and output.samefile(table):
        raise InputError(f"Writing to {output} would lose its other rows. Give another name.")


def open_study(db: Path | None, for_table: dict[str, Any]) -> "Study":
    if for_table:
        raise InputError(
            "--min, --max and the reading options are for a table: name its file, or - for "
            "standard input. To judge a study by other columns, use `odsql front --objectives`."
        )
    return odsql.Study(db)


def _table_and_pick(
    arguments: list[str], pick: Texts, unpick: bool
) -> tuple[str | None, dict[str, Any] | None]:
    """Separate the table from the pairs. In `--pick p=10 h=2.4`, the second is an argument."""
    further = [argument for argument in arguments if pick and "=" in argument]
    tables = [argument for argument in arguments if argument not in further]
    if len(tables) > 1:
        raise InputError(
            f"There can be one table, not {' and '.join(map(repr, tables))}. "
            "Repeat an option for each of its values, as in --weight a=1 --weight b=2."
        )
    if pick and unpick:
        raise InputError("--unpick takes back what --pick records. Give one of them.")
    picked = o.variant([*(pick or ()), *further], "--pick") if pick or unpick else None
    return next(iter(tables), None), picked


COMMANDS = (front, choose, summary, why, compare, paper)
