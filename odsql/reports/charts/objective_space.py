"""Scatter charts of the objective space: one pair of columns, or a matrix of all objectives."""

from collections.abc import Sequence

from odsql.reports.charts import theme
from odsql.reports.charts.figure import Figure, NothingToDraw
from odsql.reports.charts.labels import wrapped
from odsql.reports.charts.scales import has_outliers, is_extreme, is_whole, spans
from odsql.reports.charts.theme import SELECTED, SOLID, WHOLE_ROW, DataFlow, Spec, expr, number
from odsql.reports.contents import FateCode, Points, ReportSection
from odsql.reports.quantity import Quantity

MOST_IN_MATRIX = 6
_GAP = 14


def front(section: ReportSection, figure: Figure) -> Spec:
    """Draw the columns that the figure names, or else the objectives."""
    points, width = section.points, figure.width or 440
    spare = list(points.objectives)
    if len(spare) > 2 and not figure.columns:
        return matrix(section, figure)
    x, y = (points.column(name) if name else None for name in (figure.x, figure.y))
    if len(spare) == 1:
        name = "evaluation" if section.search else "row"
        spare.insert(1 if x else 0, Quantity(key="turn", name=name, label=name))
    spare = [column for column in spare if column not in (x, y)]
    x, y = x or spare.pop(0), y or spare.pop(0)
    panels = _Panels(points, [x, y], 1.0, width)
    panel = panels.panel(x, y, width, figure.height or 320)
    return theme.finished(panel, zoom=figure.zoom, **panels.signals())


