"""What a pool of workers is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

Inputs = Mapping[str, Any]
"""Variables and parameters by name. A catalogue variable is a mapping of its row."""

Access = tuple[str, str, int]
"""How a file was used, its path, and its time of change just then, or 0 if it was not there."""


@dataclass(frozen=True)
class Result:
    """How one evaluation ended."""

    status: Literal["ok", "failed", "timeout", "deferred"]
    """A 'deferred' one, as with a busy licence server, is not the variant's fault or stored."""
    outputs: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    seconds: float = 0.0
    folder: str | None = None
    notices: Mapping[str, str] = field(default_factory=dict)
    """Warnings by their subject. A run gives one for each subject, however often it comes up."""
    stop: str | None = None
    """Why the run must stop once this result is stored, if it must."""
    accesses: tuple[Access, ...] = ()
    """The files that the attempt used, until a guard has seen them."""
    learned: Mapping[str, str] = field(default_factory=dict)
    """What a guard has learned of the model so far, as entries of its digest."""


class Pool(Protocol):
    """A pool runs evaluations and hands back their results. It never writes to the study."""

    @property
    def capacity(self) -> int:
        """The number of evaluations to keep in flight."""

    def submit(self, ticket: int, inputs: Inputs) -> None:
        """Start an evaluation, and return at once."""

    def collect(self, timeout: float) -> list[tuple[int, Result]]:
        """Return finished evaluations by ticket, waiting up to `timeout` seconds for the first."""

    def close(self) -> None:
        """End whatever is in flight, with every process that it started."""


Evaluate = Callable[[Inputs, Path | None], Result]
"""Makes one attempt at an evaluation, in its own folder if it has one."""


class Job(Protocol):
    """A job is an evaluator as plain data, which can be sent to a worker."""

    @property
    def label(self) -> str:
        """What messages call the code that `load` runs."""
        return "the evaluator"

    def load(self) -> Evaluate:
        """Get ready, once, inside the worker. Raises `InputError` if that is not possible."""

    def make_folder(self, name: str) -> Path | None:
        """Make a fresh folder for one attempt, if this kind of evaluator needs one."""
        return None

    def explain(self, failure: Result, folder: Path | None) -> Result:
        """Complete the result of an attempt whose worker died or ran out of time."""
        return failure


class Guard(Protocol):
    """A guard surrounds each attempt, on the machine that makes it."""

    def __call__(self, attempt: Callable[[int], Result]) -> Result:
        """Call `attempt` with a number that rises whenever loaded workers must be replaced."""


def unguarded(attempt: Callable[[int], Result]) -> Result:
    return attempt(0)


def copy_inputs(inputs: Inputs) -> dict[str, Any]:
    """Return plain dicts and lists, which can be pickled, and which a function may change."""
    return {name: _copy(value) for name, value in inputs.items()}


def _copy(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_copy(member) for member in value]
    return dict(value) if isinstance(value, Mapping) else value
