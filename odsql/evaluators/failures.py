"""Wording failures, and telling those of a variant from those of its surroundings."""

import re
import signal
import time
from pathlib import Path
from typing import Literal

from odsql.errors import OdsqlError
from odsql.evaluators.base import Result
from odsql.evaluators.values import storable

STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGHUP") if hasattr(signal, name)
]

SIGNALLED = 128
"""A shell or a keeper exits with this plus the number of the signal that killed its child."""

_CAUSES = {"SIGKILL": " (out of memory?)", "SIGSEGV": " (a segmentation fault)"}


def ending(code: int) -> str:
    """How a process ended, from its `returncode`."""
    if code >= 0:
        return f"exited with status {code}"
    name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
    return f"was killed by {name}{_CAUSES.get(name, '')}"


def hold_back(code: int) -> None:
    """Pause before reporting a death by one of `STOP_SIGNALS`, in case the signal comes here too.

    A batch system signals the processes of a job one after another. That is no fault of a variant.
    """
    if -code in STOP_SIGNALS or code - SIGNALLED in STOP_SIGNALS:
        time.sleep(0.5)


def failed(
    summary: str, detail: str = "", status: Literal["failed", "timeout", "deferred"] = "failed"
) -> Result:
    """A result whose error is one line of summary, and then the detail."""
    return Result(status, error=storable(f"{summary}\n{detail}".rstrip()))


def is_passing(retry_on: str | None, text: str) -> bool:
    return retry_on is not None and re.search(retry_on, text, re.MULTILINE) is not None


def tells_of_full_disk(text: str) -> bool:
    return "No space left on device" in text or "Disk quota exceeded" in text


def unseen(here: Path) -> OdsqlError:
    return OdsqlError(
        f"A worker cannot see the problem's folder, {here}. "
        "Every machine needs it under that path, on a shared file system."
    )
