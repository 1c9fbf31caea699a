"""The report: one HTML file with its charts, data, scripts and pictures inside."""

import base64
import os
from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from odsql.errors import count
from odsql.files import write_bytes
from odsql.reports import attachments, privacy, words
from odsql.reports.charts.library import vega_script
from odsql.reports.charts.objective_space import MOST_IN_MATRIX
from odsql.reports.contents import FateCode, ReportContents
from odsql.reports.page_data import packed, page_data, section_id
from odsql.store.status import duration
from odsql.tables import format_cell
from odsql.version import __version__

PAGES = (".html", ".htm")
_ASSETS = files("odsql.reports") / "assets"


class Rendering(NamedTuple):
    """The parts of a page that depend on the study, which `odsql watch` sends anew."""

    title: str
    body: str
    data: str


def write_page(contents: ReportContents, path: Path) -> Path:
    return write_bytes(path, whole_page(rendering(contents)).encode(errors="replace"))


def rendering(contents: ReportContents, *, tracebacks: bool = False) -> Rendering:
    data, now = page_data(contents), datetime.now().astimezone()
    with privacy.hiding([*contents.folders, Path.cwd(), Path(os.path.expanduser("~"))]):  # noqa: PTH111
        body = render("body.html", contents=contents, data=data, written=now, tracebacks=tracebacks)
        return Rendering(privacy.public(contents.title), body, packed(data))


def whole_page(parts: Rendering, live: dict[str, Any] | None = None) -> str:
    """Return the page. `live` has the `version` and `progress` that a watched page starts from."""
    styles = (_ASSETS / "styles" / f"{name}.css" for name in ("page", "tables", "phone", "print"))
    return render(
        "page.html",
        **parts._asdict(),
        live=live,
        style="\n".join(each.read_text(encoding="utf-8") for each in styles),
        library=vega_script(),
        modules=_modules(),
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("odsql.reports", "assets/templates"),
        autoescape=True,
        finalize=privacy.public,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": format_cell,
        "count": count,
        "duration": duration,
        "formula": privacy.public_formula,
        "message": privacy.failure_message,
    }
    environment.globals |= {
        "FateCode": FateCode,
        "attachments": attachments,
        "most_in_matrix": MOST_IN_MATRIX,
        "section_id": section_id,
        "version": __version__,
        "words": words,
    }
    return environment


@cache
def _modules() -> dict[str, str]:
    """Return the page's import map, whose addresses hold the modules themselves.

    Such an address has no folder, so the modules import each other by their names in the map.
    """
    modules = {}
    for script in (_ASSETS / "scripts").iterdir():
        source = base64.b64encode(script.read_bytes().replace(b'from "./', b'from "odsql/'))
        modules[f"odsql/{script.name}"] = f"data:text/javascript;base64,{source.decode()}"
    return modules
