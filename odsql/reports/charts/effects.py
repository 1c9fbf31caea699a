"""Charts of what the evaluations gained, and of what the constraints took away."""

from typing import Any

import altair as alt

from odsql.reports.charts import theme
from odsql.reports.charts.scales import is_extreme, padded
from odsql.reports.charts.theme import Spec
from odsql.reports.contents import Points, SearchRecord
from odsql.tables import format_cell

_BARS = {"excluded": theme.GREY, "held back: the front does not dominate them": theme.VERMILION}


def hypervolume(points: Points, search: SearchRecord, width: int, height: int) -> Spec:
    """Draw the hypervolume against evaluations, or with one objective its best value so far."""
    turns, values = zip(*search.progress, strict=True)
    span, title = (0.0, 1.08 * max(values) or 1.0), "hypervolume"
    if len(points.objectives) == 1:
        span, title = padded(min(values), max(values), 0.08), f"best {points.objectives[0].title}"
    y_axis: Any = {"title": title, "titleLimit": height + 40, "tickCount": height // 55 + 1}
    y_axis |= {"format": ".6~g"} if is_extreme(span) else {}
    x_axis: Any = {
        "title": "evaluations",
        "tickMinStep": 1,
        "tickCount": min(turns[-1], width // 65),
    }
    curve = theme.inline([{"turn": t, "value": v} for t, v in search.progress]).encode(
        alt.X("turn:Q", axis=x_axis).scale(domain=[0, turns[-1]], nice=False),
        alt.Y("value:Q", axis=y_axis).scale(domain=list(span), nice=False, zero=False),
    )
    end = curve.transform_filter(f"datum.turn === {turns[-1]}")
    chart = alt.layer(
        curve.mark_line(interpolate="step-after", color=theme.BLUE, strokeWidth=2),
        end.mark_circle(color=theme.BLUE, size=50, opacity=1),
        end.mark_text(
            align="left", dx=8, fontSize=12, color=theme.INK, text=format_cell(values[-1])
        ),
    )
    return theme.finished(chart.properties(width=width, height=height))


def constraints(search: SearchRecord, width: int, height: int | None) -> Spec:
    """Draw how many variants each constraint excluded, and how many of those are nondominated."""
    effects = search.constraints
    bars = [
        {"place": place, "kind": kind, "variants": effect[column] or 0}
        for place, effect in enumerate(effects)
        for kind, column in zip(_BARS, ("rejections", "held_back"), strict=True)
    ]
    most = max(1, *effects["rejections"])
    names = alt.Axis(
        labelExpr="names[datum.value]",
        labelColor=theme.INK,
        labelFontSize=12.5,
        title=None,
        ticks=False,
        labelPadding=8,
        labelLimit=150,
    )
    base = theme.inline(bars).encode(
        alt.X("variants:Q", stack=None, title="variants excluded")
        .scale(domain=[0, most * 1.1], nice=False)
        .axis(tickMinStep=1, tickCount=min(most, width // 65), format=",d"),
        alt.Y("place:O", axis=names).scale(paddingInner=0.4, paddingOuter=0.3),
    )
    legend = alt.Legend(title=None, labelLimit=0, symbolType="square")
    colours = alt.Fill("kind:N", legend=legend if any(effects["held_back"]) else None)
    chart = alt.layer(
        base.mark_bar().encode(colours.scale(domain=list(_BARS), range=list(_BARS.values()))),
        base.transform_filter("datum.kind === 'excluded'")
        .mark_text(align="left", dx=5, fontSize=12, color=theme.INK)
        .encode(text=alt.Text("variants:Q", format=",d")),
    )
    sized = chart.properties(width=width, height=height or 30 * len(effects) + 10)
    return theme.finished(sized, names=list(map(format_cell, effects["constraint"])))
