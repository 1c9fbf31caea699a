"""A request for one chart of a section. The page and `odsql plot` both draw through it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from odsql.errors import InputError, log, suggest
from odsql.files import write_bytes
from odsql.reports.charts import gains, grid, objective_space, parallel, predictions
from odsql.reports.charts.theme import Spec
from odsql.reports.contents import FateCode, Levels, Points, ReportSection, SearchRecord
from odsql.reports.drivers import Drivers
from odsql.reports.quantity import Quantity
from odsql.reports.words import thinning
from odsql.tables import match_column

_TAKES = {
    "front": ("x", "y", "zoom"),
    "matrix": ("zoom",),
    "parallel": ("zoom",),
    "grid": ("x", "y", "colour"),
    "hypervolume": (),
    "constraints": (),
    "sensitivity": ("y",),
    "effects": ("x", "y"),
    "accuracy": ("y",),
}
_SIZES = range(100, 4001)
_PIXELS_PER_INCH = 300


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
        if self.chart not in _TAKES:
            raise InputError(f"There is no chart '{self.chart}'. {suggest(self.chart, _TAKES)}")
        for option in ("x", "y", "colour", "zoom"):
            if getattr(self, option) and option not in _TAKES[self.chart]:
                others = " or ".join(chart for chart, takes in _TAKES.items() if option in takes)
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
    def needs_model(self) -> bool:
        return self.chart in ("sensitivity", "effects", "accuracy")

    def lack(self, section: ReportSection) -> str | None:
        """Say why this chart cannot be drawn for the section, or return None if it can."""
        points, search = section.points, section.search
        if self.chart in ("matrix", "parallel") and len(points.objectives) < 2:
            return "it needs two objectives or more. Use the chart 'front'"
        if self.chart in ("front", "matrix"):
            drawn = any(points.counts[fate] for fate in list(FateCode)[:3])
            return None if drawn else "no row has a value for each objective yet"
        if self.chart != "parallel" and not search:
            return "it needs a study. A table has the charts front, matrix and parallel"
        if self.needs_model:
            return self._lack_of_model(self._drivers(section))
        if self.chart == "constraints":
            return None if search and search.constraints else "the problem has no constraints"
        if self.chart == "grid":
            return None if any(points.counts.values()) else "no variant has been met yet"
        return None if points.counts[FateCode.FRONT] else "the front is empty"

    def spec(self, section: ReportSection) -> Spec:
        """Return the Vega-Lite definition, which reads the section's rows from the data 'rows'."""
        if lack := self.lack(section):
            raise InputError(f"The chart '{self.chart}' cannot be drawn: {lack}.")
        spec = self._spec(section)
        for param in spec["params"]:
            if param["name"] == "zoom":
                param["value"] = bool(self.zoom)
        return spec

    def write(self, section: ReportSection, path: Path) -> Path:
        """Write the chart in the format that the path's ending names."""
        import vl_convert

        spec = self.spec(section)
        spec["datasets"] = {"rows": self._rows(section.points), "brushes": []}
        if self.chart in ("front", "matrix", "parallel") and (note := thinning(section.points)):
            log.warning("%s", note)
        if path.suffix.lower() == ".svg":
            return write_bytes(path, vl_convert.vegalite_to_svg(spec).encode())
        if path.suffix.lower() == ".pdf":
            return write_bytes(path, vl_convert.vegalite_to_pdf(spec))
        return write_bytes(path, vl_convert.vegalite_to_png(spec, ppi=_PIXELS_PER_INCH))

    def _drivers(self, section: ReportSection) -> Drivers:
        """Return those of `y`. A section that was gathered for this figure has no others."""
        named = (each for each in section.drivers if each.output.name == self.y)
        return next(named, section.drivers[0])

    def _lack_of_model(self, drivers: Drivers) -> str | None:
        name = drivers.output.name
        if self.chart == "accuracy" and drivers.is_exact:
            return f"a formula gives '{name}', so nothing is predicted. Name an output with --y"
        if self.chart == "accuracy":
            return None if drivers.held_out else drivers.refusal
        varies = drivers.trends or any(share.total > 0 for share in drivers.shares)
        is_flat = not (drivers.trends if self.chart == "effects" else varies)
        return drivers.refusal or (f"no variable changes '{name}'" if is_flat else None)

    def _spec(self, section: ReportSection) -> Spec:
        points, search, number = section.points, section.search, len(section.points.objectives)
        width, height = self.width or 440, self.height or 320
        if self.chart == "sensitivity":
            return predictions.sensitivity(self._drivers(section), self.width or 320, self.height)
        if self.chart == "effects":
            return predictions.effects(
                self._drivers(section), self.width or 980, self.height or 170
            )
        if self.chart == "accuracy":
            return predictions.accuracy(self._drivers(section), width, self.height or 220)
        if self.chart == "parallel":
            across = self.width or max(510, min(110 * number, 1040))
            return parallel.parallel(points, across, self.height or 380)
        if self.chart == "matrix" or (self.chart == "front" and number > 2 and not self.columns):
            side = max(450, 150 * (min(number, objective_space.MOST_IN_MATRIX) - 1))
            return objective_space.matrix(points, self.width or side, self.height or side - 70)
        if self.chart == "front" or not search:
            return objective_space.scatter(points, *self._axes(section), width, height)
        if self.chart == "grid":
            colour = self._colour(points)
            return grid.grid(points, search, self._sides(search), colour, width, self.height)
        if self.chart == "hypervolume":
            return gains.hypervolume(points, search, self.width or 420, self.height or 190)
        return gains.constraints(search, self.width or 360, self.height)

    def _axes(self, section: ReportSection) -> tuple[Quantity, Quantity]:
        points = section.points
        x, y = (points.column(name) if name else None for name in (self.x, self.y))
        spare = list(points.objectives)
        if len(spare) == 1:
            name = "evaluation" if section.search else "row"
            turn = Quantity(key="turn", name=name, label=name)
            spare.insert(1 if x else 0, turn)
        spare = [column for column in spare if column not in (x, y)]
        return x or spare.pop(0), y or spare.pop(0)

    def _sides(self, search: SearchRecord) -> tuple[Levels, Levels | None]:
        sides = {levels.column.name: levels for levels in search.levels}
        x, y = (
            sides[_one_of(n, sides, "varied variable")] if n else None for n in (self.x, self.y)
        )
        spare = [levels for levels in search.levels if levels not in (x, y)]
        if not x and not spare:
            return search.levels[0], None
        return x or spare.pop(0), y or next(iter(spare), None)

    def _colour(self, points: Points) -> Quantity:
        objectives = {objective.name: objective for objective in points.objectives}
        if self.colour:
            return objectives[_one_of(self.colour, objectives, "objective")]
        return points.objectives[0]

    def _rows(self, points: Points) -> list[dict[str, Any]]:
        fields = points.fields
        return [
            {"row": row} | {key: values[row] for key, values in fields.items()}
            for row, drawn in enumerate(fields["drawn"])
            if drawn or self.chart == "grid"
        ]


def _one_of(name: str, valid: dict[str, Any], kind: str) -> str:
    if found := match_column(name, valid):
        return found
    raise InputError(f"'{name}' is no {kind} of this stage. {suggest(name, valid)}")
