"""The grid of two variables, with the search's path on it (the paper's figures 10 to 14).

The signals `across`, `up` and `colour` say what is shown, so the page can change them.
"""

from typing import Any

import altair as alt

from odsql.reports.charts import theme
from odsql.reports.charts.theme import SELECTED, WHOLE_ROW, Spec, expr
from odsql.reports.contents import FateCode, Levels, Points, Quantity, SearchRecord

_CELL = "min(width / length(across.labels), height / length(up.labels))"
"""A Vega expression for the shorter side of a cell, in pixels."""


def side_signal(search: SearchRecord, levels: Levels | None) -> dict[str, Any]:
    """Describe one side of the grid. None gives the single row of a stage with one variable."""
    if levels is None:
        return {"key": None, "place": None, "title": "", "labels": [""], "widest": 0}
    return {
        "key": levels.key,
        "place": search.levels.index(levels),
        "title": levels.column.title + ", in bands from" * levels.banded,
        "labels": levels.labels,
        "widest": max(map(len, levels.labels)),
    }


def colour_signal(objective: Quantity) -> dict[str, Any]:
    return {"key": objective.key, "title": objective.title, "sign": objective.sign}


def grid(
    points: Points,
    search: SearchRecord,
    sides: tuple[Levels, Levels | None],
    colour: Quantity,
    width: int,
    height: int | None,
) -> Spec:
    """Draw the grid. A cell that stands for several variants shows the best of them."""
    cells = _best_in_each_cell()
    place: dict[str, Any] = {
        "x": alt.X("x:Q", **_axis("across", "width")),
        "y": alt.Y("y:Q", **_axis("up", "height")),
    }
    layers: list[Any] = [
        _tiles(cells, coloured=bool(points.counts[FateCode.FRONT])),
        *_path(search),
        *(layer.encode(**place) for layer in _symbols(points, cells)),
    ]
    chart = alt.layer(*layers).resolve_scale(fill="independent", shape="independent")
    most = max(len(levels.labels) for levels in search.levels) if sides[1] else 1
    return theme.finished(
        chart.properties(width=width, height=height or min(300, 50 * most)),
        across=side_signal(search, sides[0]),
        up=side_signal(search, sides[1]),
        colour=colour_signal(colour),
    )


def _placed() -> alt.Chart:
    return (
        theme.rows()
        .transform_calculate(x="datum[across.key]", y="up.key ? datum[up.key] : 0")
        .transform_filter("isValid(datum.x) && isValid(datum.y)")
    )


def _best_in_each_cell() -> alt.Chart:
    return (
        _placed()
        .transform_calculate(
            tier="max(datum.fate, 1)",
            amount="datum.fate <= 1 ? datum[colour.key] : null",
            badness="datum.fate <= 1 ? colour.sign * datum[colour.key] : 0",
        )
        .transform_joinaggregate(best_fate="min(fate)", first_step="min(step)", groupby=["x", "y"])
        .transform_window(
            place="row_number()",
            groupby=["x", "y"],
            sort=[alt.SortField(name) for name in ("tier", "badness", "fate")],
        )
        .transform_filter("datum.place === 1")
    )


def _axis(side: str, length: str) -> dict[str, Any]:
    number = f"length({side}.labels)"
    axis = {
        "title": expr(f"{side}.title"),
        "titleLimit": expr(f"max({length}, 200)"),
        "values": expr(f"sequence({number})"),
        "tickCount": expr(number),
        "labelExpr": f"{side}.labels[datum.value]",
        "labelLimit": 110,
        "grid": False,
        "domain": False,
        "ticks": False,
        "labelPadding": 6,
    }
    if side == "across":
        crowded = f"(across.widest > 6 && 7 * across.widest * {number} > width)"
        axis["labelAngle"] = expr(f"{crowded} ? 270 : 0")
        axis["labelAlign"] = expr(f"{crowded} ? 'right' : 'center'")
        axis["labelBaseline"] = expr(f"{crowded} ? 'middle' : 'top'")
    return {
        "axis": axis,
        "scale": {"domain": expr(f"[-0.5, {number} - 0.5]"), "nice": False, "zero": False},
    }


