"""Gathering the recommended design's limits, its schedules of members, and its scenarios."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

from odsql.decision import governing
from odsql.decision.scope import Scope
from odsql.errors import count
from odsql.problem.names import split_member
from odsql.problem.scenarios import GOVERNING
from odsql.reports.design import (
    Check,
    Design,
    ScenarioRow,
    Schedule,
    ScheduleRow,
    nearest_its_limit,
)
from odsql.reports.gather.quantities import member_labels, member_of, quantity
from odsql.reports.quantity import Quantity
from odsql.tables import format_column


def gather_design(scope: Scope, evaluation_id: int) -> Design:
    """Describe the variant that has this evaluation in the stage's scope."""
    return _DesignGatherer(scope, evaluation_id).design()


class _DesignGatherer:
    def __init__(self, scope: Scope, evaluation_id: int) -> None:
        reader, self.stage = scope.reader, scope.stage
        self.scope, self.reader, self.problem = scope, reader, reader.problem
        [self.row] = reader.table(f"from {scope.designs} where evaluation_id = ?", [evaluation_id])
        own = f"from {reader.cases(self.stage)} where variant_id = {self.row['variant_id']}"
        reader.connection.execute(f"create or replace temp table report_design as {own}")
        self.cases = {row.get("odsql_scenario"): row for row in reader.table("from report_design")}
        """The design's row in each scenario, by name. Without scenarios, its name is None."""
        self.checks: dict[str, dict[int, list[Check]]] = defaultdict(lambda: defaultdict(list))
        """The checks on each member, by the name of its array and its number."""

    def design(self) -> Design:
        limits = list(filter(None, map(self._limit, range(len(self.problem.constraints)))))
        variables = [name for name, each in self.problem.variables.items() if each.count]
        arrays = filter(self._is_in_use, dict.fromkeys([*variables, *self.checks]))
        return Design(
            limits=limits,
            schedules=list(map(self._schedule, arrays)),
            scenarios=self._scenarios(limits),
            governing=self.row.get(GOVERNING),
        )

    def _limit(self, number: int) -> Check | None:
        """Note the checks of a constraint on the results, and return the one that governs."""
        constraint = self.problem.constraints[number]
        if not (constraint.outputs and self.reader.columns.conditions[number].margin):
            return None
        checks, label = [], constraint.label or constraint.name.replace("_", " ")
        for each in governing.checks(self.scope, number, "from report_design"):
            member, owner = each.member, each.owner
            array, index = split_member(owner or member or "")
            is_member = index is not None and array in self.row
            words = member_of(self._quantity(array), index).label if is_member else member
            # A member of an array without a name, such as a + b, is called '[3]'.
            words = re.sub(r"^\[(\d+)]$", r"member \1", words) if member and words else None
            checks.append(
                Check(label, words, each.scenario, each.margin, each.share, each.severity)
            )
            if index is not None and is_member:
                self.checks[array][index].append(checks[-1])
        return nearest_its_limit(checks)

    def _is_in_use(self, array: str) -> bool:
        return isinstance(self.row[array], list | tuple) and set(self.row[array]) != {None}

    def _schedule(self, array: str) -> Schedule:
        column, length = self._quantity(array), len(self.row[array])
        checks = [nearest_its_limit(self.checks[array][place + 1]) for place in range(length)]

        def values(name: str) -> list[Any]:
            members = self.row[name] or ()
            return [members[n] if n < len(members) else None for n in range(length)]

        heading = "choice" if array in self.problem.variables else "value"
        columns = {replace(column, label=heading): values(array)}
        if isinstance(before := (self.problem.baseline or {}).get(array), tuple):
            columns[replace(column, label="baseline")] = list(before)
        for name in self.problem.outputs:
            belongs = self.problem.columns[name.lower()].of == array and self._is_in_use(name)
            if belongs and not all(map(_is_utilisation, values(name), checks)):
                columns[self._quantity(name)] = values(name)
        texts = (format_column(v) if c.numeric else map(c.spell, v) for c, v in columns.items())
        rows = list(map(ScheduleRow, zip(*texts, strict=True), checks))
        return Schedule(column.label, list(columns), rows, member_labels(array, self.problem))

    def _scenarios(self, limits: list[Check]) -> list[ScenarioRow]:
        scenarios = self.stage.scenarios
        governed = [(check.scenario, check.constraint) for check in limits]
        results = {}
        for objective in (each for each in self.stage.objectives if each.outputs and scenarios):
            name = self.reader.columns.by_name[objective.name.lower()].name
            values = {each.name: self.cases[each.name][name] for each in scenarios}
            if len(set(values.values())) > 1:
                results[self._quantity(name)] = values
                if objective.over != "mean":
                    deciding = next(s for s, value in values.items() if value == self.row[name])
                    governed.append((deciding, self._quantity(name).label))
        differing = [
            name
            for name in self.problem.scenario_parameters
            if len({each.parameters[name] for each in scenarios}) > 1
        ]
        return [
            ScenarioRow(
                each.name,
                {self._quantity(name): each.parameters[name] for name in differing},
                {column: values[each.name] for column, values in results.items()},
                [label for scenario, label in governed if scenario == each.name]
                or self._members_governed(each.name),
            )
            for each in scenarios
        ]

    def _members_governed(self, scenario: str) -> list[str]:
        """Count the members for which a scenario is the worst, as in ['3 members']."""
        members = (checks for array in self.checks.values() for checks in array.values())
        worst = filter(None, map(nearest_its_limit, members))
        governed = sum(check.scenario == scenario for check in worst)
        return [count(governed, "member")] if governed else []

    def _quantity(self, name: str) -> Quantity:
        return quantity(name, self.problem)


def _is_utilisation(value: Any, check: Check | None) -> bool:
    """Say whether an output's member is the utilisation, which the schedule shows anyway."""
    if not check or check.utilisation is None or not isinstance(value, int | float):
        return value is None
    return math.isclose(value, check.utilisation, abs_tol=1e-6)
