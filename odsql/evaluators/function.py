"""The `python` evaluator: loading a function, and calling it with the inputs as keywords."""

import importlib
import importlib.util
import inspect
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from odsql.errors import InputError, OdsqlError, SetupError, suggest
from odsql.evaluators import failures
from odsql.evaluators.base import Evaluate, Inputs, Result
from odsql.evaluators.text import last_lines, open_text
from odsql.evaluators.values import Declared, Failure, clean, require

Function = Callable[..., Any]


@dataclass(frozen=True)
class NamedFunction:
    """'file.py:function' or 'package.module:function'. Only a worker may load it."""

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
        if not self.here.is_dir():
            raise failures.unseen(self.here)
        os.chdir(self.here)
        sys.path.insert(0, str(self.here))
        try:
            module = self._module()
        except (Exception, SystemExit) as error:
            raise InputError(f"Cannot load {self.place}: {_told(error)}") from None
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
            raise InputError(f"A worker cannot load the evaluator: {_told(error)}") from None
        return function


@dataclass(frozen=True)
class LiveFunction:
    """A callable that stays in the calling process."""

    function: Function

    def load(self) -> Function:
        return self.function


@dataclass(frozen=True)
class FunctionJob:
    function: NamedFunction | PickledFunction | LiveFunction
    names: tuple[str, ...]
    declared: Declared
    retry_on: str | None

    def load(self) -> Evaluate:
        function = self.function.load()
        check_signature(function, self.names)
        return partial(self._evaluate, function)

    def make_folder(self, name: str) -> None:
        return None

    def explain(self, failure: Result, folder: Path | None) -> Result:
        return failure

    def convert(self, returned: Any) -> dict[str, Any]:
        """What the function returned, as plain data."""
        outputs = clean(returned, self.declared)
        require(outputs, self.declared)
        return outputs

    def _evaluate(self, function: Function, inputs: Inputs, folder: Path | None) -> Result:
        began = time.perf_counter()
        try:
            outputs = self.convert(function(**copy_inputs(inputs)))
        except SetupError as fault:
            # A subclass of the user's may be unknown to the process that receives it.
            raise SetupError(str(fault)) from None
        except Failure as failure:
            result = failures.failed(str(failure))
        except (Exception, SystemExit) as error:
            result = self._raised(error)
        else:
            return Result("ok", outputs, seconds=time.perf_counter() - began)
        return replace(result, seconds=time.perf_counter() - began)

    def _raised(self, error: BaseException) -> Result:
        messages = _messages(error)
        if failures.tells_of_full_disk(messages):
            raise OdsqlError(
                f"The evaluator found a disk full. Make room, then run again.\n{_told(error)}"
            ) from None
        if isinstance(code := getattr(error, "returncode", None), int):
            failures.hold_back(code)
        passing = failures.is_passing(self.retry_on, messages)
        return failures.failed(_told(error), status="deferred" if passing else "failed")


def copy_inputs(inputs: Inputs) -> dict[str, Any]:
    """Plain dicts, which can be pickled, and which a function may change without harm."""
    return {
        name: dict(value) if isinstance(value, Mapping) else value for name, value in inputs.items()
    }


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
    """Where `import name` would look first, found without running any of its packages."""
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


def _told(error: BaseException) -> str:
    """One line of summary, and then the end of the traceback through the user's code."""
    if isinstance(error, InputError):
        return str(error)
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    message = str(error).strip().partition("\n")[0][:300]
    summary = f"{type(error).__name__}: {message}" if message else type(error).__name__
    trace = "".join(traceback.format_exception(type(error), error, frames))
    # A study and its report go to other people, to whom this machine's folders mean nothing.
    with suppress(OSError):
        trace = trace.replace(f'File "{Path.cwd()}{os.sep}', 'File "')
    return f"{summary}\n{last_lines(trace + _printed(error))}"


def _messages(error: BaseException) -> str:
    """What an error and its cause say, without the lines of source that a traceback quotes."""
    chain = filter(None, (error, error.__cause__ or error.__context__))
    return "".join("".join(traceback.format_exception_only(one)) + _printed(one) for one in chain)


def _printed(error: BaseException) -> str:
    """What a program wrote before `subprocess.run(check=True)` raised."""
    text = getattr(error, "stderr", None) or getattr(error, "stdout", None) or ""
    return text.decode("utf-8", "replace") if isinstance(text, bytes) else str(text)
