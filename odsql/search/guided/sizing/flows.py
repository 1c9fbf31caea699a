"""Predicts a network's responses at any design, by balancing its flows."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csc_array, diags_array, eye_array
from scipy.sparse.linalg import SuperLU, splu

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.network import ROWS, Network
from odsql.search.guided.sizing.observations import Observations
from odsql.search.guided.sizing.responses import FLOOR

_ITERATIONS = 8  # Newton's method has converged by then.
_EXACT = 0.02  # A check that follows from a member's loss and row to within this needs no model.
_LATEST = 4  # So many designs tell how far the laws now err.
_MOST_WEIGHTS = 2_000_000  # Of a larger network, only the nodes nearest to their limits are kept.


class Laws:
    """A member's loss is its resistance times a power of its flow, and the resistance is its amount
    times a power law in its row. The right powers give the nodes the same demands in any design."""

    def __init__(self, members: Members, seen: Observations, networks: list[Network]) -> None:
        self.network, self._amounts = networks[0], members.amounts[networks[0].axes]
        first, values = np.arange(len(seen.points))[: ROWS[-1]], seen.responses.values
        designs, losses = seen.designs[first][:, self.network.axes], self.losses(seen, first)
        self.powers = _robust(_changes(-designs), _changes(np.log(losses)))

        def imbalance(guess: Floats) -> float:
            self.exponent, self.powers = float(guess[0]), guess[1:]
            flows = self.flows(seen, first)
            return float((flows @ self.network.incidence).std(axis=0).sum() / np.abs(flows).sum())

        start = min((np.append(each, self.powers) for each in (1.0, 1.5, 1.9)), key=imbalance)
        bounds = [(1, 2), *((each - 1, each + 1) for each in start[1:])]
        imbalance(minimize(imbalance, start, method="Nelder-Mead", bounds=bounds).x)
        # A second list may limit the same nodes from the other side.
        ours = values[:, self.network.columns]
        mirrors = [
            each.columns
            for each in networks[1:]
            if len(each.columns) == len(ours.T)
            and np.allclose(np.diff(ours + values[:, each.columns], axis=0), 0)
        ]
        self.nodes = np.concatenate([self.network.columns, *mirrors])
        self.sides = np.where(np.arange(len(self.nodes)) < len(ours.T), 1.0, -1.0)
        self.checks: list[tuple[Positions, Floats]] = []
        """Members' own checks that are power laws in a loss and a row, as a velocity is."""
        x = np.column_stack([_changes(np.log(losses)), _changes(designs)])
        for group in np.unique(seen.responses.group[~seen.undeclared]):
            columns = np.flatnonzero(seen.responses.group == group)
            if np.array_equal(seen.responses.owner[columns], self.network.axes):
                y = _changes(seen.responses.logs[first][:, columns])
                if np.median(np.abs(y - x @ (powers := _robust(x, y)))) < _EXACT:
                    self.checks.append((columns, powers))
        self.known = np.concatenate([self.nodes, *(columns for columns, _ in self.checks)])
        """The responses that these laws predict."""

    def losses(self, seen: Observations, rows: Positions) -> Floats:
        losses = self.network.scale * seen.reported[self.network.output][1][rows]
        return np.asarray(np.maximum(losses, 1e-9 * losses.max(axis=1, keepdims=True)))

    def resistances(self, designs: Floats) -> Floats:
        return np.asarray(self._amounts * np.exp(-designs[:, self.network.axes] @ self.powers))

    def flows(self, seen: Observations, rows: Positions) -> Floats:
        """Return the flows (n, members) that the losses of some designs imply."""
        network = self.network
        drops = seen.responses.values[rows][:, network.columns] @ network.incidence.T
        loads = self.losses(seen, rows) / self.resistances(seen.designs[rows])
        return np.asarray(np.copysign(loads ** (1 / self.exponent), drops + network.offsets))


