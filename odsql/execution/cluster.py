"""A Dask cluster as an executor, whose size changes as its jobs come and go."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from odsql.errors import InputError, OdsqlError, log

CONNECT_SECONDS = 10


def connect(scheduler: str) -> Any:
    """Connect to the scheduler at an address, or to the one that a scheduler file names."""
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


class ClusterSize:
    """Counts a cluster's threads once a second. An empty one counts 1, so that a task waits."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads: int | None = None
        self._expires = 0.0

    def __call__(self) -> int:
        # A lost scheduler is reported by the evaluations in flight.
        if time.monotonic() > self._expires and self._client.status == "running":
            with suppress(OSError):
                threads = sum(self._client.nthreads().values())
                if threads == 0 and self._threads != 0:
                    log.warning("The cluster has no workers. Waiting for one to join.")
                self._threads = threads
            self._expires = time.monotonic() + 1
        return self._threads or 1