def matrix(section: ReportSection, figure: Figure) -> Spec:
    """Draw each pair of objectives once. Panels share the axes of their row and column."""
    points, columns = section.points, section.points.objectives[:MOST_IN_MATRIX]
    side = len(columns) - 1
    if not side:
        raise NothingToDraw("it needs two objectives or more. Use the chart 'front'")
    width, height = figure.width or max(450, 150 * side), figure.height or max(380, 150 * side - 70)
    across, up = ((length - _GAP * (side - 1)) // side for length in (width, height))
    panels = _Panels(points, columns, 0.75 if side < 3 else 0.55, width)
    lines = [
        {
            "hconcat": [
                panels.panel(x, y, across, up, x_axis=y == columns[-1], y_axis=x == columns[0])
                for x in columns[:row]
            ],
            "spacing": _GAP,
            "bounds": "flush",
        }
        for row, y in enumerate(columns[1:], 1)
    ]
    return theme.finished({"vconcat": lines, "spacing": _GAP}, zoom=figure.zoom, **panels.signals())


class _Panels:
    """The panels of one chart, which share their ranges and their legend."""

    def __init__(
        self, points: Points, columns: Sequence[Quantity], size: float, width: int
    ) -> None:
        """`size` scales the areas of the symbols, and `width` is the room for the legend."""
        if not any(points.counts[fate] for fate in FateCode if fate <= FateCode.INFEASIBLE):
            raise NothingToDraw("no row has a value for each objective yet")
        self.points, self.size = points, size
        self.spans = {column: spans(points, column) for column in columns}
        self.keys: list[list[str]] = []
        self.landmarks = [
            {"kind": name, **point}
            for name, point in points.extremes.items()
            if set(columns) <= set(points.objectives) and points.counts[FateCode.FRONT] > 1
        ]
        if points.baseline and None not in map(points.at_baseline, columns):
            self.landmarks.append({"kind": "baseline", **points.baseline.values})
        self.outlying = {column for column in columns if has_outliers(points, column)}
        kinds = points.kinds(FateCode.INFEASIBLE) + ["off the scale"] * bool(self.outlying)
        kinds += [str(landmark["kind"]) for landmark in self.landmarks]
        self.symbols = theme.by_kind(kinds, width)

    def signals(self) -> Spec:
        """Return each column's whole and zoomed range, and the keys on each panel's axes."""
        ranges = {column.key: both for column, both in self.spans.items()}
        return {"spans": ranges, "panels": self.keys}

    def panel(
        self,
        x: Quantity,
        y: Quantity,
        width: int,
        height: int,
        x_axis: bool = True,
        y_axis: bool = True,
    ) -> Spec:
        self.keys.append([x.key, y.key])
        place = {"x": self._axis(x, width, x_axis), "y": self._axis(y, height, y_axis)}
        symbols = place | self.symbols
        within = f"{_within(x)} && {_within(y)}"
        shown = theme.ROWS.where(f"datum.drawn && {within}").calculate(kind=theme.KIND)
        areas = {FateCode.INFEASIBLE: 44, FateCode.DOMINATED: 34, FateCode.FRONT: 80}
        layers = [_staircase(x, place)] * ({x, y} == set(self.points.objectives))
        layers += [*self._bars(shown, "x", x, place), *self._bars(shown, "y", y, place)]
        size = expr(f"(datum.kind === 'baseline' ? 170 : 110) * {self.size}")
        landmarks = theme.inline(self.landmarks).where(within)
        layers.append(landmarks.layer("point", symbols, size=size, tooltip=WHOLE_ROW, **SOLID))
        layers += [self._dots(shown, fate, area, symbols) for fate, area in areas.items()]
        if self.outlying & {x, y}:
            layers.append(_off_the_scale(x, y, symbols))
        layers += [*theme.highlights(shown, place, 330 * self.size), _brush(x, y, place)]
        return {"name": f"panel_{x.key}_{y.key}", "layer": layers, "width": width, "height": height}

    def _bars(self, source: DataFlow, axis: str, column: Quantity, place: Spec) -> list[Spec]:
        """Draw the 90% intervals of the front and the highlighted rows. An open end has no bar."""
        if not (interval := self.points.interval(column)):
            return []
        ends = {
            name: f"isNumber(datum.{end.key}) ? datum.{end.key} : datum.{column.key}"
            for name, end in zip(("low", "high"), interval, strict=True)
        }
        wanted = " || ".join(["datum.fate === 0", *theme.HIGHLIGHTS.values()])
        encoding = place | {axis: place[axis] | {"field": "low"}, f"{axis}2": {"field": "high"}}
        style = {"color": theme.INK, "opacity": expr(f"{SELECTED} ? 0.8 : 0.1"), "clip": True}
        return [source.where(wanted).calculate(**ends).layer("rule", encoding, **style)]

    def _dots(self, source: DataFlow, fate: FateCode, area: float, encoding: Spec) -> Spec:
        """Draw the rows of one fate. The more there are, the smaller and fainter their symbols."""
        rows = self.points.drawn[fate]
        crowding = min(1.0, max(0.2, (60 / max(rows, 1)) ** 0.4))
        faded = min(0.5 + 0.4 * crowding, 40 / (rows + 1) ** 0.5)
        opacity = 1 if fate == FateCode.FRONT else faded
        return source.where(f"datum.fate === {fate:d}").layer(
            "point",
            encoding,
            size=area * crowding * self.size,
            strokeWidth=0,
            opacity=expr(f"{SELECTED} ? {opacity} : {0.13 * opacity}"),
            tooltip=WHOLE_ROW,
        )

    def _axis(self, column: Quantity, length: int, labelled: bool) -> Spec:
        # A label beyond its panel's edge would run into those of the next panel.
        axis: Spec = {"title": wrapped(column, length), "labelBound": 6, "labelOverlap": "greedy"}
        axis["tickCount"] = length // 80 + 3
        whole, _ = self.spans[column]
        if is_extreme(whole):
            axis["format"] = ".6~g"
        elif length < 260 and max(map(abs, whole)) >= 1e5:
            axis["labelExpr"] = "format(datum.value, datum.value ? '~s' : 'd')"
        if is_whole(self.points, column):
            axis["tickMinStep"] = 1
        if not labelled:
            axis |= {"title": None, "labels": False, "ticks": False}
        return number(column.key, axis=axis, scale=theme.between(expr(_span(column))))


def _span(column: Quantity) -> str:
    return f"spans.{column.key}[+zoom]"


def _staircase(x: Quantity, place: Spec) -> Spec:
    """Draw the edge of what the front dominates. A slope would suggest variants in between."""
    steps = "step-before" if x.maximise else "step-after"
    return theme.ROWS.where("datum.fate === 0").layer(
        "line", place, interpolate=steps, color=theme.BLUE, strokeWidth=1, opacity=0.45
    )


def _off_the_scale(x: Quantity, y: Quantity, encoding: Spec) -> Spec:
    """Draw the rows that lie beyond an axis as arrows at the panel's edge."""
    rows = theme.ROWS.where(
        f"datum.drawn && datum.fate <= {FateCode.INFEASIBLE:d} && !zoom && isNumber(datum.{x.key})"
        f" && isNumber(datum.{y.key}) && !({_within(x)} && {_within(y)})"
    )
    ends = {
        f"{axis}_end": f"clamp(datum.{column.key}, {_span(column)}[0], {_span(column)}[1])"
        for axis, column in (("x", x), ("y", y))
    }
    at_edge = encoding | {axis: encoding[axis] | {"field": f"{axis}_end"} for axis in "xy"}
    angle = expr(f"{_within(y)} ? {90 + 180 * x.maximise} : {180 * y.maximise}")
    return rows.calculate(kind="'off the scale'", **ends).layer(
        "point", at_edge, size=110, angle=angle, tooltip=WHOLE_ROW, **SOLID
    )


def _within(column: Quantity) -> str:
    return f"isNumber(datum.{column.key}) && inrange(datum.{column.key}, {_span(column)})"


def _brush(x: Quantity, y: Quantity, place: Spec) -> Spec:
    """Draw the box that the page's reader has dragged, if it lies in this panel."""
    box = theme.BRUSHES.where(f"datum.x === '{x.key}' && datum.y === '{y.key}'")
    corners = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
    return box.calculate(**{x.key: "datum.x1", y.key: "datum.y1"}).layer(
        "rect", place | corners, fill=theme.BLUE, fillOpacity=0.08, stroke=theme.BLUE, clip=True
    )
