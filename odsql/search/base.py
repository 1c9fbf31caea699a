"""What a search method sees of a problem, and what it must answer.

A method only proposes. It knows no file, process or clock, so one loop serves serial runs,
workers, clusters and ask/tell. Every objective is minimised here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf, prod
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Point = tuple[int, ...]
"""A position on each axis, from 0 (the paper's equation 12)."""

Floats = NDArray[np.float64]
Positions = NDArray[np.int64]


@dataclass(frozen=True)
class Axis:
    """One varied variable. `size` may reach 10**15, so its values are never listed."""

    size: int
    ordered: bool = True
    continuous: bool = False
    numbers: Callable[[Positions], Floats] | None = None
    """Maps positions (n,) to finite numbers (n, k): the value, or a catalogue's numeric columns."""
    categories: Callable[[Positions], Positions] | None = None
    """Maps positions (n,) to integer codes (n, k) for a catalogue's text columns."""
    array: str | None = None
    """The name of the array variable that this axis is a member of."""
    allowed: NDArray[np.bool_] | None = field(default=None, compare=False)
    """Which positions this member may take, if not all of its array's."""


class Screening(NamedTuple):
    """What formulas say of n points without an evaluation."""

    admissible: NDArray[np.bool_]
    objectives: Floats
    """(n, J); NaN in the columns that are not `Space.exact`."""


@dataclass(frozen=True)
class Space:
    """The grid of one stage."""

    axes: tuple[Axis, ...]
    exact: tuple[bool, ...]
    """For each objective, whether it is a formula that needs no evaluation."""
    graded: tuple[bool, ...] = ()
    """For each constraint on outputs, whether it has a margin, or only passes or fails."""
    screen: Callable[[Positions], Screening] | None = None
    """Screens points (n, N), at a few ms a call; None when formulas have nothing to say."""
    owners: tuple[tuple[int, ...], ...] = ()
    """For each constraint on outputs, the axis that each member belongs to; empty if unknown.
    A member of a variable that the stage holds has -1."""
    canonical: Callable[[Positions], Positions] | None = None
    """Maps points (n, N) to those with every inactive axis at 0. Only such points are proposed."""
    rows: Positions | None = field(default=None, compare=False)
    """The only combinations that exist, (n, N), where a table lists few of them."""
    rules: Callable[[Positions], Floats] | None = None
    """Maps points (n, N) to the margins (n, R) of each member of the graded constraints that need
    no evaluation. None if there are no such constraints."""
    output_owners: tuple[tuple[int, ...], ...] = ()
    """For each output that is `of` an array, the axis of each member, or -1 as in `owners`."""

    @property
    def size(self) -> int:
        return prod(axis.size for axis in self.axes)


@dataclass(frozen=True, slots=True)
class Outcome:
    """What is known of a checked point."""

    objectives: tuple[float, ...] | None = None
    """None when the point is inadmissible, or its evaluation failed or is unusable."""
    margins: tuple[float, ...] = ()
    """One for each of `Space.graded`, above 0 exactly when violated; infinite when an operand is
    missing. A pass/fail constraint gives 0 or 1."""
    admissible: bool = True
    member_margins: tuple[tuple[float, ...], ...] = ()
    """For each constraint, the margin of each member of its array, or its one margin."""
    member_limits: tuple[tuple[float, ...], ...] = ()
    """For each of `member_margins`, the side b of its comparison a <= b; NaN if it has none."""
    member_objectives: tuple[tuple[float, ...], ...] = ()
    """For each objective, the values whose maximum it is, or its one value."""
    member_outputs: tuple[tuple[float, ...], ...] = ()
    """The values of each of `Space.output_owners`, whether or not a constraint reads them."""

    @property
    def violation(self) -> float:
        if self.objectives is None:
            return inf
        return sum(margin for margin in self.margins if margin > 0)

    @property
    def feasible(self) -> bool:
        return self.violation == 0


class Proposal(NamedTuple):
    point: Point
    centre: Point | None = None
    """The checked point that it was reached from."""


class Hints(NamedTuple):
    """The results of one other scope, judged by today's objectives and constraints."""

    label: str
    """Says what sets that scope apart, such as "mesh = 4"."""
    known: Sequence[tuple[Point, Outcome]]


class Aim(NamedTuple):
    """A preference: the best variant has the least weighted sum of its scaled objectives."""

    weights: tuple[float, ...]
    scale: str = "range"

    def rates(self, ideal: Floats, nadir: Floats) -> Floats:
        """Return the score of one unit of each objective, given the ends of the front."""
        units = np.abs(nadir) if self.scale == "max" else nadir - ideal
        return np.asarray(self.weights / np.where(units > 0, units, np.inf) / sum(self.weights))


@dataclass(frozen=True)
class Settings:
    """The user's choices for one run."""

    neighbourhood: str = "S1"
    start: Point | None = None
    seed: int = 0
    depth: int | None = None
    reach: int = 1
    predominance: float = 0.0
    radius: tuple[float, ...] | None = None
    """For each axis, how many steps the neighbourhood spans. It replaces `neighbourhood`."""
    preference: Aim | None = None
    """Where evaluations should go; None for the whole front."""
    hints: Sequence[Hints] = field(default=(), compare=False, repr=False)
    """Related results that may inform the search, the most alike first."""


Known = Sequence[tuple[Point, Outcome]]


class Method(Protocol):
    """A search. It never proposes a point twice, nor one that it has been told of.

    It may also have `closing_checks`, `structure`, `untried` and `scatters`, as `Guided` does.
    The run then tells the user of them.
    """

    @property
    def stop_reason(self) -> str | None:
        """'complete', 'local', 'corner' or 'preferred', set by the `propose` that finds nothing
        left to do."""

    def propose(self, limit: int) -> list[Proposal]:
        """Up to `limit` points. None at all means: ended, or waiting to be told results."""

    def tell(self, point: Point, outcome: Outcome) -> None:
        """Take the result of a proposed point. Results may come in any order."""

    def state(self) -> dict[str, Any] | None:
        """Small JSON data to resume from, or None for a method that resumes by replay."""
