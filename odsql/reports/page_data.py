"""What the page's script is given: each section's rows, columns and charts, packed as JSON."""

import base64
import gzip
import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

from odsql.reports.charts import grid
from odsql.reports.charts.figure import CHARTS, Figure, NothingToDraw
from odsql.reports.charts.library import vega_script
from odsql.reports.charts.theme import Spec
from odsql.reports.contents import FateCode, Points, ReportContents, ReportSection
from odsql.reports.privacy import public
from odsql.reports.quantity import Quantity, rounded_column
from odsql.shell import command_line
from odsql.tables import format_column

_SAMPLE = 300
"""The number of a column's values that decide its decimal places."""


def section_id(section: ReportSection) -> str:
    return f"section-{section.search.stage if section.search else 1}"


def page_data(contents: ReportContents) -> dict[str, dict[str, Any]]:
    return {section_id(each): _section(each, contents) for each in contents.sections}


def packed(data: dict[str, Any]) -> str:
    """Compress the data into Base64, so that no value can end the element that holds it."""
    text = json.dumps(public(data), separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _section(section: ReportSection, contents: ReportContents) -> dict[str, Any]:
    points, search = section.points, section.search
    first = [*filter(None, [section.name]), *points.objectives, *section.variables]
    roles = dict.fromkeys(section.variables, "variable")
    roles |= dict.fromkeys(points.objectives, "objective")
    return {
        "charts": _charts(section) if vega_script() else {},
        "sides": [grid.side_signal(search, each) for each in search.levels] if search else [],
        "colours": [grid.colour_signal(points, each) for each in points.objectives],
        "columns": [
            _column(points, column, roles.get(column))
            for column in dict.fromkeys([*first, *points.columns])
            if column in points.columns
        ],
        "nameKey": section.name and section.name.key,
        "fields": points.fields,
        "curves": {f"curves-{n}": each.lines for n, each in enumerate(section.curves)},
        "frontSize": points.counts[FateCode.FRONT],
        "criteria": [
            # The script puts the weight in place of the last 0.
            {"key": c.key, "name": c.name, "label": c.label, "sign": c.sign, "weight": weight}
            | {"option": command_line(["odsql", "--weight", f"{c.name}=0"]).removeprefix("odsql ")}
            for c, weight in section.weights.items()
        ],
        "scale": section.scale,
        "command": command_line(section.command),
        "stage": search and search.stage,
        "study": contents.study,
        "variables": [each.name for each in section.variables],
        "preferredAs": "recommended" if section is contents.answer else "preferred",
    }


def _charts(section: ReportSection) -> dict[str, dict[str, Spec]]:
    """Return each chart that the page shows for a section, in a wide and a narrow layout."""
    search = section.search
    names = ["front", "grid", "hypervolume"]
    names += ["parallel"] * (len(section.points.objectives) > 2)
    names += ["constraints"] * bool(search and any(c["rejections"] for c in search.constraints))
    figures = {name: Figure(chart=name) for name in names}
    for number, drivers in enumerate(section.drivers):
        for name in (name for name, kind in CHARTS.items() if kind.needs == "model"):
            figures[f"{name}-{number}"] = Figure(chart=name, y=drivers.output.name)
    for number, each in enumerate(section.curves):
        figures[f"curves-{number}"] = Figure(chart="curves", y=each.y.name)
    charts = {}
    for name, figure in figures.items():
        width, height = CHARTS[figure.chart].on_a_phone
        narrow = replace(figure, width=width, height=height)
        with suppress(NothingToDraw):
            charts[name] = {"wide": figure.spec(section), "narrow": narrow.spec(section)}
    return charts


def _column(points: Points, column: Quantity, role: str | None) -> dict[str, Any]:
    """Describe a column, with the number of decimal `places` that its cells share."""
    values = points.fields[column.key][: points.counts[FateCode.FRONT] or None]
    members = [m for value in values for m in (value if isinstance(value, list) else [value])]
    sample = [m for m in members[:: len(members) // _SAMPLE + 1] if not isinstance(m, str)]
    cells = rounded_column(sample)
    # Variables get all their digits, and objectives those that tell the designs apart.
    if role == "variable" or (role and len(set(cells)) < len(set(sample))):
        cells = format_column(sample)
    decimals = (cell.partition(".")[2] for cell in cells if "e" not in cell)
    return vars(column) | {"role": role, "places": max(map(len, decimals), default=0)}
