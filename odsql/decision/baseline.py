"""Compares a chosen variant with the problem's baseline."""

from collections.abc import Mapping
from typing import Any

from odsql.decision.scope import Scope
from odsql.errors import log
from odsql.tables import Table, format_cell

_COLUMNS = {
    "objective": "VARCHAR",
    "baseline": "DOUBLE",
    "chosen": "DOUBLE",
    "change": "DOUBLE",
    "percent": "DOUBLE",
}
NO_CHANGES = Table(_COLUMNS, [], types=_COLUMNS.values())


def changes_from_baseline(scope: Scope, chosen: Mapping[str, Any]) -> Table:
    """Return `Choice.baseline`, and say the same in notices."""
    problem, own = scope.reader.problem, scope.reader.baseline(scope.stage)
    if problem.baseline is None:
        return NO_CHANGES
    if not own or own["status"] != "ok" or own["odsql_missing"]:
        lack = (
            "failed" if own and own["status"] in ("failed", "timeout") else "is not evaluated yet"
        )
        log.warning("The baseline %s, so nothing is compared with it.", lack)
        return NO_CHANGES
    fails = own["rejected_by"] or own["violated"]
    which = f", which fails {fails}" if fails else ""
    log.info("#%d against the baseline%s:", chosen["variant_id"], which)
    rows, width = [], max(len(objective.name) for objective in scope.objectives)
    for name in (each.name for each in scope.objectives if own[each.name] is not None):
        before, after = float(own[name]), float(chosen[name])
        percent = 100 * (after - before) / abs(before) if before else None
        rows.append((name, before, after, after - before, percent))
        unit = f" {problem.units[name]}" if name in problem.units else ""
        change = f"{after - before:+.4g}" if percent is None else f"{percent:+.1f}%"
        figures = f"{format_cell(own[name])} to {format_cell(chosen[name])}{unit}"
        log.info("  %s  %s  (%s)", name.ljust(width), figures, change)
    return Table(_COLUMNS, rows, types=_COLUMNS.values())
