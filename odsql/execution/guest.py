"""Another Python, which a worker starts to run the user's function, and whose fate it shares.

It is one of the worker's descendants, so a time-out ends it. If it crashes, the worker ends in
the same way, and the run sees what it would have seen without it.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from odsql.errors import InputError
from odsql.execution.failures import SIGNALLED
from odsql.execution.standalone import odsql_guest
from odsql.execution.standalone.odsql_tracing import CRASH_LOG


class Guest:
    def __init__(self, interpreter: str) -> None:
        crash_log = os.environ[CRASH_LOG]
        # Its own programs come first, as in an environment that was activated.
        search = os.pathsep.join([str(Path(interpreter).parent), *os.get_exec_path()])
        try:
            self._process = subprocess.Popen(
                [interpreter, odsql_guest.__file__, crash_log],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "PATH": search},
                pass_fds=() if sys.platform == "win32" else [int(crash_log)],
            )
        except OSError as error:
            raise InputError(f"Cannot start {interpreter}: {error.strerror}.") from None
        self._is_dismissed = False
        self._watcher = threading.Thread(target=self._share_fate, daemon=True)
        self._watcher.start()
        atexit.register(self._dismiss)

    def ask(self, request: object) -> tuple[str, Any]:
        """Return what happened, and the value that goes with it."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(request, requests, odsql_guest.PROTOCOL)
            requests.flush()
            reply: tuple[str, Any] = pickle.load(replies)
            return reply
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self._process.kill()
        self._watcher.join()
        raise AssertionError("the watcher ends this process")

    def _share_fate(self) -> None:
        code = self._process.wait()
        if not self._is_dismissed:
            status = code if code >= 0 else SIGNALLED - code
            os._exit(status - 2**32 if status >= 2**31 else status)  # as Windows counts

    def _dismiss(self) -> None:
        """Let it leave in its own time, so that the user's open files are flushed."""
        self._is_dismissed = True
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        self._process.wait()
