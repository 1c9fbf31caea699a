"""The one loop: propose, look up, evaluate, record."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from odsql.errors import InputError, count, log
from odsql.evaluators import Result
from odsql.run.dispatch import Bench
from odsql.run.outputs import missing_outputs, unread_number
from odsql.run.result import Progress
from odsql.run.space import StageSpace
from odsql.search.base import Method, Outcome, Point, Proposal
from odsql.store.interrupts import held
from odsql.store.ledger import Case, Ledger
from odsql.store.rows import Evaluation, Step

FAILURES = 5
"""A run stops when this many evaluations have failed before any succeeds; twice as many, where the
model has succeeded in an earlier run."""
_LOOK_AHEAD = 256


class Check(NamedTuple):
    """A proposal that has its place in the run's order."""

    point: Point
    case: Case
    step: int
    centre_step: int | None


@dataclass
class Loop:
    """One run of a stage."""

    ledger: Ledger
    grid: StageSpace
    bench: Bench
    run_id: int
    progress: Progress
    report: Callable[[Progress], None] | None = None
    stop_reason: str | None = None

    _queue: deque[tuple[Proposal, Case, bool]] = field(default_factory=deque)
    _steps: dict[Point, int] = field(default_factory=dict)
    _flying: dict[int, list[Check]] = field(default_factory=dict)
    _tickets: dict[str, int] = field(default_factory=dict)
    _untold: list[tuple[Check, Evaluation]] = field(default_factory=list)
    _failures: list[Result] | None = field(default_factory=list)
    """Of new evaluations, until the first success."""
    _waits: bool = False
    _fault: InputError | None = None

    def run(self, method: Method, budget: int | None = None, state_key: str | None = None) -> str:
        """Check up to `budget` variants that `method` proposes, and say why that stopped.

        A method whose state is saved, under `state_key`, is asked only for what can start now.
        """
        self.method, self.budget, self.state_key = method, budget, state_key
        while self._advance() or self._flying:
            self.ledger.copy.commit(durable=False)
            self._report()
            for ticket, result in self.bench.collect() if self._flying else ():
                self._record(self._flying.pop(ticket), result)
        has_ended = self.progress.checked and self.method.stop_reason and not self._waits
        if (self._failures or has_ended) and self.progress.checked == self.progress.failed:
            self._give_up()
        if self._fault:
            raise self._fault
        if self._waits and self.stop_reason != "failing":
            return "waiting"
        return self.stop_reason or self.method.stop_reason or "waiting"

    def _advance(self) -> bool:
        """Go on until the workers are busy or nothing is left. True to be called again at once."""
        for _ in range(_LOOK_AHEAD):
            if not self.stop_reason and time.monotonic() >= self.bench.deadline:
                self.stop_reason = "time"
            if self.stop_reason or not (self._queue or self._ask_method()):
                return False
            if not self._take(*self._queue[0]):
                return False
            self._queue.popleft()
        return True

    def _ask_method(self) -> bool:
        self._tell_method()
        wanted = _LOOK_AHEAD
        if self.state_key:
            wanted = self.bench.free(len(self._flying))
            # One proposal beyond a limit shows whether the limit or the method ended the run.
            limits = (left for left in (self.budget, self.bench.more) if left is not None)
            wanted = min(wanted, *(max(left, 1) for left in limits), _LOOK_AHEAD)
        proposals = self.method.propose(wanted) if wanted > 0 else []
        cases = [self.grid.case(proposal.point) for proposal in proposals]
        admissible = [rejection is None for rejection in self.grid.rejections(cases)]
        self._queue.extend(zip(proposals, cases, admissible, strict=True))
        return bool(proposals)

    def _take(self, proposal: Proposal, case: Case, admissible: bool) -> bool:
        """Deal with a proposal, or say that it cannot be now."""
        if not admissible:
            self.ledger.meet(case.design, case.stage)
            self.method.tell(proposal.point, Outcome(admissible=False))
            return True
        if self.budget == 0:
            self.stop_reason = "budget"
            return False
        stored = self.ledger.look_up(case)
        if stored and self.bench.should_retry(stored):
            stored = None
        if stored and stored.status == "pending":
            self._place(proposal, case)
            self._waits = True
        elif stored:
            self._checked(self._place(proposal, case), stored, reused=True)
        elif case.identity in self._tickets:
            self._flying[self._tickets[case.identity]].append(self._place(proposal, case))
        else:
            return self._start(proposal, case)
        return True

    def _start(self, proposal: Proposal, case: Case) -> bool:
        if reason := self.bench.refusal():
            self.stop_reason = reason
            return False
        if self.bench.free(len(self._flying)) <= 0:
            return False
        check = self._place(proposal, case)
        if self.bench.asked is not None:
            self.bench.ask(case)
            self._waits = True
            self._save_state()
        elif self.ledger.problem.spec.evaluator:
            # Nothing is paid for until the study exists, and holds this run.
            self.ledger.copy.commit(durable=False)
            self._tickets[case.identity] = ticket = self.bench.submit(case)
            self._flying[ticket] = [check]
        else:
            self.bench.spend()
            self._checked(check, self.ledger.store(case, "run", "ok", {}, None, 0.0), reused=False)
        return True

    def _place(self, proposal: Proposal, case: Case) -> Check:
        if self.budget is not None:
            self.budget -= 1
        step = self._steps[proposal.point] = len(self._steps) + 1
        return Check(proposal.point, case, step, self._steps.get(proposal.centre or ()))

    def _record(self, checks: list[Check], result: Result) -> None:
        """Make a result durable, in one change with the state that the method takes from it."""
        case = checks[0].case
        del self._tickets[case.identity]
        if result.status == "deferred":
            log.warning("An evaluation could not be made now, and is not stored: %s", result.error)
            self.stop_reason = "waiting"
            return
        # Where the model works, a failure that lasts says nothing about the rest of the run.
        lasts = result.status != "ok" and self.ledger.look_up(case) and self.bench.has_succeeded
        with held:
            try:
                evaluation = self.bench.store(case, result, "run")
                self._checked(checks[0], evaluation, reused=False)
                for check in checks[1:]:
                    self._checked(check, self.ledger.look_up(check.case) or evaluation, reused=True)
                if self.state_key:
                    self._tell_method()
            finally:
                self.ledger.copy.commit()
        if not lasts:
            self._watch_first_results(result)

    def _checked(self, check: Check, evaluation: Evaluation, *, reused: bool) -> None:
        step = Step(self.run_id, check.step, evaluation.evaluation_id, check.centre_step, reused)
        self.ledger.copy.put(step)
        self._untold.append((check, evaluation))
        self.progress.reused += reused
        self.progress.evaluated += not reused
        self.progress.failed += evaluation.status != "ok"

    def _tell_method(self) -> None:
        if self._untold:
            checks, evaluations = zip(*self._untold, strict=True)
            self._untold = []
            outcomes = self.grid.outcomes([check.case for check in checks], evaluations)
            for check, outcome in zip(checks, outcomes, strict=True):
                self.method.tell(check.point, outcome)
            self._save_state()

    def _save_state(self) -> None:
        if self.state_key:
            self.ledger.copy.put_fact(self.state_key, self.method.state())

    def _watch_first_results(self, result: Result) -> None:
        if self._failures is None:
            return
        if result.status == "ok":
            self._failures = None
            self._fault = missing_outputs(self.ledger, [self.grid.stage])
            self._fault = self._fault or unread_number(self.ledger, result.outputs)
            self.stop_reason = "failing" if self._fault else self.stop_reason
            return
        self._failures.append(result)
        if len(self._failures) >= FAILURES * (2 if self.bench.has_succeeded else 1):
            self._give_up()

    def _give_up(self) -> None:
        if self.stop_reason != "failing" and self._failures:
            last = self._failures[-1]
            log.warning(
                "The run stops: its first %s failed. The last one:\n%s%s",
                count(len(self._failures), "evaluation"),
                last.error,
                f"\nIts files are in {last.folder}" if last.folder else "",
            )
        self.stop_reason = "failing"

    def _report(self) -> None:
        if self.report:
            self.progress.running = len(self._flying)
            self.report(self.progress)
