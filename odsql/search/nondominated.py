"""The nondominated points that steer a search. Fronts that users see come from SQL instead."""

from itertools import compress

import numpy as np

from odsql.search.base import Outcome, Point


class Nondominated:
    """Keeps the nondominated feasible points, or the least violating ones until one is feasible."""

    def __init__(self, objectives: int) -> None:
        self.points: dict[Point, None] = {}
        self._vectors = np.empty((0, objectives))
        self._violation = np.inf

    def add(self, point: Point, outcome: Outcome) -> bool:
        """Offer a checked point, drop the points that it dominates, and say if it is kept."""
        if outcome.objectives is None or outcome.violation > self._violation:
            return False
        vector = np.array(outcome.objectives)
        if outcome.violation < self._violation:
            self.points, self._vectors, self._violation = {}, self._vectors[:0], outcome.violation
        no_worse, no_better = (self._vectors <= vector).all(1), (self._vectors >= vector).all(1)
        if outcome.feasible:
            if (no_worse & ~no_better).any():
                return False
            if (beaten := no_better & ~no_worse).any():
                self.points = dict.fromkeys(compress(self.points, np.ravel(~beaten)))
                self._vectors = self._vectors[~beaten]
        self.points[point] = None
        self._vectors = np.vstack([self._vectors, vector])
        return True

    def dominates(self, objectives: tuple[float, ...]) -> bool:
        """Say whether a kept point is no worse in any objective, and better in one."""
        no_worse, better = (self._vectors <= objectives).all(1), (self._vectors < objectives).any(1)
        return bool((no_worse & better).any())
