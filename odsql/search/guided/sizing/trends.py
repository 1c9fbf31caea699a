"""The laws that responses follow to a first approximation.

A member's strength is a power law in its catalogue's columns: exp(w . z) at coordinates z. A trend
gives the change in the logarithms of M responses from a centre, where every z is 0. Its first
`powers` parameters are the exponents w, and `spreads` holds each parameter's prior deviation.
"""

import numpy as np
from scipy.special import expit, softmax

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.shares import Shares

_POWER_SPREAD = 0.25  # Members in tension, bending and buckling differ this much in their powers.
_ALONE_SPREAD = 1.8  # A member may keep little of its load, beside a stiffer one, or nearly all.
_RISING = 8.0  # A sum that rises with size, such as a mass, has no load to shed.


class OwnTrend:
    """A member's own utilisation is a fixed force over that member's strength."""

    def __init__(self, owners: Positions, slopes: Floats, dimensions: int) -> None:
        self._owners, self.powers = owners, dimensions
        self.parameters: Floats = slopes[:, None] * np.eye(dimensions)[0]
        self.spreads: Floats = _POWER_SPREAD * np.abs(slopes)[:, None] * np.ones(dimensions)

    def at(self, designs: Floats) -> tuple[Floats, Floats]:
        """Return changes (M, n) and their derivatives (M, n, parameters) at designs (n, N, d)."""
        derivatives = -designs[:, self._owners].transpose(1, 0, 2)
        return (derivatives * self.parameters[:, None]).sum(axis=2), derivatives

    def at_moves(self, moves: Floats) -> tuple[Floats, Floats]:
        """Do the same for the N * k designs that each move one member, to `moves` (N, k, d)."""
        derivatives = np.zeros((len(self._owners), *moves.shape))
        derivatives[np.arange(len(self._owners)), self._owners] = -moves[self._owners]
        derivatives = derivatives.reshape(len(derivatives), moves[:, :, 0].size, moves.shape[2])
        return (derivatives * self.parameters[:, None]).sum(axis=2), derivatives

    def slopes(self, members: int) -> Floats:
        """Return how fast each response falls with each member's size at the centre, (M, N)."""
        return np.asarray(np.eye(members)[self._owners] * self.parameters[:, :1])


class SumTrend:
    """A deflection or a loss of head is a constant plus a term for each member.

    A term is share / (alone * strength + 1 - alone). That is exact for a bar or a pipe which
    carries the part `alone` of a load, and leaves the rest to a parallel path. The parameters are
    the powers of each kind of member, the log odds of `alone`, and the logarithms of the shares.
    Logarithms keep the shares positive, and let a few designs single out the members that matter.
    """

    def __init__(self, kinds: Positions, slopes: Floats, dimensions: int, shares: Shares) -> None:
        self._of_kind = np.eye(kinds.max() + 1)[kinds]
        self.powers = self._of_kind.shape[1] * dimensions
        self._sizes = slice(0, self.powers, dimensions)
        self._alone = slice(self.powers, self.powers + len(kinds))
        self.parameters: Floats = np.zeros((len(slopes), self.powers + 2 * len(kinds) + 1))
        self.parameters[:, self._sizes] = slopes[:, None]
        self.parameters[:, self._alone] = np.where(slopes > 0, shares.alone, _RISING)[:, None]
        self.parameters[slopes > 0, self._alone.stop : -1] = shares.logs
        self.spreads: Floats = np.full(self.parameters.shape, shares.spread)
        self.spreads[:, : self.powers] = _POWER_SPREAD * np.abs(slopes)[:, None]
        self.spreads[:, self._alone] = _ALONE_SPREAD

    def at(self, designs: Floats) -> tuple[Floats, Floats]:
        """Return changes (M, n) and their derivatives (M, n, parameters) at designs (n, N, d)."""
        count, members, _ = designs.shape
        by_kind = (self._of_kind[:, :, None] * designs[:, :, None]).reshape(count, members, -1)
        exponents = self.parameters[:, : self.powers] @ by_kind.reshape(count * members, -1).T
        alone, shares = expit(self.parameters[:, None, self._alone]), self._shares()[:, None]
        carried, stiffness = _in_parallel(alone, exponents.reshape(-1, count, members))
        terms = shares[:, :, :-1] / stiffness
        totals = terms.sum(axis=2, keepdims=True) + shares[:, :, -1:]
        terms /= totals
        by_power = -((terms * carried).transpose(1, 0, 2) @ by_kind).transpose(1, 0, 2)
        by_share = terms - shares[:, :, :-1], shares[:, :, -1:] * (1 / totals - 1)
        derivatives = np.concatenate([by_power, terms * (alone - carried), *by_share], axis=2)
        return np.log(totals[:, :, 0]), derivatives

    def at_moves(self, moves: Floats) -> tuple[Floats, Floats]:
        """Do the same for the N * k designs that each move one member, to `moves` (N, k, d)."""
        members, options, _ = moves.shape
        moved, each = np.repeat(np.arange(members), options), np.arange(members * options)
        by_kind = (self._of_kind[:, None, :, None] * moves[:, :, None]).reshape(len(each), -1)
        alone, shares = expit(self.parameters[:, self._alone])[:, moved], self._shares()
        carried, stiffness = _in_parallel(alone, self.parameters[:, : self.powers] @ by_kind.T)
        totals = 1 + shares[:, moved] * (1 / stiffness - 1)
        terms = shares[:, moved] / stiffness / totals
        derivatives = np.zeros((*totals.shape, self.parameters.shape[1]))
        derivatives[:, :, : self.powers] = -(terms * carried)[:, :, None] * by_kind
        derivatives[:, each, self._alone.start + moved] = terms * (alone - carried)
        derivatives[:, :, self._alone.stop :] = shares[:, None] * (1 / totals - 1)[:, :, None]
        derivatives[:, each, self._alone.stop + moved] = terms - shares[:, moved]
        return np.log(np.maximum(totals, 1e-12)), derivatives

    def slopes(self, members: int) -> Floats:
        """Return how fast each response falls with each member's size at the centre, (M, N)."""
        powers = self.parameters[:, self._sizes] @ self._of_kind.T
        return np.asarray(self._shares()[:, :members] * powers)

    def separated(self, moves: Floats, rows: Positions, levels: Floats) -> tuple[Floats, Floats]:
        """Return some sums' weights (S, N), and each member's terms (N, k) at its `moves`.

        The terms are those of the sum with the highest level, and the others follow in proportion.
        """
        leader = (levels * np.where(self.parameters[rows, 0] > 0, 1, 1e-9)).argmax()
        alone = expit(self.parameters[rows, self._alone])
        powers = self._of_kind @ self.parameters[rows[leader], : self.powers].reshape(
            -1, moves.shape[2]
        )
        stiffness = _in_parallel(alone[leader, :, None], np.einsum("nkd,nd->nk", moves, powers))[1]
        slopes = levels[:, None] * self.slopes(len(moves))[rows] * alone
        return slopes / (alone[leader] * powers[:, 0] + 1e-12), 1 / stiffness

    def _shares(self) -> Floats:
        return np.asarray(softmax(self.parameters[:, self._alone.stop :], axis=1))


def _in_parallel(alone: Floats, log_strengths: Floats) -> tuple[Floats, Floats]:
    """Return the part of its load that a resized member carries, and its path's stiffness."""
    own = alone * np.exp(np.clip(log_strengths, -20, 20))
    stiffness = own + (1 - alone)
    return own / stiffness, stiffness


Trend = OwnTrend | SumTrend
