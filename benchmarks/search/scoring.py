"""A test problem small enough to enumerate, and how a sequence of evaluations scores on it."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf

import moocore
import numpy as np

REFERENCE = 1.1


@dataclass(frozen=True)
class Case:
    """`model` takes an array for each variable, and gives objectives to minimise and margins.

    A margin above 0 violates its constraint. The variables named in `choices` are unordered.
    """

    model: Callable
    variables: dict[str, np.ndarray]
    choices: tuple[str, ...] = ()

    @property
    def name(self):
        return self.model.__name__

    @property
    def shape(self):
        return tuple(map(len, self.variables.values()))

    @property
    def counts(self):
        """Of objectives, and of constraints."""
        return [part.size for part in self.at([[0] * len(self.shape)])]

    def outputs(self, values):
        """Objectives (n, J) and margins (n, K), rounded so that ties in theory are ties."""
        objectives, margins = self.model(*values)
        fraction, power = np.frexp(np.transpose(objectives))
        margins = np.reshape(margins, (len(margins), len(fraction))).T
        return np.ldexp(fraction.round(11), power), margins.round(9)

    def at(self, points):
        """The outputs at grid positions (n, N)."""
        pairs = zip(self.variables.values(), np.transpose(points), strict=True)
        return self.outputs([levels[positions] for levels, positions in pairs])

    @cached_property
    def members(self):
        """The positions of the true front's variants."""
        points = np.argwhere(np.ones(self.shape, bool))
        objectives, margins = self.at(points)
        feasible = (margins <= 0).all(axis=1)
        return points[feasible][moocore.is_nondominated(objectives[feasible], keep_weakly=True)]

    @cached_property
    def front(self):
        """The true front's distinct objective vectors."""
        return np.unique(self.at(self.members)[0], axis=0)

    def volume(self, objectives):
        """Hypervolume, with each objective scaled from the true front's ideal to its nadir."""
        scaled = (objectives - self.front.min(axis=0)) / np.ptp(self.front, axis=0)
        inside = scaled[(scaled < REFERENCE).all(axis=1)]
        return moocore.hypervolume(inside, ref=REFERENCE) if len(inside) else 0.0


class Trace:
    """The distinct variants that one run evaluated, in order."""

    def __init__(self, case, points):
        self.case = case
        self.points = list(dict.fromkeys(map(tuple, points)))
        objectives, margins = case.at(self.points)
        self._objectives = np.where((margins <= 0).all(axis=1)[:, None], objectives, inf)
        self._whole = case.volume(case.front)

    def __len__(self):
        return len(self.points)

    def share(self, count=None):
        """Of the true hypervolume, after `count` evaluations."""
        return self.case.volume(self._objectives[:count]) / self._whole

    def to_hypervolume(self, share):
        """The evaluations that reach a share of the true hypervolume; infinite if none do."""
        count = bisect_left(range(len(self) + 1), share, key=self.share)
        return count if count <= len(self) else inf

    def to_members(self, share):
        """The evaluations that find a share of the true front; infinite if none do."""
        missing = set(map(tuple, self.case.front.tolist()))
        spare = len(missing) - ceil(share * len(missing) - 1e-9)
        for count, vector in enumerate(self._objectives.tolist(), 1):
            missing.discard(tuple(vector))
            if len(missing) <= spare:
                return count
        return inf


def steps(first, last, step):
    return np.linspace(first, last, round((last - first) / step) + 1).round(10)


def case(group, choices=(), **variables):
    """Adds the decorated model to a group of cases, on the grid of these variables."""

    def add(model):
        levels = {name: np.array(values, float) for name, values in variables.items()}
        group[model.__name__] = Case(model, levels, choices)
        return model

    return add
