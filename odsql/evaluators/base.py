"""What the search loop hands to evaluators, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

from odsql.problem.spec import EvaluatorSpec, OutputSpec, Value

Inputs = Mapping[str, Any]
"""Variables and parameters by name; a catalogue variable is a mapping of its row."""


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
