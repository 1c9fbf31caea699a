"""The nondominated points that steer a search. Fronts that users see come from SQL instead."""

import numpy as np

from odsql.search.base import Outcome, Point


class Archive:
    """The nondominated feasible points, or while there is none, those of least violation."""

    def __init__(self, objectives: int) -> None:
        self.points: dict[Point, None] = {}
        self._vectors = np.empty((0, objectives))
        self._violation = np.inf

    def add(self, point: Point, outcome: Outcome) -> bool:
        """Take a checked point, and say whether it joins."""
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
                self.points = {
                    p: None for p, out in zip(self.points, np.ravel(beaten), strict=True) if not out
                }
                self._vectors = self._vectors[~beaten]
        self.points[point] = None
        self._vectors = np.vstack([self._vectors, vector])
        return True
