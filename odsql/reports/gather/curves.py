"""Gathering the designs' curves, with no more points than a chart can show."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odsql.decision.scope import Scope
from odsql.reports.contents import Curves, FateCode, Points
from odsql.reports.gather.quantities import Vocabulary
from odsql.sql import query, quote

_POINTS = 180_000
"""The most points that all curves of a page have together. Each takes about 8 bytes."""
_FEWEST, _MOST = 100, 1_000
"""The fewest and the most points to which one curve is thinned."""
_MOST_SCENARIOS = 4
"""With more, only the scenario that governs the preferred design is drawn."""


def gather_curves(scope: Scope, words: Vocabulary, points: Points, *, of_all: bool) -> list[Curves]:
    """Gather those of the preferred design and the baseline, and if `of_all`, of as many others
    as fit, the front first."""
    reader, baseline = scope.reader, scope.reader.problem.baseline
    if not (outputs := reader.columns.curves):
        return []
    ids, cases = points.fields["id"], f"from {reader.cases(scope.stage)}"
    rows = {id_: row for row, id_ in enumerate(ids) if points.fates[row] <= FateCode.INFEASIBLE}
    sources = query(
        "report/curve_sources",
        cases=cases,
        baseline=reader.cases_of(scope.stage, baseline) if baseline else f"{cases} limit 0",
        designs=scope.designs,
    )
    every_scenario = len(scope.stage.scenarios) <= _MOST_SCENARIOS
    found = reader.table(sources, {"ids": list(rows) * of_all, "every": every_scenario})
    room = _POINTS // len(outputs)
    wanted = {each["evaluation_id"]: None for each in found[: room // _FEWEST]}
    size = min(_MOST, room // max(len(wanted), 1))
    named = {each["evaluation_id"] for each in found if each["role"]}
    gathered = []
    for output in outputs:
        axis = str(output.against)
        lists = query("report/curves", x=quote(axis), y=output.sql)
        fetched = reader.connection.execute(lists, [list(wanted)]).fetchnumpy().values()
        thinned = {
            id_: _thinned(x, y, _MOST if id_ in named else size)
            for id_, x, y in zip(*fetched, strict=True)
        }
        lines = [
            {"row": rows.get(each["variant_id"], -1), "place": place, **each, **line}
            for place, each in enumerate(found)
            if (line := thinned.get(each["evaluation_id"]))
        ]
        x, y = (replace(words.quantity(name), basis="") for name in (axis, output.name))
        gathered.append(Curves(x, y, lines, is_whole=len(found) <= room // _FEWEST))
    return gathered


def _thinned(x: Any, y: Any, size: int) -> dict[str, Any]:
    """Keep the ends, and the lowest and the highest point of each stretch, so no peak is lost."""
    x, y = (np.ma.filled(np.ma.asarray(each, float), np.nan) for each in (x, y))
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    if len(y) > size:
        width = math.ceil(len(y) / (size // 2))
        stretches = np.pad(y, (0, -len(y) % width), "edge").reshape(-1, width)
        starts = np.arange(0, len(y), width)
        kept = np.unique(
            [0, len(y) - 1, *starts + stretches.argmin(1), *starts + stretches.argmax(1)]
        )
        x, y = x[kept], y[kept]
    return {"x": _rounded(x), "y": _rounded(y)} if len(y) else {}


def _rounded(values: NDArray[np.float64]) -> list[float]:
    """Keep four digits of what varies, since a chart shows no more."""
    size, span = np.abs(values).max(), np.ptp(values)
    digits = 4 + max(0, round(math.log10(size / span))) if span else 6
    return [float(f"{value:.{digits}g}") for value in values.tolist()]
