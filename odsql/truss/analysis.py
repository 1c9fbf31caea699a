"""The displacement method for pin-jointed trusses: linear, elastic, in any consistent units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from odsql.errors import InputError
from odsql.truss.arrays import Floats, Indices, at_nodes, finite, positive
from odsql.truss.band import Band, number_equations

# A mode this much softer than the bars that it moves leaves about four correct digits.
_SOFTEST_MODE = 1e-12


class MechanismError(InputError):
    """The truss can move without straining a bar, or so nearly that results would be noise."""


@dataclass(frozen=True, eq=False)
class Response:
    """What loads do to a truss. With several load cases, each array has them as its first axis."""

    displacements: Floats
    """The movement of each node, (nodes, axes)."""
    forces: Floats
    """The axial force in each bar, (bars,). Tension is positive."""
    reactions: Floats
    """What supports and springs exert on the truss, (nodes, axes). It is zero elsewhere."""


class Truss:
    """The geometry and supports of a plane or space truss, ready for any areas and loads.

    `nodes` holds coordinates, (nodes, 2 or 3), and `bars` pairs of node numbers, counted from 0.
    `modulus` is Young's, for all bars or for each. `fixed` (true or false) and `springs`
    (stiffnesses to the ground) have the shape of `nodes`.
    """

    def __init__(
        self,
        nodes: ArrayLike,
        bars: ArrayLike,
        *,
        modulus: ArrayLike,
        fixed: ArrayLike | None = None,
        springs: ArrayLike | None = None,
    ) -> None:
        self.nodes = _nodes(nodes)
        self.bars = _bars(bars, len(self.nodes))
        self.modulus = positive("modulus", modulus, len(self.bars))
        shape, none = self.nodes.shape, np.zeros_like(self.nodes)
        self.fixed = at_nodes("fixed", none if fixed is None else fixed, shape) != 0
        self.springs = at_nodes("springs", none if springs is None else springs, shape)
        if self.springs.min() < 0:
            raise InputError(f"springs must not be negative, but one is {self.springs.min():g}.")
        spans = (self.nodes[self.bars[:, 1]] - self.nodes[self.bars[:, 0]]).T
        self.lengths: Floats = np.sqrt(np.einsum("ab,ab->b", spans, spans))
        if self.lengths.min() <= 1e-12 * self.lengths.max():
            bar = self.lengths.argmin()
            start, end = self.bars[bar]
            raise InputError(f"Bar {bar} has no length: its nodes {start} and {end} coincide.")
        self._prepare(spans / self.lengths)
        # The assembly is prepared from these arrays, and would not notice an edit to them.
        for array in (self.nodes, self.bars, self.fixed, self.springs, self.lengths):
            array.setflags(write=False)

    def analyse(self, areas: ArrayLike, loads: ArrayLike) -> Response:
        """Solve K u = P, with one factorisation for all load cases.

        `areas` is one number or (bars,). `loads` is (nodes, axes) or (cases, nodes, axes).
        Raises `MechanismError` for a mechanism, whether or not these loads would move it.
        """
        stiffness = positive("areas", areas, len(self.bars)) * self.modulus / self.lengths
        loads = at_nodes("loads", loads, self.nodes.shape, cases=True)
        P = loads.reshape(-1, self.nodes.size)
        u = np.zeros(P.shape[::-1])
        if len(self._free):
            u[self._free] = self._solve(stiffness, P)
        N = self._elongation @ u
        N *= stiffness[:, None]
        R = np.zeros_like(P)
        R[:, self._held] = (self._equilibrium @ N).T - P[:, self._held]
        return Response(
            displacements=u.T.reshape(loads.shape),
            forces=N.T.reshape(*loads.shape[:-2], -1),
            reactions=R.reshape(loads.shape),
        )

    def _prepare(self, directions: Floats) -> None:
        axes, bars = directions.shape
        freedoms = (axes * self.bars.T[:, None] + np.arange(axes)[:, None]).reshape(-1, bars)
        cosines = np.concatenate([-directions, directions])
        self._elongation = csr_array(
            (cosines.T.ravel(), freedoms.T.ravel(), 2 * axes * np.arange(bars + 1)),
            shape=(bars, self.nodes.size),
        )
        self._held = np.flatnonzero(self.fixed | (self.springs > 0))
        self._equilibrium = self._elongation[:, self._held].T
        equations = number_equations(self.bars, self.fixed).ravel()
        self._free = np.argsort(equations)[self.fixed.sum() :]
        self._band = Band(equations[freedoms], cosines, len(self._free))
        self._probe = np.random.default_rng(0).uniform(-1, 1, len(self._free))

    def _solve(self, stiffness: Floats, loads: Floats) -> Floats:
        """Return the free displacements, (equations, cases).

        Rounding often lets Cholesky through a singular matrix. So a random load is solved too:
        the softest mode dominates its displacements, and their Rayleigh quotient, against the
        stiffness that meets at each node, says how soft that mode is.
        """
        springs = self.springs.ravel()[self._free]
        scale = springs + sum_at_nodes(self, stiffness)[self._free // self.nodes.shape[1]]
        probe = self._probe * np.sqrt(scale)
        sides = np.vstack([loads.take(self._free, axis=1), probe]).T
        u, failed_at = self._band.solve(stiffness, springs, sides)
        if failed_at:
            raise self._mechanism(failed_at - 1)
        mode = u[:, -1]
        if not mode @ probe > _SOFTEST_MODE * (mode**2 @ scale):
            raise self._mechanism(int(np.abs(mode).argmax()))
        return u[:, :-1]

    def _mechanism(self, equation: int) -> MechanismError:
        node, axis = divmod(self._free[equation], self.nodes.shape[1])
        place = ", ".join(f"{coordinate:g}" for coordinate in self.nodes[node])
        return MechanismError(
            f"The truss is a mechanism, or nearly one: node {node} at ({place}) can move in "
            f"{'xyz'[axis]} almost without straining a bar. Add a bar or a support."
        )


def sum_at_nodes(truss: Truss, values: Floats) -> Floats:
    """Return for each node the sum of `values` over the bars that meet there."""
    sums = np.bincount(truss.bars.ravel(), values.repeat(2), minlength=len(truss.nodes))
    return np.asarray(sums, dtype=np.float64)


def _nodes(nodes: ArrayLike) -> Floats:
    array = finite("nodes", nodes)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(f"nodes has the shape {array.shape}. Give (x, y) or (x, y, z) for each.")
    return array


def _bars(bars: ArrayLike, nodes: int) -> Indices:
    array = finite("bars", bars)
    if array.shape[1:] != (2,) or not len(array):
        raise InputError(f"bars has the shape {array.shape}. Give two node numbers for each.")
    unknown = (array < 0) | (array >= nodes) | (array != array.round())
    if unknown.any():
        bar, end = np.argwhere(unknown)[0]
        raise InputError(
            f"Bar {bar} ends at node {array[bar, end]:g}, but nodes count from 0 to {nodes - 1}."
        )
    return np.ascontiguousarray(array, dtype=np.intp)
