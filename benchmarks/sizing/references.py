"""Find the reference designs and fronts by simulated annealing, and keep them in references.json.

    python benchmarks/sizing/references.py FOLDER [NAME ...] [--fronts] [--steps N] [--seed N]

FOLDER holds the published problems. What is saved is replaced only by something better.
"""

import argparse
import json

import moocore
import numpy as np
from cases import OWN, REFERENCES, load
from runs import heavier
from threadpoolctl import threadpool_limits

RUNS = 3
WEIGHTS = 24
MOST_SAVED = 300


def anneal(case, point, steps, random, weight=1.0, heat=1.0):
    """Yield each feasible point that a run accepts, with its objectives.

    It minimises the logarithms of cost and the second objective, as `weight` mixes them, plus a
    penalty on violation that adapts so that about half of the run is feasible.
    """
    members, rows = case.costs.shape
    weights = np.array([weight, 1 - weight][: 1 + case.has_two_objectives])
    value, violation, penalty = np.inf, 0.0, 1.0
    for temperature in np.geomspace(0.2 * heat / members, 0.004 / members, steps):
        trial = point.copy()
        for member in random.integers(members, size=random.integers(1, 4)):
            jump = random.geometric(min(0.8, 10 / rows)) * (1 if random.random() < 0.5 else -1)
            trial[member] = min(max(trial[member] + jump, 0), rows - 1)
        penalty = min(max(penalty * (1.002 if violation else 0.998), 1e-3), 1e3)
        allowed = value + penalty * violation - temperature * np.log(random.random())
        if weight == 1 and np.log(case.cost(trial)) > allowed:
            continue  # The cost alone rules it out, so it needs no analysis.
        outputs = case.analyse(trial)
        objectives, excess = case.objectives(trial, outputs), case.margins(outputs).clip(0).sum()
        if (mixed := weights @ np.log(objectives)) + penalty * excess <= allowed:
            point, value, violation = trial, mixed, excess
            if not violation:
                yield objectives, point.tolist()


def best_point(case, steps, random, saved):
    """Return the cheapest of the saved point and of three runs from the heaviest design."""
    found = [((case.cost(saved),), saved)] if saved else []
    heaviest = np.full(len(case.costs), case.costs.shape[1] - 1)
    for _ in range(RUNS):
        found.append(min(anneal(case, heaviest, steps, random)))
        print(f"{case.name}: {found[-1][0][0]:,.1f}", flush=True)
    return min(found)[1]


def best_front(case, steps, random, saved):
    """Sweep the weight from the stiffest design to the lightest, and keep the nondominated."""
    vectors, point = list(saved or []), np.full(len(case.costs), case.costs.shape[1] - 1)
    for weight in np.linspace(0.02, 1, WEIGHTS):
        found = list(anneal(case, point, RUNS * steps // WEIGHTS, random, weight, heat=0.3))
        vectors += [objectives for objectives, _ in found]
        point = np.array(found[-1][1]) if found else point
    front = np.unique(moocore.filter_dominated(np.array(vectors)), axis=0)
    kept = np.unique(np.linspace(0, len(front) - 1, MOST_SAVED).round().astype(int))
    return [[float(f"{value:.6g}") for value in vector] for vector in front[kept]]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("names", nargs="*")
    parser.add_argument("--fronts", action="store_true", help="of truss72 and office_frame")
    parser.add_argument("--heavier", action="store_true", help="under 15%% heavier loads")
    parser.add_argument("--steps", type=int, default=150_000, help="of each of three runs")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    random = np.random.default_rng(given.seed)
    for name in given.names or (("truss72", "office_frame") if given.fronts else OWN):
        case = load(name, given.folder)
        saved = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else {}
        own = saved.setdefault(name, {})
        if given.fronts:
            own["front"] = best_front(case.traded(), given.steps, random, own.get("front"))
        elif given.heavier:
            own["heavier"] = best_point(heavier(case), given.steps, random, own.get("heavier"))
        else:
            own["point"] = best_point(case, given.steps, random, own.get("point"))
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in saved.items())
        REFERENCES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
