"""How good and how safe the reported front is, with noise or tolerances.

    python benchmarks/search/uncertain.py                  # every problem, at each of its budgets
    python benchmarks/search/uncertain.py girder --seeds 5
    python benchmarks/search/uncertain.py spring --undeclared --seeds 10

Each run goes through `odsql.Study`, and goes on to the next budget from its stored results. The
designs of `front` are scored by their true values. Each figure is the mean of the seeds, in %.
"""

import argparse
import logging
import random

import moocore
import numpy as np
from case import missing_volume
from report import show
from runs import fresh_study
from scattered import PROBLEMS
from threadpoolctl import threadpool_limits

import odsql

OBJECTIVES = ("f0", "f1")


def problem_of(scattered, unknown_seeds=None):
    """With `unknown_seeds`, the model draws its seeds from those, and nobody declares its noise."""

    def analyse(seed=None, **inputs):
        seed = unknown_seeds.getrandbits(31) if unknown_seeds else seed
        values = [inputs[name] for name in (*scattered.variables, *scattered.parameters)]
        outputs = scattered.model(*values, *[seed] * (not scattered.parameters))
        return dict(zip((*OBJECTIVES, "usage"), map(float, outputs), strict=True))

    statistics = zip(OBJECTIVES, scattered.statistics, strict=True)
    chance = {"chance": scattered.chance} if scattered.chance else {}
    return odsql.Problem(
        name="scattered",
        variables={name: {"values": levels} for name, levels in scattered.variables.items()},
        parameters=scattered.parameters,
        uncertainty={} if scattered.parameters or unknown_seeds else {"noise": True},
        evaluator=analyse,
        objectives={
            name: "min" if how == "mean" else {"minimise": name, "statistic": how}
            for name, how in statistics
        },
        constraints={"holds": {"formula": "usage <= 1", **chance}},
    )


def truth_of(scattered, designs):
    places = [
        [levels.index(each[name]) for each in designs]
        for name, levels in scattered.variables.items()
    ]
    sizes = list(map(len, scattered.variables.values()))
    return scattered.truth[np.ravel_multi_index(np.array(places, int), sizes)]


def scores(scattered, front):
    """Return a front's figures. Intervals and hopes are those of the objectives that scatter."""
    if not len(front):
        return {"hypervolume": 0.0, "designs": 0}
    everything, truth = scattered.truth, truth_of(scattered, list(front))
    best = moocore.filter_dominated(everything[everything[:, 2] <= 1, :2])
    holds, truth = truth[:, 2] <= 1, truth[:, :2]
    values, low, high = (
        np.array([front[name + end] for name in OBJECTIVES], float).T
        for end in ("", ".low", ".high")
    )
    scatters = high - low > 1e-9 * np.abs(values)
    return {
        "hypervolume": 100 * (1 - missing_volume(best)(truth[holds])),
        "truly infeasible": 100 * (1 - holds.mean()),
        "intervals hold": 100 * ((low <= truth) & (truth <= high))[scatters].mean(),
        "too hopeful": 100 * (1 - values / truth)[scatters].mean(),
        "designs": len(front),
    }


def measure(name, scattered, seeds):
    budgets = (100, 300, 600) if scattered.parameters else (100, 300)
    runs = {budget: [] for budget in budgets}
    for seed in seeds:
        with fresh_study(problem_of(scattered)) as study:
            for budget in budgets:
                runs[budget].append(scores(scattered, study.run(budget=budget, seed=seed).front))
    for budget, made in runs.items():
        names = dict.fromkeys(figure for run in made for figure in run)
        means = {n: round(np.mean([run[n] for run in made if n in run]), 1) for n in names}
        yield {"problem": name, "evaluations": budget, **means}


def measure_undeclared(name, scattered, seeds):
    noticed = kept = 0
    for seed in seeds:
        with fresh_study(problem_of(scattered, random.Random(seed))) as study:
            result = study.run(budget=60, seed=seed)
        noticed += "odsql_draws" in result.front.columns
        kept += bool(result.preferred and truth_of(scattered, [result.preferred])[0, 2] <= 1)
    yield {"problem": name, "runs": len(seeds), "noise found": noticed, "limit kept": kept}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=list(PROBLEMS), metavar="PROBLEM")
    parser.add_argument("--seeds", type=int, default=3, help="how many")
    parser.add_argument("--undeclared", action="store_true", help="leave `noise` out")
    given = parser.parse_args()
    logging.getLogger("odsql").setLevel(logging.ERROR)
    run = measure_undeclared if given.undeclared else measure
    for name in given.names:
        if not (given.undeclared and PROBLEMS[name].parameters):
            show(list(run(name, PROBLEMS[name], range(given.seeds))))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
