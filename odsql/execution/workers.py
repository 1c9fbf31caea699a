"""The workers of one job on one machine, and the clock that ends an evaluation."""

import math
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from odsql.errors import InputError, log
from odsql.execution.base import Guard, Inputs, Job, Result, unguarded
from odsql.execution.failures import describe_exit, failed
from odsql.execution.process import Died, WorkerProcess

SLOW_LOAD = 5.0
"""Seconds of loading after which the user is told, and again each time that they triple."""
_TICK = 0.05
_LOST = failed("Its worker was stopped from outside.", status="deferred")


@dataclass(frozen=True)
class Order:
    """What workers are to run, and within which limits."""

    job: Job
    timeout: float | None
    threads: int | None = None
    """The threads that each worker may use, or None for no limit."""
    guard: Guard = unguarded


class Workers:
    """Lends a worker to each thread that calls `evaluate`, and starts one when none is idle."""

    def __init__(self, order: Order, notify: Callable[[str], None] = log.warning) -> None:
        self._order, self._notify = order, notify
        self._slow_load = SLOW_LOAD
        self._idle: list[WorkerProcess] = []
        self._busy: set[WorkerProcess] = set()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(target=self._watch, name="odsql-clock", daemon=True).start()

    def evaluate(
        self, name: str, inputs: Inputs, abandoned: Callable[[], bool] | None = None
    ) -> Result:
        """Make one attempt in a folder called `name`, and end it as soon as it is `abandoned`."""
        return self._order.guard(partial(self._evaluate, name, inputs, abandoned))

    def _evaluate(
        self, name: str, inputs: Inputs, abandoned: Callable[[], bool] | None, generation: int
    ) -> Result:
        worker = self._borrow(generation)
        if worker is None:
            return _LOST
        worker.abandoned = abandoned
        try:
            return self._attempt(worker, name, inputs) if self._load(worker) else _LOST
        except BaseException:
            worker.stop("closed")
            raise
        finally:
            self._take_back(worker)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            idle, busy, self._idle = self._idle, list(self._busy), []
        for worker in busy:
            worker.stop("closed")
        for worker in idle:
            worker.dismiss()
        for worker in busy:
            worker.join(0)
        deadline = time.monotonic() + 1
        for worker in idle:
            worker.join(deadline - time.monotonic())
            worker.release()

    def _borrow(self, generation: int) -> WorkerProcess | None:
        with self._lock:
            if self._closed.is_set():
                return None
            while self._idle and not (
                self._idle[-1].alive and self._idle[-1].generation == generation
            ):
                self._idle[-1].dismiss()
                self._idle.pop().release()
            threads = self._order.threads
            worker = self._idle.pop() if self._idle else WorkerProcess(threads, generation)
            self._busy.add(worker)
            return worker

    def _take_back(self, worker: WorkerProcess) -> None:
        with self._lock:
            self._busy.remove(worker)
            worker.deadline = math.inf
            if worker.alive and not self._closed.is_set():
                self._idle.append(worker)
                return
        worker.stop("closed")
        worker.release()

    def _load(self, worker: WorkerProcess) -> bool:
        """Load the job if need be, and say whether that ended. A crash is no variant's fault."""
        if not worker.loaded:
            try:
                worker.ask(self._order.job)
            except Died as death:
                if worker.stopped_for or death.code is None:
                    return False
                fault = f"The worker {describe_exit(death.code)} while it loaded the evaluator."
                raise InputError(f"{fault}\n{death.trace}") from None
            worker.loaded = True
        return True

    def _attempt(self, worker: WorkerProcess, name: str, inputs: Inputs) -> Result:
        folder = self._order.job.make_folder(name)
        began = time.monotonic()
        worker.deadline = began + (self._order.timeout or math.inf)
        try:
            result: Result = worker.ask((inputs, folder))
            if worker.stopped_for and sys.platform == "win32":
                # It outlived its program by a moment, and took that for its end.
                raise Died(None, "")
        except Died as death:
            result = self._cut_short(worker, death, folder)
            result = replace(result, seconds=time.monotonic() - began)
        return replace(result, accesses=worker.accesses.take())

    def _cut_short(self, worker: WorkerProcess, death: Died, folder: Path | None) -> Result:
        if worker.stopped_for == "timeout":
            failure = failed(f"Timed out after {self._order.timeout:g} s.", status="timeout")
        elif worker.stopped_for or death.code is None:
            return _LOST
        else:
            failure = failed(f"The evaluator {describe_exit(death.code)}.", death.trace[:2000])
        return self._order.job.explain(failure, folder)

    def _watch(self) -> None:
        while not self._closed.wait(_TICK):
            with self._lock:
                for worker in self._busy:
                    if worker.stopped_for:
                        continue
                    if time.monotonic() > worker.deadline:
                        worker.stop("timeout")
                    elif worker.abandoned and worker.abandoned():
                        worker.stop("closed")
                    elif not worker.loaded and time.monotonic() > worker.started + self._slow_load:
                        self._tell_of_slow_load()

    def _tell_of_slow_load(self) -> None:
        self._notify(
            f"Waiting for {self._order.job.label} to load, for {self._slow_load:g} s so far. "
            "One of its imports is slow, or hangs."
        )
        self._slow_load *= 3
