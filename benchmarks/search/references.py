"""Find reference designs and fronts by simulated annealing, and keep them in references.json.

    python benchmarks/search/references.py {point,heavier,sections,front} NAME... [--data FOLDER]

What is saved is replaced only by something better.
"""

import argparse
import json
from pathlib import Path

import moocore
import numpy as np
import sizing
from threadpoolctl import threadpool_limits

RUNS = 3
WEIGHTS = 24
MOST_SAVED = 300


def resized(point, rows, random):
    """Move one to three members along the catalogue."""
    trial = point.copy()
    for member in random.integers(len(point), size=random.integers(1, 4)):
        trial[member] = _near(trial[member], rows, random)
    return trial


def regrouped(most, point, rows, random):
    """Keep to `most` rows: replace one for all its members, or give members others in use."""
    trial, used = point.copy(), np.unique(point)
    if is_replaced := random.random() < 0.3:
        old = random.choice(used)
        trial[point == old] = _near(old, rows, random)
    for member in random.integers(len(point), size=random.integers(1 - is_replaced, 3)):
        used = np.unique(trial)
        is_free = len(used) < most
        trial[member] = _near(trial[member], rows, random) if is_free else random.choice(used)
    return trial


def _near(row, rows, random):
    jump = random.geometric(min(0.8, 10 / rows)) * (1 if random.random() < 0.5 else -1)
    return min(max(row + jump, 0), rows - 1)


def anneal(case, point, steps, random, move=resized, weight=1.0, heat=1.0):
    """Yield each feasible point that a run accepts, with its objectives.

    It minimises the logarithms of cost and the second objective, as `weight` mixes them, plus a
    penalty on violation that adapts so that about half of the run is feasible.
    """
    members, weights = len(point), np.array([weight, 1 - weight][: len(case.goals)])
    first = case.analyse(point, **case.settings)
    units = np.hstack([0 * x.margins(first) + (x.bound or 1) for x in case.limits])
    value, violation, penalty = np.inf, 0.0, 1.0
    for temperature in np.geomspace(0.2 * heat / members, 0.004 / members, steps):
        trial = move(point, case.shape[0], random)
        penalty = min(max(penalty * (1.002 if violation else 0.998), 1e-3), 1e3)
        allowed = value + penalty * violation - temperature * np.log(random.random())
        if (trial == point).all() or (weight == 1 and np.log(case.goals[0].exact(trial)) > allowed):
            continue  # That needs no analysis.
        objectives, margins = case.judge(trial)
        excess = (margins / units).clip(0).sum()
        if (mixed := weights @ np.log(objectives)) + penalty * excess <= allowed:
            point, value, violation = trial, mixed, excess
            if not violation:
                yield objectives.tolist(), point.tolist()


def best_point(case, steps, random, saved, **options):
    """Return the cheapest of the saved point and of three runs from the heaviest design."""
    found = [([sizing.checked_cost(case, saved)], saved)] if saved else []
    for _ in range(RUNS):
        found.append(min(anneal(case, np.subtract(case.shape, 1), steps, random, **options)))
    print(case.name, *(f"{cost:,.1f}" for (cost,), _ in found), flush=True)
    return min(found)[1]


def best_sections(case, steps, random, saved):
    found = {}
    for most in sizing.SECTIONS:
        options = {"move": lambda *given, most=most: regrouped(most, *given), "heat": 4.0}
        found[most] = best_point(case, steps, random, (saved or {}).get(str(most)), **options)
    return found


def best_front(case, steps, random, saved):
    """Sweep the weight from the stiffest design to the lightest, and keep the nondominated."""
    vectors, point = list(saved or []), np.subtract(case.shape, 1)
    for weight in np.linspace(0.02, 1, WEIGHTS):
        found = list(anneal(case, point, RUNS * steps // WEIGHTS, random, weight=weight, heat=0.3))
        vectors += [objectives for objectives, _ in found]
        point = np.array(found[-1][1]) if found else point
    front = np.unique(moocore.filter_dominated(np.array(vectors)), axis=0)
    kept = np.unique(np.linspace(0, len(front) - 1, MOST_SAVED).round().astype(int))
    return [[float(f"{value:.6g}") for value in vector] for vector in front[kept]]


KINDS = {
    "point": (sizing.least_cost, best_point),
    "heavier": (sizing.heavier, best_point),
    "sections": (sizing.least_cost, best_sections),
    "front": (sizing.front, best_front),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("names", nargs="+")
    parser.add_argument("--data", type=Path, default=Path())
    parser.add_argument("--steps", type=int, default=100_000, help="of each of three runs")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    random, (variant, find) = np.random.default_rng(given.seed), KINDS[given.kind]
    for name in given.names:
        case = variant(sizing.load(name, given.data))
        found = find(case, given.steps, random, sizing.saved(name).get(given.kind))
        saved = json.loads(sizing.REFERENCES.read_text())
        saved.setdefault(name, {})[given.kind] = found
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in saved.items())
        sizing.REFERENCES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
