"""The square-on-square offset grid and its supports. x is across the span, y along, z up."""

import numpy as np

from odsql.examples.hall.inputs import Hall, nearest
from odsql.truss import Truss
from odsql.truss.arrays import Flags, Floats, Indices

_MODULUS = 205e6  # kN/m²
_BRACE_STIFFNESS = 20_000  # kN/m


class RoofGrid:
    """The roof's truss, with its node numbers by layer.

    `upper` is (q + 1, p + 1) and `lower` is (q, p). Numbers run across the span, a row of each
    layer in turn, which keeps the stiffness matrix's band narrow.
    """

    def __init__(self, hall: Hall) -> None:
        p, q = hall.p, hall.q
        rows = (2 * p + 1) * np.arange(q + 1)[:, None]
        self.upper: Indices = rows + np.arange(p + 1)
        self.lower: Indices = rows[:-1] + p + 1 + np.arange(p)
        self.layers = _layers(self.upper, self.lower)
        nodes = np.zeros((self.upper.size + self.lower.size, 3))
        nodes[self.upper, 0] = hall.a * np.arange(p + 1)
        nodes[self.upper, 1] = hall.b * np.arange(q + 1)[:, None]
        nodes[self.upper, 2] = hall.h
        nodes[self.lower] = nodes[self.upper[:-1, :-1]] + (hall.a / 2, hall.b / 2, -hall.h)
        fixed: Flags = np.zeros(nodes.shape, dtype=bool)
        fixed[self._supported(hall), 2] = True
        springs = np.zeros(nodes.shape)
        springs[self.upper[::q, ::p], :2] = _BRACE_STIFFNESS
        bars = np.concatenate(list(self.layers.values()))
        self.truss = Truss(nodes, bars, modulus=_MODULUS, fixed=fixed, springs=springs)

    def _supported(self, hall: Hall) -> Indices:
        """Return the nodes that are held vertically, all on the two long sides."""
        if hall.s == 2:
            bays = max(1, nearest(hall.length / hall.column_spacing))
            rows = self.upper[_nearest_rows(np.linspace(0, hall.q, bays + 1), hall.q)]
        elif hall.v_support == "nodes":
            tips = 2 * max(1, nearest(hall.length / hall.v_spacing))
            places = (np.arange(tips) + 0.5) * hall.q / tips - 0.5
            rows = self.lower[_nearest_rows(places, hall.q - 1)]
        else:
            rows = self.lower
        return rows[:, [0, -1]]


def _nearest_rows(places: Floats, last: int) -> Indices:
    """Return the row, from 0 to `last`, nearest to each place. Ties go to the nearer gable."""
    outwards = 1e-9 * np.sign(places - last / 2)
    return np.rint(places + outwards).astype(np.intp)


def _layers(upper: Indices, lower: Indices) -> dict[str, Indices]:
    corners = (upper[:-1, :-1], upper[:-1, 1:], upper[1:, :-1], upper[1:, 1:])
    return {
        "upper chord": _chords(upper),
        "diagonal": _join(*((lower, corner) for corner in corners)),
        "lower chord": _chords(lower),
    }


def _chords(layer: Indices) -> Indices:
    return _join((layer[:, :-1], layer[:, 1:]), (layer[:-1], layer[1:]))


def _join(*ends: tuple[Indices, Indices]) -> Indices:
    return np.concatenate([np.column_stack([start.ravel(), end.ravel()]) for start, end in ends])
