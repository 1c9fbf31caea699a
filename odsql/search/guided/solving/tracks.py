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
        features = encoder(knots).values[scale]
        self.directions = np.zeros((len(features), len(self.axes)))
        """Maps coordinates to the offsets of the features, (D, tracks)."""
        self._knots: list[tuple[Floats, Positions]] = []
        self.bounds = np.empty((len(self.axes), 2))
        """The trust region, which reaches at least the next value on each side."""
        for track, axis in enumerate(self.axes):
            own = np.flatnonzero((encoder.axis_of == axis) & ~encoder.nominal)
            offsets = features[own] - features[own, :1]
            direction = np.linalg.svd(offsets, False)[0][:, 0] if len(own) > 1 else np.ones(1)
            direction /= np.abs(direction).max()
            self.directions[own, track] = direction
            places, firsts = np.unique(direction @ offsets / (direction @ direction), True)
            self._knots.append((places, knots[firsts, axis]))
            here = places.searchsorted(0)
            lowest, highest = places[max(here - 1, 0)], places[min(here + 1, len(places) - 1)]
            ends = min(-radius, lowest), max(radius, highest)
            self.bounds[track] = np.clip(ends, places[0], places[-1])

    def beside(self, coordinates: Floats) -> tuple[Positions, Floats]:
        """Return the existing values just below and just above some coordinates, as positions and
        as coordinates, each (2, tracks)."""
        positions, places = np.empty((2, len(self.axes)), np.int64), np.empty((2, len(self.axes)))
        for track, (at, (knots, known)) in enumerate(zip(coordinates, self._knots, strict=True)):
            above = min(max(knots.searchsorted(at), 1), len(knots) - 1)
            pair, ends = known[[above - 1, above]], knots[[above - 1, above]]
            steps = int(pair[1] - pair[0])
            if steps > 1 and (np.diff(known) > 0).all():
                # Between the knots of a range there are more values, evenly spaced.
                length = (ends[1] - ends[0]) / steps
                inside = min(max(int((at - ends[0]) // length), 0), steps - 1) + np.arange(2)
                pair, ends = pair[0] + inside, ends[0] + length * inside
            positions[:, track], places[:, track] = pair, ends
        return positions, places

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
