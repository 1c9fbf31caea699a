"""A column: what one of a problem's names stands for, in formulas, views and reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from odsql.problem.names import NO_KEYS, MemberKeys
from odsql.sql import quote

Worst = Literal["max", "min", "abs"]

EXTREMES = {"max": "largest", "min": "smallest", "abs": "furthest from 0"}
"""The further values of `over` that an output or a formula takes, and the words for them."""

AGGREGATES = ("worst", "mean")
"""The values of `over` that are not the name of a scenario."""


@dataclass(frozen=True)
class Column:
    """A variable, parameter, output or formula, or a column of a catalogue, such as 'tube.area'."""

    name: str
    type: str | None
    """Its SQL type, such as 'DOUBLE[]' for an array. An output that was never seen has none."""
    length: int | None = None
    """The number of an array's members, where the problem fixes it."""
    of: str | None = None
    """The variable or the table of members that it belongs to, member by member."""
    is_output: bool = False
    undecided: bool = False
    """Whether it is an output that may yet prove to be a single value or a list."""
    unit: str | None = None
    label: str | None = None
    description: str | None = None
    member_labels: tuple[str, ...] = field(default=(), repr=False)
    """The words for each member: its `member_labels`, or else the keys of its table."""
    member_keys: MemberKeys = field(default=NO_KEYS, repr=False)
    """The key of each member, if it belongs to a table. A key names a member as a number does."""
    against: str | None = None
    """The column along which a curve runs. That column is a curve too, and runs along itself."""
    worst: Worst = "max"
    """Which of several values is the worst: the largest, the smallest, or the furthest from 0."""
    is_directed: bool = False
    """Whether an objective or a limit makes that value the worst. Else it is only an extreme."""
    over: str = "worst"
    """How a design's value follows from its scenarios': 'worst', 'mean', or the name of one."""

    @property
    def sql(self) -> str:
        return quote(self.name)

    @property
    def is_array(self) -> bool:
        return (self.type or "").endswith("[]")

    @property
    def is_curve(self) -> bool:
        return self.against is not None

    @property
    def member_type(self) -> str:
        """The SQL type of its value, or of each member. Until one is seen, that of a number."""
        return (self.type or "DOUBLE").removesuffix("[]")

    @property
    def is_number(self) -> bool:
        """Whether it is a number, or an array of numbers."""
        return self.member_type in ("DOUBLE", "BIGINT")

    @property
    def scenario(self) -> str | None:
        """The one scenario that counts, if `over` names one."""
        return None if self.over in AGGREGATES else self.over

    @property
    def extreme_in_words(self) -> str:
        """What the value that `worst` picks may truly be called."""
        return "worst" if self.is_directed else EXTREMES[self.worst]

    def member_name(self, index: int) -> str:
        """Return the name of a member, from 1: 'pipe[P-101]' if it has a key, or else 'post[3]'."""
        return self.member_keys.name(self.name, index)

    def extreme(self, op: str) -> str:
        """Return SQL for the column that holds the 'min' or the 'max' of a stored curve."""
        return quote(f"odsql_{op}_{self.name}")

    def typed(self, member_type: str, *, is_array: bool) -> Self:
        """Return the column once its type and its shape are known."""
        return replace(self, type=member_type + "[]" * is_array, undecided=False)

    def with_members(self, labels: tuple[str, ...], keys: MemberKeys) -> Self:
        return replace(self, member_labels=labels, member_keys=keys)

    def with_members_of(self, other: "Column") -> Self:
        """Return the column with the owner, the members and the axis of another."""
        own = self.with_members(other.member_labels, other.member_keys)
        return replace(own, of=other.of, against=other.against)


Columns = Mapping[str, Column]
"""The columns by lower-case name."""
