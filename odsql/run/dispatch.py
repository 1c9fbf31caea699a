"""Where a command's cases go to be evaluated, and how many it may still send there."""

import itertools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

from odsql import evaluators
from odsql.errors import InputError
from odsql.evaluators import Pool, Result
from odsql.run.preflight import model_of
from odsql.store.case import Case
from odsql.store.rows import Answer, Evaluation, Note
from odsql.store.writer import StudyWriter

Receipt = Callable[[Evaluation, bool], None]
"""Takes a case's evaluation, and whether it was reused. What it writes is stored with that."""

Obstacle = Literal["busy", "budget", "waiting"]


@dataclass
class Limits:
    """What one command may spend, and whether it tries earlier failures again."""

    more: int | None = None
    time_limit: float | None = None
    retry_failed: bool = False
    failed: set[str] = field(default_factory=set)
    """The identities of the command's own failures, which it does not try again."""

    def __post_init__(self) -> None:
        _require_at_least(0, more=self.more, time_limit=self.time_limit)
        seconds = math.inf if self.time_limit is None else self.time_limit
        self.deadline = time.monotonic() + seconds

    def should_retry(self, stored: Evaluation) -> bool:
        failed = stored.status in ("failed", "timeout")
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
        """Those who wait for each evaluation in flight, by its identity."""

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

    def obstacle(self, case: Case) -> Obstacle | None:
        """Return what keeps the case from being requested now. Only 'busy' passes with time."""
        if self._usable(case) or case.identity in self._receipts:
            return None
        return self._refusal() or ("busy" if self.free <= 0 else None)

    def request(self, case: Case, receipt: Receipt) -> None:
        """Hand the case's evaluation to `receipt`, at once or during a later `collect`."""
        if stored := self._usable(case):
            receipt(self.writer.reuse(case, stored), True)
        elif case.identity in self._receipts:
            self._receipts[case.identity].append((case, receipt))
        else:
            if self.limits.more is not None:
                self.limits.more -= 1
            self._start(case, receipt)

    def collect(self) -> list[Finished]:
        """Wait a moment for evaluations in flight, and record those that have ended."""
        with self.writer.waiting():
            return []

    def _usable(self, case: Case) -> Evaluation | None:
        [stored] = self.writer.find([case])
        return None if stored and self.limits.should_retry(stored) else stored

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

    def _refusal(self) -> Obstacle | None:
        return "waiting" if self.limits.more == 0 else None

    def _start(self, case: Case, receipt: Receipt) -> None:
        self.asked.append(self.writer.reserve(case))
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
        self._pool: Pool | None = None
        self._tickets: dict[int, Case] = {}
        self._numbers = itertools.count(1)

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.close()

    @property
    def free(self) -> int:
        return (max(self._pool.capacity, 1) if self._pool else self._workers) - self.running

    def collect(self) -> list[Finished]:
        with self.writer.waiting():
            ended = self._pool.collect(0.2) if self._pool and self._tickets else []
        return [self._record(self._tickets.pop(ticket), result) for ticket, result in ended]

    def _refusal(self) -> Obstacle | None:
        evaluator = self.writer.problem.spec.evaluator
        return "waiting" if evaluator and evaluator.manual else super()._refusal()

    def _start(self, case: Case, receipt: Receipt) -> None:
        ticket = next(self._numbers)
        self._tickets[ticket], self._receipts[case.identity] = case, [(case, receipt)]
        # Nothing is paid for until the study exists, and holds all that led here.
        with self.writer.waiting():
            self._pool = self._pool or evaluators.open_pool(
                model_of(self.writer),
                workers=self._workers,
                scheduler=self._scheduler,
                executor=self._executor,
                digest=self.writer.recall(Note.MODEL, of=self.writer.problem.version),
            )
            self._pool.submit(ticket, case.arguments)

    def _record(self, case: Case, result: Result) -> Finished:
        """Make a result durable, in one change with whatever its receipts write."""
        [(_, first), *others] = self._receipts.pop(case.identity)
        retried = bool(self.writer.find([case])[0])
        if result.status != "deferred":
            answer = Answer(result.status, result.outputs, result.error, result.seconds)
            with self.writer.atomic():
                evaluation = self.writer.record(case, self.origin, answer, result.folder)
                if result.status != "ok":
                    self.limits.failed.add(case.identity)
                first(evaluation, False)
                for other, receipt in others:
                    receipt(self.writer.reuse(other, evaluation), True)
        return Finished(result, retried)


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
