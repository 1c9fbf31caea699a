"""The objectives and rules that need no evaluation, in a form that a solver can differentiate."""

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.solving.tracks import Tracks
from odsql.search.guided.space import SearchSpace

_TIGHT = 1e-4  # A margin within this share of its changes across the region counts as 0.


class TrackedFormulas:
    """Each formula is a parabola along each track. `objective` has the number of each row's
    objective, or -1 for a rule. An equation has two rows, one for each side."""

    def __init__(self, space: SearchSpace, tracks: Tracks) -> None:
        self._space, self._tracks = space, tracks
        lowest, highest = tracks.bounds.T
        ends = np.where(lowest < 0, lowest, highest / 2), np.where(highest > 0, highest, lowest / 2)
        positions, (a, b) = map(np.array, zip(*map(tracks.nearest, ends), strict=True))
        here, alone = tracks.centre[tracks.axes], np.eye(len(a), dtype=bool)
        values = self._at(np.vstack([here, *(np.where(alone, each, here) for each in positions)]))
        self._level = values[:, 0]
        rises = np.hsplit(values[:, 1:] - values[:, :1], 2)
        by_a, by_b = (rise / np.where(t, t, np.inf) for rise, t in zip(rises, (a, b), strict=True))
        self._bend = (by_b - by_a) / np.where(a * b * (b - a), b - a, np.inf)
        self._slope = np.where(b, by_b - self._bend * b, by_a)
        exact = np.flatnonzero(space.space.exact)
        self.objective = np.append(exact, np.full(len(values) - len(exact), -1))
        # An equation's margin is the size of its error, which is 0 here and rises both ways.
        is_kinked = (np.minimum(*rises) >= 0).all(axis=1) & (by_a * by_b < 0).any(axis=1)
        is_tight = np.abs(self._level) < _TIGHT * rises[1].max(axis=1)
        self._equations = np.flatnonzero(is_kinked & is_tight & (self.objective < 0))
        for row in self._equations.tolist():
            self._split(row, np.where(alone, positions[1], here), rises[1][row], by_b[row])

    def with_slopes(self, coordinates: Floats) -> tuple[Floats, Floats]:
        values = self._level + self._slope @ coordinates + self._bend @ coordinates**2
        return values, self._slope + 2 * self._bend * coordinates

    def correct(self, coordinates: Floats) -> bool:
        """Make the parabolas exact near some coordinates, and say whether a rule was far off."""
        positions, places = self._tracks.nearest(coordinates)
        found = self._at(positions[None])[:, 0]
        errors = np.zeros(len(self._level))
        errors[: len(found)] = found - self.with_slopes(places)[0][: len(found)]
        errors[self._equations] = 0
        self._level = self._level + errors
        sizes = np.abs(self._slope) @ np.abs(places)
        return bool((np.abs(errors) > _TIGHT * sizes)[self.objective < 0].any())

    def _split(self, row: int, moves: Positions, rises: Floats, slopes: Floats) -> None:
        """Make two planes of an equation. Two `moves` err the same way if their errors add up."""
        pivot, paired = rises.argmax(), moves.copy()
        paired[:, pivot] = moves[pivot, pivot]
        adds = (self._at(paired)[row] > rises[pivot]) | (np.arange(len(moves)) == pivot)
        self._slope[row], self._bend[row] = np.where(adds, slopes, -slopes), 0
        self._slope = np.vstack([self._slope, -self._slope[row]])
        self._bend = np.vstack([self._bend, self._bend[row]])
        self._level = np.append(self._level, self._level[row])
        self.objective = np.append(self.objective, -1)

    def _at(self, positions: Positions) -> Floats:
        space, points = self._space.space, self._tracks.points(positions)
        parts = [np.empty((len(points), 0))]
        parts += [self._space.screen(points).objectives[:, space.exact]] if any(space.exact) else []
        parts += [space.rules(points)] if space.rules else []
        return np.nan_to_num(np.hstack(parts).T, posinf=0, neginf=0).clip(-1e50, 1e50)
