"""Running stages in order, each from the variant that the one before prefers."""

import json
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from odsql.errors import InputError, log
from odsql.problem.stage import Stage, values_of
from odsql.run.bulk import count_admissible, enumerate_formulas
from odsql.run.dispatch import Bench
from odsql.run.loop import Loop
from odsql.run.outputs import missing_outputs
from odsql.run.plan import Plan, failed_points, is_limited, make_method, plan, search_for
from odsql.run.remarks import remark_on
from odsql.run.result import Progress, StageResult
from odsql.search.enumeration import GivenPoints
from odsql.sql import query
from odsql.store import StudyReader
from odsql.store.interrupts import held
from odsql.store.ledger import Ledger
from odsql.store.rows import Run
from odsql.store.views import fingerprint

UNFINISHED = (None, "waiting", "failing", "interrupted")


@dataclass
class Runner:
    ledger: Ledger
    bench: Bench
    options: Mapping[str, Any] = field(default_factory=dict)
    """Keys of [search] that override the problem's."""
    start: Mapping[str, object] = field(default_factory=dict)
    same_model: bool = False
    report: Callable[[Progress], None] | None = None

    def run_all(self) -> StageResult:
        stages = self.ledger.problem.stages
        return self._run(
            [(stage, self.options, self.start if stage.number == 1 else {}) for stage in stages]
        )

    def run_stage(self, number: int) -> StageResult:
        """Run a stage. Earlier ones that have no current result run first, in their own way."""
        stage = self.ledger.problem.stage(number)
        earlier = self.ledger.problem.stages[self.first_unsettled(number) - 1 : number - 1]
        seed = {key: value for key, value in self.options.items() if key == "seed"}
        return self._run(
            [*((each, seed, {}) for each in earlier), (stage, self.options, self.start)]
        )

    def first_unsettled(self, last: int) -> int:
        """The first stage that has no current result, or else `last`."""
        if last == 1:
            return 1
        settled = {
            stage
            for stage, reason in StudyReader.of(self.ledger).table(query("current_stages")).rows
            if reason not in UNFINISHED
        }
        return next(number for number in range(1, last + 1) if number not in settled - {last})

    def _run(
        self, work: list[tuple[Stage, Mapping[str, Any], Mapping[str, object]]]
    ) -> StageResult:
        problem = self.ledger.problem
        searches = [search_for(problem, stage, options, self.bench) for stage, options, _ in work]
        values_of(self.start, problem.variables, "start")
        if not self.same_model and (fault := missing_outputs(self.ledger, [w[0] for w in work])):
            raise fault
        results: list[StageResult] = []
        previous = preferred(self.ledger, work[0][0].number - 1)
        for (stage, _, start), search in zip(work, searches, strict=True):
            previous = previous and (self._kept_start(stage) or previous)
            results.append(self._run_one(plan(self.ledger, stage, previous, search, start)))
            previous = results[-1].preferred
            if not previous or results[-1].stop_reason in UNFINISHED:
                break
        if len(results) < len(work):
            log.warning("Stage %d has no result to go on from, so no later one ran.", stage.number)
        return replace(results[-1], earlier=tuple(results[:-1]))

    def _kept_start(self, stage: Stage) -> dict[str, Any] | None:
        reading = StudyReader.of(self.ledger, stage)
        return next(iter(reading.table(query("kept_start"), [stage.number])), None)

    def _run_one(self, plan: Plan) -> StageResult:
        ledger, search, stage = self.ledger, plan.search, plan.grid.stage
        run = Run(
            run_id=ledger.next_id("run"),
            stage=stage.number,
            method=search.method,
            neighbourhood=search.neighbourhood,
            settings=json.dumps({**search.model_dump(), "start": _start_values(plan)}),
            scope=json.dumps(plan.grid.scope),
            fingerprint=fingerprint(ledger.problem, stage),
            inherited=plan.inherited,
            started_at=time.time(),
        )
        ledger.copy.put(run)
        ledger.copy.commit()
        began, reason = time.monotonic(), "failing"
        try:
            reason = self._search(plan, run.run_id)
        except KeyboardInterrupt:
            reason = "interrupted"
            raise
        finally:
            with held:
                ledger.finish(run, reason, time.monotonic() - began)
                ledger.copy.commit()
        return self._result(run)

    def _search(self, plan: Plan, run_id: int) -> str:
        ledger, bench, search = self.ledger, self.bench, plan.search
        progress = Progress(plan.grid.stage.number, search.method)
        if self.report:
            self.report(progress)
        enumerates = search.method == "enumerate"
        if enumerates and not ledger.problem.spec.evaluator and not is_limited(search, bench):
            enumerate_formulas(ledger, plan.grid, run_id)
            return "complete"
        loop = Loop(ledger, plan.grid, bench, run_id, progress, self.report)
        if plan.state_key and bench.retry_failed:
            loop.run(GivenPoints(failed_points(ledger, plan.grid, bench)))
        method, budget = make_method(ledger, plan, bench)
        if bench.more is not None and bench.asked is None:
            budget = None
        progress.total = budget
        if enumerates and budget is None and self.report:
            progress.total = count_admissible(ledger, plan.grid)
        return loop.run(method, budget, plan.state_key)

    def _result(self, run: Run) -> StageResult:
        stage = self.ledger.problem.stage(run.stage)
        reading = StudyReader.of(self.ledger, stage)
        front, chosen = reading.front(stage)
        counts = reading.table(query("run_counts"), [run.run_id])[0]
        result = StageResult(**counts, front=front, preferred=chosen)
        if self.bench.asked is None or result.stop_reason != "waiting":
            remark_on(reading, stage, result)
        return result


def preferred(ledger: Ledger, number: int) -> dict[str, Any] | None:
    """The preferred row of a stage; None for stage 0, before the first."""
    if not number:
        return None
    stage = ledger.problem.stage(number)
    chosen = StudyReader.of(ledger, stage).front(stage)[1]
    if chosen is None:
        raise InputError(f"Stage {number} has no preferred variant. Run `odsql stage {number}`.")
    return chosen


def _start_values(plan: Plan) -> dict[str, object] | None:
    if plan.settings.start is None:
        return None
    pairs = zip(plan.grid.variables, plan.settings.start, strict=True)
    return {variable.name: variable.value(position) for variable, position in pairs}
