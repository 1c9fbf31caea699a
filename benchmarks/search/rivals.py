"""Other optimisers, untuned. They see grid positions, and their repeats are free."""

import time
from functools import partial

import numpy as np

MOST_EVALUATIONS = 3000


def nsga2(case, seed, seconds):
    """pymoo with a population of 20, and the operators that its manual gives for integers."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    points = []

    class OnGrid(Problem):
        def _evaluate(self, positions, out):
            positions = positions.astype(int)
            points.extend(positions.tolist())
            out["F"], out["G"] = case.at(positions)

    counts = {"n_var": len(case.shape), "n_obj": case.counts[0], "n_ieq_constr": case.counts[1]}
    problem = OnGrid(**counts, xl=0, xu=np.subtract(case.shape, 1), vtype=int)
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = NSGA2(
        pop_size=20,
        sampling=IntegerRandomSampling(),
        crossover=SBX(**rounded),
        mutation=PM(**rounded),
        eliminate_duplicates=True,
    )
    algorithm.setup(problem, termination=("n_eval", MOST_EVALUATIONS), seed=seed)
    deadline = time.process_time() + seconds
    while algorithm.has_next() and time.process_time() < deadline:
        algorithm.next()
    return {"points": points}


def optuna_sampler(name, case, seed, seconds, **options):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = getattr(optuna.samplers, name)(seed=seed, **options)
    study = optuna.create_study(directions=["minimize"] * case.counts[0], sampler=sampler)
    points, deadline = [], time.process_time() + seconds
    while len(points) < MOST_EVALUATIONS and time.process_time() < deadline:
        trial = study.ask()
        points.append([suggest_position(trial, case, variable) for variable in case.variables])
        objectives, margins = case.at(points[-1:])
        for index, margin in enumerate(margins[0].tolist()):
            trial.set_constraint(f"g{index}", margin)
        study.tell(trial, objectives[0].tolist())
    return {"points": points}


def suggest_position(trial, case, variable):
    size = len(case.variables[variable])
    if variable in case.choices:
        return trial.suggest_categorical(variable, list(range(size)))
    return trial.suggest_int(variable, 0, size - 1)


RIVALS = {
    "nsga2": nsga2,
    "tpe": partial(optuna_sampler, "TPESampler"),
    "gp": partial(optuna_sampler, "GPSampler", deterministic_objective=True),
}
