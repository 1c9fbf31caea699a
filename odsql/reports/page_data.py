"""What the page's script is given: each section's rows, columns and charts, packed as JSON."""

import base64
import gzip
import json
from dataclasses import asdict, replace
from typing import Any

from odsql.reports.charts import grid
from odsql.reports.charts.figure import Figure
from odsql.reports.charts.theme import Spec
from odsql.reports.contents import Contents, FateCode, Points, ReportSection
from odsql.reports.quantity import Quantity
from odsql.shell import command_line
from odsql.tables import format_column

_SAMPLE = 300
"""The number of a column's values that decide its decimal places."""
_ON_A_PHONE = {
    "front": (270, 250),
    "parallel": (340, 300),
    "grid": (290, None),
    "hypervolume": (235, 170),
    "constraints": (170, None),
    "sensitivity": (170, None),
    "effects": (280, 130),
    "accuracy": (270, 200),
}
"""The width and height of each chart's plotting area that fit a screen 390 pixels wide."""


def section_id(section: ReportSection) -> str:
    return f"section-{section.search.stage if section.search else 1}"


def page_figures(section: ReportSection) -> dict[str, Figure]:
    """Return the charts that the page shows for a section, by their names in it."""
    search = section.search
    names = ["front", "grid", "hypervolume"]
    names += ["parallel"] * (len(section.points.objectives) > 2)
    names += ["constraints"] * bool(search and any(c["rejections"] for c in search.constraints))
    figures = {name: Figure(chart=name) for name in names}
    for number, drivers in enumerate(section.drivers):
        for name in ("sensitivity", "accuracy", "effects"):
            figures[f"{name}-{number}"] = Figure(chart=name, y=drivers.output.name)
    return {name: figure for name, figure in figures.items() if not figure.lack(section)}


def packed_data(contents: Contents) -> str:
    """Compress the data into Base64, so that no value can end the element that holds it."""
    data = {section_id(each): _section(each, each is contents.answer) for each in contents.sections}
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _section(section: ReportSection, is_answer: bool) -> dict[str, Any]:
    points, search = section.points, section.search
    first = [*filter(None, [section.name]), *points.objectives, *section.variables]
    roles = dict.fromkeys(section.variables, "variable")
    roles |= dict.fromkeys(points.objectives, "objective")
    return {
        "charts": {name: _layouts(section, each) for name, each in page_figures(section).items()},
        "sides": [grid.side_signal(search, each) for each in search.levels] if search else [],
        "colours": [grid.colour_signal(points, each) for each in points.objectives],
        "columns": [
            _column(points, column) | {"role": roles.get(column)}
            for column in dict.fromkeys([*first, *points.columns])
            if column in points.columns
        ],
        "nameKey": section.name and section.name.key,
        "fields": points.fields,
        "members": points.counts[FateCode.FRONT],
        "criteria": [
            # The script puts the weight in place of the last 0.
            {"key": c.key, "name": c.name, "label": c.label, "sign": c.sign, "weight": weight}
            | {"option": command_line(["odsql", "--weight", f"{c.name}=0"]).removeprefix("odsql ")}
            for c, weight in section.weights.items()
        ],
        "scale": section.scale,
        "command": command_line(section.command),
        "isStudy": search is not None,
        "preferredAs": "recommended" if is_answer else "preferred",
    }


def _layouts(section: ReportSection, figure: Figure) -> dict[str, Spec]:
    width, height = _ON_A_PHONE[figure.chart]
    narrow = replace(figure, width=width, height=height)
    return {"wide": figure.spec(section), "narrow": narrow.spec(section)}


def _column(points: Points, column: Quantity) -> dict[str, Any]:
    """Describe a column, with the number of decimal `places` that `odsql front` would print."""
    values = points.fields[column.key][: points.counts[FateCode.FRONT] or None]
    members = [m for value in values for m in (value if isinstance(value, list) else [value])]
    sample = [m for m in members[:: len(members) // _SAMPLE + 1] if not isinstance(m, str)]
    decimals = (cell.partition(".")[2] for cell in format_column(sample) if "e" not in cell)
    return asdict(column) | {"places": max(map(len, decimals), default=0)}
