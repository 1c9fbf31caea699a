"""What a user is told when a run has ended."""

from odsql.decision.from_study import report_limits, study_choice
from odsql.decision.scope import Scope, describe
from odsql.errors import count, log
from odsql.macros import install_macros
from odsql.problem.stage import Stage
from odsql.run.preflight import has_folders
from odsql.run.result import StageResult
from odsql.sql import query
from odsql.store import StudyReader

_ENDINGS = {
    "complete": "Every admissible variant is checked, so the front is complete.",
    "local": "Every neighbour of the front is checked.",
    "corner": "The walk has ended; the front may be incomplete.",
    "budget": "The budget is used up, so the front may be incomplete.",
    "time": "The time is up, so the front may be incomplete.",
    "waiting": "It waits for results: see `odsql ask` and `odsql tell`.",
    "failing": "Mend the cause, and run again with --retry-failed.",
}


def remark_on(reading: StudyReader, stage: Stage, result: StageResult) -> None:
    failed = f", {result.failed:,} failed" if result.failed else ""
    method = result.method + ("" if result.method == "enumerate" else f" {result.neighbourhood}")
    log.info(
        "Stage %d (%s): %s checked, %s evaluated, %s reused%s. %s",
        *(stage.number, method, count(result.checked, "variant")),
        *(f"{result.evaluated:,}", f"{result.reused:,}", failed, _ENDINGS[result.stop_reason]),
    )
    if result.failed and result.stop_reason != "failing":
        log.info("`odsql status` lists the failures; --retry-failed tries them again.")
    if result.failed and has_folders(reading.problem) and reading.table(query("unread")):
        log.info("Where only an output was not found, mend [outputs] and run `odsql reread`.")
    report_limits(Scope(reading, stage), cut_short=False)
    if result.front and not result.preferred:
        install_macros(reading.connection)
        study_choice(reading, stage.number)  # refuses, with the reason why nothing has a score
    if result.preferred:
        values = describe({name: result.preferred[name] for name in reading.problem.variables})
        log.info("%s on the front. Preferred: %s", count(len(result.front), "variant"), values)
