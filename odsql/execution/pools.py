"""Pools: in the calling thread, on the futures of an executor, and with retries around either."""

import heapq
import queue
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack
from dataclasses import dataclass, replace

from odsql.errors import OdsqlError, log
from odsql.execution.base import Inputs, Pool, Result, copy_inputs
from odsql.execution.failures import failed

WAITS = (1, 2, 4, 8, 15, 30, 60, 60, 60, 60, 60, 60, 60, 60, 60)
"""Seconds before each new attempt after a transient failure: ten minutes in all."""
_LONGEST_SLEEP = 0.1
"""Python handles a signal only in its main thread, and does not wake that thread for one that the
system gave to another. A longer wait would therefore delay Ctrl-C."""


Start = Callable[[str, Inputs], Future[Result]]
"""Starts one attempt, given a name for its folder."""


class InlinePool:
    """Evaluates inside `collect`, where closures, debuggers and Ctrl-C work as usual."""

    capacity = 1

    def __init__(self, evaluate: Callable[[Inputs], Result]) -> None:
        self._evaluate = evaluate
        self._queue: deque[tuple[int, Inputs]] = deque()

    def submit(self, ticket: int, inputs: Inputs) -> None:
        self._queue.append((ticket, inputs))

    def collect(self, timeout: float) -> list[tuple[int, Result]]:
        if not self._queue:
            time.sleep(timeout)
            return []
        ticket, inputs = self._queue.popleft()
        return [(ticket, self._evaluate(inputs))]

    def close(self) -> None:
        self._queue.clear()


class FuturePool:
    """Runs each attempt as a future, and closes `resources` with the pool."""

    def __init__(self, start: Start, capacity: int, resources: ExitStack) -> None:
        self._start, self._capacity, self._resources = start, capacity, resources
        self._tickets: dict[Future[Result], int] = {}
        self._done: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        self._fault: OdsqlError | None = None
        self._stamp = time.strftime("%Y%m%d-%H%M%S")

    @property
    def capacity(self) -> int:
        return self._capacity

    def submit(self, ticket: int, inputs: Inputs) -> None:
        try:
            future = self._start(f"{self._stamp}-{ticket:04d}", copy_inputs(inputs))
        except Exception as error:
            self._fault = self._fault or _unusable(error)
            return
        self._tickets[future] = ticket
        future.add_done_callback(self._done.put)

    def collect(self, timeout: float) -> list[tuple[int, Result]]:
        """Hand over what has finished, and only then raise a fault of the pool."""
        finished: list[tuple[int, Result]] = []
        while not ((finished or self._fault) and self._done.empty()):
            try:
                future = self._done.get(timeout=timeout)
            except queue.Empty:
                break
            try:
                finished.append((self._tickets.pop(future), _result(future)))
            except OdsqlError as fault:
                self._fault = self._fault or fault
        if self._fault and not finished:
            raise self._fault
        return finished

    def close(self) -> None:
        with self._resources:
            for future in self._tickets:
                future.cancel()


def _result(future: Future[Result]) -> Result:
    error = CancelledError() if future.cancelled() else future.exception()
    if error is None:
        return future.result()
    if isinstance(error, OdsqlError):
        raise error
    lost = isinstance(error, CancelledError | BrokenExecutor | KeyboardInterrupt | ConnectionError)
    if lost or type(error).__name__ == "KilledWorker":
        return failed(f"Its worker was lost ({type(error).__name__}).", status="deferred")
    raise _unusable(error) from error


def _unusable(error: BaseException) -> OdsqlError:
    return OdsqlError(
        f"The executor or cluster cannot evaluate ({type(error).__name__}: {error}). "
        "See that it is running, with this version of odsql installed, then run again."
    )


@dataclass
class _Attempts:
    inputs: Inputs
    failures: int = 0
    waits: int = 0
    seconds: float = 0.0


class RetryingPool:
    """Repeats a failure `retries` times at once, and a transient failure after each of `WAITS`."""

    def __init__(self, pool: Pool, retries: int) -> None:
        self._pool, self._retries = pool, retries
        self._attempts: dict[int, _Attempts] = {}
        self._due: list[tuple[float, int]] = []

    @property
    def capacity(self) -> int:
        return self._pool.capacity

    def submit(self, ticket: int, inputs: Inputs) -> None:
        self._attempts[ticket] = _Attempts(inputs)
        self._pool.submit(ticket, inputs)

    def collect(self, timeout: float) -> list[tuple[int, Result]]:
        now = time.monotonic()
        deadline = now + timeout
        while self._attempts:
            while self._due and self._due[0][0] <= now:
                ticket = heapq.heappop(self._due)[1]
                self._pool.submit(ticket, self._attempts[ticket].inputs)
            until = min(deadline, self._due[0][0]) if self._due else deadline
            wait = min(max(0.0, until - now), _LONGEST_SLEEP)
            finished = [
                (ticket, result)
                for ticket, attempt in self._pool.collect(wait)
                if (result := self._settle(ticket, attempt))
            ]
            if finished or (now := time.monotonic()) >= deadline:
                return finished
        return []

    def close(self) -> None:
        self._pool.close()

    def _settle(self, ticket: int, attempt: Result) -> Result | None:
        """Return the evaluation's result, or None if it gets another attempt."""
        attempts = self._attempts[ticket]
        if attempt.status == "deferred" and attempts.waits < len(WAITS):
            if not any(other.waits for other in self._attempts.values()):
                log.warning("An evaluation will be tried again: %s", _one_line(attempt))
            heapq.heappush(self._due, (time.monotonic() + WAITS[attempts.waits], ticket))
            attempts.waits += 1
            return None
        if attempt.status in ("failed", "timeout") and attempts.failures < self._retries:
            heapq.heappush(self._due, (0.0, ticket))
            attempts.failures += 1
            attempts.seconds += attempt.seconds
            return None
        del self._attempts[ticket]
        if attempts.failures:
            return replace(attempt, seconds=attempts.seconds + attempt.seconds)
        return attempt


def _one_line(attempt: Result) -> str:
    summary, *detail = (attempt.error or "").split("\n")
    return summary if not detail or detail[-1] == summary else f"{summary} {detail[-1].strip()}"
