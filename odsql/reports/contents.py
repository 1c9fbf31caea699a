"""What a report shows. It is gathered first, so that the study is closed while charts are drawn."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from odsql.errors import InputError
from odsql.reports.design import Recommendation
from odsql.reports.drivers import Drivers
from odsql.reports.quantity import Quantity
from odsql.tables import Table
from odsql.tables.names import require_column

MOST_STEPS = 100
"""The most steps of a search's path that are drawn. More would hide the grid."""
UNDER_WAY = "under way"


class FateCode(IntEnum):
    """What became of a row, as the queries number it. An unusable result counts as failed."""

    FRONT = 0
    DOMINATED = 1
    INFEASIBLE = 2
    FAILED = 3
    INCOMPLETE = 4
    """It has not been evaluated in every scenario."""
    REJECTED = 5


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


class Baseline(NamedTuple):
    """The design that the others are compared with, under the parameters of one stage."""

    values: dict[str, Any]
    """By column key. Only the variables are there unless it has been evaluated."""
    fault: str
    """A sentence that says why it has no result or which constraints it breaks, or else ''."""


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
    baseline: Baseline | None = None

    def column(self, name: str) -> Quantity:
        """Return the numeric column that a user names, or raise InputError."""
        names = [column.name for column in self.columns]
        column = self.columns[names.index(require_column(name, names, "The chart's data"))]
        if column.is_array:
            raise InputError(f"'{column.name}' is an array. Plot a formula that reduces it.")
        if not column.numeric:
            raise InputError(f"'{column.name}' does not hold numbers. Choose another for the axis.")
        return column

    def interval(self, column: Quantity) -> list[Quantity]:
        """Return the columns with the two ends of a column's 90% interval, or none."""
        ends = (f"{column.name}.low", f"{column.name}.high")
        return [each for each in self.columns if each.is_statistic and each.name in ends]

    def numbers(self, column: Quantity) -> NDArray[np.float64]:
        """Return a column's values, with NaN where a row has no finite number."""
        values = self.fields[column.key]
        return np.array([np.nan if isinstance(v, str) else v for v in values], dtype=float)

    def values(self, row: int, columns: list[Quantity]) -> dict[Quantity, Any]:
        """Return a row's values in those of `columns` that the report holds."""
        return {each: self.fields[each.key][row] for each in columns if each in self.columns}

    def at_baseline(self, column: Quantity) -> float | None:
        """Return the baseline's value in a column, if that is a number."""
        value = self.baseline.values.get(column.key) if self.baseline else None
        return value if isinstance(value, int | float) else None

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
    def extremes(self) -> dict[str, dict[str, float]]:
        """The 'ideal' and 'nadir' points, by objective key. Without a front there are none."""
        if not self.counts[FateCode.FRONT]:
            return {}
        front = {o: o.sign * self.numbers(o)[self.fates == FateCode.FRONT] for o in self.objectives}
        return {
            name: {o.key: float(o.sign * extreme(values)) for o, values in front.items()}
            for name, extreme in (("ideal", np.min), ("nadir", np.max))
        }


class Curves(NamedTuple):
    """The curves of one output."""

    x: Quantity
    y: Quantity
    lines: list[dict[str, Any]]
    """The rows of `curve_sources.sql`, with the design's `row` and the lists `x` and `y`."""
    is_whole: bool
    """False if some designs were left out to keep the page small."""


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
    has_models: bool
    """Whether it varies few enough members for predictions to be shown."""
    held: dict[Quantity, Any]
    """The variables that the stage does not vary."""
    parameters: dict[Quantity, Any]
    """Every parameter, at the value that it has in this stage."""
    scenarios: list[str]
    stale: bool
    pick: dict[str, Any] | None
    """The row of the view `picks`, if the preferred design was picked by hand."""
    completeness: str
    """One word for how complete the front is, as in `Summary.completeness`."""
    verdict: str
    """The same as a sentence. It names no flag, since a client may read it."""
    advice: str
    """Sentences on what more evaluations would add, or '' where none are left."""
    ending: str | None
    """Why its latest run stopped, or `UNDER_WAY`. None if there has been no run."""
    why_empty: str | None
    levels: list[Levels]
    path: list[dict[str, Any]]
    """The rows of `path.sql`."""
    path_is_cut: bool
    progress: list[tuple[int, float]]
    """Pairs of an evaluation count and the hypervolume then, or one objective's best value."""
    progress_is_exact: bool
    constraints: Table
    sampled: int
    """On how many drawn variants the constraints were tried, where the grid is too large."""
    whole_grid: bool
    """Whether constraints were tried on variants that no run met."""
    failed: int
    failures: list[FailureGroup]
    """The commonest messages of those that `failed`."""


@dataclass(frozen=True, kw_only=True)
class ReportSection:
    """The part of a report on one stage, or on a plain table."""

    points: Points
    variables: list[Quantity]
    weights: dict[Quantity, float]
    scale: str
    command: list[str]
    """The words of the `odsql choose` command that ranks the front, without its weights."""
    name: Quantity | None = None
    """The column that tells a table's rows apart. Without one, they go by their numbers."""
    search: SearchRecord | None = None
    drivers: list[Drivers] = field(default_factory=list)
    """What the models say of each objective, or of the output that a figure asks for."""
    curves: list[Curves] = field(default_factory=list)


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
class ReportContents:
    title: str
    study: str | None = None
    """The study's id, by which a watched page knows that it was made anew."""
    description: str | None = None
    sections: list[ReportSection]
    answer: ReportSection
    """The section whose preferred row the page opens with."""
    design: Recommendation | None = None
    stages: int = 1
    not_run: list[int] = field(default_factory=list)
    effort: Effort | None = None
    parameters: dict[Quantity, Any] = field(default_factory=dict)
    attachments: dict[str, Table | bytes] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)
    """The study's and the problem's, which the page must not name."""
