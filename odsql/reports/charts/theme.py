"""What all charts share: colours, symbols and type, and the step from Altair to Vega-Lite.

The colours are Okabe and Ito's, which readers with any kind of colour blindness tell apart. Kinds
of point differ in shape or in lightness too, so a chart also reads in grey.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import altair as alt

INK, MUTED, RULE = "#1c2530", "#5b6672", "#e6e9ed"
BLUE, GREY, VERMILION, GREEN, ORANGE = "#0072b2", "#a3acb6", "#d55e00", "#009e73", "#e69f00"
BEST_TO_WORST = ["#3fa9bd", "#9bd6b9", "#f6f7cf"]
"""The grid's colour scale. Its lightness rises evenly, and dark marks show on all of it."""

_RING = "M-1,0A1,1 0 1 0 1,0A1,1 0 1 0-1,0ZM-.76,0A.76,.76 0 1 1 .76,0A.76,.76 0 1 1-.76,0Z"
_CROSS = "M-1,-.66L-.66,-1 0,-.34 .66,-1 1,-.66 .34,0 1,.66 .66,1 0,.34-.66,1-1,.66-.34,0Z"
_DASH = "M-1,-.16H1V.16H-1Z"
_FONT = "Helvetica, Arial, Liberation Sans, sans-serif"

Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.VConcatChart
"""Altair types a layered chart as one that may be faceted."""
Spec = dict[str, Any]


class Symbol(NamedTuple):
    colour: str
    shape: str


SYMBOLS = {
    "front": Symbol(BLUE, "circle"),
    "dominated": Symbol(GREY, "circle"),
    "infeasible": Symbol(VERMILION, _CROSS),
    "failed": Symbol(INK, "triangle-up"),
    "rejected": Symbol(GREY, _DASH),
    "preferred": Symbol(INK, _RING),
    "your choice": Symbol(ORANGE, _RING),
    "ideal": Symbol(GREEN, "diamond"),
    "nadir": Symbol(MUTED, "triangle-down"),
}
KIND = "['front', 'dominated', 'infeasible', 'failed', 'rejected'][datum.fate]"
"""A Vega expression for the name of a row's symbol."""
SELECTED = "(!selected || selected[datum.row] !== false)"
"""A Vega expression for whether a row lies within every brush. It is true for a legend."""
WHOLE_ROW: Any = {"content": "data"}
"""A tooltip that hands the page's script the mark's row."""

_CONFIG = {
    "font": _FONT,
    "background": "white",
    "padding": 6,
    "view": {"stroke": None},
    # Vega would describe each mark by the keys of its fields, which tell a reader nothing.
    "aria": False,
    "axis": {
        "labelFontSize": 11.5,
        "labelColor": MUTED,
        "labelPadding": 4,
        "labelOverlap": True,
        "labelSeparation": 6,
        "labelFlush": False,
        "titleFontSize": 12.5,
        "titleFontWeight": "normal",
        "titleColor": INK,
        "titlePadding": 9,
        "domainColor": GREY,
        "tickColor": GREY,
        "tickSize": 4,
        "gridColor": RULE,
    },
    "legend": {
        "orient": "top",
        "offset": 10,
        "columnPadding": 12,
        "labelFontSize": 12,
        "labelColor": INK,
        "labelOffset": 2,
        "symbolSize": 80,
        "symbolOpacity": 1,
        "symbolStrokeWidth": 0,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "titleColor": INK,
    },
}


def rows() -> alt.Chart:
    """Start a chart on a section's rows, which `figure.py` or the page's script supplies."""
    return alt.Chart(alt.NamedData("rows"))


def inline(values: list[dict[str, Any]]) -> alt.Chart:
    return alt.Chart(alt.InlineData(values))


def by_kind(kinds: Iterable[str]) -> dict[str, Any]:
    """Return the channels that give the field `kind` its symbol, with one legend of `kinds`."""
    given = set(kinds)
    domain = [kind for kind in SYMBOLS if kind in given]
    colours, shapes = ([SYMBOLS[kind][part] for kind in domain] for part in (0, 1))
    shown: Any = {"title": None}
    return {
        "fill": alt.Fill("kind:N", scale={"domain": domain, "range": colours}, legend=shown),
        "shape": alt.Shape("kind:N", scale={"domain": domain, "range": shapes}, legend=shown),
    }


def ring(source: alt.Chart, kind: str, size: float) -> alt.Chart:
    """Draw a ring around the preferred row, or the one that the page's sliders put first."""
    test = "datum.preferred" if kind == "preferred" else "datum.row === chosen && !datum.preferred"
    symbol = SYMBOLS[kind]
    rings: alt.Chart = source.transform_filter(test).mark_point(
        shape=symbol.shape, fill=symbol.colour, size=size, opacity=1, strokeWidth=0
    )
    return rings


def brush() -> alt.Parameter:
    """Return a brush that cannot be moved or zoomed, so tooltips and scrolling work over it."""
    frame = alt.BrushConfig(fill=BLUE, fillOpacity=0.08, stroke=BLUE)
    return alt.selection_interval(name="brush", translate=False, zoom=False, mark=frame)


def expr(text: str) -> Any:
    return {"expr": text}


def finished(chart: Chart, **signals: Any) -> Spec:
    """Return the Vega-Lite definition, with `signals` as the values that its expressions read.

    Users' text travels only in titles, data and such values, and never inside an expression.
    """
    # Vega-Lite takes expressions in more places than its schema admits.
    spec = chart.to_dict(validate=False)
    values = {"selected": None, "chosen": None} | signals
    params = [{"name": name, "value": value} for name, value in values.items()]
    return spec | {"config": _CONFIG, "params": [*params, *spec.get("params", ())]}
