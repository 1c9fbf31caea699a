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

_EXPONENTS = np.linspace(1, 2, 21)  # A loss grows with the flow by one of these powers.
_ITERATIONS = 8  # Newton's method has converged by then.
_EXACT = 0.02  # A check that follows from a member's loss and row to within this needs no model.
_MOST_WEIGHTS = 2_000_000  # Of a larger network, only the nodes nearest to their limits are kept.


class Balance(NamedTuple):
    """A network's state in one design."""

    losses: Floats
    flows: Floats
    rises: Floats
    """How far each node's value lies above that at the centre."""


class Flows:
    """A member's loss is its resistance times a power of its flow, and the resistance is its amount
    times a power law in its row. The powers are fitted, and the nodes draw what they did at the
    centre. Lists that limit the same nodes from the other side are `mirrors`."""

    def __init__(
        self, members: Members, seen: Observations, networks: list[Network], centre: int
    ) -> None:
        self.network = network = networks[0]
        self._members, self._seen, self._centre = members, seen, centre
        self._incidence, values = network.incidence, seen.responses.values
        losses = seen.reported[network.output][1]
        self._losses = network.scale * np.maximum(losses, 1e-9 * losses[centre].max())
        self._designs, self._rows = (
            seen.designs[:, network.axes],
            np.union1d(range(min(ROWS[-1], len(losses))), centre),
        )
        self._signs = np.sign(
            self._incidence @ values[:, network.columns].T + network.offsets[:, None]
        ).T
        self._powers = _robust(self._changes(-self._designs), self._changes(np.log(self._losses)))
        self._exponent = min(_EXPONENTS, key=self._imbalance)
        self._powers, self._exponent = self._refined()
        self.start = Balance(
            self._losses[centre],
            self._flows(centre, self._powers, self._exponent),
            np.zeros(len(network.columns)),
        )
        self._nodes = np.concatenate([each.columns for each in networks if self._is_mirror(each)])
        self._sides = np.concatenate(
            [self._side(each) for each in networks if self._is_mirror(each)]
        )
        self._checks = self._fit_checks()
        self.known = np.concatenate([self._nodes, *(columns for columns, _, _ in self._checks)])
        """The responses that it predicts."""

    def balance(self, point: Positions) -> Balance:
        """Return the state at a design, by Newton's method on the flows and the nodes' values."""
        incidence, exponent = self._incidence, self._exponent
        resistances = self._resistances(self._coordinates(point), self._powers)
        flows, rises = self.start.flows, self.start.rises
        drops, least = np.sign(flows) * self.start.losses, 1e-4 * np.abs(flows).max()
        for _ in range(_ITERATIONS):
            ratios = resistances * np.maximum(np.abs(flows), least) ** (exponent - 1)
            conductances = self.network.linked / (exponent * ratios)
            free = flows + conductances * (drops - ratios * flows)
            rises = self._factors(conductances).solve(incidence.T @ (self.start.flows - free))
            flows, before = free + conductances * (incidence @ rises), flows
            if np.abs(flows - before).max() < least:
                break
        return Balance(resistances * np.maximum(np.abs(flows), least) ** exponent, flows, rises)

    def excesses(self, state: Balance) -> Floats:
        """Return each limit's margin at the nodes, as a share of the most that it has had spare."""
        margins = self._seen.responses.values[self._centre, self._nodes]
        return np.asarray(
            (margins + self._sides * np.resize(state.rises, len(margins))) / self._units
        )

    def overloads(self, state: Balance, options: Floats, rises: Floats) -> Floats:
        """Return the largest log of each member's own checks, with `options` (N, k, d) at which
        the logs of the losses have `rises` (N, k)."""
        axes, worst = self.network.axes, np.full(options.shape[:2], np.log(FLOOR))
        rises = rises[axes] + np.log(state.losses / self.start.losses)[:, None]
        shifts = options[axes] - self._designs[self._centre, :, None]
        for columns, by_loss, by_row in self._checks:
            logs = self._seen.responses.logs[self._centre, columns, None]
            worst[axes] = np.maximum(worst[axes], logs + by_loss * rises + shifts @ by_row)
        return worst

    def linearised(
        self, state: Balance, options: Floats, trust: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the levels (S,), weights (S, N) and shares (N, k) of the limits at the nodes, and
        the rises (N, k) in the logs of the losses.

        A member in a loop sheds flow as it shrinks, unless the loop's others shrink too. `trust`
        is 1 to count on that in full, and 0 to take every flow as fixed.
        """
        levels, axes, count = self.excesses(state), self.network.axes, len(state.rises)
        kept = np.argsort(-levels, kind="stable")[: _MOST_WEIGHTS // len(options)]
        nodes, places = np.unique(kept % count, return_inverse=True)
        conductances = (
            self.network.linked
            * (np.abs(state.flows) + 1e-4 * np.abs(state.flows).max())
            / state.losses
        )
        inverse = self._factors(conductances).solve(np.equal.outer(range(count), nodes) * 1.0)
        paths = conductances[:, None] * (self._incidence @ inverse)
        alone, weights = np.ones((len(options), 1)), np.zeros((len(kept), len(options)))
        if len(nodes) == count:
            own = self._incidence.multiply(paths).sum(axis=1).clip(1e-3, 1)
            alone[axes, 0] = 1 - trust * (1 - own) * self.network.linked
        paths *= np.sign(state.flows)[:, None]
        # A member whose place is unknown lies on a node's path as often as its flow suggests.
        paths += np.outer(
            ~self.network.linked * np.abs(state.flows) / np.abs(state.flows).max(),
            np.sign(state.losses @ paths),
        )
        weights[:, axes] = (self._sides / self._units)[kept, None] * (paths.T * state.losses)[
            places
        ]
        narrowing = np.exp(
            np.minimum((options[:, :1] - options) @ self._powers / self._exponent, 10)
        )
        rises = self._exponent * np.log(narrowing / (alone + (1 - alone) * narrowing))
        return levels[kept], weights, np.expm1(rises) / alone, rises

    @property
    def _units(self) -> Floats:
        spare = np.abs(self._seen.responses.values[:, self._nodes].min(axis=0))
        return np.asarray(spare + (0.05 * spare.mean() or 1.0))

    def _factors(self, conductances: Floats) -> SuperLU:
        matrix = self._incidence.T @ (diags_array(conductances) @ self._incidence)
        return splu(csc_array(matrix + 1e-14 * conductances.max() * eye_array(matrix.shape[0])))

    def _coordinates(self, point: Positions) -> Floats:
        return np.asarray(self._members.coordinates(point[None])[0, self.network.axes])

    def _resistances(self, designs: Floats, powers: Floats) -> Floats:
        return np.asarray(self._members.amounts[self.network.axes] * np.exp(-designs @ powers))

    def _flows(self, rows: Positions | int, powers: Floats, exponent: float) -> Floats:
        loads = self._losses[rows] / self._resistances(self._designs[rows], powers)
        return np.asarray(np.where(self._signs[rows] < 0, -1, 1) * loads ** (1 / exponent))

    def _imbalance(self, exponent: float, powers: Floats | None = None) -> float:
        """Return how much the nodes' demands would have to differ between the designs."""
        flows = self._flows(self._rows, self._powers if powers is None else powers, exponent)
        return float((self._incidence.T @ flows.T).std(axis=1).sum() / np.abs(flows).sum())

    def _refined(self) -> tuple[Floats, float]:
        found = minimize(
            lambda x: self._imbalance(x[0], x[1:]),
            np.append(self._exponent, self._powers),
            method="Nelder-Mead",
            options={"maxfev": 80},
        ).x
        return found[1:], float(np.clip(found[0], 1, 2))

    def _changes(self, values: Floats) -> Floats:
        changes = values[self._rows[1:]] - values[0]
        return np.asarray(changes.reshape(-1, *values.shape[2:]))

    def _side(self, other: Network) -> Floats:
        return np.full(len(other.columns), 1.0 if other is self.network else -1.0)

    def _is_mirror(self, other: Network) -> bool:
        ours, theirs = (self._seen.responses.values[:, n.columns] for n in (self.network, other))
        return other is self.network or (
            ours.shape == theirs.shape and np.allclose(ours + theirs, (ours + theirs)[0])
        )

    def _fit_checks(self) -> list[tuple[Positions, float, Floats]]:
        """Find the own checks that are power laws in a loss and a row, as a velocity is."""
        responses, found = self._seen.responses, []
        x = np.column_stack([self._changes(np.log(self._losses)), self._changes(self._designs)])
        for group in np.unique(responses.group):
            columns = np.flatnonzero(responses.group == group)
            is_own = np.array_equal(responses.owner[columns], self.network.axes)
            if is_own and columns[0] not in self._nodes:
                y = self._changes(responses.logs[:, columns])
                powers = _robust(x, y)
                if np.median(np.abs(y - x @ powers)) < _EXACT:
                    found.append((columns, powers[0], powers[1:]))
        return found


def _robust(x: Floats, y: Floats) -> Floats:
    """Regress by least absolute errors."""
    weights = np.ones(len(x))
    for _ in range(8):
        powers = np.linalg.lstsq(x * weights[:, None], y * weights)[0]
        weights = (np.abs(y - x @ powers) + 0.01) ** -0.5
    return np.asarray(powers)