def _tiles(cells: alt.Chart, *, coloured: bool) -> theme.Chart:
    """Draw a blank tile for every cell, and if `coloured`, a tile for each feasible one."""
    blank = (
        theme.inline([{}])
        .transform_calculate(x="sequence(length(across.labels))")
        .transform_flatten(["x"])
        .transform_calculate(y="sequence(length(up.labels))")
        .transform_flatten(["y"])
    )
    legend: Any = {
        "title": {"signal": "colour.title"},
        "titleOrient": "left",
        "titleBaseline": "top",
        "titlePadding": 8,
        "gradientLength": 170,
        "gradientThickness": 10,
        "labelColor": theme.MUTED,
        "labelFontSize": 11.5,
        "labelOverlap": True,
        "orient": "bottom",
        "direction": "horizontal",
        "labelExpr": "format(datum.value, inrange(abs(datum.value), [1e3, 1e8]) ? ',.0f' : '.4~g')",
    }
    scale: Any = {"range": theme.BEST_TO_WORST, "reverse": expr("colour.sign < 0"), "zero": False}
    outline: dict[str, Any] = {"stroke": "white", "strokeWidth": expr(f"{_CELL} > 20 ? 2 : 1")}
    filled = (
        cells.transform_filter("datum.fate <= 1")
        .mark_rect(**outline, tooltip=WHOLE_ROW, opacity=expr(f"{SELECTED} ? 1 : 0.25"))
        .encode(alt.Fill("amount:Q", scale=scale, legend=legend))
    )
    edges = {
        "x0": "datum.x - 0.5",
        "x1": "datum.x + 0.5",
        "y0": "datum.y - 0.5",
        "y1": "datum.y + 0.5",
    }
    return alt.layer(
        *(
            layer.transform_calculate(**edges).encode(x="x0:Q", x2="x1", y="y0:Q", y2="y1")
            for layer in [blank.mark_rect(fill="#f4f5f7", **outline), *[filled] * coloured]
        )
    )


def _path(search: SearchRecord) -> list[alt.Chart]:
    """Draw a thin line to each variant from the one that led to it, and arrows for the moves."""
    steps = (
        theme.inline(search.path)
        .transform_calculate(
            x0="datum.origin[across.place]",
            x1="datum.target[across.place]",
            y0="up.key ? datum.origin[up.place] : 0",
            y1="up.key ? datum.target[up.place] : 0",
            dx="(datum.x1 - datum.x0) * width / length(across.labels)",
            dy="(datum.y1 - datum.y0) * height / length(up.labels)",
            x="lerp([datum.x0, datum.x1], 0.6)",
            y="lerp([datum.y0, datum.y1], 0.6)",
        )
        .transform_filter("isValid(datum.x0) && isValid(datum.x1) && (datum.dx || datum.dy)")
        .transform_filter("isValid(datum.y0) && isValid(datum.y1)")
    )
    # Many moves would black the cells out.
    bold = 0.85 if sum(step["main"] for step in search.path) <= 20 else 0.35
    faint = 0.3 if len(search.path) < 40 else 0.16
    lines = steps.mark_rule(
        color=theme.INK,
        strokeWidth=expr("datum.main ? 1.6 : 0.8"),
        opacity=expr(f"datum.main ? {bold} : {faint}"),
    )
    heads = steps.transform_filter("datum.main").mark_point(
        shape="M0,-1L.7,1 0,.55-.7,1Z",
        fill=theme.INK,
        strokeWidth=0,
        opacity=bold,
        size=expr(f"{_CELL} > 20 ? 110 : 50"),
        angle=expr("atan2(datum.dx, datum.dy) * 180 / PI"),
    )
    return [lines.encode(x="x0:Q", x2="x1", y="y0:Q", y2="y1"), heads.encode(x="x:Q", y="y:Q")]


def _symbols(points: Points, cells: alt.Chart) -> list[alt.Chart]:
    kinds = set(points.kinds(FateCode.REJECTED)) - {"dominated"}
    area: Any = expr(f"pow(clamp({_CELL} * 0.45, 4, 10), 2)")
    around: Any = expr(f"pow(clamp({_CELL} * 0.9, 12, 20), 2)")
    fates = (
        cells.transform_filter("datum.best_fate !== 1")
        .transform_calculate(kind=theme.KIND.replace("datum.fate", "datum.best_fate"))
        .mark_point(size=area, opacity=1, strokeWidth=0, tooltip=WHOLE_ROW)
        .encode(**theme.by_kind(kinds))
    )
    numbers = (
        cells.transform_filter(f"isValid(datum.first_step) && {_CELL} > 24")
        .transform_calculate(x="datum.x - 0.5", y="datum.y + 0.5")
        .mark_text(align="left", baseline="top", dx=4, dy=4, fontSize=10, color=theme.INK)
        .encode(text="first_step:N")
    )
    return [
        fates,
        numbers,
        *(theme.ring(_placed(), k, around) for k in ("preferred", "your choice")),
    ]
