"""What a report says of the recommended design beyond its row: limits, members and scenarios."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from odsql.decision.governing import Check
from odsql.reports.quantity import Quantity


class LimitUse(NamedTuple):
    """A check, with a client's words for its constraint, its member and its scenario."""

    limit: str
    member: str | None
    scenario: str
    check: Check
    basis: str
    """The draw or the statistic that gives the share, or '' without draws."""


class ScheduleRow(NamedTuple):
    cells: tuple[str, ...]
    """One for each of the schedule's columns."""
    use: LimitUse | None
    """Of the checks on this member, the one that governs."""


class Schedule(NamedTuple):
    """A row for each member of an array or a table, with all that belongs to that member."""

    title: str
    columns: list[Quantity]
    rows: list[ScheduleRow]
    member_labels: tuple[str, ...]
    """One for each row, or none if the members go by their numbers alone."""
    member_keys: tuple[str, ...]
    """One for each row, if its table has keys besides those labels."""
    governing: LimitUse | None


class ScenarioRow(NamedTuple):
    name: str
    values: dict[Quantity, Any]
    """The parameters and the objectives that differ between the scenarios."""
    governs: list[str]
    """The labels of the objectives and constraints for which it is the worst scenario, or if there
    are none, the number of members for which it is."""


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    limits: list[LimitUse]
    """What governs each constraint on the evaluator's results."""
    schedules: list[Schedule]
    scenarios: list[ScenarioRow]
    """Empty if there is only one."""
    certainty: list[str]
    """Sentences on its draws and on what they prove, if it has any."""
    statistics: dict[str, str]
    """The statistic of each objective's draws, such as 'mean', by its name."""
    detailed_scenario: str | None
    """The scenario that `odsql details` describes."""
