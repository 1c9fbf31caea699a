"""Vega and Vega-Lite: as one script for a page that loads nothing, and to write a figure."""

import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from odsql.errors import InputError, OdsqlError, log
from odsql.files import write_bytes
from odsql.reports.charts.curves import named
from odsql.reports.charts.figure import Figure, NothingToDraw
from odsql.reports.contents import ReportSection
from odsql.reports.words import thinning

FIGURES = (".png", ".svg", ".pdf")
_PIXELS_PER_INCH = 300
_NO_ROOM = "the charting library cannot start under this limit on address space (`ulimit -v`)"


@cache
def vega_script() -> str:
    """Return the script, or '' if it cannot be made. That takes seconds, so it is kept on disk."""
    kept = user_cache_path("odsql") / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError, UnicodeError):
        if script := kept.read_text(encoding="utf-8"):
            return script
    if not _can_start():
        log.warning(
            "The page has no charts: %s. Write any report once without it, and later ones will.",
            _NO_ROOM,
        )
        return ""
    import vl_convert

    script = vl_convert.javascript_bundle(None)  # type: ignore[arg-type]
    with suppress(OSError, OdsqlError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(kept, script.encode())
    return script


def write_figure(figure: Figure, section: ReportSection, path: Path) -> Path:
    """Write a chart in the format that the path's ending names."""
    try:
        spec = figure.spec(section)
    except NothingToDraw as lack:
        raise InputError(f"The chart '{figure.chart}' cannot be drawn: {lack}.") from None
    if not _can_start():
        raise OdsqlError(f"No figure was written: {_NO_ROOM}. Plot where there is no such limit.")
    import vl_convert

    fields = section.points.fields
    rows = [
        {"row": row} | {key: values[row] for key, values in fields.items()}
        for row in range(len(fields["id"]))
    ]
    spec["datasets"] = {"rows": rows, "brushes": []}
    if figure.needs == "curves":
        spec["datasets"]["curves"] = named(section, figure.y).lines
    if figure.needs == "table" and (note := thinning(section.points)):
        log.warning("%s", note)
    if path.suffix.lower() == ".svg":
        return write_bytes(path, vl_convert.vegalite_to_svg(spec).encode())
    if path.suffix.lower() == ".pdf":
        return write_bytes(path, vl_convert.vegalite_to_pdf(spec))
    return write_bytes(path, vl_convert.vegalite_to_png(spec, ppi=_PIXELS_PER_INCH))


@cache
def _can_start() -> bool:
    """The library reserves tens of gigabytes of addresses, and kills its process if it cannot."""
    if sys.platform == "win32":
        return True
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        return True
    trial = [sys.executable, "-c", "import vl_convert; vl_convert.get_themes()"]
    return subprocess.run(trial, capture_output=True).returncode == 0
