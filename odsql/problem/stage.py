"""A stage: one search over some of the variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

from odsql.errors import InputError
from odsql.problem.activity import WhenRules
from odsql.problem.criteria import Objective
from odsql.problem.member_tables import MemberTable, with_columns_read
from odsql.problem.names import spelling
from odsql.problem.scenarios import Overrides, Scenario, scenario_named, scenarios_under
from odsql.problem.spec import ProblemSpec, SearchSpec, Setting, StageSpec
from odsql.problem.values import gathered, members_named, parameter_value, values_of
from odsql.problem.variables import Member, Variable


@dataclass(frozen=True)
class Stage:
    number: int
    members: tuple[Member, ...]
    """The axes of its grid: the scalar variables and the members of arrays that it varies."""
    held_members: tuple[Member, ...]
    """The others, which keep one value."""
    start: dict[str, Setting]
    objectives: tuple[Objective, ...]
    parameters: dict[str, Setting]
    """Every parameter of the problem, at this stage's value where the stage overrides it."""
    scenarios: tuple[Scenario, ...]
    """At least one: a problem that names none has one without a name."""
    search: SearchSpec
    label: str | None = None
    description: str | None = None

    @property
    def vary(self) -> tuple[str, ...]:
        """The names of the variables that it varies, wholly or in some members."""
        return tuple(dict.fromkeys(member.variable.name for member in self.members))

    @property
    def varied(self) -> list[str]:
        """What it varies, as a user names it: 'post' for a whole array, or else 'post[3]'."""
        partly = {member.variable.name for member in self.held_members}
        names = (m.name if m.variable.name in partly else m.variable.name for m in self.members)
        return list(dict.fromkeys(names))

    @property
    def size(self) -> int:
        """The number of points in its grid."""
        return prod(member.size for member in self.members)

    def without_value(self, values: Mapping[str, Any], activity: WhenRules) -> list[Member]:
        """Return the members that the stage holds and may need, but that `values` do not give."""
        lacking = [member for member in self.held_members if member.of(values) is None]
        if not lacking or not set(activity.deciding).isdisjoint(self.vary):
            return lacking
        active = set(activity.missing({**values, **self.parameters}))
        return [member for member in lacking if {member.name, member.variable.name} & active]

    def scenarios_with(self, parameters: Mapping[str, Setting]) -> Sequence[Scenario]:
        """Return the scenarios that have these values, or all of them if none has."""
        agreeing = [s for s in self.scenarios if s.parameters.items() >= parameters.items()]
        return agreeing or self.scenarios

    def held_of(self, values: Mapping[str, Any]) -> dict[str, Setting]:
        """Return those of `values` that belong to what the stage holds."""
        return gathered((member, member.of(values)) for member in self.held_members)

    @property
    def held(self) -> dict[str, Setting]:
        """The values that `start` gives to what the stage holds."""
        return self.held_of(self.start)


def make_stages(
    problem: ProblemSpec,
    variables: Mapping[str, Variable],
    objectives: Mapping[str, Objective],
    parameters: Mapping[str, Setting],
    scenarios: Mapping[str, Overrides],
    tables: Mapping[str, MemberTable],
) -> tuple[Stage, ...]:
    """`tables` has the table of each variable that is `of` one, by its lower-case name."""
    stages = []
    everything = [member for variable in variables.values() for member in variable.members]
    for number, spec in enumerate(problem.stages or [StageSpec()], start=1):
        where = f"stages[{number}]"
        named = (members_named(name, variables, f"{where}.vary") for name in spec.vary or ())
        varied = dict.fromkeys([member for members in named for member in members] or everything)
        judged_by = _chosen(spec.objectives, list(objectives), f"{where}.objectives", "objective")
        own = spec.model_dump(include=set(SearchSpec.model_fields), exclude_unset=True)
        settings = overridden(parameters, spec.parameters, f"{where}.parameters")
        names = [scenario_named(n, scenarios, f"{where}.scenarios") for n in spec.scenarios or ()]
        for objective in (objectives[name] for name in judged_by):
            if names and objective.scenario and objective.scenario not in names:
                raise InputError(
                    f"{where}.scenarios leaves out '{objective.scenario}', in which the objective "
                    f"'{objective.name}' is taken. Add it, or leave that out of its objectives."
                )
        stage = Stage(
            number=number,
            members=tuple(varied),
            held_members=tuple(member for member in everything if member not in varied),
            start=values_of(
                with_columns_read(spec.start, tables, f"{where}.start"), variables, f"{where}.start"
            ),
            objectives=tuple(objectives[name] for name in judged_by),
            parameters=settings,
            search=problem.search.model_copy(update=own),
            label=spec.label,
            description=spec.description,
            scenarios=scenarios_under(settings, scenarios, names or scenarios),
        )
        stages.append(stage)
    return tuple(stages)


def overridden(
    parameters: Mapping[str, Setting], given: Mapping[str, object], where: str
) -> dict[str, Setting]:
    """Return all parameters, with a user's values in place of some."""
    values = dict(parameters)
    for typed, value in given.items():
        name = typed if typed in values else spelling(typed, values, where, "parameter")
        values[name] = parameter_value(name, value, values[name], where)
    return values


def _chosen(given: Sequence[str] | None, names: list[str], where: str, kind: str) -> list[str]:
    return list(dict.fromkeys(spelling(name, names, where, kind) for name in given or names))
