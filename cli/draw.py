"""Commands that draw: the offline report, and single figures."""

from pathlib import Path
from typing import Annotated, Any

import typer

import odsql
from odsql.errors import InputError, log
from odsql.reports.charts.figure import CHARTS

from . import options as o
from .decide import Maximise, Minimise, TableArgument, check_table, open_study, table_options

_chart, _score = o.panel("The chart"), o.panel("A table's preferred row")

Page = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="An .html file.")]
Picture = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
]
Weight = Annotated[o.Texts, _score("A column's weight. Repeatable; by default equal.", "COL=VALUE")]
Scale = Annotated[str | None, _score("How columns are scaled, as in `odsql choose`.", "range|max")]
Chart = Annotated[str, _chart(f"The kind: {', '.join(CHARTS)}.", "NAME")]
X = Annotated[str | None, _chart("The column on the horizontal axis.", "COL", "--x")]
Y = Annotated[
    str | None, _chart("The column on the vertical axis, or a curve or prediction.", "COL", "--y")
]
Colour = Annotated[
    str | None, _chart("The objective that colours the grid.", "COL", "--colour", "--color")
]
Zoom = Annotated[bool, _chart("Show only the front's surroundings.", None, "--zoom")]
Size = Annotated[int | None, _chart("The size of the plotting area, in 1/72 inch.", "POINTS")]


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
    _write("plot", locals(), "chart", "x", "y", "colour", "zoom", "width", "height")


def _write(method: str, arguments: dict[str, Any], *passed_on: str) -> None:
    """Call `report` or `plot` on a table or the study. `arguments` are a command's `locals()`."""
    figure = {name: arguments[name] for name in passed_on}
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
