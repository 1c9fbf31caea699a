"""The stiffness matrix in LAPACK's lower band storage, and the numbering that keeps it narrow."""

import numpy as np
from scipy.linalg.lapack import dpbsv
from scipy.sparse import coo_array, csr_array

from odsql.blas import one_thread
from odsql.truss.arrays import Flags, Floats, Indices

# Below this many operations, a factorisation costs about as little as looking for a better order.
_CHEAP = 5e7


def number_equations(bars: Indices, fixed: Flags) -> Indices:
    """Return each degree of freedom's equation, (nodes, axes), or -1 where it is fixed.

    The nodes keep their order, unless reverse Cuthill-McKee gives a narrower band.
    """
    nodes, axes = fixed.shape
    moves = np.count_nonzero(fixed, axis=1) < axes
    links = bars[moves[bars[:, 0]] & moves[bars[:, 1]]]
    order = np.arange(nodes)
    if fixed.size * (axes * _width(order, links)) ** 2 > _CHEAP:
        order = min(order, _cuthill_mckee(nodes, links), key=lambda each: _width(each, links))
    free = ~fixed[order]
    equations = np.empty(fixed.shape, dtype=np.intp)
    equations[order] = np.where(free, free.cumsum().reshape(fixed.shape) - 1, -1)
    return equations


def _width(order: Indices, links: Indices) -> int:
    place = np.argsort(order)
    return int(np.abs(place[links[:, 0]] - place[links[:, 1]]).max(initial=0))


def _cuthill_mckee(nodes: int, links: Indices) -> Indices:
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    graph = csr_array((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(nodes, nodes))
    return reverse_cuthill_mckee(graph).astype(np.intp)


class Band:
    """Assembles K = sum of k b bᵀ over the bars, where b turns displacements into elongation.

    `equations` and `cosines`, both (2 axes, bars), are the places and values of each b. The band
    is linear in the bars' stiffnesses k, so that map is built once and assembly is one product.
    """

    def __init__(self, equations: Indices, cosines: Floats, size: int) -> None:
        cosines = np.where(equations < 0, 0.0, cosines)
        entries = []
        for i, j in zip(*np.tril_indices(len(equations)), strict=True):
            products = cosines[i] * cosines[j]
            bars = np.flatnonzero(products)
            first, second = equations[i][bars], equations[j][bars]
            entries.append((products[bars], bars, np.minimum(first, second), abs(first - second)))
        products, bars, columns, rows = map(np.concatenate, zip(*entries, strict=True))
        self._width = int(rows.max(initial=0)) + 1
        self._map = coo_array(
            (products, (columns * self._width + rows, bars)),
            shape=(self._width * size, equations.shape[1]),
        )

    def solve(self, stiffness: Floats, diagonal: Floats, sides: Floats) -> tuple[Floats, int]:
        """Solve (K + diagonal) u = sides by Cholesky, overwriting `sides`.

        Return u, and the first equation (from 1) at which K is not positive definite, or 0.
        """
        band = np.reshape(self._map @ stiffness, (self._width, -1), order="F")
        band[0] += diagonal
        with one_thread():
            _, u, failed_at = dpbsv(band, sides, lower=1, overwrite_ab=1, overwrite_b=1)
        return u, failed_at
