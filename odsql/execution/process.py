"""A worker process, as seen from the process that started it."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from io import BufferedReader
from typing import Any, Literal, cast

from odsql.errors import OdsqlError
from odsql.execution.failures import SIGNALLED
from odsql.execution.supervisor import end_descendants

_START = (
    "import sys; owner, *sys.path[:] = sys.argv[1:]; del sys.argv[1:];"
    "from odsql.execution.serve import main; main(int(owner))"
)
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


class Died(Exception):
    """A worker ended instead of replying."""

    def __init__(self, code: int | None, trace: str) -> None:
        self.code = code
        """Its `returncode`, or None if it was stopped from outside."""
        self.trace = trace


class WorkerProcess:
    """One thread sends it requests, and any thread may stop it."""

    def __init__(self, threads: int | None) -> None:
        self.loaded = False
        self.deadline = float("inf")
        self.abandoned: Callable[[], bool] | None = None
        self.stopped_for: Literal["timeout", "closed"] | None = None
        search = [entry or os.getcwd() for entry in sys.path]  # noqa: PTH109
        try:
            # In a session of its own it does not hear a Ctrl-C, which is the run's to handle.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(os.getpid()), *search],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_environment(threads),
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise OdsqlError(f"Cannot start a worker: {error.strerror}. Try fewer.") from None
        assert self._process.stdin is not None
        self._requests = self._process.stdin
        self._replies = cast("BufferedReader", self._process.stdout)

    @property
    def alive(self) -> bool:
        return self.stopped_for is None and self._process.poll() is None

    def ask(self, request: object) -> Any:
        """Return the reply to `request`. Raises `Died`, or the `OdsqlError` that came instead."""
        self._send(request)
        trace = b""
        if self._replies.peek(1)[:1] != pickle.PROTO:
            trace = self._replies.read()
        else:
            with suppress(EOFError, pickle.UnpicklingError):
                reply = pickle.load(self._replies)
                if isinstance(reply, OdsqlError):
                    raise reply
                return reply
        code = self._process.wait()
        if os.name == "posix" and code - SIGNALLED in set(signal.Signals):
            raise Died(SIGNALLED - code, trace.decode("utf-8", "replace"))
        raise Died(code if code >= 0 else None, trace.decode("utf-8", "replace"))

    def stop(self, reason: Literal["timeout", "closed"]) -> None:
        """Begin to end it, and all that it started."""
        self.stopped_for = self.stopped_for or reason
        if sys.platform == "win32":
            end_descendants(self._process.pid)
        elif self._process.poll() == -signal.SIGKILL:
            with suppress(OSError):  # the worker has outlived its supervisor
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.terminate()

    def dismiss(self) -> None:
        """Let an idle worker leave in its own time, so that the user's open files are flushed."""
        self._send(None)

    def join(self, patience: float) -> None:
        """Wait until it has ended, and stop it after `patience` seconds."""
        try:
            self._process.wait(patience)
        except subprocess.TimeoutExpired:
            self.stop("closed")
            self._process.wait()

    def release(self) -> None:
        self.join(1.0)
        self._replies.close()
        with suppress(OSError):
            self._requests.close()

    def _send(self, request: object) -> None:
        with suppress(OSError):  # a death shows when the reply is read
            self._requests.write(pickle.dumps(request))
            self._requests.flush()


def thread_share(workers: int) -> int | None:
    """Return the threads that each of `workers` on this machine may use, or None for no limit."""
    if workers == 1:
        return None
    affinity = getattr(os, "sched_getaffinity", None)
    return max(1, (len(affinity(0)) if affinity else os.cpu_count() or 1) // workers)


def _environment(threads: int | None) -> dict[str, str]:
    """Return a worker's environment. Limits on threads that the user has set stay as they are."""
    if threads is None:
        return dict(os.environ)
    limit = os.environ.get("OMP_NUM_THREADS", str(threads))
    return dict.fromkeys(_THREAD_LIMITS, limit) | dict(os.environ)
