"""What `guided` saves by skipping scenarios: `python benchmarks/scenarios.py [SEEDS [NAME...]]`.

Each problem has five scenarios, and is searched twice with each seed. One search takes them one at
a time, as a run with `[scenarios]` does. The other is told of all five, and pays for them, at each
variant. Both are charged until they reach the same share of the best front's hypervolume, and
until they end by themselves. The method is driven without a study, which would only add time.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from statistics import geometric_mean, median

import moocore
import numpy as np

from odsql.search.base import Axis, Outcome, Settings, Space
from odsql.search.registry import METHODS
from odsql.search.scenarios import OverScenarios
from odsql.truss import Truss

SHARES = (0.95, 0.99)
SCENARIOS = 5


@dataclass
class Case:
    """`model` gives the outputs `f0`, `f1`... to minimise and `g0`, `g1`... to keep at most 1."""

    model: Callable
    variables: dict
    scenarios: list
    over: dict = field(default_factory=dict)
    budget: int | None = None
    """The evaluations allowed on a grid that is too large to enumerate."""

    def looped(self, **variant):
        """Return the outputs over all the scenarios, for one variant or for arrays of them."""
        each = [self.model(**variant, **scenario) for scenario in self.scenarios]
        return {
            name: (np.mean if name in self.over else np.max)([one[name] for one in each], axis=0)
            for name in each[0]
        }

    def feasible_points(self, variants):
        outputs = self.looped(**dict(zip(self.variables, np.transpose(variants), strict=True)))
        holds = np.all([value <= 1 for name, value in outputs.items() if name[0] == "g"], axis=0)
        return np.column_stack([v for name, v in outputs.items() if name[0] == "f"])[holds]


def girder(depth, width, web, flange, down, side):
    """A welded I-section on a span of 2 m, loaded at midspan about both axes, in cm and kN."""
    clear = depth - 2 * flange
    strong = (width * depth**3 - (width - web) * clear**3) / 12
    weak = (2 * flange * width**3 + clear * web**3) / 12
    stress = 50 * (down * depth / strong + side * width / weak) / 2
    sag = 200**3 / (48 * 21_000) * np.hypot(down / strong, side / weak)
    area = 2 * width * flange + clear * web
    return {"f0": area, "f1": sag, "g0": stress / 16, "g1": down / 2 / (clear * web) / 9}


def three_bars(left, middle, right, reach, force, angle):
    """Three bars from a ceiling 1 m above their joint, whose load turns, in cm and kN."""
    offsets, areas = (-reach, 0 * reach, reach), (left, middle, right)
    lengths = [np.hypot(offset, 100) for offset in offsets]
    ways = [
        (offset / length, 100 / length) for offset, length in zip(offsets, lengths, strict=True)
    ]
    bars = list(zip(areas, lengths, ways, strict=True))
    xx, xy, yy = (
        sum(21_000 * area / length * way[i] * way[j] for area, length, way in bars)
        for i, j in ((0, 0), (0, 1), (1, 1))
    )
    across, down = force * np.sin(np.radians(angle)), force * np.cos(np.radians(angle))
    u, v = (yy * across - xy * down, xx * down - xy * across) / (xx * yy - xy**2)
    uses = {
        f"g{bar}": abs(21_000 / length * (way[0] * u + way[1] * v)) / 20
        for bar, (_, length, way) in enumerate(bars)
    }
    return {"f0": sum(area * length for area, length, _ in bars), "f1": np.hypot(u, v), **uses}


def isolator(stiffness, damping, ballast, hertz, shake):
    """A machine of 100 kg on a mount, whose floor shakes at one frequency, in SI units."""
    mass, omega = 100 + ballast, 2 * np.pi * hertz
    response = shake / np.hypot(stiffness - mass * omega**2, damping * omega)
    acceleration = omega**2 * response * np.hypot(stiffness, damping * omega)
    travel, settling = response * mass * omega**2, 9.81 * mass / stiffness
    cost = ballast + damping / 40 + 2e6 / stiffness
    return {"f0": cost, "f1": acceleration, "g0": travel / 0.006, "g1": settling / 0.08}


def pump_line(bore, impeller, speed, flow, lift):
    """A pump and 400 m of pipe at one duty, in SI units. Its power counts by its mean."""
    needed = lift + 0.02 * 400 / bore * (4 * flow / (np.pi * bore**2)) ** 2 / 19.62
    best_flow = 0.1 * speed * impeller**3
    head = 0.55 * (speed * impeller) ** 2 / 39.24 * (1.25 - 0.25 * (flow / best_flow) ** 2)
    efficiency = 0.2 + 0.6 * np.exp(-((flow / best_flow - 1) ** 2))
    power = 9.81 * flow * np.maximum(head, needed) / efficiency
    return {"f0": 400 * bore**1.5 + 90 * impeller**2, "f1": power, "g0": 2 - head / needed}


_NODES = np.array([(720, 360), (720, 0), (360, 360), (360, 0), (0, 360), (0, 0)])
_BARS = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]
_CANTILEVER = Truss(_NODES, _BARS, modulus=1e4, fixed=[(0, 0)] * 4 + [(1, 1)] * 2)


def ten_bars(tip, middle, pull, **areas):
    """The ten-bar cantilever, in inches and kips, with loads at its lower nodes and its top."""
    sizes, loads = np.array(list(areas.values()), dtype=float).ravel(), np.zeros((6, 2))
    loads[0, 0], loads[1, 1], loads[3, 1] = pull, -tip, -middle
    response = _CANTILEVER.analyse(sizes, loads)
    stress = abs(response.forces / sizes).max()
    mass = 0.1 * sizes @ _CANTILEVER.lengths
    return {"f0": mass, "f1": abs(response.displacements).max(), "g0": stress / 25}


def steps(first, last, number):
    return np.linspace(first, last, number).round(6).tolist()


def rows(names, *values):
    return [dict(zip(names.split(), row, strict=True)) for row in values]


CASES = [
    Case(
        girder,
        {
            "depth": steps(20, 80, 13),
            "width": steps(10, 50, 11),
            "web": steps(0.6, 2.0, 8),
            "flange": steps(1.0, 4.0, 7),
        },
        rows("down side", (400, 20), (600, 10), (500, 50), (250, 80), (300, 0)),
    ),
    Case(
        three_bars,
        dict.fromkeys(("left", "middle", "right"), steps(1, 12, 12)) | {"reach": steps(50, 150, 6)},
        rows("force angle", (150, 0), (120, 40), (100, -55), (70, 90), (130, -20)),
    ),
    Case(
        isolator,
        {
            "stiffness": steps(2e4, 3e5, 29),
            "damping": steps(200, 6000, 30),
            "ballast": steps(0, 200, 11),
        },
        rows("hertz shake", (2, 0.004), (4, 0.003), (7, 0.002), (12, 0.001), (25, 0.0004)),
    ),
    Case(
        pump_line,
        {
            "bore": steps(0.1, 0.4, 21),
            "impeller": steps(0.15, 0.5, 22),
            "speed": steps(80, 320, 17),
        },
        rows("flow lift", (0.04, 20), (0.06, 24), (0.09, 18), (0.02, 30), (0.05, 12)),
        over={"f1": "mean"},
    ),
    Case(
        ten_bars,
        {f"a{bar}": [0.5, 1, 2, 3, 4, 6, 8, 10, 13, 16, 20, 25, 30] for bar in range(10)},
        rows(
            "tip middle pull",
            (100, 100, 0),
            (130, 20, 0),
            (20, 200, 0),
            (50, 50, 150),
            (-60, 0, 50),
        ),
        budget=750,
    ),
]


class Run:
    """One search. `found` has the evaluations spent when each feasible variant was complete."""

    def __init__(self, case, seed, *, skipping):
        self.case, self.spent, self.found = case, 0, []
        levels = [np.array(values, dtype=float) for values in case.variables.values()]
        first = case.looped(**{name: values[0] for name, values in case.variables.items()})
        axes = (Axis(len(each), numbers=partial(each[:, None].take, axis=0)) for each in levels)
        space = Space(tuple(axes), exact=(False, False), graded=(True,) * (len(first) - 2))
        method = METHODS["guided"].load()(space, Settings(seed=seed), [], [], None)
        if skipping:
            over = [case.over.get(name, "worst") for name in ("f0", "f1")]
            method = OverScenarios(space, SCENARIOS, over, skips=True).wrap(method)
        evaluations, cost = Counter(), 1 if skipping else SCENARIOS
        while self.spent < (case.budget or np.inf) and (proposals := method.propose(1)):
            point = proposals[0].point
            values = tuple(each[at] for each, at in zip(levels, point, strict=False))
            variant = dict(zip(case.variables, values, strict=True))
            whole = outcome(case.looped(**variant))
            own = outcome(case.model(**variant, **case.scenarios[point[-1]])) if skipping else whole
            method.tell(point, own)
            self.spent += cost
            evaluations[values] += cost
            if evaluations[values] == SCENARIOS and whole.feasible:
                self.found.append((self.spent, whole.objectives))

    def shares(self, front):
        """Return the share of the front's hypervolume after each of `found`."""
        points = np.array([point for _, point in self.found])
        return [volume(points[: n + 1], front) / volume(front, front) for n in range(len(points))]

    def cost(self, share, front):
        reached = zip(self.found, self.shares(front), strict=True)
        return next((spent for (spent, _), own in reached if own >= share), np.inf)


