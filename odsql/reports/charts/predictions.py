"""Charts of the study's models. Each has a title that says whether it shows a prediction."""

import math
import textwrap

from odsql.reports.charts import theme
from odsql.reports.charts.figure import Figure, NothingToDraw
from odsql.reports.charts.gains import named_bands
from odsql.reports.charts.labels import shortened, wrapped
from odsql.reports.charts.scales import Span, is_extreme, padded
from odsql.reports.charts.theme import Spec, number, word
from odsql.reports.contents import ReportSection
from odsql.reports.drivers import Drivers, EffectCurve

_MOST_SHARES = 10
_BARS = {"by itself": theme.BLUE, "with other variables": theme.SKY}
_GAP = 22


def sensitivity(section: ReportSection, figure: Figure) -> Spec:
    """Draw the total shares of the most influential variables, over their first-order ones."""
    drivers, width, height = _drivers(section, figure), figure.width or 320, figure.height
    shares = drivers.shares[:_MOST_SHARES]
    if drivers.refusal or not any(share.total > 0 for share in shares):
        raise NothingToDraw(drivers.refusal or f"no variable changes '{drivers.output.name}'")
    alone, together = _BARS
    totals = [{"place": n, "kind": together, "share": s.total} for n, s in enumerate(shares)]
    firsts = [
        {"place": n, "kind": alone, "share": min(s.first_order, s.total)}
        for n, s in enumerate(shares)
    ]
    predicted = "" if drivers.is_exact else "predicted "
    title = textwrap.wrap(
        f"{predicted}share of the variance of {drivers.output.in_prose}", width // 6
    )
    axis = {"format": ".0%", "tickCount": width // 70, "title": title}
    place = {"x": number("share", stack=None, axis=axis, scale=theme.between([0, 1]))}
    place["y"] = named_bands()
    legend = {"title": None, "symbolType": "square", "labelLimit": 0}
    fill = word("kind", scale={"domain": list(_BARS), "range": list(_BARS.values())}, legend=legend)
    labels = place | {"text": number("share", format=".0%")}
    layers = [
        theme.inline(totals + firsts).layer("bar", place | {"fill": fill}),
        theme.inline(totals).layer(
            "text", labels, align="left", dx=5, fontSize=12, color=theme.INK
        ),
    ]
    chart = {"layer": layers, "width": width, "height": height or 26 * len(shares) + 10}
    others = len(drivers.shares) - len(shares)
    note = drivers.source + f". {others:,} more variables matter less" * bool(others)
    names = shortened([share.variable.label for share in shares], 26)
    return theme.finished(chart | _title(note, width + 100), names=names)


def effects(section: ReportSection, figure: Figure) -> Spec:
    """Draw a panel for each trend, all on one scale. A narrow chart has two panels in a row."""
    drivers, width, height = _drivers(section, figure), figure.width or 980, figure.height or 170
    if not (trends := drivers.trends):
        raise NothingToDraw(drivers.refusal or f"no variable changes '{drivers.output.name}'")
    columns = min(len(trends), 4 if width > 600 else 2)
    across = min(440, (width - _GAP * (columns - 1)) // columns)
    span = _span([value for trend in trends for value in (*trend.low, *trend.high)], 0.05)
    title = wrapped(drivers.output, height, "mean " if drivers.is_exact else "predicted ")
    panels = []
    for index, trend in enumerate(trends):
        axis = _axis(span, height) | {"title": title}
        axis |= {"title": None, "labels": False, "ticks": False} if index % columns else {}
        y = number("mean", axis=axis, scale=theme.between(span))
        panels.append({"layer": _trend(trend, index, y, across), "width": across, "height": height})
    chart = {"concat": panels, "columns": columns, "spacing": _GAP}
    names = [shortened(list(map(each.variable.spell, each.values)), 14) for each in trends]
    return theme.finished(chart | _title(drivers.source, width), names=names)


def accuracy(section: ReportSection, figure: Figure) -> Spec:
    """Draw each result against its prediction and 90% interval by a model that had not seen it."""
    drivers, width, height = _drivers(section, figure), figure.width or 440, figure.height or 220
    if not drivers.held_out:
        exact = f"a formula gives '{drivers.output.name}', so nothing is predicted"
        raise NothingToDraw(drivers.refusal or f"{exact}. Name an output with --y")
    rows = [row for row in drivers.held_out if all(map(math.isfinite, row.values()))]
    span = _span([row[key] for row in rows for key in ("actual", "predicted")], 0.06)
    scale, output = theme.between(span), drivers.output
    x_axis = _axis(span, width // 2) | {"title": wrapped(output, width, "actual ")}
    y_axis = _axis(span, height) | {"title": wrapped(output, height, "predicted ")}
    x, y = number("actual", axis=x_axis, scale=scale), number("predicted", axis=y_axis, scale=scale)
    diagonal = theme.inline([{"actual": end, "predicted": end} for end in span])
    intervals = {"x": x, "y": y | {"field": "low"}, "y2": {"field": "high"}}
    layers = [
        diagonal.layer("line", {"x": x, "y": y}, color=theme.GREY, strokeWidth=1),
        theme.inline(rows).layer("rule", intervals, color=theme.SKY, opacity=0.6, clip=True),
        theme.inline(rows).layer("circle", {"x": x, "y": y}, color=theme.BLUE, size=26),
    ]
    note = drivers.source + ", which is poor" * bool(drivers.refusal)
    return theme.finished({"layer": layers, "width": width, "height": height} | _title(note, width))


def _drivers(section: ReportSection, figure: Figure) -> Drivers:
    """Return those of `y`. A section that was gathered for this figure has no others."""
    named = (each for each in section.drivers if each.output.name == figure.y)
    return next(named, section.drivers[0])


def _trend(trend: EffectCurve, index: int, y: Spec, width: int) -> list[Spec]:
    """Draw a line in its band, or for values without an order, a dot on a bar for each."""
    variable, size = trend.variable, len(trend.values)
    places = trend.values if variable.numeric and trend.ordered else range(size)
    span = padded(min(places), max(places), 0.04)
    axis = {"title": wrapped(variable, width), "tickCount": width // 70 + 2, "labelBound": 10}
    if isinstance(places, range):
        span = (-0.5, size - 0.5)
        axis |= {"values": list(places), "tickCount": size, "grid": False, "labelBound": False}
        axis |= {"labelExpr": f"names[{index}][datum.value]", "labelSeparation": 1}
        if size * min(14, max(len(variable.spell(value)) for value in trend.values)) * 7.5 > width:
            axis |= {"labelAngle": 270, "labelAlign": "right", "labelBaseline": "middle"}
    elif all(isinstance(place, int) for place in places):
        axis["tickMinStep"] = 1
    rows = theme.inline(
        [
            {"place": place, "mean": mean, "low": low, "high": high}
            for place, mean, low, high in zip(places, *trend[3:], strict=True)
            if math.isfinite(mean + low + high)
        ]
    )
    line = {"x": number("place", axis=axis, scale=theme.between(span)), "y": y}
    band = line | {"y": y | {"field": "low"}, "y2": {"field": "high"}}
    if trend.ordered:
        shade = rows.layer("area", band, color=theme.SKY, opacity=0.25)
        return [shade, rows.layer("line", line, color=theme.BLUE, strokeWidth=2)]
    bars = rows.layer(
        "rule", band, color=theme.SKY, opacity=0.35, strokeWidth=min(12, width / size)
    )
    return [bars, rows.layer("circle", line, color=theme.BLUE, size=50, opacity=1)]


def _span(values: list[float], share: float) -> Span:
    finite = list(filter(math.isfinite, values))
    return padded(min(finite, default=0.0), max(finite, default=1.0), share)


def _axis(span: Span, length: int) -> Spec:
    return {"tickCount": length // 55 + 1} | ({"format": ".6~g"} if is_extreme(span) else {})


def _title(text: str, width: int) -> Spec:
    style = {"fontSize": 12, "fontWeight": "normal", "fontStyle": "italic", "color": theme.MUTED}
    lines = textwrap.wrap(text, width // 6 + 6)
    return {"title": {"text": lines, "anchor": "start", "offset": 10, **style}}
