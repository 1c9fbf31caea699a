"""Commands that draw: the offline report, and single figures."""

from pathlib import Path
from typing import Annotated, Any

import typer

import odsql
from odsql.errors import InputError, log

from . import options as o
from .decide import TABLE, Maximise, Minimise, Texts, check_table, open_study, table_options


def _chart(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="The chart")


def _score(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="A table's preferred row")


TableArgument = Annotated[str | None, typer.Argument(metavar="[TABLE]", help=TABLE)]
Page = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="An .html file.")]
Picture = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
]
Weight = Annotated[Texts, _score("Repeatable. By default they are equal.", "COL=VALUE")]
Scale = Annotated[str | None, _score("As in `odsql choose`.", "range|max")]
Chart = Annotated[
    str, _chart("front, matrix, parallel, grid, hypervolume or constraints.", metavar="NAME")
]
X = Annotated[str | None, _chart("The front's or the grid's axis across.", "--x", metavar="COL")]
Y = Annotated[str | None, _chart("Its axis up.", "--y", metavar="COL")]
Colour = Annotated[
    str | None, _chart("The objective that colours the grid.", "--colour", "--color", metavar="COL")
]
Zoom = Annotated[bool, _chart("Show only the front's surroundings.", "--zoom")]
Size = Annotated[int | None, _chart("Of the plotting area, in 1/72 inch.", metavar="POINTS")]


@o.reads_tables
def report(
    table: TableArgument = None,
    output: Page = Path("report.html"),
    minimise: Minimise = None,
    maximise: Maximise = None,
    weight: Weight = None,
    scale: Scale = None,
    stage: Annotated[int | None, typer.Option(help="Only this stage; by default all.")] = None,
    db: o.Db = None,
    **read: Any,
) -> None:
    """Write one offline page on the study, or on any table."""
    _write("report", locals())


@o.reads_tables
def plot(
    table: TableArgument = None,
    output: Picture = Path("plot.png"),
    chart: Chart = "front",
    x: X = None,
    y: Y = None,
    colour: Colour = None,
    zoom: Zoom = False,
    width: Size = None,
    height: Size = None,
    minimise: Minimise = None,
    maximise: Maximise = None,
    weight: Weight = None,
    scale: Scale = None,
    stage: o.StageOption = None,
    db: o.Db = None,
    **read: Any,
) -> None:
    """Write one chart as PNG, SVG or PDF."""
    _write(
        "plot",
        locals(),
        chart=chart,
        x=x,
        y=y,
        colour=colour,
        zoom=zoom,
        width=width,
        height=height,
    )


def _write(method: str, arguments: dict[str, Any], **figure: Any) -> None:
    """`arguments` are a command's `locals()`."""
    table, output, stage = arguments["table"], arguments["output"], arguments["stage"]
    for_table, weights = table_options(arguments), o.pairs(arguments["weight"], "--weight")
    if table:
        check_table(table, stage=stage)
        for_table |= {"weights": weights, "scale": arguments["scale"] or "range"}
        written = getattr(odsql, method)(table, output, **for_table, **figure)
    elif weights or arguments["scale"]:
        raise InputError(
            "--weight and --scale are for a table. A study shows its problem's [preference]: "
            "edit that and run `odsql update`, or move the report's sliders."
        )
    else:
        study = open_study(arguments["db"], for_table)
        written = getattr(study, method)(output, stage=stage, **figure)
    log.info("Wrote %s.", written)


COMMANDS = (report, plot)
