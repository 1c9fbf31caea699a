"""What a study's runs did, and what they cost and saved."""

from datetime import timedelta

from odsql.errors import count, log
from odsql.problem.names import error_column
from odsql.sql import query
from odsql.store.reader import StudyReader
from odsql.tables import Table


def status(reader: StudyReader) -> Table:
    """Return a row for each run. The study's totals, stale stages and failures are notices."""
    runs = reader.table(query("status/runs"))
    totals = reader.table(query("status/totals"))[0]
    log.info(
        "'%s' holds %s: %s feasible, %s failed, %s unusable, %s pending.",
        reader.problem.name,
        count(totals["stored"], "evaluation"),
        *(f"{totals[name]:,}" for name in ("feasible", "failed", "unusable", "pending")),
    )
    log.info(
        "Evaluating took %s, and reusing %s saved %s.",
        duration(totals["seconds"]),
        count(sum(runs["reused"]), "result"),
        duration(sum(runs["seconds_saved"])),
    )
    failures = query("status/failures", error=error_column(reader.columns.names))
    for number, first, message in reader.table(failures).rows:
        log.info(
            "%s failed (the first is number %d): %s", count(number, "evaluation"), first, message
        )
    for stage in sorted({run["stage"] for run in runs if run["stale"]}):
        log.warning("Stage %d is out of date. `odsql stage %d` runs it again.", stage, stage)
    return runs


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else str(timedelta(seconds=round(seconds)))
