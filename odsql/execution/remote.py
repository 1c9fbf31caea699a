"""Evaluating in the processes of an executor or a cluster.

A task there does not run the user's code itself. It hands it to a child process, so a crash
or a timeout costs one evaluation, and never breaks the executor.
"""

import itertools
import os
import pickle
import socket
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from odsql.errors import log
from odsql.execution.base import Inputs, Result
from odsql.execution.pools import Start
from odsql.execution.workers import Order, Workers

NOTICES = "odsql"
"""The topic under which a Dask worker sends notices to the run."""
_IDLE_SECONDS = 30
"""How long workers wait for more work, when they cannot see whether their run has ended."""


def starter(executor: Executor, order: Order, resources: ExitStack) -> Start:
    """Return the function that sends an attempt to `executor`, until `resources` are closed."""
    # Sent as bytes, since Dask looks into, and rewrites, arguments that it understands.
    sent = pickle.dumps(order)
    lease = pickle.dumps(resources.enter_context(_lease()))
    # No two tasks are alike, or Dask would answer a retry from its cache.
    serial = itertools.count()

    def start(name: str, inputs: Inputs) -> Future[Result]:
        return executor.submit(evaluate, lease, sent, pickle.dumps((name, inputs, next(serial))))

    return start


def evaluate(lease: bytes, order: bytes, request: bytes) -> Result:
    """Make one attempt. This is the task that an executor runs."""
    with _lock:
        if lease not in _sessions:
            _sessions[lease] = _Session(Workers(pickle.loads(order), _notifier()))
            threading.Thread(target=_close_after_run, args=(lease,), daemon=True).start()
        session = _sessions[lease]
        session.busy += 1
    try:
        name, inputs, _ = pickle.loads(request)
        return session.workers.evaluate(name, inputs, _dask_cancellation())
    finally:
        with _lock:
            session.busy -= 1
            session.used = time.monotonic()


@dataclass(frozen=True)
class _Lease:
    """A temporary file, by which this machine's processes see that a run is still under way."""

    machine: tuple[str, int]
    pid: int
    name: str

    @property
    def path(self) -> Path:
        return Path(tempfile.gettempdir(), self.name)

    def has_ended(self) -> bool:
        with suppress(psutil.NoSuchProcess):
            if self.path.exists() and psutil.Process(self.pid).status() != psutil.STATUS_ZOMBIE:
                return False
        self.path.unlink(missing_ok=True)
        return True


@contextmanager
def _lease() -> Iterator[_Lease]:
    lease = _Lease(_machine(), os.getpid(), f"odsql-{uuid.uuid4().hex}.lease")
    lease.path.touch()
    try:
        yield lease
    finally:
        lease.path.unlink(missing_ok=True)


def _machine() -> tuple[str, int]:
    """Jobs and containers on one host count as other machines if they have their own /tmp."""
    return socket.gethostname(), Path(tempfile.gettempdir()).stat().st_ino


@dataclass
class _Session:
    workers: Workers
    busy: int = 0
    used: float = 0.0


_sessions: dict[bytes, _Session] = {}
_lock = threading.Lock()


def _close_after_run(key: bytes) -> None:
    """Close the workers of a run when it has ended."""
    lease: _Lease = pickle.loads(key)
    visible = lease.machine == _machine()
    while True:
        with _lock:
            session = _sessions[key]
            idle = not session.busy and time.monotonic() - session.used > _IDLE_SECONDS
            if lease.has_ended() if visible else idle:
                del _sessions[key]
                break
        time.sleep(0.1)
    session.workers.close()


def _dask_worker() -> Any:
    """Return the Dask worker that runs this task, or None under another executor."""
    if "distributed" not in sys.modules:
        return None
    from distributed import get_worker

    try:
        return get_worker()
    except ValueError:
        return None


def _notifier() -> Callable[[str], None]:
    worker = _dask_worker()
    return partial(worker.log_event, NOTICES) if worker else log.warning


def _dask_cancellation() -> Callable[[], bool] | None:
    """Dask cannot stop a running task, but it marks one whose client has let go or died."""
    if not (worker := _dask_worker()):
        return None
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state == "cancelled" or worker.status.name in ("closing", "closed")
