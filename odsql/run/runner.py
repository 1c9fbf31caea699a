"""Running stages in order, each from the variant that the one before prefers."""

import json
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from odsql.decision.scope import Scope
from odsql.errors import log
from odsql.problem.definition import fingerprint
from odsql.problem.stage import Stage
from odsql.problem.values import Settings, overlaid, values_of
from odsql.run.baseline import evaluate_baseline
from odsql.run.dispatch import Dispatcher
from odsql.run.draws import design_cost
from odsql.run.first_results import missing_outputs
from odsql.run.loop import Loop
from odsql.run.methods import failed_points, make_method
from odsql.run.plan import Plan, is_limited, plan, search_for
from odsql.run.radius import neighbourhood_name
from odsql.run.remarks import remark_on
from odsql.run.repeat import Repeat, accept_noise
from odsql.run.result import Progress, StageResult
from odsql.search.base import Method, Point
from odsql.search.enumeration import GivenPoints
from odsql.sql import query
from odsql.store.naming import Named, split_design, values_named
from odsql.store.rows import Run

UNFINISHED = (None, "waiting", "failing", "interrupted", "noise")


@dataclass
class Runner:
    dispatcher: Dispatcher
    options: Mapping[str, Any] = field(default_factory=dict)
    """Keys of [search] that override the problem's."""
    start: Named = field(default_factory=dict)
    same_model: bool = False
    report: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        self.writer, self.limits = self.dispatcher.writer, self.dispatcher.limits

    def run_all(self) -> StageResult:
        accept_noise(self.writer)
        first, *later = self.writer.problem.stages
        start = self._start_of(first)
        result = self._run([(first, self.options, start), *((s, self.options, {}) for s in later)])
        return result or self.run_all()

    def run_stage(self, number: int) -> StageResult:
        """Run a stage. Earlier ones without a current result run first, as the problem says."""
        accept_noise(self.writer)
        stage = self.writer.problem.stage(number)
        earlier = self.writer.problem.stages[self.first_unsettled(number) - 1 : number - 1]
        seed = {key: value for key, value in self.options.items() if key == "seed"}
        result = self._run(
            [*((each, seed, {}) for each in earlier), (stage, self.options, self._start_of(stage))]
        )
        return result or self.run_stage(number)

    def first_unsettled(self, last: int) -> int:
        """Return the first stage that has no current result, or else `last`."""
        if last == 1:
            return 1
        current = self.writer.reader(all_views=True).table(query("run/current_stages"))
        settled = {stage for stage, reason in current.rows if reason not in UNFINISHED}
        return next(number for number in range(1, last + 1) if number not in settled - {last})

    def _run(self, work: list[tuple[Stage, Mapping[str, Any], Settings]]) -> StageResult | None:
        """Return the last stage's result, or None if the model has turned out to be noisy."""
        problem = self.writer.problem
        searches = [search_for(problem, stage, options, self.limits) for stage, options, _ in work]
        if not self.same_model and (fault := missing_outputs(self.writer, [w[0] for w in work])):
            raise fault
        results: list[StageResult] = []
        before = work[0][0].number - 1
        previous = self.writer.reader().preferred(problem.stage(before)) if before else None
        for (stage, _, start), search in zip(work, searches, strict=True):
            previous = previous and (self._kept_start(stage) or previous)
            results.append(self._run_one(plan(self.writer, stage, previous, search, start)))
            if results[-1].stop_reason == "noise":
                return None
            previous = results[-1].preferred
            if not previous or results[-1].stop_reason in UNFINISHED:
                break
        if len(results) < len(work):
            log.warning("Stage %d has no result to go on from, so no later one ran.", stage.number)
        return replace(results[-1], earlier=tuple(results[:-1]))

    def _start_of(self, stage: Stage) -> Settings:
        variables = self.writer.problem.variables
        design, given = split_design(self.start)
        whole = {} if design is None else values_named(self.writer.reader(), design, stage)
        return overlaid(*(values_of(each, variables, "start") for each in (whole, given)))

    def _kept_start(self, stage: Stage) -> dict[str, Any] | None:
        return next(iter(self.writer.reader().table(query("run/kept_start"), [stage.number])), None)

    def _run_one(self, plan: Plan) -> StageResult:
        writer, search, stage = self.writer, plan.search, plan.grid.stage
        start = plan.settings.start
        run = writer.begin_run(
            stage=stage.number,
            method=search.method,
            neighbourhood=neighbourhood_name(search),
            settings=json.dumps(
                {**search.model_dump(), "start": start and plan.grid.values(start)}
            ),
            scope=json.dumps(plan.grid.scope | writer.problem.stamp),
            fingerprint=fingerprint(writer.problem, stage),
            inherited=plan.inherited,
        )
        began, reason = time.monotonic(), "failing"
        baseline: list[int] = []
        try:
            progress = Progress(run.stage, run.method)
            if self.report:
                self.report(progress)
            if search.budget != 0:
                baseline = evaluate_baseline(self.dispatcher, stage, search.seed)
            reason = self._search(plan, run, progress)
        except KeyboardInterrupt:
            reason = "interrupted"
            raise
        finally:
            writer.end_run(run, reason, time.monotonic() - began)
        reader = writer.reader()
        scope = Scope(reader, stage)
        front, chosen = reader.front(stage, scope.designs)
        counts = reader.table(query("run/run_counts"), [run.run_id])[0]
        counts["stop_reason"] = reason  # A run that was only joined has not ended.
        result = StageResult(**counts, front=front, preferred=chosen)
        if reason != "noise" and (self.dispatcher.origin != "ask" or reason != "waiting"):
            remark_on(writer, scope, result, baseline)
        return result

    def _search(self, plan: Plan, run: Run, progress: Progress) -> str:
        writer, limits, grid = self.writer, self.limits, plan.grid
        is_whole = plan.kind.exhaustive and not is_limited(plan.search, limits)
        if is_whole and not writer.problem.spec.evaluator:
            writer.record_grid(grid.whole_grid(), run)
            return "complete"
        repeat, sweeps = Repeat(writer, grid.stage), plan.kind.exhaustive
        loop = Loop(grid, self.dispatcher, run.run_id, progress, self.report, sweeps, repeat)
        if plan.kind.uses_stored and limits.retry_failed:
            loop.run(lambda _: (GivenPoints(failed_points(writer, grid, limits)), None))

        def start(in_flight: list[Point]) -> tuple[Method, int | None]:
            method, budget = make_method(self.dispatcher, plan, in_flight, progress, repeat)
            if not progress.checked:
                progress.total = budget
                if budget is not None and plan.search.budget:
                    progress.earlier = plan.search.budget - budget
                if plan.kind.exhaustive and budget is None and self.report:
                    progress.total = grid.count_admissible() * design_cost(
                        writer.problem, grid.stage
                    )
            return method, budget

        return loop.run(start, plan.state_key)
