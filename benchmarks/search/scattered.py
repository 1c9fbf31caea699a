"""Problems with noise or tolerances, whose true values are known for the whole grid.

Each model gives two objectives to minimise, and a usage whose limit is 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scenarios import girder, isolator, steps
from scipy import stats


@dataclass(frozen=True)
class Scattered:
    """`model` takes a variant's values and the `parameters`, or a seed if there are none."""

    model: Callable
    variables: dict
    parameters: dict = field(default_factory=dict)
    """As a problem file gives them."""
    chance: float | None = None
    statistics: tuple = ("mean", "mean")
    means: Callable | None = None
    """The exact means of a noisy model, if they are known."""

    @cached_property
    def grid(self):
        levels = np.meshgrid(*self.variables.values(), indexing="ij")
        return np.reshape(levels, (len(self.variables), -1))

    @cached_property
    def truth(self):
        """For each variant, its objectives, its usage's statistic, and the share that passes."""
        if self.means:
            return np.transpose(self.means(*self.grid))
        if not self.parameters:
            seeds = range(2**40, 2**40 + 600)
            return sum(np.transpose(self.model(*self.grid, seed)) for seed in seeds) / len(seeds)
        shares = stats.qmc.Sobol(len(self.parameters), seed=99).random(8192).T
        drawn = list(map(quantiles, self.parameters.values(), shares))
        parts = np.array_split(self.grid, self.grid.shape[1] // 16, axis=1)
        return np.hstack([self._statistics(part, drawn) for part in parts]).T

    def _statistics(self, variants, drawn):
        outputs = np.broadcast_arrays(*self.model(*variants[:, :, None], *drawn))
        pairs = zip(outputs, (*self.statistics, self.chance), strict=True)
        return [y.mean(1) if how == "mean" else np.quantile(y, how, axis=1) for y, how in pairs]


def quantiles(parameter, shares):
    if "between" in parameter:
        return np.interp(shares, [0, 1], parameter["between"])
    mean, deviation = parameter["value"], parameter["sd"]
    if parameter.get("distribution") != "lognormal":
        return stats.norm(mean, deviation).ppf(shares)
    shape = np.log1p((deviation / mean) ** 2) ** 0.5
    return stats.lognorm(shape, scale=mean * np.exp(-(shape**2) / 2)).ppf(shares)


def counter(rate, patience, regularity, seed):
    """300 customers at one counter, who leave if the wait would exceed `patience`: the cost, the
    mean stay, and the share that leaves over 10%."""
    rng = np.random.default_rng(seed)
    backlog = stay = left = 0.0
    for gap, work in rng.exponential(size=(300, 2)):
        backlog = np.maximum(backlog - gap, 0)
        stays = backlog <= patience
        backlog = backlog + stays * (regularity + (1 - regularity) * work) / rate
        stay, left = stay + stays * backlog, left + ~stays
    return rate * (1 + 0.3 * regularity**2), stay / (300 - left), (1 + left) / 30


def spring_means(wire, coil, turns, length):
    """A compression spring under 300 N: its volume, its stiffness, and its stress or its travel."""
    index, stiffness = coil / wire, 8e4 * wire**4 / (8 * coil**3 * turns)
    stress = (1 + 1.5 / index) * 8 * 300 * coil / (np.pi * wire**3)
    usage = np.maximum(stress / 700, (300 / stiffness + turns * wire) / length)
    return 2.47 * wire**2 * coil * (turns + 2) + 40 * length, stiffness, usage


def spring(*values):
    """The spring on a test rig, whose every reading is 8% off."""
    *variant, seed = values
    errors = np.random.default_rng([seed, *(int(100 * each) for each in variant)]).normal(size=3)
    return tuple(np.array(spring_means(*variant)) * (1 + 0.08 * errors))


def rolled_girder(depth, width, web, flange, down, side, strength, rolling):
    """The girder with scattered loads, strength and thicknesses. Its nominal area is paid for."""
    built = girder(depth, width, web + rolling, flange + rolling, down, side)
    usage = np.maximum(built["g0"], built["g1"]) / strength
    return girder(depth, width, web, flange, 0, 0)["f0"], built["f1"], usage


def mount(stiffness, damping, ballast, hertz, shake, ageing):
    """The isolator on a floor whose frequency is not known, with rubber that hardens."""
    built = isolator(stiffness * ageing, damping, ballast, hertz, shake)
    cost = isolator(stiffness, damping, ballast, 1, 1)["f0"]
    return cost, built["f1"], np.maximum(built["g0"], built["g1"])


def lognormal(value, sd):
    return {"value": value, "sd": sd, "distribution": "lognormal"}


PROBLEMS = {
    "counter": Scattered(
        counter,
        {"rate": steps(0.9, 2.5, 17), "patience": steps(0.5, 8, 16), "regularity": steps(0, 1, 6)},
    ),
    "spring": Scattered(
        spring,
        {"wire": steps(2.5, 6, 8), "coil": steps(15, 60, 10)}
        | {"turns": steps(4, 20, 9), "length": steps(50, 300, 11)},
        means=spring_means,
    ),
    "girder": Scattered(
        rolled_girder,
        {"depth": steps(20, 80, 13), "width": steps(10, 50, 9)}
        | {"web": steps(0.6, 2.0, 5), "flange": steps(1.0, 4.0, 7)},
        {"down": lognormal(450, 90), "side": {"value": 45, "sd": 10}}
        | {"strength": lognormal(1.2, 0.1), "rolling": {"value": 0.0, "between": [-0.08, 0.08]}},
        chance=0.95,
    ),
    "mount": Scattered(
        mount,
        {"stiffness": steps(2e4, 3e5, 15), "damping": steps(200, 6000, 16)}
        | {"ballast": steps(0, 200, 11)},
        {"hertz": {"value": 6.0, "between": [3.0, 9.0]}, "shake": lognormal(0.003, 0.0005)}
        | {"ageing": {"value": 1.0, "sd": 0.06}},
        chance=0.9,
        statistics=("mean", 0.9),
    ),
}
