"""The checks that need the whole problem: its first start, its baseline and its weights."""

from collections.abc import Collection, Iterable, Mapping

from odsql.errors import InputError
from odsql.problem.activity import WhenRules
from odsql.problem.criteria import Constraint, Objective
from odsql.problem.formulas import Columns, Formula
from odsql.problem.names import spelling
from odsql.problem.scenarios import Overrides
from odsql.problem.spec import PreferenceSpec, ProblemSpec, Setting
from odsql.problem.stage import Stage
from odsql.problem.uncertainty import HOW_TO_SCATTER, Uncertainty
from odsql.problem.values import values_of
from odsql.problem.variables import Variable


def require_start(first: Stage, activity: WhenRules) -> None:
    """Require a value for what the first stage holds, unless that is inactive throughout."""
    lacking = first.without_value(first.start, activity)
    if names := list(dict.fromkeys(member.variable.name for member in lacking)):
        raise InputError(
            f"stages[1] does not vary {', '.join(names)}, so its start must give the value to "
            f"hold: start = {{ {names[0]} = ... }}."
        )


def require_effects(
    scenarios: Mapping[str, Overrides],
    parameters: Mapping[str, Setting],
    inputs: Collection[str],
    formulas: Iterable[Formula],
) -> None:
    """Refuse a scenario that changes a parameter which nothing reads, since it would be a sham."""
    read = {name.lower() for formula in formulas for name in formula.names}
    for scenario, overrides in scenarios.items():
        for name, value in overrides.items():
            if value != parameters[name] and name not in inputs and name.lower() not in read:
                raise InputError(
                    f"scenarios.{scenario} sets '{name}', but no formula reads it and the "
                    "evaluator does not receive it, so it would have no effect. Add it to `inputs` "
                    "under [evaluator], use it in a formula, or take it out of the scenario."
                )


def baseline_of(
    given: Mapping[str, object],
    variables: Mapping[str, Variable],
    first: Stage,
    activity: WhenRules,
) -> dict[str, Setting]:
    """Return the value of each variable in the baseline, with None for the inactive ones."""
    values = values_of(given, variables, "baseline", filtered=False) | first.parameters
    if missing := activity.missing(values):
        raise InputError(f"baseline: there is no value for {', '.join(missing[:10])}. Give each.")
    settled = activity.settled(values)
    return {name: settled.get(name) for name in variables}


def weights_of(
    preference: PreferenceSpec, columns: Columns, objectives: Mapping[str, Objective]
) -> dict[str, float] | None:
    """Return the weights by column, or None if the problem gives none."""
    where = "preference.weights"
    names = [column.name for column in columns.values()]
    weights = {
        spelling(name, names, where, "column"): weight
        for name, weight in (preference.weights or dict.fromkeys(objectives, 1.0)).items()
    }
    if min(weights.values()) < 0 or not any(weights.values()):
        raise InputError(f"{where}: none may be negative, and one must be above 0.")
    maximised = {name.lower() for name, each in objectives.items() if each.maximise}
    for name in (name for name, weight in weights.items() if weight):
        if columns[name.lower()].is_array:
            raise InputError(f"{where}: '{name}' is an array. Weigh a formula that reduces it.")
        if columns[name.lower()].type == "VARCHAR":
            raise InputError(f"{where}: '{name}' is text, and only numbers can be weighed.")
        if preference.scale == "max" and name.lower() in maximised:
            raise InputError(
                f"preference.scale: \"max\" would reverse the preference for '{name}', which "
                'is maximised. Use scale = "range".'
            )
    return weights if preference.weights else None


def require_scatter(
    spec: ProblemSpec,
    objectives: Mapping[str, Objective],
    constraints: Iterable[Constraint],
    stages: Iterable[Stage],
) -> None:
    """Refuse a statistic or a chance of what is the same in all draws, and impossible draws."""
    uncertainty = Uncertainty(spec)
    asking = {
        f"objectives.{n}": o.outputs for n, o in objectives.items() if spec.objectives[n].statistic
    }
    asking |= {f"constraints.{c.name}": c.outputs for c in constraints if c.chance or c.statistic}
    for where, needs in asking.items():
        if not (uncertainty.has_draws and needs):
            advice = "Remove that key." if uncertainty.has_draws else HOW_TO_SCATTER
            raise InputError(
                f"{where}: this does not scatter, so there are no draws to take a `statistic` or a "
                f"`chance` over. {advice}"
            )
    for scenario in (each for stage in stages for each in stage.scenarios):
        uncertainty.check(scenario.parameters, "parameters")
