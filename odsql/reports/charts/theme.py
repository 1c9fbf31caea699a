"""What all charts share: their colours, symbols and type, and the parts of a Vega-Lite definition.

The colours are Okabe and Ito's, which readers with any kind of colour blindness tell apart. Kinds
of point differ in shape or in lightness too, so a chart also reads in grey.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

INK, MUTED, RULE = "#1c2530", "#5b6672", "#e6e9ed"
BLUE, GREY, VERMILION, GREEN, ORANGE = "#0072b2", "#a3acb6", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
BEST_TO_WORST = ["#3fa9bd", "#9bd6b9", "#f6f7cf"]
"""The grid's colour scale. Its lightness rises evenly, and dark marks show on all of it."""

_RING = "M-1,0A1,1 0 1 0 1,0A1,1 0 1 0-1,0ZM-.76,0A.76,.76 0 1 1 .76,0A.76,.76 0 1 1-.76,0Z"
_FRAME = "M-1,-1V1H1V-1ZM-.8,-.8H.8V.8H-.8Z"
_CROSS = "M-1,-.66L-.66,-1 0,-.34 .66,-1 1,-.66 .34,0 1,.66 .66,1 0,.34-.66,1-1,.66-.34,0Z"
_ARROW = "M0,-1L.8,.1H.25V1H-.25V.1H-.8Z"
_DASH = "M-1,-.16H1V.16H-1Z"
_FONT = "Helvetica, Arial, Liberation Sans, sans-serif"

Spec = dict[str, Any]


class Symbol(NamedTuple):
    colour: str
    shape: str


SYMBOLS = {
    "front": Symbol(BLUE, "circle"),
    "dominated": Symbol(GREY, "circle"),
    "infeasible": Symbol(VERMILION, _CROSS),
    "failed": Symbol(INK, "triangle-up"),
    "incomplete": Symbol(MUTED, "diamond"),
    "rejected": Symbol(GREY, _DASH),
    "preferred": Symbol(INK, _RING),
    "baseline": Symbol(SKY, "square"),
    "ideal": Symbol(GREEN, "diamond"),
    "nadir": Symbol(MUTED, "triangle-down"),
    "off the scale": Symbol(MUTED, _ARROW),
    "your choice": Symbol(ORANGE, _RING),
    "shortlist": Symbol(PURPLE, _FRAME),
}
HIGHLIGHTS = {
    "shortlist": "indexof(shortlist, datum.row) >= 0",
    "your choice": "datum.row === chosen",
    "preferred": "datum.preferred",
}
"""The kinds that are drawn over a row's own symbol, each with a Vega test for its rows."""
KIND = "['front', 'dominated', 'infeasible', 'failed', 'incomplete', 'rejected'][datum.fate]"
"""A Vega expression for the name of a row's symbol."""
SELECTED = "(!selected || selected[datum.row] !== false)"
"""A Vega expression for whether a row lies within every brush. It is true for a legend."""
WHOLE_ROW = {"content": "data"}
"""A tooltip that hands the page's script the mark's row."""
SOLID: Spec = {"opacity": 1, "strokeWidth": 0}

_PAGE_SIGNALS: Spec = {
    "selected": None,
    "chosen": None,
    "shortlist": [],
    "on_page": False,
    "preferred_as": "preferred",
}
"""What the page's script sets as its reader works. A figure in a file keeps these values."""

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


@dataclass(frozen=True)
class DataFlow:
    """A source of rows with the Vega-Lite transforms that follow it, from which layers are made."""

    data: Spec
    transforms: tuple[Spec, ...] = ()

    def then(self, **transform: Any) -> "DataFlow":
        return DataFlow(self.data, (*self.transforms, transform))

    def where(self, test: str) -> "DataFlow":
        return self.then(filter=test)

    def calculate(self, **fields: str) -> "DataFlow":
        steps = ({"calculate": formula, "as": name} for name, formula in fields.items())
        return DataFlow(self.data, (*self.transforms, *steps))

    def layer(self, mark: str, encoding: Spec, **style: Any) -> Spec:
        return {
            "data": self.data,
            "transform": list(self.transforms),
            "mark": {"type": mark, **style},
            "encoding": encoding,
        }


ROWS = DataFlow({"name": "rows"})
"""A section's rows, which `figure.py` or the page's script supplies."""
BRUSHES = DataFlow({"name": "brushes"})
"""The ranges that the page's reader has dragged over."""


def inline(values: list[dict[str, Any]]) -> DataFlow:
    return DataFlow({"values": values})


def number(field: str, **channel: Any) -> Spec:
    """Return the encoding of a quantitative field."""
    return {"field": field, "type": "quantitative", **channel}


def word(field: str, **channel: Any) -> Spec:
    """Return the encoding of a nominal field."""
    return {"field": field, "type": "nominal", **channel}


def between(domain: Any) -> Spec:
    """Return a linear scale over exactly this domain."""
    return {"domain": domain, "nice": False, "zero": False}


def expr(text: str) -> Spec:
    return {"expr": text}


def legend_of(kinds: Iterable[str], width: int) -> Spec:
    """Return a legend of `kinds`, and of those that the page's reader adds, that fits `width`."""
    given = set(kinds)
    own = ",".join(kind for kind in SYMBOLS if kind in given)
    # The page keeps room for the entries that are not in use, so that a click moves no chart.
    unused = (
        "(datum.value === 'your choice' && chosen === null"
        " || datum.value === 'shortlist' && !length(shortlist))"
    )
    return {
        "title": None,
        "values": expr(f"split('{own}' + (on_page ? ',your choice,shortlist' : ''), ',')"),
        "labelExpr": f"{unused} ? '' : datum.value === 'preferred' ? preferred_as : datum.value",
        "symbolOpacity": expr(f"{unused} ? 0 : 1"),
        "columns": max(2, (width + 40) // 96),
    }


def by_kind(kinds: Iterable[str], width: int) -> Spec:
    """Return the channels that give the field `kind` its symbol, with one legend of `kinds`."""
    legend = legend_of(kinds, width)
    colours, shapes = zip(*SYMBOLS.values(), strict=True)
    return {
        "fill": word("kind", scale={"domain": list(SYMBOLS), "range": colours}, legend=legend),
        "shape": word("kind", scale={"domain": list(SYMBOLS), "range": shapes}, legend=legend),
    }


def highlights(source: DataFlow, place: Spec, size: Any) -> list[Spec]:
    """Draw a ring or a frame around each row that is preferred, chosen or on the shortlist."""
    return [
        source.where(test).layer(
            "point", place, shape=SYMBOLS[kind].shape, fill=SYMBOLS[kind].colour, size=size, **SOLID
        )
        for kind, test in HIGHLIGHTS.items()
    ]


def finished(chart: Spec, **signals: Any) -> Spec:
    """Return the whole definition, with `signals` as the values that its expressions read.

    Users' text travels only in titles, data and such values, and never inside an expression.
    """
    values = _PAGE_SIGNALS | signals
    params = [{"name": name, "value": value} for name, value in values.items()]
    return chart | {"config": _CONFIG, "params": [*params, *chart.get("params", ())]}
