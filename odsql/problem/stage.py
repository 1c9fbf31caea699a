"""A stage: one search over some of the variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from odsql.errors import InputError
from odsql.problem.criteria import Objective
from odsql.problem.names import spelling
from odsql.problem.spec import ProblemSpec, SearchSpec, StageSpec, Value
from odsql.problem.variables import Variable, as_type, common_type


@dataclass(frozen=True)
class Stage:
    number: int
    vary: tuple[str, ...]
    start: dict[str, Value]
    objectives: tuple[Objective, ...]
    parameters: dict[str, Value]
    """Every parameter of the problem, at this stage's value where the stage overrides it."""
    search: SearchSpec

    @property
    def held(self) -> dict[str, Value]:
        """The values that `start` gives to the variables that do not vary."""
        return {name: value for name, value in self.start.items() if name not in self.vary}


def make_stages(
    problem: ProblemSpec, variables: Mapping[str, Variable], objectives: Mapping[str, Objective]
) -> tuple[Stage, ...]:
    stages = tuple(
        _stage(number, spec, problem, variables, objectives)
        for number, spec in enumerate(problem.stages or [StageSpec()], start=1)
    )
    first = stages[0]
    if missing := [name for name in variables if name not in (*first.vary, *first.start)]:
        raise InputError(
            f"stages[1] does not vary {', '.join(missing)}, so its start must give the value to "
            f"hold: start = {{ {missing[0]} = ... }}."
        )
    return stages


def values_of(
    given: Mapping[str, object], variables: Mapping[str, Variable], where: str
) -> dict[str, Value]:
    """Return a user's names and values for some variables, as the problem spells them."""
    values = {}
    for name, value in given.items():
        variable = variables[spelling(name, variables, where, "variable")]
        values[variable.name] = variable.value(variable.position(value, where))
    return values


def parameter_value(name: str, given: object, default: Value, where: str) -> Value:
    """Convert a user's value for a parameter to the type of its default."""
    value = as_type(given, common_type([default]) or "VARCHAR")
    if value is None:
        raise InputError(f"{where}: '{name}' takes a value like {default!r}, not {given!r}.")
    return value


def _stage(
    number: int,
    spec: StageSpec,
    problem: ProblemSpec,
    variables: Mapping[str, Variable],
    objectives: Mapping[str, Objective],
) -> Stage:
    where = f"stages[{number}]"
    vary = _chosen(spec.vary, list(variables), f"{where}.vary", "variable")
    judged_by = _chosen(spec.objectives, list(objectives), f"{where}.objectives", "objective")
    parameters = dict(problem.parameters)
    for given, value in spec.parameters.items():
        name = spelling(given, parameters, f"{where}.parameters", "parameter")
        parameters[name] = parameter_value(name, value, parameters[name], f"{where}.parameters")
    own = spec.model_dump(include=set(SearchSpec.model_fields), exclude_unset=True)
    return Stage(
        number=number,
        vary=tuple(vary),
        start=values_of(spec.start, variables, f"{where}.start"),
        objectives=tuple(objectives[name] for name in judged_by),
        parameters=parameters,
        search=problem.search.model_copy(update=own),
    )


def _chosen(given: Sequence[str] | None, names: list[str], where: str, kind: str) -> list[str]:
    return list(dict.fromkeys(spelling(name, names, where, kind) for name in given or names))
