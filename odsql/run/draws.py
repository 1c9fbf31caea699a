"""How a search reduces a stage's draws, and what they make a design cost."""

from odsql.errors import InputError, count, log
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.problem.uncertainty import draws_to_show
from odsql.search.draws.statistics import DrawRules
from odsql.store.columns import StudyColumns


def draws_are_free(problem: Problem) -> bool:
    """Say whether one evaluation serves all draws, since only formulas read what scatters."""
    return not (problem.uncertainty.noise or problem.drawn_inputs)


def rules_of(columns: StudyColumns, stage: Stage) -> DrawRules:
    problem = columns.problem
    pairs = [(c, columns.limits_mean(i)) for i, c in enumerate(problem.constraints) if c.outputs]
    return DrawRules(
        problem.uncertainty.draws,
        statistics=tuple(objective.statistic for objective in stage.objectives),
        maximised=tuple(objective.maximise for objective in stage.objectives),
        chances=tuple(None if is_mean else c.chance or 1.0 for c, is_mean in pairs),
    )


def design_cost(problem: Problem, stage: Stage) -> int:
    """Return how many evaluations a design needs."""
    return len(stage.scenarios) * (1 if draws_are_free(problem) else problem.uncertainty.draws)


def require_room(problem: Problem, stage: Stage, budget: int | None) -> None:
    """Refuse a budget in which no design could get its draws, and say what a chance takes."""
    if draws_are_free(problem):
        return
    draws, cost = problem.uncertainty.draws, design_cost(problem, stage)
    strictest = max(problem.constraints, key=lambda each: each.chance or 0, default=None)
    is_raised = draws > problem.uncertainty.usual_draws
    why = ""
    if strictest and strictest.chance and draws == draws_to_show(strictest.chance):
        why = f", to show the chance {strictest.chance:g} of '{strictest.name}'"
    each = f" in each of {len(stage.scenarios)} scenarios" * (len(stage.scenarios) > 1)
    needs = f"A design needs {count(draws, 'draw')}{each}{why}"
    if budget and budget < cost:
        fewer = "lower the chance" if why else "set fewer `draws` under [uncertainty]"
        raise InputError(
            f"{needs}, so a budget of {budget:,} cannot confirm one. Give a budget of at least "
            f"{cost:,}, or {fewer}."
        )
    if is_raised:
        log.info("%s.", needs)
