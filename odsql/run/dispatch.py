"""Where one command's evaluations are made, and how many it may still make."""

import itertools
import math
import time
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from odsql import evaluators
from odsql.errors import InputError
from odsql.evaluators import Pool, Result
from odsql.run.preflight import model_of
from odsql.store.identity import nested
from odsql.store.ledger import Case, Ledger
from odsql.store.rows import Evaluation


@dataclass
class Bench:
    """Workers start with the first evaluation, so a run that reuses everything starts none."""

    ledger: Ledger
    workers: int = 1
    scheduler: str | None = None
    executor: Executor | None = None
    more: int | None = None
    time_limit: float | None = None
    retry_failed: bool = False
    asked: list[Evaluation] | None = None
    """When not None, evaluations are not made, but gathered here as pending."""

    _pool: Pool | None = None
    _tickets: "itertools.count[int]" = field(default_factory=lambda: itertools.count(1))

    def __post_init__(self) -> None:
        for name, least in (("workers", 1), ("more", 0), ("time_limit", 0)):
            given = getattr(self, name)
            if given is not None and not given >= least:
                raise InputError(f"{name} cannot be {given}. Give {least} or more.")
        limit = math.inf if self.time_limit is None else self.time_limit
        self.deadline = time.monotonic() + limit
        self._earlier = self.ledger.copy.last_id("evaluation")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.close()

    @cached_property
    def has_succeeded(self) -> bool:
        """Whether this model version has ever given a result."""
        query = "from _odsql.evaluations where status = 'ok' and model_version = ? limit 1"
        return bool(self.ledger.copy.execute(query, [self.ledger.problem.version]))

    def free(self, flying: int) -> int:
        """How many more evaluations can start now."""
        if self.asked is not None:
            return max(self.more or 0, 1)
        return (max(self._pool.capacity, 1) if self._pool else self.workers) - flying

    def refusal(self) -> str | None:
        """Why no further evaluation can start in this command, as a stop reason."""
        if self.asked is not None:
            return "waiting" if self.more == 0 else None
        evaluator = self.ledger.problem.spec.evaluator
        return "waiting" if evaluator and evaluator.manual else "budget" if self.more == 0 else None

    def should_retry(self, stored: Evaluation) -> bool:
        failed = stored.status in ("failed", "timeout")
        return self.retry_failed and failed and stored.evaluation_id <= self._earlier

    def spend(self) -> None:
        if self.more is not None:
            self.more -= 1

    def ask(self, case: Case) -> None:
        self.spend()
        self._retract_failure(case)
        self.asked = [*(self.asked or ()), self.ledger.store(case, "ask", "pending", {})]

    def submit(self, case: Case) -> int:
        """Start an evaluation, and give its ticket."""
        self._pool = self._pool or evaluators.open_pool(
            model_of(self.ledger),
            workers=self.workers,
            scheduler=self.scheduler,
            executor=self.executor,
        )
        self.spend()
        ticket = next(self._tickets)
        self._pool.submit(ticket, nested(case.inputs))
        return ticket

    def collect(self) -> list[tuple[int, Result]]:
        return self._pool.collect(0.2) if self._pool else []

    def store(self, case: Case, result: Result, origin: str) -> Evaluation:
        self._retract_failure(case)
        return self.ledger.store(
            case, origin, result.status, result.outputs, result.error, result.seconds, result.folder
        )

    def _retract_failure(self, case: Case) -> None:
        """A case that is tried again gives up its place."""
        if failure := self.ledger.look_up(case):
            self.ledger.retract(failure)
