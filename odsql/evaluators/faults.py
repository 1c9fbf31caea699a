"""Describing errors, and telling a variant's faults from those of its surroundings."""

import os
import re
from contextlib import suppress
from pathlib import Path

from odsql.errors import InputError, OdsqlError
from odsql.evaluators.text import last_lines
from odsql.execution.standalone.odsql_guest import Account, account_of

_FULL_DISK = ("No space left on device", "Disk quota exceeded", "[WinError 112]")


def is_transient(retry_on: str | None, text: str) -> bool:
    return retry_on is not None and re.search(retry_on, text, re.MULTILINE) is not None


def tells_of_full_disk(text: str) -> bool:
    """Say whether a program's complaint is the system's own for a full disk."""
    return any(complaint in text for complaint in _FULL_DISK)


def require_folder(here: Path) -> None:
    if not here.is_dir():
        raise OdsqlError(
            f"A worker cannot see the problem's folder, {here}. "
            "Every machine needs it under that path, on a shared file system."
        )


class RaisedElsewhere(Exception):
    """Stands for an exception in another Python. Its one argument is an `Account`."""


def account(error: BaseException) -> Account:
    return error.args[0] if isinstance(error, RaisedElsewhere) else account_of(error)


def describe_error(error: BaseException) -> str:
    """Return one line of summary, and then the end of the traceback through the user's code."""
    if isinstance(error, InputError):
        return str(error)
    kind, message, trace, *_ = account(error)
    message = message.strip().partition("\n")[0][:300]
    # A study and its report go to other people, to whom this machine's folders mean nothing.
    with suppress(OSError):
        trace = trace.replace(f'File "{Path.cwd()}{os.sep}', 'File "')
    summary = f"{kind}: {message}" if message else kind
    return f"{summary}\n{last_lines(trace)}"
