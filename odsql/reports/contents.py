"""What a report shows. It is gathered first, so that the study is closed while charts are drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from odsql.errors import InputError
from odsql.tables import Table, format_cell
from odsql.tables.names import require_column

MOST_STEPS = 100
"""The most steps of a search's path that are drawn. More would hide the grid."""


class FateCode(IntEnum):
    """What became of a row, as the queries number it. An unusable result counts as failed."""

    FRONT = 0
    DOMINATED = 1
    INFEASIBLE = 2
    FAILED = 3
    REJECTED = 4


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A column of a report: a variable, an output, an objective or a column of a table."""

    key: str
    """The name that charts and scripts use, since a user's own could be read there as code."""
    name: str
    label: str
    """What people call it: the problem's label, or else its name."""
    unit: str | None = None
    description: str | None = None
    value_labels: Mapping[str, str] = field(default_factory=dict, compare=False)
    """The problem's names for some of its values, by the text that a table shows for each."""
    numeric: bool = True
    maximise: bool = False

    @property
    def title(self) -> str:
        return f"{self.label} [{format_cell(self.unit)}]" if self.unit else self.label

    def spell(self, value: Any) -> str:
        """Return a value as people read it, without the unit. An array is cut to its ends."""
        if isinstance(value, list | tuple):
            members = list(map(self.spell, value))
            return ", ".join(members if len(members) <= 8 else [*members[:4], "…", members[-1]])
        text = format_cell(value)
        return self.value_labels.get(text, text)

    def unit_of(self, value: Any) -> str:
        """Return the unit that follows a value. A missing or a labelled value has none."""
        plain = value is not None and format_cell(value) not in self.value_labels
        return format_cell(self.unit) if plain else ""

    @property
    def sign(self) -> int:
        """Multiplying a value by this makes less better."""
        return -1 if self.maximise else 1


@dataclass(frozen=True)
class Levels:
    """A variable as one side of the grid. Each row's field `key` indexes `labels`."""

    column: Quantity
    labels: list[str]
    banded: bool
    """Whether each level is a band of several values, labelled by its first."""

    @property
    def key(self) -> str:
        return f"{self.column.key}_level"


@dataclass(frozen=True, kw_only=True)
class Points:
    """The rows of a section: the whole front in its order, then as many as charts can draw."""

    columns: list[Quantity]
    objectives: list[Quantity]
    fields: dict[str, list[Any]]
    """The rows' values, by the key of a column or a level, or by a name in `kept.sql`."""
    counts: dict[FateCode, int]
    """How many rows had each fate before they were thinned."""
    omitted: list[str]
    """The names of the columns that were left out to keep the page small."""

    def column(self, name: str) -> Quantity:
        """Return the numeric column that a user names, or raise InputError."""
        names = [column.name for column in self.columns]
        column = self.columns[names.index(require_column(name, names, "The chart's data"))]
        if not column.numeric:
            raise InputError(f"'{column.name}' does not hold numbers. Choose another for the axis.")
        return column

    def numbers(self, column: Quantity) -> NDArray[np.float64]:
        """Return a column's values, with NaN where a row has no finite number."""
        values = self.fields[column.key]
        return np.array([np.nan if isinstance(v, str) else v for v in values], dtype=float)

    def values(self, row: int, columns: list[Quantity]) -> dict[Quantity, Any]:
        """Return a row's values in those of `columns` that the report holds."""
        return {each: self.fields[each.key][row] for each in columns if each in self.columns}

    def kinds(self, most: FateCode) -> list[str]:
        """Return the symbols' names for a legend of the fates up to `most`."""
        fates = [fate.name.lower() for fate in FateCode if fate <= most and self.counts[fate]]
        return fates + ["preferred"] * (self.preferred is not None)

    @cached_property
    def fates(self) -> NDArray[np.int64]:
        return np.array(self.fields["fate"], dtype=np.int64)

    @cached_property
    def drawn(self) -> dict[FateCode, int]:
        fates = self.fates[np.array(self.fields["drawn"], dtype=bool)]
        return {fate: int((fates == fate).sum()) for fate in FateCode}

    @cached_property
    def preferred(self) -> int | None:
        """The index of the preferred row, if there is one."""
        flags = self.fields["preferred"]
        return flags.index(True) if True in flags else None

    @cached_property
    def baseline(self) -> int | None:
        """The index of the row of the problem's baseline, if the section has it."""
        flags = self.fields["baseline"]
        return flags.index(True) if True in flags else None

    @cached_property
    def extremes(self) -> dict[str, dict[str, float]]:
        """The 'ideal' and 'nadir' points, by objective key. Without a front there are none."""
        if not self.counts[FateCode.FRONT]:
            return {}
        front = {o: o.sign * self.numbers(o)[self.fates == FateCode.FRONT] for o in self.objectives}
        return {
            name: {o.key: float(o.sign * extreme(values)) for o, values in front.items()}
            for name, extreme in (("ideal", np.min), ("nadir", np.max))
        }


class FailureGroup(NamedTuple):
    times: int
    message: str
    variant: str


@dataclass(frozen=True, kw_only=True)
class SearchRecord:
    """How a stage was searched. A section on a plain table has none."""

    stage: int
    method: str | None
    """The search method, or None if the results were only imported."""
    label: str | None
    description: str | None
    varied: list[Quantity]
    held: dict[Quantity, Any]
    """The variables that the stage does not vary."""
    parameters: dict[Quantity, Any]
    """Every parameter, at the value that it has in this stage."""
    stale: bool
    picked: bool
    completeness: str
    """One word for how complete the front is, as in `Summary.completeness`."""
    verdict: str
    """The same as a sentence for the engineer, which may name a method or a command."""
    under_way: bool
    why_empty: str | None
    levels: list[Levels]
    path: list[dict[str, Any]]
    """The rows of `path.sql`."""
    path_is_cut: bool
    progress: list[tuple[int, float]]
    """Pairs of an evaluation count and the hypervolume then, or one objective's best value."""
    progress_is_exact: bool
    constraints: Table
    whole_grid: bool
    """Whether constraints were tried on variants that no run met."""
    failures: list[FailureGroup]


@dataclass(frozen=True, kw_only=True)
class ReportSection:
    """The part of a report on one stage, or on a plain table."""

    points: Points
    variables: list[Quantity]
    name: Quantity | None
    """The column that tells the rows apart. Without one, they go by their numbers."""
    weights: dict[Quantity, float]
    scale: str
    command: list[str]
    """The words of the `odsql choose` command that ranks the front, without its weights."""
    search: SearchRecord | None = None


@dataclass(frozen=True, kw_only=True)
class Effort:
    """What a whole study cost and saved."""

    variants: int
    variants_evaluated: int
    evaluations: int
    seconds: float
    reused: int
    seconds_saved: float
    pending: int


@dataclass(frozen=True, kw_only=True)
class Contents:
    title: str
    description: str | None = None
    sections: list[ReportSection]
    answer: ReportSection
    """The section whose preferred row the page opens with."""
    stages: int = 1
    not_run: list[int] = field(default_factory=list)
    effort: Effort | None = None
    parameters: dict[Quantity, Any] = field(default_factory=dict)
    attachments: dict[str, Table | bytes] = field(default_factory=dict)