def outcome(outputs):
    """Return what a run would tell its method of these outputs."""
    objectives = tuple(float(value) for name, value in outputs.items() if name[0] == "f")
    margins = tuple(float(value) - 1 for name, value in outputs.items() if name[0] == "g")
    members = {"member_margins": tuple(zip(margins)), "member_objectives": tuple(zip(objectives))}
    return Outcome(objectives, margins, member_limits=((1.0,),) * len(margins), **members)


def volume(points, front):
    scaled = (points - front.min(axis=0)) / np.ptp(front, axis=0)
    inside = scaled[(scaled < 1.1).all(axis=1)]
    return moocore.hypervolume(inside, ref=1.1) if len(inside) else 0.0


def compare(case, seeds):
    """Yield a name, and the median evaluations with and without skipping, for each measure."""
    both = [[Run(case, seed, skipping=skips) for seed in range(seeds)] for skips in (True, False)]
    if case.budget:
        points = np.array([point for runs in both for run in runs for _, point in run.found])
    else:
        points = case.feasible_points(list(product(*case.variables.values())))
    front = moocore.filter_dominated(points)
    for share in SHARES[:1] if case.budget else SHARES:
        costs = (median(run.cost(share, front) for run in runs) for runs in both)
        yield f"to {share:.0%}", "", *costs
    if not case.budget:
        ends = " and ".join(f"{median(r.shares(front)[-1] for r in runs):.2%}" for runs in both)
        yield "to its end", f", at {ends}", *(median(run.spent for run in runs) for runs in both)


def main(seeds, names):
    print("| problem | search | skipping | all five for every variant | ratio |")
    print("| --- | --- | --- | --- | --- |")
    ratios = defaultdict(list)
    for case in (each for each in CASES if not names or each.model.__name__ in names):
        for measure, note, few, many in compare(case, seeds):
            ratios[measure].append(few / many)
            name = case.model.__name__.replace("_", " ")
            print(
                f"| {name} | {measure}{note} | {few:g} | {many:g} | {few / many:.2f} |", flush=True
            )
    for measure, each in ratios.items():
        print(f"| geometric mean | {measure} | | | {geometric_mean(each):.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5, sys.argv[2:])
