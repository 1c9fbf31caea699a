"""The workers of one job on one machine, and the clock that ends an evaluation."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from odsql.errors import InputError
from odsql.execution.base import Inputs, Job, Result
from odsql.execution.failures import describe_exit, failed
from odsql.execution.process import Died, WorkerProcess

_TICK = 0.05
_LOST = failed("Its worker was stopped from outside.", status="deferred")


class Workers:
    """Lends a worker to each thread that calls `evaluate`, and starts one when none is idle."""

    def __init__(self, job: Job, timeout: float | None, threads: int | None) -> None:
        self._job, self._timeout, self._threads = job, timeout, threads
        self._idle: list[WorkerProcess] = []
        self._busy: set[WorkerProcess] = set()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(target=self._watch, name="odsql-clock", daemon=True).start()

    def evaluate(
        self, name: str, inputs: Inputs, abandoned: Callable[[], bool] | None = None
    ) -> Result:
        """Make one attempt in a folder called `name`, and end it as soon as it is `abandoned`."""
        worker = self._borrow()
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

    def _borrow(self) -> WorkerProcess | None:
        with self._lock:
            if self._closed.is_set():
                return None
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().release()
            worker = self._idle.pop() if self._idle else WorkerProcess(self._threads)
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
                worker.ask(self._job)
            except Died as death:
                if worker.stopped_for or death.code is None:
                    return False
                fault = f"The worker {describe_exit(death.code)} while it loaded the evaluator."
                raise InputError(f"{fault}\n{death.trace}") from None
            worker.loaded = True
        return True

    def _attempt(self, worker: WorkerProcess, name: str, inputs: Inputs) -> Result:
        folder = self._job.make_folder(name)
        began = time.monotonic()
        worker.deadline = began + (self._timeout or math.inf)
        try:
            result: Result = worker.ask((inputs, folder))
        except Died as death:
            result = self._cut_short(worker, death, folder)
            return replace(result, seconds=time.monotonic() - began)
        return result

    def _cut_short(self, worker: WorkerProcess, death: Died, folder: Path | None) -> Result:
        if worker.stopped_for == "timeout":
            failure = failed(f"Timed out after {self._timeout:g} s.", status="timeout")
        elif worker.stopped_for or death.code is None:
            return _LOST
        else:
            failure = failed(f"The evaluator {describe_exit(death.code)}.", death.trace[:2000])
        return self._job.explain(failure, folder)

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
