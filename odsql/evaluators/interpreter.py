"""A function that runs in another Python, which needs neither odsql nor NumPy."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from odsql.errors import InputError, SetupError
from odsql.evaluators.base import Model
from odsql.evaluators.faults import RaisedElsewhere, require_folder
from odsql.evaluators.loading import Function, NamedFunction, check_outline
from odsql.evaluators.programs import find_program
from odsql.execution.standalone.odsql_guest import Account

_OLDEST = (3, 8)


def check_interpreter(model: Model, remote: bool) -> None:
    given, where = str(model.spec.interpreter), "[evaluator] interpreter"
    if callable(model.spec.python) or callable(model.spec.details):
        raise InputError(f"{where} needs a function by its name, as in 'model.py:analyse'.")
    if remote:
        return
    program = _program(given, model.here)
    try:
        asked = [program, "-c", "import sys; print('%d.%d' % sys.version_info[:2])"]
        answer = subprocess.run(asked, stdin=subprocess.DEVNULL, capture_output=True, timeout=120)
        version = tuple(map(int, answer.stdout.split()[-1].split(b".")))
    except (OSError, ValueError, IndexError, subprocess.TimeoutExpired):
        raise InputError(
            f"{where}: {given} does not start as a Python. Name its program."
        ) from None
    if version < _OLDEST:
        raise InputError(
            f"{where}: {given} is Python {version[0]}.{version[1]}, and the oldest that will do is "
            f"{_OLDEST[0]}.{_OLDEST[1]}. Run it as a `command` instead."
        )


def _program(given: str, here: Path) -> str:
    """Links are not followed, since an environment's Python is a link that knows its place."""
    path = here.absolute() / os.path.expanduser(given)  # noqa: PTH111
    if found := find_program(given if Path(given).name == given else str(path)):
        return found
    advice = "Name the program in it" if path.is_dir() else "Make that environment"
    raise InputError(f"[evaluator] interpreter: there is no program {given}. {advice}.")


@dataclass(frozen=True)
class GuestFunction:
    """A named function, for a worker to load in `interpreter`."""

    named: NamedFunction
    interpreter: str
    names: tuple[str, ...]
    has_seed: bool

    def load(self) -> Function:
        from odsql.execution.guest import Guest

        named = self.named
        require_folder(named.here)
        os.chdir(named.here)
        guest = Guest(_program(self.interpreter, named.here))
        outcome, value = guest.ask((str(named.here), named.place, named.source, named.name))
        if outcome == "raised":
            raise named.unloadable(RaisedElsewhere(Account(*value)), self.interpreter)
        if outcome == "absent":
            raise named.absent(value)
        is_async, listed = value
        takes_seed = check_outline(named.name, is_async, listed, self.names, has_seed=self.has_seed)

        def call(seed: Any = None, **inputs: Any) -> Any:
            if "seed" in self.names or (takes_seed and seed is not None):
                inputs["seed"] = seed
            outcome, value = guest.ask(inputs)
            if outcome == "returned":
                return _received(value)
            account = Account(*value)
            is_setup = account.kind == SetupError.__name__
            raise SetupError(account.message) if is_setup else RaisedElsewhere(account)

        return call


def _received(value: Any) -> Any:
    """Put a path, or an object of a type with the right name, in the place of each tuple."""
    if isinstance(value, tuple):
        return Path(value[1]) if value[0] == "path" else type(value[1], (), {})()
    if isinstance(value, dict):
        return {key: _received(member) for key, member in value.items()}
    return list(map(_received, value)) if isinstance(value, list) else value