class Flows:
    """The state of a network in one design. Its nodes draw what they did at the centre.

    The laws may miss a link, and then designs that should just pass just fail. So each node keeps
    a reserve of `caution` times what the latest designs failed by.
    """

    def __init__(self, laws: Laws, seen: Observations, centre: int, caution: float) -> None:
        self._laws, self._seen, self._centre, self._network = laws, seen, centre, laws.network
        self._losses = self._first_losses = laws.losses(seen, np.array([centre]))[0]
        self._flows = self._first_flows = laws.flows(seen, np.array([centre]))[0]
        self._rises: Floats = np.zeros(len(laws.network.columns))
        spare = np.abs(seen.responses.values[:, laws.nodes].min(axis=0))
        self._units = spare + (0.05 * spare.mean() or 1.0)
        latest = seen.responses.values[-_LATEST:, laws.nodes] / self._units
        self._reserve = caution * np.median(latest.max(axis=1, initial=0))

    def move(self, design: Floats) -> None:
        """Balance the flows in another design (N, d), by Newton's method."""
        incidence, exponent, flows = self._network.incidence, self._laws.exponent, self._flows
        resistances = self._laws.resistances(design[None])[0]
        drops = np.sign(self._first_flows) * self._first_losses
        least = 1e-4 * np.abs(flows).max()
        for _ in range(_ITERATIONS):
            ratios = resistances * np.maximum(np.abs(flows), least) ** (exponent - 1)
            conductances = self._network.linked / (exponent * ratios)
            free = flows + conductances * (drops - ratios * flows)
            self._rises = self._factors(conductances).solve((self._first_flows - free) @ incidence)
            flows, before = free + conductances * (incidence @ self._rises), flows
            if np.abs(flows - before).max() < least:
                break
        self._flows, self._losses = (
            flows,
            resistances * np.maximum(np.abs(flows), least) ** exponent,
        )

    @property
    def excesses(self) -> Floats:
        """Each limit's margin at the nodes, as a share of the most that it has had to spare."""
        margins = self._seen.responses.values[self._centre, self._laws.nodes]
        rises = self._laws.sides * np.resize(self._rises, len(margins))
        return np.asarray((margins + rises) / self._units + self._reserve)

    def overloads(self, options: Floats, rises: Floats) -> Floats:
        """Return the largest log of each member's own checks, with `options` (N, k, d) at which
        the logs of the losses have `rises` (N, k)."""
        axes, worst = self._network.axes, np.full(options.shape[:2], np.log(FLOOR))
        rises = rises[axes] + np.log(self._losses / self._first_losses)[:, None]
        shifts = options[axes] - self._seen.designs[self._centre, axes, None]
        for columns, powers in self._laws.checks:
            logs = self._seen.responses.logs[self._centre, columns, None]
            worst[axes] = np.maximum(worst[axes], logs + powers[0] * rises + shifts @ powers[1:])
        return worst

    def linearised(self, options: Floats, trust: float) -> "Linearised":
        """Return the limits at the nodes as sums over the members' `options` (N, k, d).

        A member in a loop sheds flow as it shrinks, unless the loop's others shrink too. `trust`
        is 1 to count on that in full, and 0 to take every flow as fixed.
        """
        laws, network, levels, count = self._laws, self._network, self.excesses, len(self._rises)
        kept = np.argsort(-levels, kind="stable")[: _MOST_WEIGHTS // len(options)]
        nodes, places = np.unique(kept % count, return_inverse=True)
        flows = np.abs(self._flows) / np.abs(self._flows).max() + 1e-4
        conductances = network.linked * flows / self._losses
        inverse = self._factors(conductances).solve(np.equal.outer(range(count), nodes) * 1.0)
        paths = conductances[:, None] * (network.incidence @ inverse)
        alone, weights = np.ones((len(options), 1)), np.zeros((len(kept), len(options)))
        if len(nodes) == count:
            own = network.incidence.multiply(paths).sum(axis=1).clip(1e-3, 1)
            alone[network.axes, 0] = 1 - trust * (1 - own) * network.linked
        paths = paths.T * (np.sign(self._flows) * self._losses)
        # A member whose place is unknown lies on a node's path as often as its flow suggests.
        paths += np.outer(np.sign(paths.sum(axis=1)), ~network.linked * flows * self._losses)
        weights[:, network.axes] = (laws.sides / self._units)[kept, None] * paths[places]
        narrowing = np.exp(np.minimum((options[:, :1] - options) @ laws.powers / laws.exponent, 10))
        rises = laws.exponent * np.log(narrowing / (alone + (1 - alone) * narrowing))
        return Linearised(
            levels[kept], weights, np.expm1(rises) / alone, self.overloads(options, rises)
        )

    def _factors(self, conductances: Floats) -> SuperLU:
        matrix = self._network.incidence.T @ (diags_array(conductances) @ self._network.incidence)
        return splu(csc_array(matrix + 1e-14 * conductances.max() * eye_array(matrix.shape[0])))


class Linearised(NamedTuple):
    """The first three are as in a `Separable`, and the last is that of `Flows.overloads`."""

    levels: Floats
    weights: Floats
    shares: Floats
    overloads: Floats


def _changes(values: Floats) -> Floats:
    """Return how each member's values differ from those in the first design, in one long list."""
    return np.asarray((values[1:] - values[0]).reshape(-1, *values.shape[2:]))


def _robust(x: Floats, y: Floats) -> Floats:
    """Regress by least absolute errors."""
    weights = np.ones(len(x))
    for _ in range(8):
        powers = np.linalg.lstsq(x * weights[:, None], y * weights)[0]
        weights = (np.abs(y - x @ powers) + 0.01) ** -0.5
    return np.asarray(powers)
