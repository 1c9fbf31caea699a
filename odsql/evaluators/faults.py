"""Describing errors, and telling a variant's faults from those of its surroundings."""

import os
import re
import traceback
from contextlib import suppress
from pathlib import Path

from odsql.errors import InputError, OdsqlError
from odsql.evaluators.text import last_lines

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


def describe_error(error: BaseException) -> str:
    """Return one line of summary, and then the end of the traceback through the user's code."""
    if isinstance(error, InputError):
        return str(error)
    frames = error.__traceback__
    while frames and Path(frames.tb_frame.f_code.co_filename).parent == Path(__file__).parent:
        frames = frames.tb_next
    message = str(error).strip().partition("\n")[0][:300]
    summary = f"{type(error).__name__}: {message}" if message else type(error).__name__
    trace = "".join(traceback.format_exception(type(error), error, frames))
    # A study and its report go to other people, to whom this machine's folders mean nothing.
    with suppress(OSError):
        trace = trace.replace(f'File "{Path.cwd()}{os.sep}', 'File "')
    return f"{summary}\n{last_lines(trace + _printed(error))}"


def error_messages(error: BaseException) -> str:
    """Return what an error and its cause say, without the source that a traceback quotes."""
    chain = filter(None, (error, error.__cause__ or error.__context__))
    return "".join("".join(traceback.format_exception_only(one)) + _printed(one) for one in chain)


def _printed(error: BaseException) -> str:
    """Return what a program wrote before `subprocess.run(check=True)` raised."""
    text = getattr(error, "stderr", None) or getattr(error, "stdout", None) or ""
    return text.decode("utf-8", "replace") if isinstance(text, bytes) else str(text)
