"""Gathering the recommended design's limits, its schedules of members, and its scenarios."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from odsql.decision import certainty, governing
from odsql.decision.scope import Scope
from odsql.errors import count
from odsql.reports.design import LimitUse, Recommendation, ScenarioRow, Schedule, ScheduleRow
from odsql.reports.gather.quantities import Vocabulary
from odsql.reports.quantity import Quantity, rounded_column
from odsql.store.designs import by_scenario
from odsql.tables import format_cell


class DesignGatherer:
    """Describes the design whose `row` of `designs` is given."""

    def __init__(self, scope: Scope, words: Vocabulary, row: Mapping[str, Any]) -> None:
        self.scope, self.words, self.row = scope, words, row
        self.reader, self.problem = scope.reader, scope.reader.problem
        own = f"from {self.reader.cases(scope.stage)} where variant_id = {row['variant_id']}"
        self.reader.connection.execute(f"create or replace temp table report_design as {own}")
        self.uses: dict[str, dict[int, LimitUse]] = defaultdict(dict)
        """What governs each member, by the name of its schedule and its number."""

    def recommendation(self) -> Recommendation:
        limits = list(filter(None, map(self._limit, range(len(self.problem.constraints)))))
        arrays = defaultdict(list)
        for name, column in self.words.shown.items():
            if column.is_array and set(self.row[name] or ()) - {None}:
                arrays[self.words.owners(name)[-1]].append(name)
        schedules = [
            self._schedule(owner, names)
            for owner, names in arrays.items()
            if owner in self.uses or names[0] in self.problem.variables
        ]
        return Recommendation(
            limits=limits,
            schedules=schedules,
            scenarios=self._scenarios(limits),
            certainty=self._certainty(),
            statistics={
                each.name: certainty.statistic(self.problem, each.name)
                for each in self.scope.objectives
            },
            detailed_scenario=self.row["odsql_governing"],
        )

    def _certainty(self) -> list[str]:
        if not self.problem.uncertainty.has_draws:
            return []
        each = " in each scenario" * (len(self.scope.stage.scenarios) > 1)
        draws = count(self.row["odsql_draws"], "draw")
        return [f"The results scatter, so its figures come from {draws}{each}."] + [
            f"{limit.label or limit.name} must hold with a chance of {100 * limit.chance:g}%: "
            f"{certainty.proof(limit, self.row)}."
            for limit in self.problem.constraints
            if limit.chance
        ]

    def _limit(self, number: int) -> LimitUse | None:
        """Note the checks of a constraint on the results, and return the one that governs."""
        constraint, columns = self.problem.constraints[number], self.reader.columns
        if not (constraint.outputs and columns.conditions[number].margin):
            return None
        uses, label = [], constraint.label or constraint.name.replace("_", " ")
        no_scenario = "mean of all" if number in columns.averaged else "all alike"
        basis = governing.basis(self.scope, number)
        for check in governing.checks(self.scope, number, "from report_design"):
            scenario = check.scenario or no_scenario
            use = LimitUse(label, self.words.member(check), scenario, check, basis)
            uses.append(use)
            if found := self.words.locate(check):
                members, index = self.uses[self.words.owners(found[0])[-1]], found[1]
                members[index] = _governing([members.get(index), use]) or use
        return _governing(uses)

    def _schedule(self, owner: str, names: list[str]) -> Schedule:
        first, length = self.words.quantity(names[0]), max(len(self.row[name]) for name in names)
        uses = [self.uses[owner].get(place + 1) for place in range(length)]
        is_alone = len(set(names) & set(self.problem.variables)) < 2
        columns: dict[Quantity, Any] = {}
        for name in names:
            column = self.words.quantity(name)
            values = [*self.row[name], *[None] * (length - len(self.row[name]))]
            if name in self.problem.variables:
                columns[replace(column, label="choice") if is_alone else column] = values
                if isinstance(before := (self.problem.baseline or {}).get(name), tuple):
                    columns[replace(column, label="baseline")] = before
            elif not all(map(_is_share, values, uses)):
                columns[replace(column, label="value") if name == owner else column] = values
        texts = [self._cells(column, values) for column, values in columns.items()]
        rows = [ScheduleRow(tuple(row[1:]), row[0]) for row in zip(uses, *texts, strict=True)]
        is_named = is_alone and (names[0] == owner or names[0] in self.problem.variables)
        title = first.label if is_named else self.words.label(owner)
        labels = tuple(map(format_cell, self.reader.columns[names[0]].member_labels))
        keys = tuple(map(format_cell, self.reader.columns[names[0]].member_keys))
        keys = () if keys == labels else keys
        return Schedule(title, list(columns), rows, labels, keys, _governing(uses))

    def _cells(self, column: Quantity, values: list[Any]) -> list[str]:
        is_result = column.numeric and column.name not in self.problem.variables
        return rounded_column(values) if is_result else list(map(column.spell, values))

    def _scenarios(self, limits: list[LimitUse]) -> list[ScenarioRow]:
        if len(scenarios := self.scope.stage.scenarios) < 2:
            return []
        rows = by_scenario(self.reader.columns, "from report_design", self.scope.stage, [])
        cases = {row["odsql_scenario"]: row for row in self.reader.table(rows)}
        values = {
            name: [each.parameters[name] for each in scenarios]
            for name in self.problem.scenario_parameters
        }
        for objective in self.scope.objectives:
            values[objective.name] = [cases[each.name][objective.name] for each in scenarios]
        differing = {
            replace(self.words.quantity(name), basis=""): each
            for name, each in values.items()
            if len(set(each)) > 1
        }
        governed = [(use.check.scenario, use.limit) for use in limits]
        worst = governing.objective_scenarios(self.scope, "from report_design")
        governed += [(scenario, self.words.label(name)) for name, scenario in worst.items()]
        members = Counter(u.check.scenario for each in self.uses.values() for u in each.values())
        return [
            ScenarioRow(
                each.name,
                {column: cells[place] for column, cells in differing.items()},
                [label for scenario, label in governed if scenario == each.name]
                or [count(members[each.name], "member")] * bool(members[each.name]),
            )
            for place, each in enumerate(scenarios)
        ]


def _governing(among: Iterable[LimitUse | None]) -> LimitUse | None:
    uses = {use.check: use for use in among if use}
    check = governing.governing(uses)
    return uses[check] if check else None


def _is_share(value: Any, use: LimitUse | None) -> bool:
    """Say whether an output's member is the utilisation, which the schedule shows anyway."""
    if not use or use.check.share is None or not isinstance(value, int | float):
        return value is None
    return math.isclose(value, use.check.share, abs_tol=1e-6)
