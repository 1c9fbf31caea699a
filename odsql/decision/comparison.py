"""Runs side by side, as in the paper's Tables 1 and 3."""

from collections.abc import Iterator
from typing import Any

from odsql.decision.hypervolume import hypervolume
from odsql.decision.scope import Scope, describe
from odsql.errors import count, log
from odsql.search.registry import METHODS
from odsql.sql import query, quote
from odsql.store.reader import StudyReader
from odsql.tables import Table

_COLUMNS = {
    "run_id": "BIGINT",
    "stage": "INTEGER",
    "method": "VARCHAR",
    "neighbourhood": "VARCHAR",
    "start": "VARCHAR",
    "checked": "BIGINT",
    "evaluated": "BIGINT",
    "nondominated": "BIGINT",
    "on_front": "BIGINT",
    "hypervolume_share": "DOUBLE",
    "stop_reason": "VARCHAR",
}


def compare_runs(reading: StudyReader, stage: int | None = None) -> Table:
    """One row for each run of a stage, or of every stage.

    Of the variants that a run `checked`, `nondominated` counts those that are so among themselves
    and `on_front` those on the stage's front. `hypervolume_share` is their volume over the front's.
    """
    stages = reading.problem.stages if stage is None else [reading.stage(stage)]
    runs = [run for each in stages for run in _runs(Scope(reading, each))]
    if apart := [run for run in runs if not run["comparable"]]:
        log.warning(
            "%s held other values or parameters than the latest of its stage, "
            "and cannot be measured against today's front.",
            count(len(apart), "run"),
        )
    rows = sorted(tuple(run[name] for name in _COLUMNS) for run in runs)
    return Table(_COLUMNS, rows, types=_COLUMNS.values())


def _runs(scope: Scope) -> Iterator[dict[str, Any]]:
    reading, stage = scope.reading, scope.stage
    runs = query(
        "decision/runs",
        scope=scope.view,
        ranked=scope.ranked,
        criteria=scope.point,
        varied=", ".join(map(quote, stage.vary)),
    )
    front = scope.front_points()
    whole = hypervolume(front, front) if front else None
    for run in reading.table(runs, {"stage": stage.number}):
        kind = METHODS[run["method"]]
        has_start = run["start"] and kind.local and not kind.uses_stored
        share = None
        if whole and run["comparable"]:
            # Where the volumes are estimates, a part could otherwise exceed the whole.
            share = min(1.0, hypervolume(run["points"], front) / whole)
        yield run | {
            "neighbourhood": run["neighbourhood"] if kind.local else None,
            "start": describe(run["start"]) if has_start else None,
            "on_front": run["on_front"] if run["comparable"] else None,
            "hypervolume_share": share,
        }
