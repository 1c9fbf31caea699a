"""The description of a model, and what each kind of evaluator must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from odsql.evaluators.digest import Home
from odsql.problem.names import MemberKeys, split_name

if TYPE_CHECKING:  # workers import this file, and start faster without these
    from odsql.execution.base import Pool
    from odsql.execution.factory import Placement
    from odsql.problem.spec import EvaluatorSpec, OutputSpec
    from odsql.problem.variables import Variable


NUMBER = "evaluation_id"
"""The key under which `Inputs` hold the evaluation's number, if a placeholder needs it."""
SEED = "seed"


def _no_samples(name: str) -> Iterable[Any]:
    return ()


@dataclass(frozen=True)
class Model:
    """Everything that says how variants are evaluated."""

    spec: EvaluatorSpec
    outputs: Mapping[str, OutputSpec]
    """The declared outputs; empty when the problem has no `[outputs]`."""
    inputs: tuple[str, ...]
    """The names that an evaluation receives, such as 'depth' and 'tube.area'."""
    keys: Mapping[str, str]
    """The key column of each catalogue variable, and of each table of members."""
    here: Path
    """The problem's folder."""
    folders: Path
    """Where evaluations get their own folders; it is made when first needed."""
    needed: tuple[str, ...] = ()
    """The outputs that the problem's formulas read."""
    variables: Mapping[str, Variable] = field(default_factory=dict)
    """For a table evaluator, the variables whose values its cells are matched to."""
    lengths: Mapping[str, int] = field(default_factory=dict)
    """The number of members of each array variable, list parameter and table."""
    member_keys: Mapping[str, MemberKeys] = field(default_factory=dict)
    """The keys of the members of each table, and of what is `of` one."""
    conditional: frozenset[str] = frozenset()
    """The variables that have a `when`, and so may be None."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The input that each further spelling in a catalogue stands for: 's.iy_2' for 's.iy'."""
    has_seed: bool = False
    """Whether each evaluation is offered a `seed` beside its inputs."""
    in_formulas: frozenset[str] = frozenset()
    """The parameters that the problem's formulas read, which the model therefore need not."""
    samples: Callable[[str], Iterable[Any]] = _no_samples
    """Gives values that one of `inputs` will take: all of them, unless there are very many."""

    @property
    def names(self) -> tuple[str, ...]:
        """The keys of `Inputs`: 'tube' once for 'tube.area' and 'tube.mass'."""
        return tuple(dict.fromkeys(split_name(name)[0] for name in self.inputs))

    @property
    def home(self) -> Home:
        return Home(self.here.absolute(), self.folders.absolute())

    @property
    def commands(self) -> list[list[str]]:
        return [self.spec.command] if self.spec.command else self.spec.commands or []


@dataclass(frozen=True)
class Evaluator(ABC):
    """One kind of evaluator, applied to a model. `registry.KINDS` lists the kinds."""

    model: Model
    KEYS: ClassVar[tuple[str, ...]] = ()
    """The keys of `[evaluator]` that this kind understands, of those that not all kinds do."""

    def check(self, remote: bool) -> None:  # noqa: B027
        """Raise `InputError` for a fault that shows without running the user's code."""

    def parts(self) -> Mapping[str, str | Path]:
        """Return what decides the results beside templates and `watch`: texts and files by name."""
        return {}

    def live_parts(self) -> dict[str, Path]:
        """Return the files among `parts` that evaluations read. A pool reads the others once."""
        return {}

    @abstractmethod
    def open_pool(self, placement: Placement) -> Pool:
        """Return a pool that makes one attempt at each evaluation."""
