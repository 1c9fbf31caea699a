"""Compares the runs of a study, as in the paper's Tables 1 and 3."""

from collections.abc import Iterator
from typing import Any

from odsql.decision.hypervolume import hypervolume
from odsql.decision.scope import Scope, describe
from odsql.errors import count, log
from odsql.search.registry import METHODS
from odsql.sql import quote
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


def compare_runs(reader: StudyReader, stage: int | None = None) -> Table:
    """Return a row for each run of a stage, or of every stage.

    Of the variants that a run `checked`, `nondominated` counts those that no other of them beats,
    and `on_front` those on the stage's front. `hypervolume_share` is their volume over the front's.
    """
    stages = reader.problem.stages if stage is None else [reader.stage(stage)]
    runs = [run for each in stages for run in _runs(Scope(reader, each))]
    if apart := [run for run in runs if not run["comparable"]]:
        log.warning(
            "%s held other values or parameters than the latest of its stage, "
            "and cannot be measured against today's front.",
            count(len(apart), "run"),
        )
    rows = sorted(tuple(run[name] for name in _COLUMNS) for run in runs)
    return Table(_COLUMNS, rows, types=_COLUMNS.values())


def _runs(scope: Scope) -> Iterator[dict[str, Any]]:
    reader, stage = scope.reader, scope.stage
    runs = scope.query("runs", cases=reader.cases(stage), varied=", ".join(map(quote, stage.vary)))
    front = scope.front_points()
    whole = hypervolume(front, front) if front else None
    for run in reader.table(runs, {"stage": stage.number}):
        kind = METHODS[run["method"]]
        has_start = run["start"] and kind.follows_path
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
