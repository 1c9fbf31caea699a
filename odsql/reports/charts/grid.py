"""The grid of two variables, with the search's path on it (the paper's figures 10 to 14).

The signals `across`, `up` and `colour` say what is shown, so the page can change them.
"""

from typing import TypeVar

from odsql.errors import InputError, suggest
from odsql.reports.charts import theme
from odsql.reports.charts.figure import Figure, NothingToDraw
from odsql.reports.charts.labels import shortened, wrapped
from odsql.reports.charts.scales import without_outliers
from odsql.reports.charts.theme import SELECTED, WHOLE_ROW, DataFlow, Spec, expr, number, word
from odsql.reports.contents import MOST_STEPS, FateCode, Levels, Points, ReportSection, SearchRecord
from odsql.reports.quantity import Quantity
from odsql.tables import match_column

_CELL = "min(width / length(across.labels), height / length(up.labels))"
"""A Vega expression for the shorter side of a cell, in pixels."""
_ROOMY = f"({_CELL} > 24 || width / length(across.labels) > 34)"
"""A Vega test for whether a cell has room for a number of any length beside its symbol."""
_LEAST_NUMBERED = 14
"""The side of the smallest cell that can hold a number of two digits, in pixels."""
_LONGEST_LABEL = 18
_Named = TypeVar("_Named")

_PLACED = theme.ROWS.calculate(x="datum[across.key]", y="up.key ? datum[up.key] : 0").where(
    "isValid(datum.x) && isValid(datum.y)"
)
_BEST_IN_EACH_CELL = (
    _PLACED.calculate(
        tier="max(datum.fate, 1)",
        amount="datum.fate <= 1 ? datum[colour.key] : null",
        badness="datum.fate <= 1 ? colour.sign * datum[colour.key] : 0",
        selected=f"datum.fate <= 1 && {SELECTED} ? 1 : 0",
    )
    .then(
        joinaggregate=[
            {"op": "min", "field": "fate", "as": "best_fate"},
            {"op": "min", "field": "step", "as": "first_step"},
            {"op": "max", "field": "selected", "as": "any_selected"},
        ],
        groupby=["x", "y"],
    )
    .then(
        window=[{"op": "row_number", "as": "place"}],
        groupby=["x", "y"],
        sort=[{"field": name} for name in ("tier", "badness", "fate")],
    )
    .where("datum.place === 1")
)


def side_signal(search: SearchRecord, levels: Levels | None) -> Spec:
    """Describe one side of the grid. None gives the single row of a stage with one variable."""
    if levels is None:
        return {"key": None, "place": None, "title": "", "labels": [""], "widest": 0}
    labels = shortened(levels.labels, _LONGEST_LABEL)
    title = wrapped(levels.column, 250)
    title[-1] += ", in bands from" * levels.banded
    return {
        "key": levels.key,
        "place": search.levels.index(levels),
        "title": title,
        "labels": labels,
        "widest": max(map(len, labels)),
    }


def colour_signal(points: Points, objective: Quantity) -> Spec:
    """Describe the colour scale. Outliers share the colour of `cap`, the worst other value."""
    values = points.numbers(objective)[points.fates <= FateCode.DOMINATED]
    kept = objective.sign * without_outliers(values, objective.sign)
    cap = float(kept.max()) if len(kept) < len(set(values)) else None
    title = wrapped(objective, 150) + ["(capped)"] * (cap is not None)
    return {"key": objective.key, "title": title, "sign": objective.sign, "cap": cap}


