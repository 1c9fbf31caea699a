"""The stiffness matrix in LAPACK's lower band storage, and the numbering that keeps it narrow."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from odsql.truss.arrays import Flags, Floats, Indices

# Below this many operations, a factorisation costs about as little as looking for a better order.
_CHEAP = 5e7


def number_equations(bars: Indices, fixed: Flags) -> Indices:
    """Each degree of freedom's equation, (nodes, axes); -1 where it is fixed.

    The nodes keep their order, unless reverse Cuthill-McKee gives a narrower band.
    """
    nodes, axes = fixed.shape
    links = bars[~fixed.all(axis=1)[bars].any(axis=1)]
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
        i, j = np.tril_indices(len(equations))
        cosines = np.where(equations < 0, 0.0, cosines)
        products = cosines[i] * cosines[j]
        entries = np.flatnonzero(products.T)
        bar, pair = np.divmod(entries, len(i))
        first, second = equations[i[pair], bar], equations[j[pair], bar]
        offset = np.abs(first - second)
        self.shape = (int(offset.max(initial=0)) + 1, size)
        places = np.minimum(first, second) * self.shape[0] + offset
        starts = np.searchsorted(bar, np.arange(equations.shape[1] + 1))
        self._map = csc_array(
            (products[pair, bar], places, starts), shape=(self.shape[0] * size, len(starts) - 1)
        )

    def assemble(self, stiffness: Floats) -> Floats:
        """The band in Fortran order; its first row is the diagonal."""
        return (self._map @ stiffness).reshape(self.shape, order="F")
