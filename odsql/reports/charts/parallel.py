"""Parallel coordinates: an axis for each objective, and a line for each feasible row."""

from odsql.reports.charts import theme
from odsql.reports.charts.figure import Figure, NothingToDraw
from odsql.reports.charts.labels import wrapped
from odsql.reports.charts.scales import is_whole, spans, ticks
from odsql.reports.charts.theme import WHOLE_ROW, Spec, expr, number, word
from odsql.reports.contents import FateCode, Points, ReportSection

_SPAN = "axes[datum.axis].spans[+zoom]"
"""A Vega expression for the values at the bottom and the top of a mark's axis."""
_MARGIN = 0.3
"""The room outside the first and the last axis, as a share of the distance between axes."""


def parallel(section: ReportSection, figure: Figure) -> Spec:
    """Draw the chart. On every axis, better is lower."""
    points, objectives = section.points, section.points.objectives
    if not (last := len(objectives) - 1):
        raise NothingToDraw("it needs two objectives or more. Use the chart 'front'")
    if not points.counts[FateCode.FRONT]:
        raise NothingToDraw("the front is empty")
    width, height = figure.width or max(510, min(110 * (last + 1), 1040)), figure.height or 380
    ranges = [spans(points, each, FateCode.DOMINATED) for each in objectives]
    axes = [
        {
            "key": each.key,
            "whole": is_whole(points, each),
            "spans": [span[:: each.sign] for span in both],
        }
        for each, both in zip(objectives, ranges, strict=True)
    ]
    heads = {
        "values": list(range(last + 1)),
        "labelExpr": "names[datum.value]",
        "labelLimit": 0,
        "labelFontSize": 12.5,
        "labelColor": theme.INK,
        "labelOverlap": False,
        "gridColor": theme.MUTED,
        "title": None,
        "domain": False,
        "ticks": False,
        "labelPadding": 8,
    }
    across = [-_MARGIN, last + _MARGIN]
    place = {
        "x": number("axis", axis=heads, scale=theme.between(across)),
        "y": number("level", axis=None, scale=theme.between([0, 1])),
    }
    layers = [*_lines(points, place, width), _brushes(place), *_tick_labels(axes, place)]
    names = [wrapped(each, width / (last + 0.9)) for each in objectives]
    chart = {"layer": layers, "width": width, "height": height}
    return theme.finished(chart, zoom=figure.zoom, axes=axes, axis_places=across, names=names)


def _level(value: str) -> str:
    return f"({value} - {_SPAN}[0]) / span({_SPAN})"


def _lines(points: Points, place: Spec, width: int) -> list[Spec]:
    def folded(test: str) -> theme.DataFlow:
        rows = theme.ROWS.where(f"datum.drawn && datum.fate <= 1 && {test}")
        by_axis = rows.calculate(axis="sequence(length(axes))").then(flatten=["axis"])
        return by_axis.calculate(level=_level("datum[axes[datum.axis].key]"))

    def lines(test: str, kind: str, **style: object) -> Spec:
        encoding, colour = place | {"detail": word("row")}, theme.SYMBOLS[kind].colour
        return folded(test).layer(
            "line", encoding, color=colour, clip=True, tooltip=WHOLE_ROW, **style
        )

    layers = []
    for fate, most in ((FateCode.DOMINATED, 0.55), (FateCode.FRONT, 0.85)):
        opacity = max(0.04, min(most, most * (12 / max(points.drawn[fate], 1)) ** 0.5))
        brushed = expr(
            f"!selected ? {opacity} : selected[datum.row] ? {min(1, 3 * opacity)} : {opacity / 8}"
        )
        test = f"datum.fate === {fate:d}"
        layers.append(lines(test, fate.name.lower(), strokeWidth=1.3, opacity=brushed))
    layers += [lines(test, kind, strokeWidth=2.6) for kind, test in theme.HIGHLIGHTS.items()]
    legend = theme.legend_of(points.kinds(FateCode.DOMINATED), width - 60)
    colours = {"domain": list(theme.SYMBOLS), "range": [s.colour for s in theme.SYMBOLS.values()]}
    key = word("kind", scale=colours, legend=legend | {"symbolStrokeWidth": 2.5, "symbolSize": 200})
    return [*layers, theme.inline([]).layer("line", place | {"stroke": key})]


def _brushes(place: Spec) -> Spec:
    """Draw a bar over each range of an axis that the page's reader has dragged over."""
    bars = theme.BRUSHES.where("isValid(datum.axis)").calculate(
        level=_level("datum.y1"), end=_level("datum.y2")
    )
    ends = place | {"y2": {"field": "end"}}
    return bars.layer("rule", ends, color=theme.BLUE, opacity=0.25, strokeWidth=16, clip=True)


def _tick_labels(axes: list[Spec], place: Spec) -> list[Spec]:
    """Draw the axes' numbers, each on a white halo that lifts it off the lines."""
    labels = [
        {"axis": index, "zoom": bool(zoom), "level": (value - low) / (high - low), "label": label}
        for index, axis in enumerate(axes)
        for zoom, (low, high) in enumerate(axis["spans"])
        for value, label in ticks((min(low, high), max(low, high)), 7, whole=axis["whole"]).items()
    ]
    source = theme.inline(labels).where("datum.zoom === zoom")
    text, style = place | {"text": word("label")}, {"align": "right", "dx": -6, "fontSize": 11.5}
    halo = {"stroke": "white", "strokeWidth": 3, "strokeJoin": "round", "opacity": 0.9}
    return [
        source.layer("tick", place, orient="horizontal", size=7, color=theme.MUTED, opacity=1),
        source.layer("text", text, **style, **halo),
        source.layer("text", text, **style, color=theme.INK),
    ]
