"""How many evaluations the guided search needs to size members from catalogues.

published  the eight published problems, with and without `of`
own        our four problems, also under a single limit on the worst utilisation
rivals     the resizing loop and the sequential approximation, on both sets
fronts     cost against a second objective
nsga2      NSGA-II on those fronts (pip install --group peers)
large      a truss of 200 groups
loads      after the loads rise by 15%, with and without the earlier results
batches    eight designs at a time

Runs are saved, and only the missing ones are made. Then the tables of all saved runs are printed.
"""

import argparse
import json
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import rivals
import runs
import tables
from cases import FRONTS, HEAVIER, LARGE, OWN, PUBLISHED, load
from threadpoolctl import threadpool_limits

BUDGETS = {"truss200": 600, "two_loop": 400, "hanoi": 1000}
BATCHED = ("truss52", "truss72", "office_frame", "tube_grid")


def plans(job, case_of):
    """Yield a job's runs as (problem, method, a function of the seed, whether the seed matters)."""
    if job == "published":
        for case in map(case_of, PUBLISHED):
            run = partial(runs.guided, case, budget=BUDGETS.get(case.name, 200), close=0.01)
            yield case.name, "guided", run, True
            if case.resize:
                yield case.name, "unhinted", partial(run, hint=False), True
    elif job == "own":
        for case in map(case_of, OWN):
            yield case.name, "guided", partial(runs.guided, case, budget=300, close=0.03), True
            yield (
                case.name,
                "worst",
                partial(runs.guided, case.worst_only(), budget=10, close=99),
                True,
            )
    elif job == "rivals":
        for case in map(case_of, (*PUBLISHED, *OWN)):
            if case.resize:
                yield case.name, "resizing", partial(_rival, rivals.resizing_loop, case), False
            run = partial(_rival, rivals.sequential_approximation, case)
            yield case.name, "sequential", run, False
    elif job == "fronts":
        for case in map(case_of, FRONTS):
            run = partial(runs.guided, case.traded(), budget=1000, close=0.05)
            yield case.name, "front", run, True
    elif job == "nsga2":
        for case in map(case_of, FRONTS):
            yield case.name, "nsga2", partial(_nsga2, case.traded()), True
    elif job == "large":
        yield LARGE, "guided", partial(runs.guided, case_of(LARGE), budget=300, close=-1e-9), True
    elif job == "loads":
        for case in map(case_of, HEAVIER):
            limits = {"budget": 100, "close": 0.04}
            yield case.name, "learning", partial(runs.after_lighter_loads, case, **limits), True
            yield case.name, "afresh", partial(runs.guided, runs.heavier(case), **limits), True
    elif job == "batches":
        for case in map(case_of, BATCHED):
            run = partial(runs.guided, case, budget=160, close=0.03 if case.name in OWN else 0.01)
            yield case.name, "batches", partial(run, batch=8), True


def _rival(method, case, _seed):
    return {"points": method(case)}


def _nsga2(case, seed):
    return {"points": rivals.nsga2(case, tables.NSGA2_TRIALS, seed)}


def options():
    parser = argparse.ArgumentParser(
        "benchmarks/sizing", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", help="of the published problems' JSON files")
    parser.add_argument("jobs", nargs="*", metavar="JOB")
    parser.add_argument("--problems", nargs="+", metavar="NAME", help="run only these")
    parser.add_argument("--seeds", type=int, default=5, help="how many, from 0")
    parser.add_argument("--runs", type=Path, default="sizing.runs", help="the folder of saved runs")
    return parser.parse_args()


def main(given):
    @cache
    def case_of(name):
        case = load(name, given.folder)
        return replace(case, best=_final_cost(case)) if name == LARGE else case

    def saved(name, method):
        return [json.loads(p.read_text()) for p in sorted(given.runs.glob(f"{name}.{method}.*"))]

    given.runs.mkdir(parents=True, exist_ok=True)
    for seed in range(given.seeds):
        for name, method, run, is_random in (p for job in given.jobs for p in plans(job, case_of)):
            path = given.runs / f"{name}.{method}.{seed * is_random}.json"
            if name in (given.problems or [name]) and not path.exists():
                path.write_text(json.dumps(run(seed)))
    tables.show_all(case_of, saved)


def _final_cost(case):
    """Return the least cost that the resizing loop reaches."""
    return float(np.min(case.feasible_objectives(rivals.resizing_loop(case))))


with threadpool_limits(1):
    main(options())
