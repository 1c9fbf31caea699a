"""The report: one HTML file with its charts, data, script and pictures inside."""

from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from odsql.errors import count
from odsql.files import write_bytes
from odsql.reports import attachments, words
from odsql.reports.charts.objective_space import MOST_IN_MATRIX
from odsql.reports.contents import Contents, FateCode
from odsql.reports.library import vega_script
from odsql.reports.page_data import packed_data, page_figures, section_id
from odsql.store.status import duration
from odsql.tables import format_cell
from odsql.version import __version__

_STYLES = ("page.css", "tables.css", "phone.css", "print.css")
_SCRIPTS = (
    *("scores.js", "cells.js", "pointer.js", "charts.js", "ranking.js"),
    *("spreadsheet.js", "shortlist.js", "printing.js", "page.js"),
)


def write_page(contents: Contents, path: Path) -> Path:
    page = whole_page(contents.title, page_body(contents), packed_data(contents))
    return write_bytes(path, page.encode(errors="replace"))


def page_body(contents: Contents) -> str:
    """Return the HTML of all that a reader sees, which `odsql watch` also sends anew."""
    return render("body.html", contents=contents, written=datetime.now().astimezone())


def whole_page(title: str, body: str, data: str, live: dict[str, Any] | None = None) -> str:
    """Return the page. `live` has the `version` and `progress` that a watched page starts from."""
    return render(
        "page.html",
        title=title,
        body=body,
        data=data,
        live=live,
        style=_joined("styles", _STYLES),
        library=vega_script(),
        script=_joined("scripts", (*_SCRIPTS, "live.js") if live else _SCRIPTS),
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("odsql.reports", "assets/templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": format_cell, "count": count, "duration": duration}
    environment.globals |= {
        "FateCode": FateCode,
        "attachments": attachments,
        "page_figures": page_figures,
        "most_in_matrix": MOST_IN_MATRIX,
        "section_id": section_id,
        "version": __version__,
        "words": words,
    }
    return environment


@cache
def _joined(folder: str, names: tuple[str, ...]) -> str:
    assets = files("odsql.reports") / "assets" / folder
    return "\n".join((assets / name).read_text(encoding="utf-8") for name in names)
