"""Finds out whether a list of responses holds the potentials of a network of the members.

The heads at the nodes of a network of pipes differ by the pipes' losses, as voltages do by the
drops along cables. If the evaluator gives those losses, a few designs show which two nodes each
member joins. It is then known how every response depends on every member, however many there are.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.observations import Observations
from odsql.search.guided.sizing.responses import CONSTRAINT

ROWS = range(4, 8)
"""The links are sought in the first designs, again with each new one while there are this many."""
_TOLERANCE = 0.02  # A link explains a member's losses to within this share, which allows rounding.
_LINKED = 0.8  # If a smaller share of the members or nodes is linked, the links are coincidences.
_CANDIDATES = 24  # So many pairs of nodes that suit two designs are checked against the others.
_BATCH = 200_000  # So many pairs of a member and a node are held at once.


class Network(NamedTuple):
    """Across each linked member, the nodes' values differ by its offset, ± scale * its loss."""

    columns: Positions
    """The responses that are its nodes."""
    axes: Positions
    output: int
    """Which of the reported outputs holds the losses."""
    scale: float
    incidence: csc_array
    """(members, nodes): 1 at a member's head and -1 at its tail. The sources have no column."""
    offsets: Floats
    linked: np.ndarray


def find_networks(seen: Observations) -> list[Network]:
    """Return a network for each limited list without owners that some reported output links."""
    responses, rows = seen.responses, slice(ROWS[-1])
    if len(seen.points) < ROWS[0]:
        return []
    is_node = seen.undeclared & (responses.objective == CONSTRAINT)
    networks = []
    for group in np.unique(responses.group[is_node]):
        columns = np.flatnonzero(is_node & (responses.group == group))
        values = np.pad(responses.values[rows, columns], ((0, 0), (0, 1)))
        for output, (axes, losses) in enumerate(seen.reported):
            if not (scale := _scale(values, losses[rows])):
                continue
            heads, tails, offsets, linked = _links(values, scale * losses[rows])
            graph = csc_array(
                (linked[linked], (heads[linked], tails[linked])), values.shape[1:] * 2
            )
            parts = connected_components(graph, directed=False)[1]
            if min(linked.mean(), (fed := parts == parts[-1]).mean()) >= _LINKED:
                linked &= fed[heads]
                places = np.tile(np.arange(len(axes)), 2), np.append(heads, tails)
                signs = np.append(1.0 * linked, -1.0 * linked)
                nodes = np.flatnonzero(fed[:-1])
                incidence = csc_array((signs, places), (len(axes), len(fed)))[:, nodes]
                networks.append(
                    Network(columns[nodes], axes, output, scale, incidence, offsets, linked)
                )
                break
    return networks


def _scale(values: Floats, losses: Floats) -> float:
    """Return the commonest factor between a member's losses and a difference of two like nodes."""
    nodes, shares = (np.transpose(each - each.mean(axis=0)) for each in (values, losses))
    some = nodes[:: 1 + len(nodes) // 100]
    nearest = KDTree(nodes).query(some, [2, min(3, len(nodes))])[1]
    gaps = (some[:, None] - nodes[nearest]).reshape(-1, len(values))
    lengths = [np.linalg.norm(each, axis=1) + 1e-100 for each in (gaps, shares)]
    is_parallel = np.abs(gaps @ shares.T) > (1 - _TOLERANCE**2 / 2) * np.outer(*lengths)
    factors = np.sort(np.divide.outer(*lengths)[is_parallel])
    if not len(factors):
        return 0.0
    ends = factors.searchsorted(1.001 * factors)
    first = (ends - np.arange(len(ends))).argmax()
    return float(np.median(factors[first : ends[first]]))


def _links(values: Floats, losses: Floats) -> tuple[Positions, Positions, Floats, np.ndarray]:
    """Return for each member the two nodes that explain its losses best, and whether they do."""
    low, high = losses.sum(axis=1).argsort()[[0, -1]]
    order = np.argsort(rises := values[high] - values[low])
    rises, found = rises[order], []
    middles, count = (rises[1:] + rises[:-1]) / 2, min(_CANDIDATES, len(rises))
    for some in np.array_split(losses, 1 + losses[0].size * len(rises) // _BATCH, axis=1):
        # The flow may have turned between the two designs.
        steps = np.column_stack([some[high] - some[low], some[high] + some[low]])
        wanted = (rises + steps[:, :, None]).reshape(len(steps), -1)
        nearest = middles.searchsorted(wanted)
        misfits = np.abs(rises[nearest] - wanted)
        best = np.argpartition(misfits, count, axis=1)[:, :count]
        heads, tails = order[np.take_along_axis(nearest, best, 1)], order[best % len(rises)]
        gaps = values[:, heads] - values[:, tails]
        offsets = some[high, :, None] - gaps[high]
        errors = np.linalg.norm(np.abs(gaps + offsets) - some[:, :, None], axis=0)
        errors /= np.linalg.norm(some - some[low], axis=0)[:, None] + 1e-100
        chosen = np.arange(len(steps)), errors.argmin(axis=1)
        found.append([each[chosen] for each in (heads, tails, offsets, errors)])
    heads, tails, offsets, errors = map(np.concatenate, zip(*found, strict=True))
    return heads, tails, offsets, errors < _TOLERANCE
