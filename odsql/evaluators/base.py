"""What the search loop hands to evaluators, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:  # workers import this file, and start faster without pydantic
    from odsql.problem.spec import EvaluatorSpec, OutputSpec, Value

Inputs = Mapping[str, Any]
"""Variables and parameters by name; a catalogue variable is a mapping of its row."""


def input_value(inputs: Inputs, name: str) -> Any:
    """The value of a name such as 'depth' or 'tube.area'."""
    variable, _, column = name.partition(".")
    return inputs[variable][column] if column else inputs[variable]


@dataclass(frozen=True)
class Model:
    """Everything that says how variants are evaluated."""

    spec: EvaluatorSpec
    outputs: Mapping[str, OutputSpec]
    """The declared outputs; empty when the problem has no `[outputs]`."""
    inputs: tuple[str, ...]
    """The names that an evaluation receives, such as 'depth' and 'tube.area'."""
    keys: Mapping[str, str]
    """Each catalogue variable's key column."""
    here: Path
    """The problem's folder."""
    folders: Path
    """Where evaluations get their own folders; made when first needed."""

    @property
    def names(self) -> tuple[str, ...]:
        """The keys of `Inputs`: 'tube' once for 'tube.area' and 'tube.mass'."""
        return tuple(dict.fromkeys(name.partition(".")[0] for name in self.inputs))

    @property
    def commands(self) -> list[list[str]]:
        return [self.spec.command] if self.spec.command else self.spec.commands or []


@dataclass(frozen=True)
class Result:
    """The end of one evaluation, after its retries."""

    status: Literal["ok", "failed", "timeout", "deferred"]
    """'deferred' says nothing about the variant (a busy licence server, a lost cluster), and is
    not stored."""
    outputs: dict[str, Value | None] = field(default_factory=dict)
    error: str | None = None
    seconds: float = 0.0
    folder: str | None = None


class Pool(Protocol):
    """Evaluations in flight. It never writes to the study."""

    @property
    def capacity(self) -> int:
        """How many evaluations to keep in flight."""

    def submit(self, ticket: int, inputs: Inputs) -> None:
        """Start an evaluation, and return at once."""

    def collect(self, timeout: float) -> list[tuple[int, Result]]:
        """Finished evaluations by ticket, waiting at most `timeout` seconds for the first."""

    def close(self) -> None:
        """End whatever is in flight, with every process that it started."""


Evaluate = Callable[[Inputs, Path | None], Result]
"""One attempt at an evaluation, in its own folder if it has one."""


class Job(Protocol):
    """An evaluator as plain data, which can be sent to a worker."""

    def load(self) -> Evaluate:
        """Get ready, once, inside the worker. `InputError` if the evaluator cannot be loaded."""

    def make_folder(self, name: str) -> Path | None:
        """A fresh folder for one attempt, if this kind of evaluator needs one."""

    def explain(self, failure: Result, folder: Path | None) -> Result:
        """Complete the result of an attempt whose worker died or ran out of time."""
