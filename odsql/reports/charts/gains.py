"""Charts of what the evaluations gained, and of what the constraints took away."""

import numpy as np

from odsql.reports.charts import theme
from odsql.reports.charts.figure import Figure, NothingToDraw
from odsql.reports.charts.labels import shortened, wrapped
from odsql.reports.charts.scales import is_extreme, padded, without_outliers
from odsql.reports.charts.theme import Spec, number, word
from odsql.reports.contents import ReportSection
from odsql.tables import format_cell

_BARS = {"excluded": theme.GREY, "held back: the front does not dominate them": theme.VERMILION}


def hypervolume(section: ReportSection, figure: Figure) -> Spec:
    """Draw the hypervolume against evaluations, or with one objective its best value so far."""
    points, search = section.points, section.search
    if not (search and search.progress):
        raise NothingToDraw("the front is empty")
    width, height = figure.width or 420, figure.height or 190
    turns, values = zip(*search.progress, strict=True)
    span, title = (0.0, 1.08 * max(values) or 1.0), ["hypervolume"]
    if len(points.objectives) == 1:
        kept = without_outliers(np.unique(values), points.objectives[0].sign)
        span = padded(float(kept.min()), float(kept.max()), 0.12)
        title = wrapped(points.objectives[0], height, "best ")
    y_axis = {"title": title, "tickCount": height // 55 + 1}
    y_axis |= {"format": ".6~g"} if is_extreme(span) else {}
    x_axis = {"title": "evaluations", "tickMinStep": 1, "tickCount": min(turns[-1], width // 65)}
    place = {
        "x": number("turn", axis=x_axis, scale=theme.between([0, turns[-1]])),
        "y": number("value", axis=y_axis, scale=theme.between(span)),
    }
    levels = np.clip(values, *span).tolist()
    curve = [{"turn": turn, "value": level} for turn, level in zip(turns, levels, strict=True)]
    end, label = theme.inline(curve[-1:]), {"align": "left", "fontSize": 12, "color": theme.INK}
    layers = [
        theme.inline(curve).layer(
            "line", place, interpolate="step-after", color=theme.BLUE, strokeWidth=2
        ),
        end.layer("circle", place, color=theme.BLUE, size=50, opacity=1),
        end.layer("text", place, dx=8, text=format_cell(values[-1]), **label),
    ]
    if levels[0] != values[0]:
        start = f"off the scale, from {values[0]:.4g}"
        layers.append(theme.inline(curve[:1]).layer("text", place, dy=-9, text=start, **label))
    return theme.finished({"layer": layers, "width": width, "height": height})


def constraints(section: ReportSection, figure: Figure) -> Spec:
    """Draw how many variants each constraint excluded, and how many of those are nondominated."""
    search, width, height = section.search, figure.width or 360, figure.height
    if not (search and search.constraints):
        raise NothingToDraw("the problem has no constraints")
    # The counts of a large sample would dwarf those of the evaluated variants.
    counted = [each for each in search.constraints if each.get("sampled_share") is None]
    effects = counted if any(each["rejections"] for each in counted) else list(search.constraints)
    bars = theme.inline(
        [
            {"place": place, "kind": kind, "variants": effect[column] or 0}
            for place, effect in enumerate(effects)
            for kind, column in zip(_BARS, ("rejections", "held_back"), strict=True)
        ]
    )
    most = max(1, *(each["rejections"] for each in effects))
    counts = {"tickMinStep": 1, "tickCount": min(most, width // 65), "format": ",d"}
    place = {
        "x": number(
            "variants",
            stack=None,
            title="variants excluded",
            axis=counts,
            scale=theme.between([0, most * 1.1]),
        ),
        "y": named_bands(),
    }
    legend = {"title": None, "labelLimit": 0, "symbolType": "square", "columns": 1 + (width > 300)}
    colours = word(
        "kind",
        scale={"domain": list(_BARS), "range": list(_BARS.values())},
        legend=legend if any(each["held_back"] for each in effects) else None,
    )
    totals = place | {"text": number("variants", format=",d")}
    layers = [
        bars.layer("bar", place | {"fill": colours}),
        bars.where("datum.kind === 'excluded'").layer(
            "text", totals, align="left", dx=5, fontSize=12, color=theme.INK
        ),
    ]
    chart = {"layer": layers, "width": width, "height": height or 30 * len(effects) + 10}
    labels = shortened([format_cell(each["label"]) for each in effects], 26)
    marks = ("" if each in counted else " (sampled)" for each in effects)
    return theme.finished(chart, names=list(map(str.__add__, labels, marks)))


def named_bands() -> Spec:
    """Return an axis with a band for each `place`, which the signal `names` labels."""
    axis = {
        "labelExpr": "names[datum.value]",
        "labelColor": theme.INK,
        "labelFontSize": 12.5,
        "title": None,
        "ticks": False,
        "labelPadding": 8,
        "labelLimit": 0,
    }
    bands = {"paddingInner": 0.4, "paddingOuter": 0.3}
    return {"field": "place", "type": "ordinal", "axis": axis, "scale": bands}
