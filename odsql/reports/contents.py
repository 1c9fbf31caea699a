"""What a report holds, as plain data. It is gathered first, so that drawing holds no file."""

import textwrap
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
"""Of a path. More would hide the grid."""


class Fate(IntEnum):
    FRONT = 0
    DOMINATED = 1
    INFEASIBLE = 2
    FAILED = 3
    """Or unusable."""
    REJECTED = 4


@dataclass(frozen=True, kw_only=True)
class Column:
    key: str
    """Its name in charts and scripts. A user's name could be read there as a path or as code."""
    name: str
    unit: str | None = None
    numeric: bool = True
    maximise: bool = False

    @property
    def label(self) -> str:
        return format_cell(self.name)

    @property
    def title(self) -> str:
        return format_cell(f"{self.name} [{self.unit}]" if self.unit else self.name)

    def wrapped(self, pixels: float) -> list[str]:
        """The title in lines of about that length, so that a long name keeps its unit."""
        return textwrap.wrap(self.title, max(8, int(pixels / 6.3)), max_lines=4, placeholder="…")

    @property
    def sign(self) -> int:
        """The factor that makes less better."""
        return -1 if self.maximise else 1


@dataclass(frozen=True)
class Levels:
    """A variable as one side of the grid. A row's field `key` is its place among `labels`."""

    column: Column
    labels: list[str]
    banded: bool
    """Whether each level is a band of several values, labelled by its first."""

    @property
    def key(self) -> str:
        return f"{self.column.key}_level"


@dataclass(frozen=True, kw_only=True)
class Points:
    """The whole front, first and in its order, and as many other rows as charts can draw."""

    columns: list[Column]
    objectives: list[Column]
    fields: dict[str, list[Any]]
    """The values under each column's or level's key, and under the names in `kept.sql`."""
    counts: dict[Fate, int]
    """Before thinning."""
    omitted: list[str]
    """The columns that there was no room for."""

    def column(self, name: str) -> Column:
        """The column of numbers that a user means."""
        names = [column.name for column in self.columns]
        column = self.columns[names.index(require_column(name, names, "The chart's data"))]
        if not column.numeric:
            raise InputError(f"'{column.name}' does not hold numbers. Choose another for the axis.")
        return column

    def numbers(self, column: Column) -> NDArray[np.float64]:
        """NaN where a row has no finite number."""
        values = self.fields[column.key]
        return np.array([np.nan if isinstance(v, str) else v for v in values], dtype=float)

    @cached_property
    def fates(self) -> NDArray[np.int64]:
        return np.array(self.fields["fate"], dtype=np.int64)

    @cached_property
    def drawn(self) -> dict[Fate, int]:
        fates = self.fates[np.array(self.fields["drawn"], dtype=bool)]
        return {fate: int((fates == fate).sum()) for fate in Fate}

    @cached_property
    def preferred(self) -> int | None:
        """Its place among the rows."""
        flags = self.fields["preferred"]
        return flags.index(True) if True in flags else None

    @cached_property
    def extremes(self) -> dict[str, dict[str, float]]:
        """The 'ideal' and 'nadir' points by objective's key, if there is a front."""
        if not self.counts[Fate.FRONT]:
            return {}
        front = {o: o.sign * self.numbers(o)[self.fates == Fate.FRONT] for o in self.objectives}
        return {
            name: {o.key: float(o.sign * extreme(values)) for o, values in front.items()}
            for name, extreme in (("ideal", np.min), ("nadir", np.max))
        }


class Failure(NamedTuple):
    times: int
    message: str
    variant: str


@dataclass(frozen=True, kw_only=True)
class Search:
    """What a stage has, and a plain table has not."""

    stage: int
    method: str | None
    """None if the results were only imported."""
    fixed: dict[str, Any]
    """The values that it holds, and the parameters that it overrides."""
    stale: bool
    picked: bool
    verdict: str
    """How complete the front is."""
    why_empty: str | None
    levels: list[Levels]
    path: list[dict[str, Any]]
    """The rows of `path.sql`."""
    path_is_cut: bool
    progress: list[tuple[int, float]]
    """After so many evaluations, the hypervolume; for one objective, its best value."""
    progress_is_exact: bool
    constraints: Table
    whole_grid: bool
    """Whether constraints were tried on variants that no run met."""
    failures: list[Failure]


@dataclass(frozen=True, kw_only=True)
class Section:
    """One stage, or one table."""

    points: Points
    variables: list[Column]
    weights: dict[Column, float]
    scale: str
    command: list[str]
    """The `odsql choose` that ranks its front, without weights."""
    search: Search | None = None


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
    sections: list[Section]
    answer: Section
    """The one that the page opens with."""
    stages: int = 1
    not_run: list[int] = field(default_factory=list)
    effort: Effort | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    attachments: dict[str, Table | bytes] = field(default_factory=dict)
