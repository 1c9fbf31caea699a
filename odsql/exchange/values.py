"""Completing a user's few values to a whole variant under a stage's parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from odsql.errors import InputError
from odsql.problem.definition import fingerprint
from odsql.problem.problem import Problem
from odsql.problem.scenarios import Scenario, scenarios_under
from odsql.problem.spec import Setting
from odsql.problem.stage import Stage
from odsql.problem.values import overlaid
from odsql.problem.variant_table import is_close
from odsql.run.space import StageSpace
from odsql.store.case import Case
from odsql.store.reader import StudyReader
from odsql.store.writer import StudyWriter


class Rejected(InputError):
    """A constraint that needs no evaluation rules the variant out."""


def checked_values(problem: Problem, given: Mapping[str, object], where: str) -> dict[str, Setting]:
    """Return a user's values for variables and parameters, as the problem spells them."""
    values = problem.values_of(given, where)
    for name in values.keys() & problem.parameters.keys():
        used = [stage.parameters[name] for stage in problem.stages]
        used += [each[name] for each in problem.scenarios.values() if name in each]
        values[name] = next((each for each in used if is_close(each, values[name])), values[name])
    return values


def held_values(reader: StudyReader, stage: Stage) -> dict[str, Setting]:
    """Return where a stage's next run would hold the variables that it does not vary."""
    problem, held = reader.problem, reader.held(stage)
    if run := reader.latest_run(stage):
        return (
            held if run.fingerprint == fingerprint(problem, stage) else overlaid(held, stage.held)
        )
    if stage.number > 1 and any(member.of(held) is None for member in stage.held_members):
        return overlaid(stage.held_of(reader.preferred(problem.stage(stage.number - 1))), held)
    return held


def admissible_cases(writer: StudyWriter, stage: Stage, given: Mapping[str, object]) -> list[Case]:
    """Return the cases of a user's values, with the stage's in place of those left out.

    There is one for each scenario that the values allow, or one in all without scenarios.
    """
    problem, reader = writer.problem, writer.reader()
    named, given = problem.split_scenario(given, "variant")
    own = checked_values(problem, given, "variant")
    values = stage.parameters | own
    if problem.activity.missing(values):
        values = overlaid(held_values(reader, stage), values)
    require_variables(problem, values, "Give each as NAME=VALUE.")
    parameters = {name: own[name] for name in stage.parameters if name in own}
    allowed = _allowed_scenarios(problem, stage, named, parameters)
    for name, value in parameters.items():
        if name not in problem.inputs and any(each.parameters[name] != value for each in allowed):
            raise InputError(
                f"No evaluator receives '{name}', so it has one value for all variants. "
                "Change it in the problem, and run `odsql update`."
            )
    scenarios = tuple(replace(each, parameters=each.parameters | parameters) for each in allowed)
    cases = [Case.of(problem, values | each.parameters, stage.number) for each in scenarios]
    judged = replace(stage, parameters=scenarios[0].parameters, scenarios=scenarios)
    if rejection := StageSpace(reader, judged, {}).rejections(cases[:1])[0]:
        raise Rejected(f"This variant is rejected by {rejection}, so it is not evaluated.")
    return list({case.identity: case for case in cases}.values())


def _allowed_scenarios(
    problem: Problem, stage: Stage, named: str | None, given: Mapping[str, Setting]
) -> Sequence[Scenario]:
    """Return the named scenario, or else those that have the `given` values, or else them all."""
    if named:
        return scenarios_under(stage.parameters, problem.scenarios, [named])
    varied = {name: given[name] for name in problem.scenario_parameters if name in given}
    agreeing = [each for each in stage.scenarios if each.parameters.items() >= varied.items()]
    return agreeing or stage.scenarios or [Scenario("", stage.parameters)]


def require_variables(problem: Problem, values: Mapping[str, object], advice: str) -> None:
    if missing := problem.activity.missing(values):
        named = ", ".join(missing[:10]) + ", ..." * (len(missing) > 10)
        raise InputError(f"There is no value for {named}. {advice}")
