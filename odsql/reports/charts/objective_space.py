"""Charts of the objective space: a scatter, a matrix of them, and parallel coordinates."""

from collections.abc import Sequence
from typing import Any

import altair as alt

from odsql.reports.charts import theme
from odsql.reports.charts.scales import is_extreme, spans, ticks
from odsql.reports.charts.theme import SELECTED, WHOLE_ROW, Spec, expr
from odsql.reports.contents import FateCode, Points, Quantity

MOST_IN_MATRIX = 6
_GAP = 14


def scatter(points: Points, x: Quantity, y: Quantity, width: int, height: int) -> Spec:
    return _finished(_Panels(points, [x, y], 1.0).panel(x, y, width, height), points, [x, y])


def matrix(points: Points, width: int, height: int) -> Spec:
    """Draw each pair of objectives once. Panels share the axes of their row and column."""
    columns = points.objectives[:MOST_IN_MATRIX]
    side = len(columns) - 1
    across, up = ((length - _GAP * (side - 1)) // side for length in (width, height))
    panels = _Panels(points, columns, 0.75 if side < 3 else 0.55)
    lines = [
        alt.hconcat(
            *(
                panels.panel(x, y, across, up, x_axis=y == columns[-1], y_axis=x == columns[0])
                for x in columns[:row]
            ),
            spacing=_GAP,
            bounds="flush",
        )
        for row, y in enumerate(columns[1:], 1)
    ]
    return _finished(alt.vconcat(*lines, spacing=_GAP), points, columns)


def parallel(points: Points, width: int, height: int) -> Spec:
    """Draw one line for each feasible row. On every axis, better is lower."""
    objectives, last = points.objectives, len(points.objectives) - 1
    ranges = [spans(points, each, FateCode.DOMINATED) for each in objectives]
    axes = [
        {"key": each.key, "spans": [span[:: each.sign] for span in both]}
        for each, both in zip(objectives, ranges, strict=True)
    ]
    heads = alt.Axis(
        values=list(range(last + 1)),
        labelExpr="names[datum.value]",
        labelLimit=0,
        labelFontSize=12.5,
        labelColor=theme.INK,
        labelOverlap=False,
        gridColor=theme.MUTED,
        title=None,
        domain=False,
        ticks=False,
        labelPadding=8,
    )
    place: dict[str, Any] = {
        "x": alt.X("axis:Q", axis=heads).scale(domain=[-0.3, last + 0.3], nice=False),
        "y": alt.Y("level:Q", axis=None).scale(domain=[0, 1]),
    }
    layers = [layer.encode(**place) for layer in (*_lines(points), *_tick_labels(axes))]
    layers[0] = layers[0].properties(name="lines").add_params(theme.brush())
    names = [each.wrapped(width / (last + 0.9)) for each in objectives]
    chart = alt.layer(*layers).properties(width=width, height=height)
    return theme.finished(chart, zoom=False, axes=axes, names=names)


class _Panels:
    def __init__(self, points: Points, columns: Sequence[Quantity], size: float) -> None:
        """`size` scales the areas of the symbols."""
        self.points, self.size, self.brush = points, size, theme.brush()
        self.spans = {column: spans(points, column) for column in columns}
        self.extremes: list[dict[str, Any]] = [
            {"kind": name, **point}
            for name, point in points.extremes.items()
            if set(columns) <= set(points.objectives) and points.counts[FateCode.FRONT] > 1
        ]
        extremes = [point["kind"] for point in self.extremes]
        self.symbols = theme.by_kind(points.kinds(FateCode.INFEASIBLE) + extremes)

    def panel(
        self,
        x: Quantity,
        y: Quantity,
        width: int,
        height: int,
        x_axis: bool = True,
        y_axis: bool = True,
    ) -> theme.Chart:
        within = (
            f"isNumber(datum.{c.key}) && inrange(datum.{c.key}, {_span(c)})" for c in self.spans
        )
        shown = theme.rows().transform_filter(" && ".join(["datum.drawn", *within]))
        marked = shown.transform_calculate(kind=theme.KIND).encode(**self.symbols)
        drawn = self.points.drawn
        lowest = self._dots(marked, FateCode.INFEASIBLE, 44, drawn[FateCode.INFEASIBLE])
        layers = [
            lowest.properties(name=f"panel_{x.key}_{y.key}").add_params(self.brush),
            self._dots(marked, FateCode.DOMINATED, 34, drawn[FateCode.DOMINATED]),
            self._dots(marked, FateCode.FRONT, 80, drawn[FateCode.FRONT]),
            *(theme.ring(shown, kind, 330 * self.size) for kind in ("preferred", "your choice")),
        ]
        if self.extremes:
            marks = theme.inline(self.extremes).encode(**self.symbols)
            layers.insert(3, marks.mark_point(size=110 * self.size, **_SOLID, tooltip=WHOLE_ROW))
        if {x, y} == set(self.points.objectives):
            layers.insert(0, _staircase(x, y))
        place: dict[str, Any] = {
            "x": alt.X(f"{x.key}:Q", **self._axis(x, width, x_axis)),
            "y": alt.Y(f"{y.key}:Q", **self._axis(y, height, y_axis)),
        }
        placed = (layer.encode(**place) for layer in layers)
        return alt.layer(*placed).properties(width=width, height=height)

    def _dots(self, source: alt.Chart, fate: FateCode, area: float, number: int) -> alt.Chart:
        """Draw the rows of one fate. The more there are, the smaller and fainter their symbols."""
        crowding = min(1.0, max(0.2, (60 / max(number, 1)) ** 0.4))
        faded = min(0.5 + 0.4 * crowding, 40 / (number + 1) ** 0.5)
        opacity = 1 if fate == FateCode.FRONT else faded
        dots: alt.Chart = source.transform_filter(f"datum.fate === {fate:d}").mark_point(
            size=area * crowding * self.size,
            strokeWidth=0,
            opacity=expr(f"{SELECTED} ? {opacity} : {0.13 * opacity}"),
            tooltip=WHOLE_ROW,
        )
        return dots

    def _axis(self, column: Quantity, length: int, labelled: bool) -> dict[str, Any]:
        axis: dict[str, Any] = {"title": column.wrapped(length)}
        axis["tickCount"] = length // 80 + 3
        if is_extreme(self.spans[column][0]):
            axis["format"] = ".6~g"
        if column.key == "turn":
            axis["tickMinStep"] = 1
        if not labelled:
            axis |= {"title": None, "labels": False, "ticks": False}
        return {
            "axis": axis,
            "scale": {"domain": expr(_span(column)), "nice": False, "zero": False},
        }


_SOLID: dict[str, Any] = {"opacity": 1, "strokeWidth": 0}


def _span(column: Quantity) -> str:
    return f"spans.{column.key}[+zoom]"


def _finished(chart: theme.Chart, points: Points, columns: Sequence[Quantity]) -> Spec:
    return theme.finished(chart, zoom=False, spans={c.key: spans(points, c) for c in columns})


def _staircase(x: Quantity, y: Quantity) -> alt.Chart:
    """Draw the edge of what the front dominates. A slope would suggest variants in between."""
    line: alt.Chart = (
        theme.rows()
        .transform_filter("datum.fate === 0")
        .mark_line(
            interpolate="step-before" if x.maximise else "step-after",
            color=theme.BLUE,
            strokeWidth=1,
            opacity=0.45,
        )
    )
    return line


def _lines(points: Points) -> list[alt.Chart]:
    span = "axes[datum.axis].spans[+zoom]"
    folded = (
        theme.rows()
        .transform_filter("datum.drawn && datum.fate <= 1")
        .transform_calculate(axis="sequence(length(axes))", kind=theme.KIND)
        .transform_flatten(["axis"])
        .transform_calculate(level=f"(datum[axes[datum.axis].key] - {span}[0]) / span({span})")
        .encode(detail="row:N")
    )
    layers = []
    for fate, most in ((FateCode.DOMINATED, 0.55), (FateCode.FRONT, 0.85)):
        colour = theme.SYMBOLS[fate.name.lower()].colour
        opacity = max(0.04, min(most, most * (12 / max(points.drawn[fate], 1)) ** 0.5))
        brushed = (
            f"!selected ? {opacity} : selected[datum.row] ? {min(1, 3 * opacity)} : {opacity / 8}"
        )
        layers.append(
            folded.transform_filter(f"datum.fate === {fate:d}").mark_line(
                color=colour, strokeWidth=1.3, opacity=expr(brushed), clip=True, tooltip=WHOLE_ROW
            )
        )
    for test, colour in (("datum.row === chosen", theme.ORANGE), ("datum.preferred", theme.INK)):
        layers.append(
            folded.transform_filter(test).mark_line(
                color=colour, strokeWidth=2.6, clip=True, tooltip=WHOLE_ROW
            )
        )
    kinds = points.kinds(FateCode.DOMINATED)
    key = alt.Stroke("kind:N", legend=alt.Legend(title=None, symbolStrokeWidth=2.5, symbolSize=200))
    colours = [theme.SYMBOLS[kind].colour for kind in kinds]
    layers.append(theme.inline([]).mark_line().encode(key.scale(domain=kinds, range=colours)))
    return layers


def _tick_labels(axes: list[dict[str, Any]]) -> list[alt.Chart]:
    """Draw the axes' numbers, each on a white halo that lifts it off the lines."""
    labels = [
        {"axis": place, "zoom": bool(zoom), "level": (value - low) / (high - low), "label": label}
        for place, axis in enumerate(axes)
        for zoom, (low, high) in enumerate(axis["spans"])
        for value, label in ticks((min(low, high), max(low, high)), 7).items()
    ]
    source = theme.inline(labels).transform_filter("datum.zoom === zoom")
    text: dict[str, Any] = {"align": "right", "dx": -6, "fontSize": 11.5}
    halo = source.mark_text(**text, stroke="white", strokeWidth=3, strokeJoin="round", opacity=0.9)
    return [
        source.mark_tick(orient="horizontal", size=7, thickness=1, color=theme.MUTED, opacity=1),
        halo.encode(text="label:N"),
        source.mark_text(**text, color=theme.INK).encode(text="label:N"),
    ]
