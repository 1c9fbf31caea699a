"""The inside of a worker: it loads one job, then answers one request after another.

Requests and replies are pickles, on the standard input and output that the process started with.
"""

import faulthandler
import io
import os
import pickle
import signal
import sys
from contextlib import suppress
from typing import Any, BinaryIO

from odsql.errors import OdsqlError
from odsql.execution.standalone.odsql_tracing import CRASH_LOG
from odsql.execution.supervisor import fork_worker
from odsql.execution.tracing import log_to


def main(owner: str, crash_log: str, access_log: str) -> None:
    """Serve until told to leave.

    On Windows `owner` names a job object, and `crash_log` is a path. Elsewhere they are the id of
    the parent process, and a file descriptor.
    """
    if sys.platform == "win32":
        from odsql.execution import windows

        windows.join(owner)
        faulthandler.enable(os.open(crash_log, os.O_WRONLY | os.O_TEMPORARY), all_threads=False)
    else:
        fork_worker(int(owner), access_log)
        faulthandler.enable(int(crash_log), all_threads=False)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    requests, replies = _take_streams()
    log_to(access_log)
    os.environ[CRASH_LOG] = crash_log
    with suppress(EOFError, BrokenPipeError):
        try:
            _serve(requests, replies)
        except OdsqlError as error:
            _reply(replies, error)


def _serve(requests: BinaryIO, replies: BinaryIO) -> None:
    evaluate = pickle.load(requests).load()
    _reply(replies, None)
    while request := pickle.load(requests):
        _reply(replies, evaluate(*request))


def _take_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keep both pipes from the user's code, which reads nothing and prints to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    # Only Python's own stream can write to a console of Windows.
    if not (sys.platform == "win32" and os.isatty(2)):
        sys.stderr = io.TextIOWrapper(
            io.BufferedWriter(_Unfailing(2, "w", closefd=False)),
            encoding="locale" if os.isatty(2) else "utf-8",
            errors="backslashreplace",
            line_buffering=True,
        )
    sys.stdout = sys.stderr
    return requests, replies


class _Unfailing(io.FileIO):
    """Ignores errors, so that a closed terminal does not fail each evaluation that prints."""

    def write(self, data: Any) -> int:
        with suppress(OSError):
            return super().write(data) or len(data)
        return len(data)


def _reply(replies: BinaryIO, message: object) -> None:
    replies.write(pickle.dumps(message))
    replies.flush()
