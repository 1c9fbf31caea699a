"""Problems that are formulas of a few variables, on grids small enough to enumerate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np
from case import Case, Goal, Limit, missing_volume


@dataclass(frozen=True)
class Formulas:
    """`model` takes an array for each variable, and gives objectives to minimise and margins.

    A margin above 0 violates its constraint. The variables named in `choices` are unordered.
    """

    model: Callable
    variables: dict[str, np.ndarray]
    choices: tuple[str, ...] = ()
    held_out: bool = False

    @property
    def shape(self):
        return tuple(map(len, self.variables.values()))

    def at(self, points):
        """Return objectives (n, J) and margins (n, K), rounded so that ties in theory are ties."""
        pairs = zip(self.variables.values(), np.transpose(points), strict=True)
        objectives, margins = self.model(*(levels[positions] for levels, positions in pairs))
        fraction, power = np.frexp(np.transpose(objectives))
        margins = np.reshape(margins, (len(margins), len(fraction))).T
        return np.ldexp(fraction.round(11), power), margins.round(9)

    @cached_property
    def designs(self):
        """The points of the true front."""
        points = np.argwhere(np.ones(self.shape, bool))
        objectives, margins = self.at(points)
        feasible = (margins <= 0).all(axis=1)
        return points[feasible][moocore.is_nondominated(objectives[feasible], keep_weakly=True)]

    def analyse(self, point):
        objectives, margins = self.at([point])
        outputs = {f"f{j}": value for j, value in enumerate(objectives[0].tolist())}
        return outputs | {f"g{k}": value for k, value in enumerate(margins[0].tolist())}

    def __call__(self, _data=None):
        """Return the case. Everything is an output, so the search can compute none of it."""
        front, margins = self.at(self.designs)
        return Case(
            name=self.model.__name__,
            variables={
                name: {"choices" if name in self.choices else "values": levels.tolist()}
                for name, levels in self.variables.items()
            },
            analyse=self.analyse,
            goals=tuple(Goal(f"f{j}") for j in range(front.shape[1])),
            limits=tuple(Limit(f"g{k}") for k in range(margins.shape[1])),
            shortfall=missing_volume(np.unique(front, axis=0)),
            levels=(0.05, 0.01),
            budget=1000,
            held_out=self.held_out,
        )


def steps(first, last, step):
    return np.linspace(first, last, round((last - first) / step) + 1).round(10)


def case(group, choices=(), held_out=False, **variables):
    """Add the decorated model to a group of problems, on the grid of these variables."""

    def add(model):
        levels = {name: np.array(values, float) for name, values in variables.items()}
        group[model.__name__] = Formulas(model, levels, choices, held_out)
        return model

    return add
