"""What a user is told when a run has ended."""

from collections.abc import Collection
from pathlib import Path

from odsql.decision.completeness import completeness
from odsql.decision.from_study import report_limits, study_choice
from odsql.decision.scope import Scope, describe
from odsql.errors import count, log
from odsql.macros import install_macros
from odsql.run.draws import design_cost, draws_are_free
from odsql.run.preflight import is_unread
from odsql.run.result import StageResult
from odsql.search.registry import METHODS
from odsql.store.writer import StudyWriter

_ENDINGS = {
    "complete": "Every admissible variant is checked, so the front is complete.",
    "local": "Every neighbour of the front is checked.",
    "corner": "The walk has ended; the front may be incomplete.",
    "budget": "The budget is used up, so the front may be incomplete.",
    "time": "The time is up, so the front may be incomplete.",
    "stalled": "The patience ran out without a gain, so the front may be incomplete.",
    "preferred": "Nothing near the preferred variant beats it; the front may be incomplete.",
    "waiting": "It waits for results: see `odsql ask` and `odsql tell`.",
    "failing": "Mend the cause, and run again with --retry-failed.",
}
_LONGEST = 200
"""The preferred design's values are given if they take so few characters."""


def remark_on(
    writer: StudyWriter, scope: Scope, result: StageResult, baseline: Collection[int]
) -> None:
    """`baseline` holds the ids of the evaluations that the baseline took before the search."""
    reader, stage = scope.reader, scope.stage
    failed = f", {result.failed:,} failed" if result.failed else ""
    method = result.method + f" {result.neighbourhood}" * METHODS[result.method].local
    ending = _ENDINGS[result.stop_reason]
    is_confirming = METHODS[result.method].has_models and not draws_are_free(reader.problem)
    if is_confirming and result.stop_reason in ("complete", "local", "preferred"):
        ending = "No other variant promises enough to be worth confirming."
    steps = f"select evaluation_id from _odsql.steps where run_id = {result.run_id}"
    is_apart = baseline and set(baseline).isdisjoint(reader.table(steps)["evaluation_id"])
    besides = " besides the baseline" if is_apart else ""
    if result.stop_reason == "complete" and reader.partial_results(stage):
        ending = completeness(scope).sentence
    log.info(
        "Stage %d (%s): %s checked%s, %s evaluated, %s reused%s. %s",
        *(
            stage.number,
            method,
            count(
                result.checked,
                "evaluation" if design_cost(reader.problem, stage) > 1 else "variant",
            ),
        ),
        *(besides, f"{result.evaluated:,}", f"{result.reused:,}", failed, ending),
    )
    if result.failed and result.stop_reason != "failing":
        log.info("`odsql status` lists the failures; --retry-failed tries them again.")
    kept = "status = 'failed' and folder is not null and not retracted"
    if result.failed and any(is_unread(e, Path(str(e.folder))) for e in writer.evaluations(kept)):
        log.info("Where only an output was not found, mend [outputs] and run `odsql reread`.")
    report_limits(scope, cut_short=False)
    if result.front and not result.preferred:
        reader = writer.reader(all_views=True)
        install_macros(reader.connection)
        study_choice(Scope(reader, stage))  # refuses, with the reason why nothing has a score
    if result.preferred:
        values = describe(
            {name: result.preferred[name] for name in reader.problem.variables}, reader.problem
        )
        size, number = count(len(result.front), "design"), result.preferred["variant_id"]
        values = values if len(values) <= _LONGEST else f"`odsql why {number}` gives its values."
        log.info("Preferred: #%d, with %s on the front: %s", number, size, values)
