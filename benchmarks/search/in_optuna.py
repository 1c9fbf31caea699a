"""Trials to 99% of the hypervolume inside Optuna: `GuidedSampler` beside TPE and the GP sampler.

    pip install --group peers
    python benchmarks/search/in_optuna.py [--seconds 80] [--trials 400] [--seed 0]

Every sampler gets the same objective and the same limits. The GP sampler takes a second or more a
trial, so by default it runs only on the problems that it finished in peers.csv.
"""

import argparse
import time
import warnings
from functools import partial

import optuna
from published import PUBLISHED
from rivals import suggest_position
from scoring import Trace
from tables import recorded, show
from threadpoolctl import threadpool_limits

from odsql.optuna import GuidedSampler

SAMPLERS = {
    "GuidedSampler": GuidedSampler,
    "TPESampler": optuna.samplers.TPESampler,
    "GPSampler": partial(optuna.samplers.GPSampler, deterministic_objective=True),
}


def trials_needed(case, sampler, seconds, most):
    """Return the trials to 99%, repeats included, or where the run was cut off and its share."""
    study = optuna.create_study(directions=["minimize"] * case.counts[0], sampler=sampler)
    points, spent = [], 0.0
    while len(points) < most and spent < seconds:
        began, trial = time.process_time(), study.ask()
        points.append([suggest_position(trial, case, variable) for variable in case.variables])
        objectives, margins = case.at(points[-1:])
        for index, margin in enumerate(margins[0].tolist()):
            trial.set_constraint(f"g{index}", margin)
        study.tell(trial, objectives[0].tolist())
        spent += time.process_time() - began
        if (share := Trace(case, points).share()) >= 0.99:
            return f"{len(points)} in {spent:.1f} s"
    return f">{len(points)} ({share:.1%}) in {spent:.1f} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", nargs="+", choices=PUBLISHED, default=PUBLISHED)
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=SAMPLERS)
    parser.add_argument("--seconds", type=float, default=80, help="of CPU, for each run")
    parser.add_argument("--trials", type=int, default=400, help="the most of each run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--gp-everywhere", action="store_true")
    given = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    rows = []
    for name in given.problems:
        rows.append({"problem": name})
        for kind in given.samplers:
            if kind != "GPSampler" or given.gp_everywhere or "optuna_gp" in recorded()[name]:
                sampler = SAMPLERS[kind](seed=given.seed)
                rows[-1][kind] = trials_needed(
                    PUBLISHED[name], sampler, given.seconds, given.trials
                )
    show(rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
