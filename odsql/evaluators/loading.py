"""Finding the user's function, checking it without running it, and loading it in a worker."""

import ast
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.machinery import PathFinder
from inspect import Parameter
from pathlib import Path
from typing import Any, Self

from odsql.errors import InputError, suggest
from odsql.evaluators.base import SEED, Model
from odsql.evaluators.faults import account, describe_error, require_folder
from odsql.evaluators.text import open_text
from odsql.execution.standalone.odsql_guest import find_function, load_module, outline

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
        try:
            module = load_module(str(self.here), self.place, self.source)
        except (Exception, SystemExit) as error:
            raise self.unloadable(error) from None
        function: Function = find_function(module, self.name)
        if not callable(function):
            raise self.absent(function)
        return function

    def unloadable(
        self, error: BaseException, python: str = "the Python that runs odsql"
    ) -> InputError:
        if account(error).kind == "ModuleNotFoundError":
            cause = account(error).message.rstrip(".")
            return InputError(f"Cannot load {self.place}: {cause}. Install it for {python}.")
        return InputError(f"Cannot load {self.place}: {describe_error(error)}")

    def absent(self, found: Any) -> InputError:
        """`found` is what `find_function` gave in the place of a function."""
        if not isinstance(found, list):
            return InputError(f"'{self.name}' in {self.place} is no function.")
        advice = suggest(self.name, map(str, found))
        return InputError(f"{self.place} has no function '{self.name}'. {advice}")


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
        check_signature(function, model.names, has_seed=model.has_seed)
        return
    named = NamedFunction.of(function, model.here)
    if model.spec.interpreter:
        return  # Only that Python knows its modules and its syntax.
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
        raise named.absent([node.name for node in tree.body if isinstance(node, ast.FunctionDef)])


def check_signature(function: Function, names: tuple[str, ...], *, has_seed: bool) -> bool:
    """Refuse a function that cannot be called with `names` as keywords, and say whether it names
    `seed` among its arguments. A model that `has_seed` gives it one."""
    label = getattr(function, "__name__", type(function).__name__)
    return check_outline(label, *outline(function), names, has_seed=has_seed)


def check_outline(
    label: str,
    is_async: bool,
    listed: list[tuple[str, Any, bool]] | None,
    names: tuple[str, ...],
    *,
    has_seed: bool,
) -> bool:
    if is_async:
        raise InputError(f"{label} is async. Give a plain function that calls asyncio.run.")
    if listed is None:
        return False
    signature = inspect.Signature(
        [
            Parameter(name, kind, default=Parameter.empty if is_needed else None)
            for name, kind, is_needed in listed
        ]
    )
    takes_seed = SEED in signature.parameters
    try:
        signature.bind(**dict.fromkeys([*names, *[SEED] * (takes_seed and has_seed)]))
    except TypeError as error:
        raise InputError(
            f"{label}({', '.join(signature.parameters)}) does not fit the inputs: {error}. "
            f"It is called with the keywords {', '.join(names)}. Name its arguments so, "
            "or narrow them with [evaluator] inputs."
            + " It gets a seed with `noise = true` under [uncertainty]."
            * (takes_seed > has_seed)
        ) from None
    return takes_seed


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
