"""A worker process, as seen from the process that started it."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

from odsql.errors import OdsqlError
from odsql.execution.failures import SIGNALLED
from odsql.execution.tracing import AccessLog

if sys.platform == "win32":
    from odsql.execution.windows import ProcessTree

_START = (
    "import sys; owner, crashes, accesses, *sys.path[:] = sys.argv[1:]; del sys.argv[1:];"
    "from odsql.execution.serve import main; main(owner, crashes, accesses)"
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

    def __init__(self, threads: int | None, generation: int) -> None:
        self.generation = generation
        self.started = time.monotonic()
        self.loaded = False
        self.deadline = float("inf")
        self.abandoned: Callable[[], bool] | None = None
        self.stopped_for: Literal["timeout", "closed"] | None = None
        try:
            # Not the pipe of replies: Windows also logs native exceptions that are then handled.
            self._crash_log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self.accesses = AccessLog()
            self._process = self._start(threads)
        except OSError as error:
            raise OdsqlError(f"Cannot start a worker: {error.strerror}. Try fewer.") from None
        assert self._process.stdin is not None and self._process.stdout is not None
        self._requests, self._replies = self._process.stdin, self._process.stdout

    def _start(self, threads: int | None) -> subprocess.Popen[bytes]:
        """In a group of its own, a worker does not get a Ctrl-C, which is the run's to handle."""
        options: dict[str, Any]
        if sys.platform == "win32":
            self._tree = ProcessTree()
            arguments = [self._tree.name, self._crash_log.name]
            options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        else:
            arguments = [str(os.getpid()), str(self._crash_log.fileno())]
            options = {"start_new_session": True, "pass_fds": [self._crash_log.fileno()]}
        search = [entry or os.getcwd() for entry in sys.path]  # noqa: PTH109
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *arguments, self.accesses.path, *search],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_environment(threads),
            **options,
        )

    @property
    def alive(self) -> bool:
        return self.stopped_for is None and self._process.poll() is None

    def ask(self, request: object) -> Any:
        """Return the reply to `request`. Raises `Died`, or the `OdsqlError` that came instead."""
        logged = self._crash_log.seek(0, os.SEEK_END)
        self._send(request)
        with suppress(EOFError, pickle.UnpicklingError):
            reply = pickle.load(self._replies)
            if isinstance(reply, OdsqlError):
                raise reply
            return reply
        code = self._process.wait()
        self._crash_log.seek(logged)
        trace = self._crash_log.read().decode("utf-8", "replace").strip()
        if os.name == "posix" and code - SIGNALLED in set(signal.Signals):
            raise Died(SIGNALLED - code, trace)
        raise Died(code if code >= 0 else None, trace)

    def stop(self, reason: Literal["timeout", "closed"]) -> None:
        """Begin to end it, and all that it started."""
        self.stopped_for = self.stopped_for or reason
        if sys.platform == "win32":
            self._tree.end()
        elif self._process.poll() == -signal.SIGKILL:
            with suppress(OSError):  # the worker has outlived its supervisor
                os.killpg(self._process.pid, signal.SIGKILL)
        with suppress(OSError):  # Windows refuses this while the process is ending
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
        if sys.platform == "win32":
            self._tree.close()
        self._crash_log.close()
        self.accesses.close()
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
    """Return a worker's environment. What the user has set stays as it is."""
    # On Windows, a Python solver could otherwise print only what the system's code page holds.
    defaults = {"PYTHONIOENCODING": "utf-8"} if sys.platform == "win32" else {}
    if threads is not None:
        defaults |= dict.fromkeys(_THREAD_LIMITS, os.environ.get("OMP_NUM_THREADS", str(threads)))
    return defaults | dict(os.environ)
