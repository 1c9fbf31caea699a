"""Finding the user's function, checking it without running it, and loading it in a worker."""

import ast
import importlib
import importlib.util
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from odsql.errors import InputError, suggest
from odsql.evaluators.base import Model
from odsql.evaluators.faults import describe_error, require_folder
from odsql.evaluators.text import open_text

Function = Callable[..., Any]


@dataclass(frozen=True)
class NamedFunction:
    """A function named 'file.py:function' or 'package.module:function', for a worker to load."""

    place: str
    name: str
    here: Path
    source: bytes | None
    """A file is read once, so that editing it does not change a run that is under way."""

    @classmethod
    def of(cls, text: str, here: Path) -> Self:
        place, _, name = (part.strip() for part in text.rpartition(":"))
        is_file = place.lower().endswith(".py")
        if not _is_dotted(name) or not (is_file or _is_dotted(place)):
            raise InputError(
                f"'{text}' names no function. Write 'file.py:function' or "
                "'package.module:function'."
            )
        return cls(place, name, here.absolute(), _source(here, place) if is_file else None)

    def load(self) -> Function:
        require_folder(self.here)
        os.chdir(self.here)
        sys.path.insert(0, str(self.here))
        try:
            module = self._module()
        except (Exception, SystemExit) as error:
            raise InputError(f"Cannot load {self.place}: {describe_error(error)}") from None
        try:
            function: Function = reduce(getattr, self.name.split("."), module)  # type: ignore[assignment]
        except AttributeError:
            functions = [name for name, _ in inspect.getmembers(module, inspect.isfunction)]
            raise InputError(
                f"{self.place} has no function '{self.name}'. {suggest(self.name, functions)}"
            ) from None
        if not callable(function):
            raise InputError(f"'{self.name}' in {self.place} is no function.")
        return function

    def _module(self) -> ModuleType:
        if self.source is None:
            return importlib.import_module(self.place)
        path = self.here / self.place
        sys.path.insert(0, str(path.parent))
        name = f"odsql_{path.stem}" if path.stem in sys.modules else path.stem
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        module.__spec__ = importlib.util.spec_from_file_location(name, path)
        exec(compile(self.source, path, "exec"), vars(module))
        return module


@dataclass(frozen=True)
class PickledFunction:
    """A callable on its way to a worker."""

    pickled: bytes
    folder: Path
    search: tuple[str, ...]
    """The caller's `sys.path`, for modules that are not installed on a cluster."""

    @classmethod
    def of(cls, function: Function) -> Self:
        import cloudpickle

        module = inspect.getmodule(function.func if isinstance(function, partial) else function)
        # A module that was loaded from a path of its own cannot be imported again by name.
        by_value = module is not None and module_file(module.__name__, sys.path) is None
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cls(cloudpickle.dumps(function), Path.cwd(), tuple(sys.path))
        except Exception as error:
            raise InputError(
                f"The evaluator cannot be sent to a worker: {error}. Open files, locks and "
                "connections inside it, or run with one worker and no timeout."
            ) from None
        finally:
            if by_value:
                cloudpickle.unregister_pickle_by_value(module)

    def load(self) -> Function:
        with suppress(OSError):  # a callable may well need no shared file system
            os.chdir(self.folder)
        sys.path += [entry for entry in self.search if entry not in sys.path]
        try:
            function: Function = pickle.loads(self.pickled)
        except Exception as error:
            raise InputError(
                f"A worker cannot load the evaluator: {describe_error(error)}"
            ) from None
        return function


def check_function(model: Model, function: str | Function, remote: bool) -> None:
    """Refuse a function that is sure to be missing, or that does not fit the inputs."""
    if not isinstance(function, str):
        check_signature(function, model.names)
        return
    named = NamedFunction.of(function, model.here)
    if named.source is not None:
        _check_source(named, named.source)
    elif not remote and module_file(named.place, [str(model.here), *sys.path]) is None:
        raise InputError(
            f"There is no module '{named.place}', installed or in {model.here}. "
            "The name of a file ends in .py."
        )


def _check_source(named: NamedFunction, source: bytes) -> None:
    try:
        tree = ast.parse(source, named.place)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"Cannot load {named.place}: {type(error).__name__}: {error}") from None
    name = named.name.partition(".")[0]
    # Only a name that stands nowhere in the code is sure to be missing.
    words = {
        word
        for node in ast.walk(tree)
        for _, word in ast.iter_fields(node)
        if isinstance(word, str)
    }
    if not words & {name, "*", "__getattr__", "globals", "exec"}:
        functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        raise InputError(f"{named.place} has no function '{name}'. {suggest(name, functions)}")


def check_signature(function: Function, names: tuple[str, ...]) -> None:
    """Refuse a function that cannot be called with `names` as keywords."""
    label = getattr(function, "__name__", type(function).__name__)
    if inspect.iscoroutinefunction(function):
        raise InputError(f"{label} is async. Give a plain function that calls asyncio.run.")
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions may have none
        return
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise InputError(
            f"{label}({', '.join(signature.parameters)}) does not fit the inputs: {error}. "
            f"It is called with the keywords {', '.join(names)}. Name its arguments so, "
            "or narrow them with [evaluator] inputs."
        ) from None


def module_file(name: str, search: list[str]) -> Path | None:
    """Return the file that `import name` would load, without running any of its packages."""
    first, *rest = name.split(".")
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
    others = (finder.find_spec(first, None) for finder in finders if finder is not PathFinder)
    found = PathFinder.find_spec(first, search) or next(filter(None, others), None)
    for part in rest:
        folders = found and found.submodule_search_locations
        found = PathFinder.find_spec(part, list(folders)) if folders else None
    return Path(found.origin) if found and found.origin else None


def _is_dotted(name: str) -> bool:
    return all(part.isidentifier() for part in name.split("."))


def _source(here: Path, place: str) -> bytes:
    try:
        with open_text(here / place, errors="surrogateescape") as file:
            return file.read().encode("utf-8", "surrogateescape")
    except OSError as error:
        advice = suggest(place, (path.name for path in here.glob("*.py")))
        raise InputError(f"Cannot read {here / place}: {error.strerror}. {advice}") from None
