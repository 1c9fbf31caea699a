"""What a callable is made of: its source, and the values, helpers and modules that it reaches."""

import dis
import hashlib
import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from datetime import date, timedelta
from enum import Enum
from functools import cached_property, partial
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

from odsql.evaluators.digest import Home

_PLAIN = (type(None), Number, bytes, Enum, date, timedelta, range)
_MOST_ENTRIES = 100
"""The entries of a mapping count one by one up to this many, and beyond it as one value."""
_DEEPEST = 12
_SPECIAL = re.compile(r"__\w+__|_abc_impl")


class Closure:
    """Everything of the user's that a callable reaches by name, without calling any of it."""

    def __init__(self, function: Callable[..., Any], home: Home) -> None:
        self.values: dict[str, str] = {}
        """Each plain value and each helper's source, under the names that lead to it."""
        self.texts: set[str] = set()
        """The texts among the values and in the code, any of which may name a file."""
        self.modules: set[Path] = set()
        self.imports: set[str] = set()
        """The modules that the code imports only when it runs."""
        self._home = home
        self._seen: dict[int, object] = {}
        self._add("", function, ())

    def _add(self, name: str, value: Any, attributes: tuple[str, ...]) -> None:
        """`attributes` are the names that the code at hand could look up in a module."""
        if name.count(".") > _DEEPEST:
            return
        if isinstance(value, ModuleType):
            parts = self._module_parts(value, attributes)
            attributes = tuple(each for each in attributes if each != name.rpartition(".")[2])
        elif not _has_few_entries(value) and (text := self._plain(value, 0)) is not None:
            self.values[name] = text
            return
        elif id(value) in self._seen:
            return
        elif isinstance(value, FunctionType):
            self._seen[id(value)] = value
            self._add_function(name, value)
            return
        else:
            self._seen[id(value)] = value
            parts = self._parts(value)
        for key, part in parts.items():
            self._add(f"{name}.{key}".lstrip("."), part, attributes)

    def _module_parts(self, module: ModuleType, attributes: tuple[str, ...]) -> dict[str, Any]:
        file = vars(module).get("__file__")
        if file and not self._home.is_users(Path(file)):
            return {}
        if file and module.__name__ != "__main__":
            self.modules.add(Path(file))
        return {key: vars(module)[key] for key in attributes if key in vars(module)}

    def _parts(self, value: Any) -> dict[str, Any]:
        if isinstance(value, partial):
            return {"func": value.func, "args": value.args, **value.keywords}
        if isinstance(value, MethodType):
            return {"self": value.__self__, value.__name__: value.__func__}
        if isinstance(value, property):
            return {"get": value.fget}
        if isinstance(value, cached_property):
            return {"get": value.func}
        if isinstance(value, dict):
            entries = {str(key): entry for key, entry in value.items()}
            return {**entries, "keys()": sorted(entries)} if _has_few_entries(value) else {}
        if isinstance(value, list | tuple):
            return {str(place): item for place, item in enumerate(value[:_MOST_ENTRIES])}
        if isinstance(value, type):
            kinds = filter(self._is_users, reversed(value.__mro__))
            members = {key: part for kind in kinds for key, part in vars(kind).items()}
            return {key: part for key, part in members.items() if _may_matter(key, part)}
        if wrapped := inspect.getattr_static(value, "__wrapped__", None):
            return {"wrapped": value.__wrapped__ if inspect.isdatadescriptor(wrapped) else wrapped}
        if self._is_users(type(value)) or is_dataclass(value) or isinstance(value, SimpleNamespace):
            slots = {key: getattr(value, key, None) for key in getattr(value, "__slots__", ())}
            return {"class": type(value), **slots, **getattr(value, "__dict__", {})}
        return {}

    def _is_users(self, owner: type | FunctionType) -> bool:
        if isinstance(owner, FunctionType):
            module, file = owner.__globals__.get("__name__"), owner.__globals__.get("__file__")
        else:
            module = owner.__module__
            file = getattr(sys.modules.get(module), "__file__", None)
        if module == "__main__" or (not file and module not in sys.builtin_module_names):
            return True
        return bool(file) and self._home.is_users(Path(str(file)))

    def _add_function(self, name: str, function: FunctionType) -> None:
        codes = list(_codes(function.__code__))
        reached = {}
        for key, cell in zip(codes[0].co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is not assigned yet
                reached[key] = cell.cell_contents
        if not self._is_users(function):  # a library's, which may be a decorator
            reached = {key: part for key, part in reached.items() if callable(part)}
            text = f"{function.__module__}.{function.__name__}"
        else:
            reached |= _defaults(function) | self._globals(function, codes)
            constants = (each for code in codes for each in code.co_consts)
            self.texts |= {each for each in constants if isinstance(each, str)} - {function.__doc__}
            text = _source(function)
        if name:
            self.values[name] = text
        attributes = tuple(sorted({each for code in codes for each in code.co_names}))
        for key in sorted(reached):
            self._add(f"{name}.{key}".lstrip("."), reached[key], attributes)

    def _globals(self, function: FunctionType, codes: list[CodeType]) -> dict[str, Any]:
        steps = [step for code in codes for step in dis.get_instructions(code)]
        self.imports |= {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        self.imports |= {
            f"{module}.{step.argval}"
            for module in self.imports
            for step in steps
            if step.opname == "IMPORT_FROM"
        }
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        known = function.__globals__
        return {name: known[name] for name in names & known.keys() if not name.startswith("__")}

    def _plain(self, value: Any, depth: int) -> str | None:
        """Return a text that is alike for equal values in any process, or None if there is none."""
        if isinstance(value, str | PurePath):
            self.texts.add(str(value))
            here = self._home.here
            return repr(str(value).replace(str(here), ".") if here.name else str(value))
        if isinstance(value, _PLAIN):
            return repr(value)
        library = type(value).__module__.partition(".")[0]
        if library == "numpy" and hasattr(value, "tobytes"):
            if value.dtype.hasobject or hasattr(value, "mask"):
                return self._plain(value.tolist(), depth + 1)
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if library in ("pandas", "polars") and hasattr(value, "to_numpy"):
            labels = [list(getattr(value, axis, ())) for axis in ("columns", "index")]
            return self._plain([*labels, value.to_numpy()], depth + 1)
        if depth > _DEEPEST or not isinstance(value, list | tuple | set | frozenset | dict):
            return None
        items = []
        for item in value.items() if isinstance(value, dict) else value:
            if (text := self._plain(item, depth + 1)) is None:
                return None
            items.append(text)
        return ", ".join(items if isinstance(value, list | tuple) else sorted(items)).join("()")


def _may_matter(name: str, part: object) -> bool:
    """Of a class's special attributes only the methods count, but for the one that prints it."""
    return not _SPECIAL.fullmatch(name) or (isinstance(part, FunctionType) and name != "__repr__")


def _has_few_entries(value: object) -> bool:
    is_short = isinstance(value, dict) and len(value) <= _MOST_ENTRIES
    return is_short and all(isinstance(key, (str, *_PLAIN)) for key in value)  # type: ignore[attr-defined]


def _defaults(function: FunctionType) -> dict[str, Any]:
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    by_place = zip(reversed(names), reversed(function.__defaults__ or ()), strict=False)
    return dict(by_place) | (function.__kwdefaults__ or {})


def definition(function: Callable[..., Any]) -> str:
    """Return a callable's source, or else its compiled code."""
    function = inspect.unwrap(function)
    if isinstance(function, partial):
        return definition(function.func)
    if not inspect.isroutine(function) and not inspect.isclass(function):
        function = type(function).__call__
    return _source(function)


def _source(function: Callable[..., Any]) -> str:
    code = getattr(function, "__code__", None)
    # The source of a lambda is its whole line, with whatever else stands there.
    if code is None or (code.co_name != "<lambda>" and not _is_outdated(code)):
        with suppress(OSError, TypeError):
            return textwrap.dedent(inspect.getsource(code or function))
    return _describe(code) if code else getattr(function, "__qualname__", "")


def _is_outdated(code: CodeType) -> bool:
    """Say whether a function's file was edited after this process had imported it."""
    import psutil

    path = Path(code.co_filename)
    with suppress(OSError, ValueError):
        if path.stat().st_mtime < psutil.Process().create_time():
            return False
        try:
            codes = _codes(compile(path.read_bytes(), path, "exec", dont_inherit=True))
        except SyntaxError:
            return True
        there = (each for each in codes if each.co_firstlineno == code.co_firstlineno)
        return _describe(code) not in map(_describe, there)
    return False


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


def _describe(value: object) -> str:
    if isinstance(value, CodeType):
        return _describe((value.co_code, value.co_names, value.co_varnames, value.co_consts))
    if isinstance(value, tuple):
        return f"({', '.join(map(_describe, value))})"
    if isinstance(value, frozenset):  # its order differs from one process to the next
        return str(sorted(map(_describe, value)))
    return repr(value)
