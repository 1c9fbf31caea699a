"""Completing a user's few values to a whole variant under a stage's parameters."""

import math
from collections.abc import Mapping
from dataclasses import replace

from odsql.errors import InputError
from odsql.problem.names import spelling
from odsql.problem.problem import Problem
from odsql.problem.spec import Value
from odsql.problem.stage import Stage, parameter_value
from odsql.problem.variables import CLOSE
from odsql.run.space import StageSpace
from odsql.store.case import Case
from odsql.store.reader import StudyReader
from odsql.store.views import fingerprint
from odsql.store.writer import StudyWriter


def checked_values(problem: Problem, given: Mapping[str, object], where: str) -> dict[str, Value]:
    """Return a user's values for variables and parameters, as the problem spells them."""
    values = {}
    parameters = problem.spec.parameters
    for typed, value in given.items():
        name = spelling(typed, [*problem.variables, *parameters], where, "variable or parameter")
        if variable := problem.variables.get(name):
            values[name] = variable.value(variable.position(value, where))
        else:
            own = parameter_value(name, value, parameters[name], where)
            used = (stage.parameters[name] for stage in problem.stages)
            values[name] = next((each for each in used if _is_close(each, own)), own)
    return values


def _is_close(known: Value, given: Value) -> bool:
    both = isinstance(known, int | float) and isinstance(given, float)
    return both and math.isclose(float(known), float(given), rel_tol=CLOSE)


def held_values(reader: StudyReader, stage: Stage) -> dict[str, Value]:
    """Return where a stage's next run would hold the variables that it does not vary."""
    problem, held = reader.problem, reader.held(stage)
    if run := reader.latest_run(stage):
        return held if run.fingerprint == fingerprint(problem, stage) else held | stage.held
    if missing := [name for name in problem.variables if name not in (*stage.vary, *held)]:
        chosen = reader.preferred(problem.stage(stage.number - 1))
        held |= {name: chosen[name] for name in missing}
    return held


def admissible_case(writer: StudyWriter, stage: Stage, given: Mapping[str, object]) -> Case:
    """Return the case of a user's values, with the stage's in place of those left out."""
    problem, reader = writer.problem, writer.reader()
    values = checked_values(problem, given, "variant")
    if not values.keys() >= problem.variables.keys():
        values = held_values(reader, stage) | values
    require_variables(problem, values, "Give each as NAME=VALUE.")
    values = stage.parameters | values
    for name, own_value in stage.parameters.items():
        if name not in problem.inputs and values[name] != own_value:
            raise InputError(
                f"No evaluator receives '{name}', so it has one value for all variants. "
                "Change it in the problem, and run `odsql update`."
            )
    own = replace(stage, parameters={name: values[name] for name in stage.parameters})
    case = Case.of(problem, values, stage.number)
    if rejection := StageSpace(reader, own, {}).rejections([case])[0]:
        raise InputError(f"This variant is rejected by {rejection}, so it is not evaluated.")
    return case


def require_variables(problem: Problem, values: Mapping[str, object], advice: str) -> None:
    if missing := [name for name in problem.variables if name not in values]:
        raise InputError(f"There is no value for {', '.join(missing)}. {advice}")