def grid(section: ReportSection, figure: Figure) -> Spec:
    """Draw the grid. A cell that stands for several variants shows the best of them."""
    points, search, width = section.points, section.search, figure.width or 440
    if not (search and any(points.counts.values())):
        raise NothingToDraw("no variant has been met yet")
    sides = _sides(search, figure)
    colour = _named(figure.colour, {each.name: each for each in points.objectives}, "objective")
    place = {"x": _axis("x", "across"), "y": _axis("y", "up")}
    layers = [
        *_tiles(place, coloured=bool(points.counts[FateCode.FRONT])),
        *_path(search, place),
        *_symbols(points, place, width),
    ]
    most = max(len(levels.labels) for levels in search.levels) if sides[1] else 1
    chart = {
        "layer": layers,
        "resolve": {"scale": {"fill": "independent", "shape": "independent"}},
        "width": width,
        "height": figure.height or max(min(300, 50 * most), _LEAST_NUMBERED * most),
    }
    spec = theme.finished(
        chart,
        across=side_signal(search, sides[0]),
        up=side_signal(search, sides[1]),
        colour=colour_signal(points, colour or points.objectives[0]),
    )
    spec["params"].append({"name": "numbered", "expr": f"{_CELL} >= {_LEAST_NUMBERED}"})
    return spec


def _sides(search: SearchRecord, figure: Figure) -> tuple[Levels, Levels | None]:
    sides = {levels.column.name: levels for levels in search.levels}
    x, y = (_named(name, sides, "varied variable") for name in (figure.x, figure.y))
    spare = [levels for levels in search.levels if levels not in (x, y)]
    if not x and not spare:
        return search.levels[0], None
    return x or spare.pop(0), y or next(iter(spare), None)


def _named(name: str | None, valid: dict[str, _Named], kind: str) -> _Named | None:
    if not name:
        return None
    if found := match_column(name, valid):
        return valid[found]
    raise InputError(f"'{name}' is no {kind} of this stage. {suggest(name, valid)}")


def _axis(field: str, side: str) -> Spec:
    cells = f"length({side}.labels)"
    axis = {
        "title": expr(f"{side}.title"),
        "values": expr(f"sequence({cells})"),
        "tickCount": expr(cells),
        "labelExpr": f"{side}.labels[datum.value]",
        "labelLimit": 0,
        "labelSeparation": 1,
        "grid": False,
        "domain": False,
        "ticks": False,
        "labelPadding": 6,
    }
    if side == "across":
        crowded = f"(across.widest > 2 && (7 * across.widest + 4) * {cells} > width)"
        axis["labelAngle"] = expr(f"{crowded} ? 270 : 0")
        axis["labelAlign"] = expr(f"{crowded} ? 'right' : 'center'")
        axis["labelBaseline"] = expr(f"{crowded} ? 'middle' : 'top'")
    return number(field, axis=axis, scale=theme.between(expr(f"[-0.5, {cells} - 0.5]")))


def _spanning(place: Spec) -> Spec:
    """Return the encoding of a mark that runs from (x, y) to (x2, y2)."""
    return place | {"x2": {"field": "x2"}, "y2": {"field": "y2"}}


def _tiles(place: Spec, *, coloured: bool) -> list[Spec]:
    """Draw a blank tile for every cell, and if `coloured`, a tile for each feasible one."""

    def tiles(cells: DataFlow, encoding: Spec, **style: object) -> Spec:
        edges = cells.calculate(
            x1="datum.x - 0.5", x2="datum.x + 0.5", y1="datum.y - 0.5", y2="datum.y + 0.5"
        )
        corner = {axis: place[axis] | {"field": f"{axis}1"} for axis in "xy"}
        outline = expr(f"{_CELL} > 20 ? 2 : 1")
        return edges.layer(
            "rect", _spanning(corner) | encoding, stroke="white", strokeWidth=outline, **style
        )

    every = theme.inline([{}]).calculate(x="sequence(length(across.labels))").then(flatten=["x"])
    every = every.calculate(y="sequence(length(up.labels))").then(flatten=["y"])
    legend = {
        "title": {"signal": "colour.title"},
        "titleLimit": 0,
        "titleOrient": "left",
        "titleBaseline": "top",
        "titlePadding": 8,
        "gradientLength": 150,
        "gradientThickness": 10,
        "labelColor": theme.MUTED,
        "labelFontSize": 11.5,
        "labelOverlap": True,
        "orient": "bottom",
        "direction": "horizontal",
        "labelExpr": "format(datum.value, inrange(abs(datum.value), [1e3, 1e8]) ? ',.0f' : '.4~g')",
    }
    scale = {"range": theme.BEST_TO_WORST, "reverse": expr("colour.sign < 0"), "zero": False}
    shade = "colour.cap === null ? datum.amount : colour.sign * min(datum.badness, colour.cap)"
    filled = tiles(
        _BEST_IN_EACH_CELL.where("datum.fate <= 1").calculate(shade=shade),
        {"fill": number("shade", scale=scale, legend=legend)},
        tooltip=WHOLE_ROW,
        opacity=expr("datum.any_selected === 0 ? 0.25 : 1"),
    )
    return [tiles(every, {}, fill="#f4f5f7"), *[filled] * coloured]


