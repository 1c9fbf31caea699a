"""The report: one HTML file with its charts, data, script and pictures inside."""

import base64
import gzip
import json
import shlex
from dataclasses import asdict
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from odsql.errors import count
from odsql.files import write_bytes
from odsql.reports import words
from odsql.reports.charts import grid
from odsql.reports.charts.figure import Figure
from odsql.reports.charts.objective_space import MOST_IN_MATRIX
from odsql.reports.contents import Contents, FateCode, Points, Quantity, ReportSection
from odsql.reports.library import vega_script
from odsql.store.status import duration
from odsql.tables import Table, format_cell, format_column, is_number_type
from odsql.version import __version__

MOST_ATTACHED_ROWS = 5_000
_SCRIPTS = ("scores.js", "cells.js", "charts.js", "ranking.js", "page.js")
_SAMPLE = 300


def write_page(contents: Contents, path: Path) -> Path:
    data = [_data(section) for section in contents.sections]
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"cell": format_cell, "count": count, "duration": duration}
    page = environment.from_string(_asset("page.html")).render(
        contents=contents,
        charts=[list(each["charts"]) for each in data],
        words=words,
        FateCode=FateCode,
        pictures={n: _uri(n, p) for n, p in contents.attachments.items() if isinstance(p, bytes)},
        tables={n: t for n, t in contents.attachments.items() if isinstance(t, Table)},
        cells=_cells,
        most_rows=MOST_ATTACHED_ROWS,
        most_in_matrix=MOST_IN_MATRIX,
        written=datetime.now().astimezone(),
        version=__version__,
        style=_asset("page.css"),
        data=_packed(data),
        library=vega_script(),
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    return write_bytes(path, page.encode(errors="replace"))


def _asset(name: str) -> str:
    return (files("odsql.reports") / "assets" / name).read_text(encoding="utf-8")


def _data(section: ReportSection) -> dict[str, Any]:
    """Return what the page's script needs to know of one section."""
    points, search = section.points, section.search
    names = ["front", "grid", "hypervolume"]
    names += ["parallel"] * (len(points.objectives) > 2)
    names += ["constraints"] * bool(
        search and any(each["rejections"] for each in search.constraints)
    )
    figures = (Figure(chart=name) for name in names)
    return {
        "charts": {f.chart: f.spec(section) for f in figures if not f.lack(section)},
        "sides": [grid.side_signal(search, each) for each in search.levels] if search else [],
        "colours": list(map(grid.colour_signal, points.objectives)),
        "columns": [_column(points, column) for column in points.columns],
        "fields": points.fields,
        "members": points.counts[FateCode.FRONT],
        "criteria": [
            {
                "key": c.key,
                "name": c.label,
                "word": shlex.quote(c.name),
                "sign": c.sign,
                "weight": w,
            }
            for c, w in section.weights.items()
        ],
        "command": shlex.join(section.command),
        "isStudy": search is not None,
    }


def _column(points: Points, column: Quantity) -> dict[str, Any]:
    """Describe a column, with the number of decimal `places` that `odsql front` would print."""
    values = points.fields[column.key][: points.counts[FateCode.FRONT] or None]
    sample = [v for v in values[:: len(values) // _SAMPLE + 1] if not isinstance(v, str)]
    decimals = (cell.partition(".")[2] for cell in format_column(sample) if "e" not in cell)
    return asdict(column) | {"name": column.label, "places": max(map(len, decimals), default=0)}


def _packed(data: Any) -> str:
    """Compress the data into Base64, so that no value can end the element that holds it."""
    text = json.dumps(data, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _uri(name: str, picture: bytes) -> str:
    """Return a picture as an address for an <img>, where SVG runs no script and loads nothing."""
    kind = "svg+xml" if name.lower().endswith(".svg") else "png"
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def _cells(table: Table) -> tuple[list[bool], list[tuple[str, ...]]]:
    """Return which columns hold numbers, and the first rows as text."""
    shown = table[:MOST_ATTACHED_ROWS]
    columns = (format_column(shown[name]) for name in shown.columns)
    return list(map(is_number_type, shown.types)), list(zip(*columns, strict=True))
