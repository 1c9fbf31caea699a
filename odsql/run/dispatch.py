"""Where a command's cases go to be evaluated, and how many it may still send there."""

import itertools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from odsql import evaluators
from odsql.errors import InputError
from odsql.evaluators import ReportingPool, Result
from odsql.problem.case import Case
from odsql.run.preflight import learn_of_model, model_of
from odsql.store.interrupts import defer_interrupts
from odsql.store.rows import Answer, Evaluation, Note
from odsql.store.writer import StudyWriter

Receipt = Callable[[Evaluation, bool], None]
"""Takes a case's evaluation, and whether it was reused. What it writes is stored with that."""

_POLL = 0.2
"""Seconds between looks at the clock, the progress display and the other commands."""

_UNSTORED = Evaluation._make(None for _ in Evaluation._fields)._replace(status="pending")

Obstacle = Literal["busy", "budget", "waiting"]


@dataclass
class Limits:
    """What one command may spend, and whether it tries earlier failures again."""

    more: int | None = None
    time_limit: float | None = None
    retry_failed: bool = False
    failed: set[str] = field(default_factory=set)
    """The identities of the command's own failures, which it does not try again."""
    partial: set[int] = field(default_factory=set)
    """The results that are tried again as failures are, since they lack an output."""

    def __post_init__(self) -> None:
        _require_at_least(0, more=self.more, time_limit=self.time_limit)
        seconds = math.inf if self.time_limit is None else self.time_limit
        self.deadline = time.monotonic() + seconds

    def should_retry(self, stored: Evaluation) -> bool:
        failed = stored.status in ("failed", "timeout") or stored.evaluation_id in self.partial
        return self.retry_failed and failed and stored.inputs not in self.failed


class Finished(NamedTuple):
    """A new result, and whether it takes the place of an earlier failure."""

    result: Result
    retried: bool


class Dispatcher(ABC):
    """Answers each case from the study if it can, and otherwise has it evaluated and recorded."""

    def __init__(self, writer: StudyWriter, limits: Limits, origin: str) -> None:
        self.writer, self.limits, self.origin = writer, limits, origin
        self._receipts: dict[str, list[tuple[Case, Receipt]]] = {}
        """Those who wait for each evaluation in flight, here or in another command, by identity."""
        for stage in writer.problem.stages if limits.retry_failed else ():
            limits.partial.update(writer.reader().partial_results(stage, any_scope=True))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:  # noqa: B027
        """End whatever is in flight."""

    @property
    def running(self) -> int:
        return len(self._receipts)

    @property
    def free(self) -> int:
        """How many more evaluations can start now."""
        return 1

    def waiting(self) -> AbstractContextManager[None]:
        """Return a context for work that writes nothing, in which other commands may write."""
        return self.writer.waiting()

    def obstacle(self, case: Case) -> Obstacle | None:
        """Return what keeps the case from being requested now. Only 'busy' passes with time."""
        if self._usable(case) or self._is_under_way(case):
            return None
        return self._refusal() or ("busy" if self.free <= 0 else None)

    def request(self, case: Case, receipt: Receipt) -> None:
        """Hand the case's evaluation to `receipt`, at once or during a later `collect`."""
        if stored := self._usable(case):
            receipt(self.writer.reuse(case, stored), True)
        elif self._is_under_way(case):
            self._await(case, receipt)
        else:
            if self.limits.more is not None:
                self.limits.more -= 1
            self._start(case, receipt)

    def collect(self) -> list[Finished]:
        """Wait a moment for evaluations in flight, and record those that have ended."""
        with self.waiting():
            return []

    def _is_under_way(self, case: Case) -> bool:
        return case.identity in self._receipts or self.writer.is_in_flight_elsewhere(case)

    def _await(self, case: Case, receipt: Receipt) -> None:
        self._receipts.setdefault(case.identity, []).append((case, receipt))

    def _usable(self, case: Case) -> Evaluation | None:
        [stored] = self.writer.find([case])
        return None if stored and self.limits.should_retry(stored) else stored

    def _make_way(self, case: Case) -> None:
        """Retract the partial result that a new one replaces."""
        [stored] = self.writer.find([case])
        if stored and stored.evaluation_id in self.limits.partial:
            self.writer.retract([stored])

    def _refusal(self) -> Obstacle | None:
        return "budget" if self.limits.more == 0 else None

    @abstractmethod
    def _start(self, case: Case, receipt: Receipt) -> None:
        """Begin to evaluate a case that has no usable result."""


class FormulaDispatcher(Dispatcher):
    """Records each case at once, for a problem whose formulas need no evaluator."""

    def _start(self, case: Case, receipt: Receipt) -> None:
        receipt(self.writer.record(case, self.origin, Answer("ok", {}, None, 0.0)), False)


class PendingDispatcher(Dispatcher):
    """Stores each case as pending, for the user to evaluate elsewhere."""

    def __init__(self, writer: StudyWriter, limits: Limits) -> None:
        super().__init__(writer, limits, "ask")
        self.asked: list[Evaluation] = []

    @property
    def free(self) -> int:
        return max(self.limits.more or 0, 1)

    def waiting(self) -> AbstractContextManager[None]:
        """Keep the lock: nothing is waited for, and the variants must be handed out at once."""
        return nullcontext()

    def _await(self, case: Case, receipt: Receipt) -> None:
        """What another command is evaluating is passed over, as if it were pending."""
        receipt(_UNSTORED, False)

    def _refusal(self) -> Obstacle | None:
        return "waiting" if self.limits.more == 0 else None

    def _start(self, case: Case, receipt: Receipt) -> None:
        self._make_way(case)
        self.asked.append(self.writer.record(case, "ask", Answer("pending", {})))
        receipt(self.asked[-1], False)


