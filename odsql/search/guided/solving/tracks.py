"""Makes the grid continuous around one design, so that a solver can move in it."""

import numpy as np

from odsql.search.base import Floats, Point, Positions
from odsql.search.guided.space import SearchSpace

_KNOTS = 64  # So many positions on each side of the centre describe an axis, ever more sparsely.
_MOST_TRACKS = 128  # A solve costs the cube of this, so with more axes each step moves some.


def movable_axes(space: SearchSpace) -> Positions:
    """Return the axes that numbers describe."""
    return np.unique(space.encoder.axis_of[~space.encoder.nominal])


class Tracks:
    """Each movable axis has a coordinate along the line that its features follow most closely.

    It is 0 at the centre, and spans about 1. The other axes stay as they are at the centre.
    """

    def __init__(
        self, space: SearchSpace, centre: Point, scale: int, radius: float, rng: np.random.Generator
    ) -> None:
        self.centre, encoder = np.array(centre), space.encoder
        self.axes = np.sort(rng.permutation(movable_axes(space))[:_MOST_TRACKS])
        reach = np.rint(space.sizes ** np.linspace(0, 1, _KNOTS)[:, None]).astype(np.int64)
        reach = np.maximum(reach, np.arange(1, _KNOTS + 1)[:, None])
        knots = np.clip(self.centre + np.vstack([0 * reach[0], reach, -reach]), 0, space.sizes - 1)
        offsets = encoder.table(knots, scale)
        offsets -= offsets[0]
        owned = (encoder.axis_of[:, None] == self.axes) & ~encoder.nominal[:, None]
        self.directions = owned.astype(float)
        """Maps coordinates to the offsets of the features, (D, tracks)."""
        for track in np.flatnonzero(owned.sum(axis=0) > 1):
            direction = np.linalg.svd(offsets[:, owned[:, track]], full_matrices=False)[2][0]
            self.directions[owned[:, track], track] = direction / np.abs(direction).max()
        places = offsets @ self.directions / (self.directions**2).sum(axis=0)
        order = np.argsort(places, axis=0, kind="stable")
        self._places = places = np.take_along_axis(places, order, axis=0)
        self._positions = np.take_along_axis(knots[:, self.axes], order, axis=0)
        rises = np.diff(self._positions, axis=0)
        self._is_even = (rises >= 0).all(axis=0) | (rises <= 0).all(axis=0)
        lowest = np.where(places < 0, places, -np.inf).max(axis=0).clip(max=-radius)
        highest = np.where(places > 0, places, np.inf).min(axis=0).clip(min=radius)
        self.bounds = np.clip([lowest, highest], places[0], places[-1]).T
        """The trust region, (tracks, 2). It reaches at least the next value on each side."""

    def beside(self, coordinates: Floats) -> tuple[Positions, Floats]:
        """Return the existing values just below and just above some coordinates, as positions and
        as coordinates, each (2, tracks)."""
        at = np.clip(coordinates, self._places[0], np.nextafter(self._places[-1], -np.inf))
        above = (self._places <= at).sum(axis=0).clip(1, len(self._places) - 1)
        pair = np.array([above - 1, above]), np.arange(len(at))
        positions, places = self._positions[pair], self._places[pair]
        # Between the knots of an axis whose values are in order, there are more of them.
        gaps = positions[1] - positions[0]
        steps = np.where(self._is_even, np.abs(gaps), 1).clip(1)
        length = (places[1] - places[0]) / steps + 1e-300
        inside = np.clip((at - places[0]) // length, 0, steps - 1).astype(np.int64) + np.array(
            [[0], [1]]
        )
        return positions[0] + inside * (gaps // steps), places[0] + inside * length

    def nearest(self, coordinates: Floats) -> tuple[Positions, Floats]:
        """Return the positions and coordinates of the existing values that are nearest."""
        positions, places = self.beside(coordinates)
        side = np.abs(places - coordinates).argmin(axis=0), np.arange(len(coordinates))
        return positions[side], places[side]

    def points(self, positions: Positions) -> Positions:
        """Complete the tracks' positions (C, tracks) to points."""
        points = np.tile(self.centre, (len(positions), 1))
        points[:, self.axes] = positions
        return points
