"""What a report says of the recommended design beyond its row: limits, members and scenarios."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from odsql.reports.quantity import Quantity


class Check(NamedTuple):
    """One member of a constraint, or the whole of a scalar one, in its worst scenario."""

    constraint: str
    """The constraint's label."""
    member: str | None
    """Words for the member, such as 'Columns 3', or None if the constraint has only one."""
    scenario: str | None
    """None if no scenario is worse than the others."""
    margin: float
    """By how much it misses its limit. It is 0 or less where it holds."""
    utilisation: float | None
    """The share of its limit that it uses, or None if the limit is not above 0."""
    severity: tuple[float, float, int]
    """That of `decision.governing.Check`."""


class ScheduleRow(NamedTuple):
    cells: tuple[str, ...]
    """One for each of the schedule's columns."""
    check: Check | None
    """Of the checks on this member, the one that is nearest to its limit."""


@dataclass(frozen=True)
class Schedule:
    """An array as a table with a row for each member, and the results that belong to it."""

    title: str
    columns: list[Quantity]
    rows: list[ScheduleRow]
    member_labels: tuple[str, ...]
    """One for each row, or none if the members go by their numbers alone."""

    @property
    def checks(self) -> list[Check]:
        return [row.check for row in self.rows if row.check]

    @property
    def governing(self) -> Check | None:
        return nearest_its_limit(self.checks)


class ScenarioRow(NamedTuple):
    name: str
    parameters: dict[Quantity, Any]
    """The parameters that differ between the scenarios."""
    objectives: dict[Quantity, Any]
    """The objectives that differ between them."""
    governs: list[str]
    """The labels of the objectives and constraints for which it is the worst scenario, or if there
    are none, the number of members for which it is."""


@dataclass(frozen=True, kw_only=True)
class Design:
    limits: list[Check] = field(default_factory=list)
    """The member that governs each constraint on the evaluator's results."""
    schedules: list[Schedule] = field(default_factory=list)
    scenarios: list[ScenarioRow] = field(default_factory=list)
    governing: str | None = None
    """The scenario whose outputs stand in the design's row."""


def nearest_its_limit(checks: list[Check]) -> Check | None:
    """Return the check with the largest utilisation, or if none has one, the largest margin."""
    return max(checks, key=lambda each: each.severity, default=None)
