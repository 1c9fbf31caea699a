"""Fronts under five scenarios that govern in different parts of the grid.

NAME has `[scenarios]`, so the search may skip some. The evaluator of NAME.looped runs all five
itself, so each of its evaluations costs as much as five.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import moocore
import numpy as np
from case import Case, Goal, Limit, missing_volume


@dataclass
class Loaded:
    """`model` gives the outputs `f0` and `f1` to minimise, and `g0`, `g1`... to keep at most 1."""

    model: Callable
    variables: dict
    scenarios: list
    over: str = "worst"
    """How `f1` is taken over the scenarios."""

    def analyse(self, point, **scenario):
        """Return the outputs in one scenario, or else over all. The positions may be arrays."""
        pairs = zip(self.variables.values(), point, strict=True)
        values = [np.take(levels, position) for levels, position in pairs]
        each = [self.model(*values, **one) for one in ([scenario] if scenario else self.scenarios)]
        reduce = {"f1": np.mean if self.over == "mean" else np.max}
        return {n: reduce.get(n, np.max)([one[n] for one in each], axis=0) for n in each[0]}

    def looped(self, _data):
        grid = np.array(list(product(*(range(len(each)) for each in self.variables.values()))))
        outputs = self.analyse(grid.T)
        limits = tuple(Limit(name, 1) for name in outputs if name[0] == "g")
        holds = np.all([limit.margins(outputs) <= 0 for limit in limits], axis=0)
        front = moocore.filter_dominated(np.column_stack([outputs["f0"], outputs["f1"]])[holds])
        return Case(
            name=self.model.__name__,
            variables={name: {"values": levels} for name, levels in self.variables.items()},
            analyse=self.analyse,
            goals=(Goal("f0"), Goal("f1", over=self.over)),
            limits=limits,
            shortfall=missing_volume(front),
            levels=(0.05, 0.01),
            budget=2000,
        )

    def skipping(self, data):
        scenarios = {f"case{n}": each for n, each in enumerate(self.scenarios)}
        return replace(self.looped(data), settings=self.scenarios[0], scenarios=scenarios)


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


def steps(first, last, number):
    return np.linspace(first, last, number).round(6).tolist()


def rows(names, *values):
    return [dict(zip(names.split(), row, strict=True)) for row in values]


SETTINGS = [
    Loaded(
        girder,
        {
            "depth": steps(20, 80, 13),
            "width": steps(10, 50, 11),
            "web": steps(0.6, 2.0, 8),
            "flange": steps(1.0, 4.0, 7),
        },
        rows("down side", (400, 20), (600, 10), (500, 50), (250, 80), (300, 0)),
    ),
    Loaded(
        three_bars,
        dict.fromkeys(("left", "middle", "right"), steps(1, 12, 12)) | {"reach": steps(50, 150, 6)},
        rows("force angle", (150, 0), (120, 40), (100, -55), (70, 90), (130, -20)),
    ),
    Loaded(
        isolator,
        {
            "stiffness": steps(2e4, 3e5, 29),
            "damping": steps(200, 6000, 30),
            "ballast": steps(0, 200, 11),
        },
        rows("hertz shake", (2, 0.004), (4, 0.003), (7, 0.002), (12, 0.001), (25, 0.0004)),
    ),
    Loaded(
        pump_line,
        {
            "bore": steps(0.1, 0.4, 21),
            "impeller": steps(0.15, 0.5, 22),
            "speed": steps(80, 320, 17),
        },
        rows("flow lift", (0.04, 20), (0.06, 24), (0.09, 18), (0.02, 30), (0.05, 12)),
        over="mean",
    ),
]
PROBLEMS = {each.model.__name__: each.skipping for each in SETTINGS}
PROBLEMS |= {f"{each.model.__name__}.looped": each.looped for each in SETTINGS}
