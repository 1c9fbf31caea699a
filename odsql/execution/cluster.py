"""A Dask cluster as an executor, whose size changes as its jobs come and go."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from odsql.errors import InputError, OdsqlError, log
from odsql.execution.base import Inputs, Result
from odsql.execution.pools import FuturePool, Start
from odsql.execution.remote import NOTICES

CONNECT_SECONDS = 10
_ENOUGH_SECONDS = 60
"""How long a search that has left threads idle asks for no more than it used."""
_MOST_PLACEHOLDERS = 2_000
_NOISY_LOGS = (
    "distributed.client",
    "distributed.batched",
    "distributed.core",
    "tornado.application",
)


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """Hold a client of the scheduler at an address, or of the one that a scheduler file names."""
    client = _connect(scheduler)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=2)


@contextmanager
def quiet_about_connections() -> Iterator[None]:
    """Keep Dask from logging tracebacks for a lost scheduler, of which our own error tells."""

    def is_shown(record: logging.LogRecord) -> bool:
        is_lost = isinstance(record.exc_info, tuple) and isinstance(record.exc_info[1], OSError)
        return not is_lost and record.funcName != "_reconnect"

    with ExitStack() as resources:
        for logger in map(logging.getLogger, _NOISY_LOGS):
            logger.addFilter(is_shown)
            resources.callback(logger.removeFilter, is_shown)
        yield


@contextmanager
def showing_notices(client: Any) -> Iterator[None]:
    """Pass on what our tasks report while they run, such as an evaluator that is slow to load."""
    if client.status != "running":
        raise OdsqlError("The Dask client is closed, so it cannot evaluate. Make a new one.")
    client.subscribe_topic(NOTICES, lambda event: log.warning("%s", event[1]))
    try:
        yield
    finally:
        if client.status == "running":
            with suppress(OSError, ValueError):
                client.unsubscribe_topic(NOTICES)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install distributed") from None
    is_file = scheduler.endswith(".json")
    if is_file and not Path(scheduler).is_file():
        raise InputError(f"There is no scheduler file {scheduler}. Start the scheduler first.")
    place = {"scheduler_file" if is_file else "address": scheduler}
    try:
        return Client(**place, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (ValueError, TypeError) as error:
        raise InputError(
            f"'{scheduler}' is no scheduler's address ({error}). Write tcp://HOST:PORT."
        ) from None
    except OSError:
        raise OdsqlError(
            f"No Dask scheduler answers at {scheduler}. Start it, or check the address."
        ) from None


class ClusterPool(FuturePool):
    """Keeps one evaluation in flight for each thread, and asks for more while all are busy.

    An adaptive cluster grows when tasks wait. But an evaluation that waits was chosen without the
    latest results, and would start after a time limit. So placeholders wait instead: tasks that
    need a resource which no worker has. A cluster of fixed size ignores them.
    """

    def __init__(self, client: Any, start: Start, resources: ExitStack, fixed: int | None) -> None:
        """With a `fixed` number in flight, the cluster's size does not count."""
        super().__init__(start, 1, resources)
        self._client, self._fixed = client, fixed
        self._address = client.scheduler.address
        self._cut_off: list[tuple[int, Result]] = []
        self._threads: int | None = None
        self._counted = self._submitted = -math.inf
        self._seconds = 0.0
        self._placeholders: list[Any] = []
        self._peak = 0
        self._enough_until = -math.inf
        resources.callback(self._placeholders.clear)

    @property
    def capacity(self) -> int:
        """The cluster's threads, counted once a second. With none, one task waits for a worker."""
        if time.monotonic() > self._counted + 1 and self._client.status == "running":
            with suppress(OSError):
                threads = sum(self._client.nthreads().values())
                if threads == 0 and self._threads != 0:
                    log.warning("The cluster has no workers. Waiting for one to join.")
                self._threads = threads
            self._counted = time.monotonic()
        return self._fixed or self._threads or 1

    def submit(self, ticket: int, inputs: Inputs) -> None:
        super().submit(ticket, inputs)
        self._submitted = time.monotonic()

    def collect(self, timeout: float) -> list[tuple[int, Result]]:
        if self._client.status == "running" and not self._fixed:
            self._keep_waiting(self._placeholders_for(self._threads_wanted()))
        elif self._client.status == "closed" and self._done.empty():
            raise OdsqlError(
                f"The Dask scheduler at {self._address} is lost, so the cluster cannot evaluate. "
                "Start it again, and the same command goes on from here."
            )
        ended, self._cut_off = self._cut_off + super().collect(timeout), []
        if self._client.status != "running":  # a retry would be in vain until it has reconnected
            self._cut_off = [pair for pair in ended if pair[1].status == "deferred"]
            return [pair for pair in ended if pair[1].status != "deferred"]
        if ended:
            self._seconds = ended[-1][1].seconds
        return ended

    def _threads_wanted(self) -> int:
        """Return twice the threads while all are busy, unless the search cannot use so many."""
        threads, flying, now = self._threads or 0, len(self._tickets), time.monotonic()
        self._peak = max(self._peak, flying)
        if self._peak < threads:
            self._enough_until = now + _ENOUGH_SECONDS
        if flying < threads:
            return 0
        return self._peak if now < self._enough_until else 2 * threads

    def _placeholders_for(self, wanted: int) -> int:
        """Dask asks for a thread for each 5 s of work, up to one a task. A placeholder is 0.5 s."""
        threads = self._threads or 0
        if wanted <= threads:
            return 0
        seconds = max(self._seconds, time.monotonic() - self._submitted)
        missing = 5 * wanted - threads * math.floor(min(seconds, 60))
        return min(max(wanted - threads, 2 * missing), _MOST_PLACEHOLDERS)

    def _keep_waiting(self, count: int) -> None:
        del self._placeholders[count:]  # Dask forgets a task whose future is gone
        if more := count - len(self._placeholders):
            self._placeholders += self._client.map(
                odsql_could_use_more_workers, range(more), pure=False, resources={"odsql-none": 1}
            )


def odsql_could_use_more_workers(_: int) -> None:
    """The placeholder, under the name that Dask's dashboard shows. It never runs."""
