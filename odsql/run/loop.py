"""The one loop: propose, look up, evaluate, record."""

import json
import time
from collections import deque
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field
from functools import partial

from odsql.errors import log
from odsql.problem.case import Case
from odsql.run.dispatch import Dispatcher
from odsql.run.first_results import FirstResults
from odsql.run.repeat import Repeat, shown_noise
from odsql.run.result import Progress
from odsql.run.space import StageSpace
from odsql.search.base import Method, Outcome, Point, Proposal
from odsql.store.rows import Evaluation, Note, RunStep

Start = Callable[[list[Point]], tuple[Method, int | None]]
"""Takes the points in flight, and returns a new method with how many variants it may check."""

_LOOK_AHEAD = 256
"""Proposals that are screened and looked up together, which shares the cost of the queries."""
_REPEATED = (-1,)
"""Stands for the point of the repeat that tests for noise."""


@dataclass
class Loop:
    """One run of a stage."""

    space: StageSpace
    dispatcher: Dispatcher
    run_id: int
    progress: Progress
    report: Callable[[Progress], None] | None = None
    sweeps: bool = False
    """Whether its method goes through the whole grid in order."""
    repeat: Repeat | None = None
    stop_reason: str | None = None

    _queue: deque[tuple[Proposal, Case, bool]] = field(default_factory=deque)
    _steps: dict[Point, int] = field(default_factory=dict)
    _received: dict[Point, int] = field(default_factory=dict)
    """The evaluation of each step that is stored."""
    _flying: dict[Point, None] = field(default_factory=dict)
    _untold: list[tuple[Point, Case, Evaluation]] = field(default_factory=list)
    _waits: bool = False
    """Whether a proposed variant is pending elsewhere."""

    def __post_init__(self) -> None:
        self._writer, self._limits = self.dispatcher.writer, self.dispatcher.limits
        self._first_results = FirstResults(self._writer, self.space.stage, sweeps=self.sweeps)

    def run(self, start: Start, state_key: str | None = None) -> str:
        """Check the variants that a method proposes, and return why that stopped.

        A method whose state is saved, under `state_key`, is asked only for what can start now.
        When another command stores or forgets results, such a method is started again at once, from
        all that is stored. Any other is replayed once it has ended, which repeats no evaluation.
        """
        self._start, self.state_key = start, state_key
        self._restart()
        while self._advance() or self.dispatcher.running or self._replay():
            self.progress.running = self.dispatcher.running
            self._writer.set_progress(asdict(self.progress))
            if self.report:
                with self.dispatcher.waiting():
                    self.report(self.progress)
            self._collect()
        first, progress = self._first_results, self.progress
        has_ended = progress.checked and self.method.stop_reason and not self._waits
        if (first.failures or has_ended) and progress.checked == progress.failed:
            first.give_up()
        if first.fault:
            raise first.fault
        if first.hopeless or self._waits:
            return "failing" if first.hopeless else "waiting"
        return self.stop_reason or self.method.stop_reason or "waiting"

    def _restart(self) -> None:
        self._news, self._waits = self._writer.news, False
        self.method, self.budget = self._start(list(self._flying))

    def _replay(self) -> bool:
        """Start the method again if it has ended without knowing of what others have stored."""
        if self.stop_reason or self._news == self._writer.news:
            return False
        self._tell_method()
        self._restart()
        return True

    def _advance(self) -> bool:
        """Go on until the workers are busy or nothing is left. True asks to be called again."""
        for _ in range(_LOOK_AHEAD):
            if not self.stop_reason and time.monotonic() >= self._limits.deadline:
                self.stop_reason = "time"
            if self.stop_reason or not (self._queue or self._ask_method()):
                return False
            if not self._take(*self._queue[0]):
                return False
            self._queue.popleft()
        return True

    def _collect(self) -> None:
        for result, retried in self.dispatcher.collect():
            if result.status == "deferred":
                log.warning(
                    "An evaluation could not be made now, and is not stored: %s", result.error
                )
                self.stop_reason = "waiting"
            else:
                self._first_results.see(result, retried)
        if self._first_results.hopeless:
            self.stop_reason = "failing"

    def _ask_method(self) -> bool:
        self._tell_method()
        wanted = _LOOK_AHEAD
        if self.state_key:
            self._replay()
            self._repeat_if_due()
            # One proposal beyond a limit shows whether the limit or the method ended the run.
            limits = (max(left, 1) for left in (self.budget, self._limits.more) if left is not None)
            wanted = min(self.dispatcher.free, *limits, _LOOK_AHEAD)
        if wanted <= 0 or self.stop_reason:
            return False
        # A method that keeps a state may think for seconds, and others may write meanwhile.
        with self.dispatcher.waiting() if self.state_key else nullcontext():
            proposals = self.method.propose(wanted)
        points = [proposal.point for proposal in proposals]
        cases = self.space.cases(points)
        admissible = [rejection is None for rejection in self.space.rejections(points)]
        self._writer.find(cases)
        self._queue.extend(zip(proposals, cases, admissible, strict=True))
        return bool(proposals)

    def _repeat_if_due(self) -> None:
        """Start the one repeat that tests for noise. The run ends if that finds any."""
        more = None if self.dispatcher.origin == "ask" else self._limits.more
        left = self.budget if more is None else more
        if self.repeat and self.dispatcher.free > 0 and self._limits.more != 0:
            case = self.repeat.case(self.progress.checked, left)
            if case and not self.dispatcher.obstacle(case):
                self.budget = None if self.budget is None else self.budget - 1
                self._steps[_REPEATED] = len(self._steps) + 1
                self.dispatcher.request(case, self._receive_repeat)

    def _receive_repeat(self, evaluation: Evaluation, reused: bool) -> None:
        if evaluation.status != "pending":
            self._add_step(Proposal(_REPEATED), evaluation, reused)
            self.stop_reason = "noise" if shown_noise(self._writer) else self.stop_reason

    def _take(self, proposal: Proposal, case: Case, admissible: bool) -> bool:
        """Deal with a proposal, or return False if that cannot be done now."""
        if not admissible:
            self._writer.meet(case)
            self.method.tell(proposal.point, Outcome(admissible=False))
            return True
        if obstacle := "budget" if self.budget == 0 else self.dispatcher.obstacle(case):
            self.stop_reason = None if obstacle == "busy" else obstacle
            return False
        if self.budget is not None:
            self.budget -= 1
        self._steps.setdefault(proposal.point, len(self._steps) + 1)
        self._flying[proposal.point] = None
        self.dispatcher.request(case, partial(self._receive, proposal, case))
        return True

    def _receive(
        self, proposal: Proposal, case: Case, evaluation: Evaluation, reused: bool
    ) -> None:
        """Store a step. A method's state goes with it, so that a kill cannot part the two."""
        point = proposal.point
        del self._flying[point]
        if evaluation.status == "pending":
            self._waits = True
            self._save_state()
            return
        self._untold.append((point, case, evaluation))
        if self._received.get(point) != evaluation.evaluation_id:
            self._add_step(proposal, evaluation, reused)
        if self.state_key:
            self._tell_method()

    def _add_step(self, proposal: Proposal, evaluation: Evaluation, reused: bool) -> None:
        self._received[proposal.point] = evaluation.evaluation_id
        step, centre = self._steps[proposal.point], self._steps.get(proposal.centre or ())
        self._writer.add(RunStep(self.run_id, step, evaluation.evaluation_id, centre, reused))
        self.progress.reused += reused
        self.progress.evaluated += not reused
        self.progress.failed += evaluation.status != "ok"

    def _tell_method(self) -> None:
        if self._untold:
            points, cases, evaluations = zip(*self._untold, strict=True)
            self._untold = []
            outcomes = self.space.outcomes(points, cases, list(map(self._with_curves, evaluations)))
            for point, outcome in zip(points, outcomes, strict=True):
                self.method.tell(point, outcome)
            self._save_state()

    def _with_curves(self, stored: Evaluation) -> Evaluation:
        """Return an evaluation that holds the long curves which the formulas read."""
        if '{"digest": ' not in stored.outputs:
            return stored
        keys = [key for own in self._writer.columns.read_outputs.values() for key in own]
        return stored._replace(outputs=json.dumps(self._writer.outputs(stored, keys)))

    def _save_state(self) -> None:
        if self.state_key:
            self._writer.note(Note.STATE, self.method.state(), of=self.state_key)
