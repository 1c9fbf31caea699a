"""Results and messages for attempts that did not end well."""

import signal
import time
from typing import Literal

from odsql.execution.base import Result

STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGHUP") if hasattr(signal, name)
]
SIGNALLED = 128
"""A shell or a supervisor exits with this plus the number of the signal that killed its child."""
_CAUSES = {"SIGKILL": " (out of memory?)", "SIGSEGV": " (a segmentation fault)"}
_WINDOWS_ERRORS = 0xC0000000
_WINDOWS_CAUSES = {
    0xC0000005: " (an access violation)",
    0xC00000FD: " (a stack overflow)",
    0xC0000135: " (a DLL is missing)",
}


def describe_exit(code: int) -> str:
    """Say how a process ended, from its `returncode`."""
    if code >= _WINDOWS_ERRORS:
        return f"crashed with status 0x{code:X}{_WINDOWS_CAUSES.get(code, '')}"
    if code >= 0:
        return f"exited with status {code}"
    name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
    return f"was killed by {name}{_CAUSES.get(name, '')}"


def pause_if_signalled(code: int) -> None:
    """Wait before reporting a death by one of `STOP_SIGNALS`, in case the signal comes here too.

    A batch system signals the processes of a job one after another. That is no fault of a variant.
    """
    if -code in STOP_SIGNALS or code - SIGNALLED in STOP_SIGNALS:
        time.sleep(0.5)


def failed(
    summary: str, detail: str = "", status: Literal["failed", "timeout", "deferred"] = "failed"
) -> Result:
    """Return a result whose error is one line of summary, and then the detail."""
    return Result(status, error=storable(f"{summary}\n{detail}".rstrip()))


def storable(text: str) -> str:
    """Return `text` without the lone surrogates and NULs that a database refuses."""
    return text.encode("utf-8", "replace").decode("utf-8").replace("\0", "")
