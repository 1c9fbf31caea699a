"""Other optimisers, untuned. They see grid positions, and their repeats are free."""

import time
from contextlib import suppress
from functools import cache, partial

import numpy as np
from runs import ReachedError, Score


def scored(optimise, case, seed, seconds):
    """Run `optimise(case, seed, judge)`, where `judge` gives a point's objectives and margins."""
    score, deadline = Score(case), time.process_time() + seconds

    def judge(point):
        if score.is_enough or time.process_time() > deadline:
            raise ReachedError
        score.evaluate(tuple(map(int, point)), **case.settings)
        return case.judge(np.array(point, int))

    with suppress(ReachedError):
        optimise(case, seed, judge)
    return score.summary()


def rule(case, _seed, judge):
    """The case's own rule of thumb, such as resizing each member for its last forces."""
    for point in case.rule():
        judge(point)


def nsga2(case, seed, judge, population=20):
    """pymoo, with the operators that its manual gives for integers."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    class OnGrid(ElementwiseProblem):
        def _evaluate(self, positions, out):
            objectives, margins = judge(positions)
            out["F"], out["G"] = objectives, [margins.clip(0).sum()]

    counts = {"n_var": len(case.shape), "n_obj": len(case.goals), "n_ieq_constr": 1}
    problem = OnGrid(**counts, xl=0, xu=np.subtract(case.shape, 1))
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    operators = {"crossover": SBX(**rounded), "mutation": PM(**rounded)}
    algorithm = NSGA2(population, IntegerRandomSampling(), **operators)
    minimize(problem, algorithm, ("n_eval", 10 * case.budget), seed=seed)


def cobyqa(case, seed, judge):
    """SciPy's, for one objective, from a random point. Its continuous steps are rounded."""
    from scipy.optimize import NonlinearConstraint, minimize

    last = np.subtract(case.shape, 1)
    judged = cache(lambda shares: judge(np.rint(np.clip(shares, 0, 1) * last)))
    limits = NonlinearConstraint(lambda shares: judged(tuple(shares))[1], -np.inf, 0)
    minimize(
        lambda shares: judged(tuple(shares))[0][0],
        np.random.default_rng(seed).uniform(0.2, 0.8, len(last)),
        method="COBYQA",
        bounds=[(0, 1)] * len(last),
        constraints=limits,
        options={"initial_tr_radius": 0.2},
    )


def in_optuna(sampler, case, seed, judge, **options):
    """One of Optuna's samplers, or ours for Optuna."""
    import optuna

    from odsql.optuna import GuidedSampler

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    kind = GuidedSampler if sampler == "GuidedSampler" else getattr(optuna.samplers, sampler)
    directions = ["minimize"] * len(case.goals)
    study = optuna.create_study(directions=directions, sampler=kind(seed=seed, **options))
    while True:
        trial = study.ask()
        point = [
            trial.suggest_categorical(f"x{axis}", list(range(size)))
            if "choices" in case.variables[name]
            else trial.suggest_int(f"x{axis}", 0, size - 1)
            for axis, (name, size) in enumerate(zip(case.axes, case.shape, strict=True))
        ]
        objectives, margins = judge(point)
        for index, margin in enumerate(margins.tolist()):
            trial.set_constraint(f"g{index}", margin)
        study.tell(trial, objectives.tolist())


PEERS = {
    name: partial(scored, optimise)
    for name, optimise in {
        "rule": rule,
        "cobyqa": cobyqa,
        "nsga2": nsga2,
        "nsga2_50": partial(nsga2, population=50),
        "tpe": partial(in_optuna, "TPESampler"),
        "gp": partial(in_optuna, "GPSampler", deterministic_objective=True),
        "guided_sampler": partial(in_optuna, "GuidedSampler"),
    }.items()
}
