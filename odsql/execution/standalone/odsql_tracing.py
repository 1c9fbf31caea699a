"""Noting the files that Python code reads, writes, or names to another program."""

# pathlib is slow to import.
# ruff: noqa: PTH100, PTH109, PTH110, PTH113, PTH116, PTH118, PTH119, PTH120
from __future__ import annotations

import os
import sys

TYPE_CHECKING = False  # every script of a command imports this file, and `typing` is slow
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    Access = tuple[str, str, int]
    """One of READ, WRITTEN and NAMED, a path, and its time of change just then, or 0."""

READ, WRITTEN, NAMED = "read", "written", "named"
LOG = "ODSQL_TRACE"
"""The environment variable that names the file to which `log_accesses` appends."""
CRASH_LOG = "ODSQL_CRASH_LOG"
"""The one that gives a worker's log of crashes: a descriptor, or on Windows a path."""
NAMING = "odsql.naming"
"""An audit event of our own, for paths that a program will find in its input."""

_CHANGING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
_LISTING = ("os.listdir", "os.scandir")
_EVENTS = frozenset(
    {"open", "import", "os.rename", "sqlite3.connect", "ctypes.dlopen"}
    | {"subprocess.Popen", "os.system", NAMING, *_LISTING}
)
_LIBRARY = os.path.dirname(os.__file__) + os.sep
_DEVICE = "\\\\.\\"  # On Windows, 'nul' and 'con' are devices in every folder.


def trace(note: Callable[[Access], None], is_wanted: Callable[[], bool] = lambda: True) -> None:
    """Pass each access to `note` from now on. Python has no way to end that."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or not is_wanted():
            return
        try:
            # A traceback or a warning reads a source file only to quote it.
            if sys._getframe(1).f_globals.get("__name__") == "tokenize":
                return
        except ValueError:  # Python itself is opening the main script
            pass
        try:
            for kind, name in _accesses(event, arguments):
                if isinstance(name, (str, bytes, os.PathLike)):
                    _report(kind, os.fsdecode(name), note)
        except (OSError, ValueError):  # what is wrong with the call is for the call to say
            pass

    sys.addaudithook(hook)


def _accesses(event: str, arguments: tuple[Any, ...]) -> Iterator[tuple[str, Any]]:
    if event == "open":
        yield WRITTEN if arguments[2] & _CHANGING else READ, arguments[0]
    elif event == "os.rename":
        yield WRITTEN, arguments[1]
    elif event == "import":  # only a compiled module has its path here
        yield READ, arguments[1]
    elif event == "subprocess.Popen":
        yield from _words(arguments[1], arguments[2])
    elif event in ("os.system", NAMING):
        yield from _words(arguments[0], None)
    elif event not in _LISTING or arguments[0] not in sys.path:
        yield READ, arguments[0]


def _words(command: Any, folder: Any) -> Iterator[tuple[str, str]]:
    for argument in map(os.fsdecode, command if isinstance(command, (list, tuple)) else [command]):
        for word in {argument, argument.partition("=")[2], *argument.replace("=", " ").split()}:
            path = os.path.join(os.fsdecode(folder or ""), word.strip("'\";<>"))
            if os.path.isfile(path):
                yield NAMED, path


def _report(kind: str, name: str, note: Callable[[Access], None]) -> None:
    path = os.path.join(os.getcwd(), name)
    if os.path.abspath(path).startswith((_LIBRARY, _DEVICE)) or "site-packages" in path:
        return
    folder, last = os.path.split(path)
    if os.path.basename(folder) == "__pycache__":
        if kind == WRITTEN:
            return
        path = os.path.join(os.path.dirname(folder), last.partition(".")[0] + ".py")
    note((kind, path, os.stat(path).st_mtime_ns if os.path.exists(path) else 0))


def log_accesses() -> None:
    """Append each new access to the log that the environment names, one literal a line."""
    log, seen = os.environ.get(LOG, ""), set()
    own = (log, os.environ.get(CRASH_LOG))

    def append(access: Access) -> None:
        if access[1] not in own and access not in seen:
            seen.add(access)
            # It is opened each time, since a program may close descriptors that it does not know.
            descriptor = os.open(log, os.O_WRONLY | os.O_APPEND)
            try:
                os.write(descriptor, f"{access!a}\n".encode())
            finally:
                os.close(descriptor)

    if log:
        trace(append)
