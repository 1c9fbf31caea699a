"""The curves of the preferred design, the baseline, and those that the page's reader marks."""

import numpy as np

from odsql.errors import InputError, suggest
from odsql.reports.charts import theme
from odsql.reports.charts.figure import Figure, NothingToDraw
from odsql.reports.charts.labels import wrapped
from odsql.reports.charts.theme import Spec, number, word
from odsql.reports.contents import Curves, ReportSection
from odsql.tables import match_column

_COLOURS = [
    theme.BLUE,
    theme.MUTED,
    theme.ORANGE,
    theme.PURPLE,
    theme.GREEN,
    theme.VERMILION,
    theme.SKY,
]
_DASHES = [[1, 0], [7, 3], [2, 3], [9, 3, 2, 3]]


def curves(section: ReportSection, figure: Figure) -> Spec:
    """Draw a line for each design in each scenario. It reads them from the data 'curves'."""
    shown, width, height = named(section, figure.y), figure.width or 440, figure.height or 240
    lines = (
        theme.DataFlow({"name": "curves"})
        .where(f"datum.role || {' || '.join(theme.HIGHLIGHTS.values())}")
        .calculate(
            name="'#' + datum.variant_id + (datum.role ? ', ' + datum.role : '')",
            point="sequence(length(datum.x))",
        )
        .then(flatten=["point", "x", "y"])
    )
    across = {"type": "log"} if _is_geometric(shown.lines[0]["x"]) else {"zero": False}
    legend = {"title": None, "symbolType": "stroke", "symbolStrokeWidth": 2, "symbolSize": 400}
    legend |= {"columns": max(2, width // 130)}
    in_order = {"field": "place", "op": "min"}
    encoding = {
        "x": number("x", title=wrapped(shown.x, width), scale=across | {"nice": False}),
        "y": number("y", title=wrapped(shown.y, height), scale={"zero": False, "padding": 6}),
        "order": number("point"),
        "stroke": word("name", scale={"range": _COLOURS}, sort=in_order, legend=legend),
    }
    if shown.lines[0]["scenario"]:
        key = legend | {
            "orient": "bottom",
            "direction": "horizontal",
            "symbolStrokeColor": theme.INK,
        }
        encoding["strokeDash"] = word(
            "scenario", scale={"range": _DASHES}, sort=in_order, legend=key
        )
    size = {"width": width, "height": height, "autosize": {"type": "pad", "resize": True}}
    return theme.finished(lines.layer("line", encoding, strokeWidth=1.6) | size)


def named(section: ReportSection, name: str | None) -> Curves:
    """Return the curves of one output, by default of the first that has any."""
    outputs = {each.y.name: each for each in section.curves}
    if not outputs:
        raise NothingToDraw("no output is `against` another")
    if not (found := match_column(name, outputs) if name else next(iter(outputs))):
        raise InputError(f"'{name}' is no curve. {suggest(str(name), outputs)}")
    if not outputs[found].lines:
        raise NothingToDraw("neither a preferred design nor a baseline has this curve yet")
    return outputs[found]


def _is_geometric(x: list[float]) -> bool:
    """Say whether the points are spaced for a logarithmic axis, as a frequency response's are."""
    low, middle, high = np.percentile(x, [0, 50, 100])
    return bool(low > 0 and high >= 100 * low and middle < 0.12 * high)
