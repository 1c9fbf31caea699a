"""Completing a user's few values to a whole variant under a stage's parameters."""

import math
from collections.abc import Mapping

from odsql.errors import InputError
from odsql.problem.names import spelling
from odsql.problem.problem import Problem
from odsql.problem.spec import Value
from odsql.problem.stage import Stage, parameter_value
from odsql.problem.variables import CLOSE
from odsql.run.runner import preferred
from odsql.store import StudyReader
from odsql.store.ledger import Ledger
from odsql.store.views import fingerprint


def checked_values(problem: Problem, given: Mapping[str, object], where: str) -> dict[str, Value]:
    """A user's values for variables and parameters, as the problem spells them."""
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


def held_values(ledger: Ledger, stage: Stage) -> dict[str, Value]:
    """Where a stage holds the variables that it does not vary: in its latest run, or its next."""
    names = [name for name in ledger.problem.variables if name not in stage.vary]
    if run := StudyReader.of(ledger, stage).latest_run(stage):
        edited = run.fingerprint != fingerprint(ledger.problem, stage)
        known = {**stage.start, **run.scope, **(stage.start if edited else {})}
    else:
        choice = None if stage.start.keys() >= set(names) else preferred(ledger, stage.number - 1)
        known = {**(choice or {}), **stage.start}
    return {name: known[name] for name in names if name in known}


def require_variables(problem: Problem, values: Mapping[str, object], advice: str) -> None:
    if missing := [name for name in problem.variables if name not in values]:
        raise InputError(f"There is no value for {', '.join(missing)}. {advice}")