class PoolDispatcher(Dispatcher):
    """Sends cases to workers. They start with the first, so a run that reuses all starts none."""

    def __init__(
        self,
        writer: StudyWriter,
        limits: Limits,
        origin: str,
        workers: int = 1,
        scheduler: str | None = None,
        executor: Executor | None = None,
    ) -> None:
        super().__init__(writer, limits, origin)
        self._workers, self._scheduler, self._executor = workers, scheduler, executor
        self._pool: ReportingPool | None = None
        self._tickets: dict[int, Case] = {}
        self._ids: dict[int, int] = {}
        self._numbers = itertools.count(1)

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.close()
            with self.writer.atomic():
                learn_of_model(self.writer, self._pool.take_learned())

    @property
    def free(self) -> int:
        return (max(self._pool.capacity, 1) if self._pool else self._workers) - len(self._tickets)

    def collect(self) -> list[Finished]:
        ended = []
        with ExitStack() as until_recorded:
            with self.waiting():
                if self._pool and self._tickets:
                    ended = self._pool.collect(_POLL)
                elif self._receipts:
                    time.sleep(_POLL)
                if ended:
                    until_recorded.enter_context(defer_interrupts)
            finished: list[Finished] = []
            # Each is a step of its own, so that an error in one cannot lose the others.
            for ticket, result in reversed(ended):
                until_recorded.callback(self._record, ticket, result, finished)
        if len(self._receipts) > len(self._tickets):
            self._take_over()
        return finished

    def _take_over(self) -> None:
        """Deal with the cases that another command has finished, or has given up."""
        own = {case.identity for case in self._tickets.values()}
        for identity, waiting in list(self._receipts.items()):
            if identity not in own and not self.writer.is_in_flight_elsewhere(waiting[0][0]):
                del self._receipts[identity]
                obstacle = self.obstacle(waiting[0][0])
                for case, receipt in waiting:
                    if not obstacle:
                        self.request(case, receipt)
                    elif obstacle == "busy":
                        self._await(case, receipt)

    def _refusal(self) -> Obstacle | None:
        evaluator = self.writer.problem.spec.evaluator
        return "waiting" if evaluator and evaluator.manual else super()._refusal()

    def _start(self, case: Case, receipt: Receipt) -> None:
        ticket = next(self._numbers)
        self._tickets[ticket], self._receipts[case.identity] = case, [(case, receipt)]
        self.writer.set_in_flight(case, True)
        if not self._pool:
            # Nothing is paid for until the study exists, and holds all that led here.
            with self.waiting():
                self._pool = evaluators.open_pool(
                    model_of(self.writer),
                    workers=self._workers,
                    scheduler=self._scheduler,
                    executor=self._executor,
                    digest=self.writer.recall(Note.MODEL, of=self.writer.problem.version),
                )
        arguments = case.arguments
        if self._pool.needs_numbers:
            self._ids[ticket] = self.writer.take_number(case, self.origin)
            arguments = {**arguments, evaluators.NUMBER: self._ids[ticket]}
        self._pool.submit(ticket, arguments)

    def _record(self, ticket: int, result: Result, finished: list[Finished]) -> None:
        """Make a result durable, in one change with whatever its receipts write."""
        case, number = self._tickets.pop(ticket), self._ids.pop(ticket, 0)
        [(_, first), *others] = self._receipts.pop(case.identity)
        self.writer.set_in_flight(case, False)
        retried = bool(self.writer.find([case])[0])
        if result.status != "deferred":
            answer = Answer(result.status, result.outputs, result.error, result.seconds)
            with self.writer.atomic():
                learn_of_model(self.writer, self._pool.take_learned() if self._pool else {})
                self._make_way(case)
                evaluation = self.writer.record(case, self.origin, answer, result.folder, number)
                judged = self.writer.judge()
                evaluation = judged.pop(evaluation.evaluation_id, evaluation)
                self.writer.news += bool(judged)
                if evaluation.status == "failed" and result.status == "ok":
                    result = replace(result, status="failed", error=evaluation.error)
                if result.status != "ok":
                    self.limits.failed.add(case.identity)
                first(evaluation, False)
                for other, receipt in others:
                    receipt(self.writer.reuse(other, evaluation), True)
        finished.append(Finished(result, retried))


def dispatcher_for(
    writer: StudyWriter,
    limits: Limits,
    origin: str,
    workers: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Dispatcher:
    """Return the dispatcher that evaluates the problem's cases. Use it in a `with` block."""
    _require_at_least(1, workers=workers)
    if not writer.problem.spec.evaluator:
        return FormulaDispatcher(writer, limits, origin)
    return PoolDispatcher(writer, limits, origin, workers, scheduler, executor)


def _require_at_least(least: int, **options: float | None) -> None:
    for name, given in options.items():
        if given is not None and not given >= least:
            raise InputError(f"{name} cannot be {given}. Give {least} or more.")
