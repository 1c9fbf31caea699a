"""Learning which files an attempt used, in this process or in a worker and all that it starts."""

import ast
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from odsql.execution.base import Access, Result
from odsql.execution.standalone import odsql_tracing

STANDALONE = Path(odsql_tracing.__file__).parent

_attempts: dict[int, tuple[set[threading.Thread], set[Access]]] = {}
"""For each thread that is evaluating: the threads that are not the model's, and its accesses."""


def traced(attempt: Callable[[], Result]) -> Result:
    """Make an attempt in this thread, and add what it and the threads that it starts have used."""
    _start_tracing()
    accesses: set[Access] = set()
    others = set(threading.enumerate()) - {threading.current_thread()}
    _attempts[threading.get_ident()] = others, accesses
    try:
        result = attempt()
    finally:
        _attempts.pop(threading.get_ident(), None)
    return replace(result, accesses=tuple(accesses)) if accesses else result


@cache
def _start_tracing() -> None:
    def note(access: Access) -> None:
        for others, accesses in list(_attempts.values()):
            if threading.current_thread() not in others:
                accesses.add(access)

    odsql_tracing.trace(note, _attempts.__len__)  # type: ignore[arg-type]


class AccessLog:
    """The file to which a worker, and each Python below it, appends its accesses."""

    def __init__(self) -> None:
        descriptor, self.path = tempfile.mkstemp(prefix="odsql-")
        self._file = os.fdopen(descriptor, "rb", buffering=0)

    def take(self) -> tuple[Access, ...]:
        """Return the accesses since the last call."""
        accesses = []
        for line in self._file.read().splitlines():
            with suppress(SyntaxError, ValueError):  # its writer was killed halfway
                accesses.append(ast.literal_eval(line.decode()))
        return tuple(accesses)

    def close(self) -> None:
        self._file.close()
        with suppress(OSError):  # its supervisor may have removed it
            Path(self.path).unlink()


def log_to(path: str) -> None:
    """Have this worker, and each Python that it starts, append to an `AccessLog`."""
    os.environ[odsql_tracing.LOG] = path
    search = filter(None, (str(STANDALONE), os.environ.get("PYTHONPATH")))
    os.environ["PYTHONPATH"] = os.pathsep.join(search)
    odsql_tracing.log_accesses()
