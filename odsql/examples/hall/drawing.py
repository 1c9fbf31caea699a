"""A sized roof as an SVG sheet: a plan of each layer, and a legend."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from odsql.errors import count
from odsql.examples.hall.catalogue import label
from odsql.examples.hall.roof import Roof
from odsql.truss.arrays import Floats, Indices

# Viridis without its palest end: it darkens steadily, so its order survives colour blindness.
_RAMP = ("#9bd93c", "#4ac16d", "#1f9e89", "#287c8e", "#375a8c", "#46327e", "#440154")
_ALARM = "#d55e00"
_UTILISATION_STEPS = (0.2, 0.4, 0.6, 0.8, 0.9)

# These sizes are in pixels.
_MARGIN, _PLAN_WIDTH, _PLAN_HEIGHT, _LEGEND_WIDTH, _TOP, _LINE = 32, 300, 900, 250, 112, 21


@dataclass(frozen=True)
class _Pen:
    """One entry of the legend. Its width grows as its colour darkens, for print in grey."""

    name: str
    colour: str
    width: float

    def draw(self, path: str) -> str:
        return f'<path d="{path}" stroke="{self.colour}" stroke-width="{self.width:.2f}"/>'


def draw_tubes(roof: Roof) -> str:
    """Draw the bars, coloured by their tubes."""
    used, pen_of_bar = np.unique(roof.design.choice, return_inverse=True)
    pens = _graded([label(roof.tubes[place]) for place in used])
    return _sheet(roof, "Tubes", "Diameter x wall, mm", pens, pen_of_bar)


def draw_utilisation(roof: Roof) -> str:
    """Draw the bars, coloured by force over resistance; those that fail a check stand out."""
    bounds = zip((0, *_UTILISATION_STEPS), (*_UTILISATION_STEPS, 1), strict=True)
    pens = _graded([f"{low:.1f} to {high:.1f}" for low, high in bounds])
    steps = np.searchsorted(_UTILISATION_STEPS, roof.design.utilisation)
    pen_of_bar = np.where(roof.design.adequate, steps, len(pens))
    pens.append(_Pen("inadequate", _ALARM, 5.5))
    return _sheet(roof, "Utilisation", "Force / resistance", pens, pen_of_bar)


def _graded(names: Sequence[str]) -> list[_Pen]:
    ramp = np.array([list(bytes.fromhex(colour[1:])) for colour in _RAMP])
    stops, shares = np.linspace(0, 1, len(ramp)), np.linspace(0, 1, len(names))
    colours = np.column_stack([np.interp(shares, stops, channel) for channel in ramp.T])
    return [
        _Pen(name, "#" + colour.round().astype(np.uint8).tobytes().hex(), 1.4 + 2.3 * share)
        for name, colour, share in zip(names, colours, shares, strict=True)
    ]


def _sheet(roof: Roof, title: str, key: str, pens: list[_Pen], pen_of_bar: Indices) -> str:
    hall = roof.hall
    scale = min(_PLAN_WIDTH / hall.span, _PLAN_HEIGHT / hall.length)
    legend_left = _MARGIN + 3 * (_PLAN_WIDTH + _MARGIN)
    width = legend_left + _LEGEND_WIDTH
    height = round(_TOP + max(scale * hall.length, _LINE * (len(pens) + 4)) + 2 * _MARGIN)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" '
        'font-size="13" fill="#222" stroke-linecap="round">',
        f"<title>{title} of the roof truss</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        _text(_MARGIN, 38, f"{title} of the roof truss", 'font-size="20" font-weight="bold"'),
        _text(_MARGIN, 62, _summary(roof)),
        *_plans(roof, scale, pens, pen_of_bar),
        *_legend(legend_left, key, pens, np.bincount(pen_of_bar, minlength=len(pens))),
        _text(_MARGIN, height - 20, _footnote(roof), 'fill="#666"'),
        "</svg>",
    ]
    return "\n".join(parts)


def _summary(roof: Roof) -> str:
    hall = roof.hall
    return (
        f"p = {hall.p}, h = {hall.h:g} m, t = {hall.t}, s = {hall.s}  ·  "
        f"{count(hall.combinations, 'load combination')}  ·  truss {roof.truss_mass:.2f} kg/m²  ·  "
        f"deflection {roof.deflection:.2f} cm  ·  "
        f"largest utilisation {roof.design.utilisation.max():.3f}"
    )


def _footnote(roof: Roof) -> str:
    hall = roof.hall
    return (
        f"Plans, with x to the right ({hall.span:g} m) and y upwards ({hall.length:g} m). "
        f"Cells are {hall.a:.2f} by {hall.b:.2f} m. A study model, not a code check."
    )


def _plans(roof: Roof, scale: float, pens: list[_Pen], pen_of_bar: Indices) -> Iterator[str]:
    truss, hall = roof.grid.truss, roof.hall
    points = scale * (truss.nodes[:, :2] * (1, -1) + (0, hall.length))
    first = 0
    for place, (layer, bars) in enumerate(roof.grid.layers.items()):
        yield f'<g transform="translate({_MARGIN + place * (_PLAN_WIDTH + _MARGIN)} {_TOP})">'
        yield _text(0, -14, f"{layer.capitalize()}s", 'font-weight="bold"')
        yield (
            f'<rect width="{scale * hall.span:.1f}" height="{scale * hall.length:.1f}" '
            'fill="#f6f6f6"/>'
        )
        for number, pen in enumerate(pens):
            drawn = bars[pen_of_bar[first : first + len(bars)] == number]
            if len(drawn):
                yield pen.draw(_path(points[drawn]))
        nodes = np.unique(bars)
        yield from (_support(x, y) for x, y in points[nodes[truss.fixed[nodes, 2]]])
        yield "</g>"
        first += len(bars)


def _legend(left: int, key: str, pens: list[_Pen], counts: Indices) -> Iterator[str]:
    right = _LEGEND_WIDTH - _MARGIN
    yield f'<g transform="translate({left} {_TOP})">'
    yield _text(0, -14, key, 'font-weight="bold"')
    yield _text(right, -14, "Bars", 'font-weight="bold" text-anchor="end"')
    for line, (pen, bars) in enumerate(zip(pens, counts, strict=True)):
        y = 12 + _LINE * line
        yield pen.draw(f"M2 {y - 4}h28")
        yield _text(42, y, pen.name)
        yield _text(right, y, f"{bars:,}", 'text-anchor="end"')
    y = 12 + _LINE * (len(pens) + 1)
    yield _support(16, y - 4)
    yield _text(42, y, "vertical support")
    yield "</g>"


def _path(segments: Floats) -> str:
    return "".join(f"M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" for (x1, y1), (x2, y2) in segments)


def _support(x: float, y: float) -> str:
    return (
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="white" stroke="#222" stroke-width="1.5"/>'
    )


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{text}</text>'
