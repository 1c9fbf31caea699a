"""The supervisor: a small parent of each worker, which makes sure that no process is left behind.

It runs none of the user's code, so it still answers when a worker hangs inside a library. On Linux
it adopts the worker's orphans, which is how daemons and programs with their own session are found.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from odsql.execution.failures import SIGNALLED, STOP_SIGNALS, pause_if_signalled

_TICK = 0.1
_GRACE = 1.0
"""Seconds between SIGTERM and SIGKILL, for a program to hand back its licence."""
_PR_SET_CHILD_SUBREAPER = 36


class _Stop(Exception):
    pass


def fork_worker(owner: int, scratch: str) -> None:
    """Return in a new worker process, and stay behind as its supervisor until `owner` is gone.

    It removes the file `scratch` in the end, which an owner that is killed cannot.
    """
    if sys.platform == "linux":
        with suppress(ImportError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    if worker := os.fork():
        _supervise(worker, owner, scratch)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)


def _end_descendants(first: int | None = None) -> None:
    """End every process below this one. Kill `first` at once, before it reports the others."""
    import psutil

    def living() -> set[psutil.Process]:
        with suppress(psutil.Error):
            known.update(psutil.Process().children(recursive=True))
        return set(filter(is_running, known))

    def is_running(process: psutil.Process) -> bool:
        with suppress(psutil.Error):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    known: set[psutil.Process] = set()
    for process in sorted(living(), key=lambda process: process.pid != first):
        with suppress(psutil.Error):
            process.kill() if process.pid == first else process.terminate()
    began = time.monotonic()
    while (left := living()) and (waited := time.monotonic() - began) < 3 * _GRACE:
        for process in left if waited > _GRACE else ():
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.01)


def _supervise(worker: int, owner: int, scratch: str) -> NoReturn:
    """Exit with the status of the worker, or die by SIGTERM if told to stop."""
    os.closerange(0, 2)  # so that the pipes close when the worker ends
    try:
        code = _wait(worker, owner)
    except _Stop:
        _end_descendants(first=worker)
        _reap()
        Path(scratch).unlink(missing_ok=True)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    if _reap():
        _end_descendants()
        _reap()
    Path(scratch).unlink(missing_ok=True)
    os._exit(code if code >= 0 else SIGNALLED - code)


def _wait(worker: int, owner: int) -> int:
    """Return the worker's `returncode`. Raise `_Stop` on a signal, or when the owner is gone."""
    waiting = True

    def on_signal(number: int, frame: object) -> None:
        nonlocal waiting
        if waiting and (number != signal.SIGALRM or os.getppid() != owner):
            waiting = False
            raise _Stop

    for number in (*STOP_SIGNALS, signal.SIGALRM):
        signal.signal(number, on_signal)
    signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    while (ended := os.wait())[0] != worker:
        pass
    code = os.waitstatus_to_exitcode(ended[1])
    pause_if_signalled(code)
    waiting = False
    return code


def _reap() -> bool:
    """Collect the children that have ended, and say whether any still runs."""
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True
