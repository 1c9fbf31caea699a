"""Loading the user's function, and serving it to a worker from a Python that has no odsql.

Requests and replies are pickles of built-in types, on standard input and output. A tuple in a
reply stands for a value that has no such form: a path, or anything else by its type's name.
"""

from __future__ import annotations

import faulthandler
import importlib
import importlib.util
import inspect
import os
import pickle
import sys
import traceback
from collections.abc import Mapping
from functools import reduce
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any, NamedTuple

PROTOCOL = 4


class Account(NamedTuple):
    """What there is to say of an exception, in a form that any Python can send to another."""

    kind: str
    message: str
    trace: str
    """The traceback through the user's code."""
    messages: str
    """What it and its cause say, without the source that a traceback quotes."""
    returncode: int | None


def account_of(error: BaseException) -> Account:
    frames, ours = error.__traceback__, ("odsql.evaluators.", "odsql.execution.")
    while frames and (
        frames.tb_frame.f_globals is globals()
        or frames.tb_frame.f_globals.get("__name__", "").startswith(ours)
    ):
        frames = frames.tb_next
    trace = "".join(traceback.format_exception(type(error), error, frames)) + _printed(error)
    chain = (one for one in (error, error.__cause__ or error.__context__) if one is not None)
    messages = "".join(
        "".join(traceback.format_exception_only(type(one), one)) + _printed(one) for one in chain
    )
    code = getattr(error, "returncode", None)
    kind = type(error).__name__
    return Account(kind, str(error), trace, messages, code if isinstance(code, int) else None)


def _printed(error: BaseException) -> str:
    """Return what a program wrote before `subprocess.run(check=True)` raised."""
    text = getattr(error, "stderr", None) or getattr(error, "stdout", None) or ""
    return text.decode("utf-8", "replace") if isinstance(text, bytes) else str(text)


def load_module(here: str, place: str, source: bytes | None) -> ModuleType:
    """Import the module `place`, or run `source` as the file `place`, in the folder `here`."""
    os.chdir(here)
    sys.path.insert(0, here)
    if source is None:
        return importlib.import_module(place)
    path = Path(here, place)
    sys.path.insert(0, str(path.parent))
    name = f"odsql_{path.stem}" if path.stem in sys.modules else path.stem
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    module.__spec__ = importlib.util.spec_from_file_location(name, path)
    exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    return module


def find_function(module: ModuleType, name: str) -> Any:
    """Return what a dotted name stands for, or else the names of the module's functions."""
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        return [each for each, _ in inspect.getmembers(module, inspect.isfunction)]


def outline(function: Any) -> tuple[bool, list[tuple[str, int, bool]] | None]:
    """Say whether a function is async, and list each parameter's name, kind and need."""
    try:
        parameters = inspect.signature(function, follow_wrapped=False).parameters.values()
    except (TypeError, ValueError):  # compiled functions may have no signature
        return False, None
    listed = [(each.name, int(each.kind), each.default is each.empty) for each in parameters]
    return inspect.iscoroutinefunction(function), listed


def rows_of_frame(table: Any) -> Any:
    """Return the rows of an Arrow, Polars or pandas table, and anything else as it is."""
    if hasattr(table, "to_pylist"):
        return table.to_pylist()
    if hasattr(table, "to_dicts"):
        return table.to_dicts()
    if hasattr(table, "reset_index"):  # pandas, where a named index is a column too
        return table.reset_index(drop=not any(table.index.names)).to_dict("records")
    return table


def _sendable(value: Any) -> Any:
    if hasattr(value, "units"):
        return ("type", type(value).__name__)
    value = value.tolist() if hasattr(value, "tolist") else rows_of_frame(value)
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if isinstance(value, (list, tuple)):
        return [_sendable(member) for member in value]
    if isinstance(value, Mapping):
        return {_sendable(key): _sendable(member) for key, member in value.items()}
    if isinstance(value, PurePath):
        return ("path", str(value))
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, (int, bytearray)):
        return int(value) if isinstance(value, int) else bytes(value)
    if hasattr(value, "__float__") and not hasattr(value, "__len__"):
        return float(value)
    return ("type", type(value).__name__)


def _serve(crash_log: str) -> None:
    """`crash_log` is a descriptor, or on Windows a path."""
    flags = os.O_WRONLY | getattr(os, "O_TEMPORARY", 0)
    crashes = int(crash_log) if crash_log.isdigit() else os.open(crash_log, flags)
    faulthandler.enable(crashes, all_threads=False)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDWR), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    function: Any = None
    while True:
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        reply: tuple[str, Any]
        try:
            if function is None:
                function = find_function(load_module(*request[:3]), request[3])
                found = callable(function)
                reply = ("loaded", outline(function)) if found else ("absent", _sendable(function))
            else:
                returned = function(**request)
                pairs = dict(returned.items()) if hasattr(returned, "items") else returned
                reply = "returned", _sendable(pairs)
        except (Exception, SystemExit) as error:
            reply = "raised", tuple(account_of(error))
        pickle.dump(reply, replies, PROTOCOL)
        replies.flush()


if __name__ == "__main__":
    sys.path[:] = [entry for entry in sys.path if entry != str(Path(__file__).parent)]
    _serve(sys.argv.pop())
