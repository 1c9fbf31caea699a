"""Describing a problem's model for the evaluators."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from odsql.errors import InputError
from odsql.evaluators.base import Model
from odsql.problem.names import split_name
from odsql.problem.problem import Problem
from odsql.problem.variables import Range

_MOST_SAMPLES = 200


def model_for(problem: Problem, study: Path) -> Model:
    """Return the problem's model, whose evaluations get their folders beside `study`."""
    if not problem.spec.evaluator:
        raise InputError(f"'{problem.name}' has no [evaluator]: its formulas are enough.")
    variables = problem.variables
    lengths = {name: variable.count for name, variable in variables.items() if variable.count}
    for parameters in _parameter_sets(problem):
        for name, value in parameters.items():
            if isinstance(value, tuple):
                lengths[name] = max(len(value), lengths.get(name, 0))
    tables = problem.tables
    lengths |= {name: table.size for name, table in tables.items()}
    keys = {name: str(catalogue.key) for name, catalogue in problem.catalogues.items()}
    # Tables of members are alike for every variant, so they cannot tell rows of results apart.
    unread = tables.keys() if problem.spec.evaluator.table else ()
    return Model(
        spec=problem.spec.evaluator,
        outputs=problem.spec.outputs or {},
        inputs=tuple(name for name in problem.inputs if split_name(name)[0] not in unread),
        keys=keys | {name: table.key for name, table in tables.items()},
        here=problem.folder,
        folders=study.resolve().with_suffix(".runs"),
        needed=_needed(problem),
        variables=variables if problem.spec.evaluator.table else {},
        lengths=lengths,
        member_keys=problem.member_keys | {name: table.keys for name, table in tables.items()},
        conditional=frozenset(name for name, variable in variables.items() if variable.when),
        aliases={
            f"{name}.{alias}": f"{name}.{column}"
            for name, variable in problem.spec.variables.items()
            for alias, column in variable.aliases.items()
            if f"{name}.{column}" in problem.inputs
        },
        has_seed=problem.has_seed,
        in_formulas=_in_formulas(problem),
        samples=partial(_samples, problem),
    )


def _needed(problem: Problem) -> tuple[str, ...]:
    """Return the outputs, without the declared ones that nothing which decides reads."""
    weighed = {name.lower() for stage in problem.stages for name in problem.weights(stage)}
    formulas = (each for name, each in problem.derived.items() if name.lower() in weighed)
    read = weighed.union(
        *(each.outputs for each in problem.objectives.values()),
        *(each.outputs for each in problem.constraints),
        *(each.outputs for each in formulas),
    )
    return tuple(n for n in problem.outputs if n.lower() in read or not problem.spec.outputs)


def _in_formulas(problem: Problem) -> frozenset[str]:
    formulas = [each.formula for each in problem.derived.values()]
    formulas += [each.formula for each in problem.constraints]
    read = {split_name(name)[0].lower() for formula in formulas for name in formula.names}
    return frozenset(
        name for name in (*problem.parameters, *problem.tables) if name.lower() in read
    )


def _parameter_sets(problem: Problem) -> list[Mapping[str, Any]]:
    """Return the parameters of each stage, and what each scenario puts in their place."""
    return [*(stage.parameters for stage in problem.stages), *problem.scenarios.values()]


def _samples(problem: Problem, name: str) -> Iterator[Any]:
    """Yield every value of an input, or of a long range some that are evenly spread."""
    own = split_name(name)[0]
    if variable := problem.variables.get(own):
        # An odd stride does not land on round numbers only.
        stride = variable.size // _MOST_SAMPLES | 1 if isinstance(variable, Range) else 1
        for position in range(0, variable.size, stride):
            yield problem.cell(name, {own: variable.value(position)})
        return
    if own in problem.tables:
        yield from problem.cell(name, {})
    for parameters in _parameter_sets(problem):
        value = parameters.get(name, ())
        yield from value if isinstance(value, tuple) else [value]