def _path(search: SearchRecord, place: Spec) -> list[Spec]:
    """Draw a thin line to each variant from the one that led to it, and arrows for the moves."""
    steps = (
        theme.inline(search.path)
        .calculate(
            x0="datum.origin[across.place]",
            x1="datum.target[across.place]",
            y0="up.key ? datum.origin[up.place] : 0",
            y1="up.key ? datum.target[up.place] : 0",
            dx="(datum.x1 - datum.x0) * width / length(across.labels)",
            dy="(datum.y1 - datum.y0) * height / length(up.labels)",
        )
        .where("isValid(datum.x0) && isValid(datum.x1) && (datum.dx || datum.dy)")
        .where("isValid(datum.y0) && isValid(datum.y1)")
    )
    # Many moves would black the cells out.
    bold = 0.85 if sum(step["main"] for step in search.path) <= 20 else 0.35
    faint = 0.3 if len(search.path) < 40 else 0.16
    lines = steps.calculate(x="datum.x0", x2="datum.x1", y="datum.y0", y2="datum.y1").layer(
        "rule",
        _spanning(place),
        color=theme.INK,
        strokeWidth=expr("datum.main ? 1.6 : 0.8"),
        opacity=expr(f"datum.main ? {bold} : {faint}"),
    )
    tips = steps.where("datum.main").calculate(
        x="lerp([datum.x0, datum.x1], 0.6)", y="lerp([datum.y0, datum.y1], 0.6)"
    )
    heads = tips.layer(
        "point",
        place,
        shape="M0,-1L.7,1 0,.55-.7,1Z",
        fill=theme.INK,
        strokeWidth=0,
        opacity=bold,
        size=expr(f"{_CELL} > 20 ? 110 : 50"),
        angle=expr("atan2(datum.dx, datum.dy) * 180 / PI"),
    )
    return [lines, heads]


def _symbols(points: Points, place: Spec, width: int) -> list[Spec]:
    """Draw each cell's fate and step. In a small cell they take opposite corners."""
    kinds = set(points.kinds(FateCode.REJECTED)) - {"dominated"}
    has_number = (
        f"numbered && isValid(datum.first_step) && ({_ROOMY} || datum.first_step < {MOST_STEPS})"
    )
    aside = f"({has_number} && !{_ROOMY} ? 0.27 : 0)"
    fates = _BEST_IN_EACH_CELL.where("datum.best_fate !== 1").calculate(
        kind=theme.KIND.replace("datum.fate", "datum.best_fate"),
        symbol_x=f"datum.x + {aside}",
        symbol_y=f"datum.y - {aside}",
    )
    shifted = {axis: place[axis] | {"field": f"symbol_{axis}"} for axis in "xy"}
    corners = _BEST_IN_EACH_CELL.where(has_number).calculate(x="datum.x - 0.5", y="datum.y + 0.5")
    inset = expr(f"{_CELL} > 24 ? 4 : {_ROOMY} ? 2.5 : 1")
    return [
        fates.layer(
            "point",
            shifted | theme.by_kind(kinds, width),
            size=expr(f"pow(clamp({_CELL} * 0.45, 4, 10), 2)"),
            tooltip=WHOLE_ROW,
            **theme.SOLID,
        ),
        corners.layer(
            "text",
            place | {"text": word("first_step")},
            align="left",
            baseline="top",
            dx=inset,
            dy=inset,
            fontSize=expr(f"{_ROOMY} ? 10 : 8.5"),
            color=theme.INK,
        ),
        *theme.highlights(_PLACED, place, expr(f"pow(clamp({_CELL} * 1.5, 12, 20), 2)")),
    ]
