"""The kinds of chart, and a request for one. The page and `odsql plot` both draw through it.

To add a chart, write a function of a section and a `Figure`, and give it a line in `CHARTS`. The
command line reads this file, so it imports nothing slow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from odsql.errors import InputError, suggest

if TYPE_CHECKING:
    from odsql.reports.contents import ReportSection


class ChartKind(NamedTuple):
    draw: str
    """The function that gives its Vega-Lite definition, as 'module:name' in this package."""
    takes: str
    """The options of a `Figure` that it reads, beside the size."""
    on_a_phone: tuple[int, int | None]
    """The width and height of a plotting area that fits a screen 390 pixels wide."""
    needs: str = "study"
    """'table', 'study', or the study's 'curves' or 'model'."""


CHARTS = {
    "front": ChartKind("objective_space:front", "x y zoom", (270, 250), "table"),
    "matrix": ChartKind("objective_space:matrix", "zoom", (270, 250), "table"),
    "parallel": ChartKind("parallel:parallel", "zoom", (340, 300), "table"),
    "grid": ChartKind("grid:grid", "x y colour", (290, None)),
    "hypervolume": ChartKind("gains:hypervolume", "", (235, 170)),
    "constraints": ChartKind("gains:constraints", "", (170, None)),
    "curves": ChartKind("curves:curves", "y", (280, 200), "curves"),
    "sensitivity": ChartKind("predictions:sensitivity", "y", (170, None), "model"),
    "effects": ChartKind("predictions:effects", "x y", (280, 130), "model"),
    "accuracy": ChartKind("predictions:accuracy", "y", (270, 200), "model"),
}
_SIZES = range(100, 4001)


class NothingToDraw(Exception):
    """A section lacks what a chart shows. The message is the end of a sentence."""


@dataclass(frozen=True, kw_only=True)
class Figure:
    """The chart and its options, which `odsql.plot` describes."""

    chart: str = "front"
    x: str | None = None
    y: str | None = None
    colour: str | None = None
    zoom: bool = False
    width: int | None = None
    height: int | None = None

    def __post_init__(self) -> None:
        if self.chart not in CHARTS:
            raise InputError(f"There is no chart '{self.chart}'. {suggest(self.chart, CHARTS)}")
        for option in ("x", "y", "colour", "zoom"):
            takers = [name for name, kind in CHARTS.items() if option in kind.takes.split()]
            if getattr(self, option) and self.chart not in takers:
                others = " or ".join(takers)
                raise InputError(
                    f"The chart '{self.chart}' takes no --{option}. Use --chart {others}."
                )
        for size in (self.width, self.height):
            if size is not None and size not in _SIZES:
                raise InputError(f"A chart cannot measure {size!r}. Give 100 to 4000 points.")

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.x, self.y) if name]

    @property
    def needs(self) -> str:
        return CHARTS[self.chart].needs

    def spec(self, section: "ReportSection") -> dict[str, Any]:
        """Return the Vega-Lite definition, which reads the section's rows from the data 'rows'."""
        kind = CHARTS[self.chart]
        if kind.needs != "table" and not section.search:
            own = ", ".join(name for name, each in CHARTS.items() if each.needs == "table")
            raise NothingToDraw(f"it needs a study. A table has the charts {own}")
        draw: Callable[..., dict[str, Any]] = resolve_name(f"{__package__}.{kind.draw}")
        return draw(section, self)
