"""Random O-D moves from given centres: steps, strides, lines and recombinations."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist

from odsql.search.base import Axis, Floats, Positions


class Moves:
    """Each move takes centres (n, N) and gives one grid point for each."""

    def __init__(self, axes: Sequence[Axis], rng: np.random.Generator) -> None:
        self._sizes = np.array([axis.size for axis in axes], np.int64)
        self._ordered = np.array([axis.ordered for axis in axes])
        self._rng = rng

    def around(self, centres: Positions, count: int) -> tuple[Positions, Positions]:
        """Return about `count` moves, of all kinds, and the index of each one's centre."""
        kinds = (self._step, self._diagonal, self._stride, self.line, self._shift, self._cross)
        origins = self._rng.integers(len(centres), size=(len(kinds), count // len(kinds)))
        moved = [kind(centres[rows]) for kind, rows in zip(kinds, origins, strict=True)]
        return np.clip(np.concatenate(moved), 0, self._sizes - 1), origins.ravel()

    def anywhere(self, count: int) -> Positions:
        """Return random points. Half are pushed towards the bounds, where optima often lie."""
        points = self.uniform(count)
        share = self._rng.random((count, 1)) * 2 - 1
        pushed = (self._rng.random(points.shape) < 1.5 * share) & self._ordered
        return np.where(pushed, (2 * points >= self._sizes) * (self._sizes - 1), points)

    def line(self, centres: Positions) -> Positions:
        """Give one variable of each centre a random value."""
        return np.where(self._some(len(centres), 0), self.anywhere(len(centres)), centres)

    def spread_out(self, count: int) -> Positions:
        """Return the one of 30 Latin hypercubes whose points lie farthest apart."""
        strata = np.tile((np.arange(count)[:, None] + 0.5) / count, (30, 1, len(self._sizes)))
        designs = self._rng.permuted(strata, axis=1)
        return self._at(min(designs, key=lambda design: float((pdist(design) ** -4).sum())))

    def uniform(self, count: int) -> Positions:
        return self._rng.integers(self._sizes, size=(count, len(self._sizes)))

    def banded(self, count: int) -> Positions:
        """Return points whose coordinates are alike, or rise or fall. Limits on sums and on
        order admit these when they admit almost no uniformly random point."""
        shape = (count, len(self._sizes))
        shares = self._rng.random(shape)
        shares[::3].sort(axis=1)
        shares[1::3] = -np.sort(-shares[1::3], axis=1)
        middle, reach = self._rng.random((2, count, 1))
        return self._at(middle + 2 * reach * (shares - 0.5))

    def exchange(self, centres: Positions) -> Positions:
        """Swap two variables of each centre, or pass an amount from one to the other. Rules on
        sums and on distinct values survive that, where they survive no other move."""
        moved, each = centres.copy(), np.arange(len(centres))
        giver, taker = self._rng.integers(len(self._sizes), size=(2, len(centres)))
        amounts = np.ceil(self._sizes[giver] ** self._rng.random(len(centres))).astype(np.int64) - 1
        is_swap = ~self._ordered[giver] | (self._rng.random(len(centres)) < 0.2)
        amounts = np.where(
            is_swap,
            centres[each, giver] - centres[each, taker],
            np.minimum(amounts, centres[each, giver]),
        )
        moved[each, giver] -= amounts
        moved[each, taker] += amounts
        return moved

    def _at(self, shares: Floats) -> Positions:
        return np.asarray(np.clip((shares * self._sizes).astype(np.int64), 0, self._sizes - 1))

    def _some(self, count: int, share: float | np.ndarray) -> np.ndarray:
        """For each move, choose one random axis, and each other one with the chance `share`."""
        chosen = self._rng.random((count, len(self._sizes))) < share
        chosen[np.arange(count), self._rng.integers(len(self._sizes), size=count)] = True
        return np.asarray(chosen)

    def _go(self, centres: Positions, chosen: np.ndarray, strides: Positions | int) -> Positions:
        signs = 2 * self._rng.integers(2, size=centres.shape) - 1
        moved = np.where(self._ordered, centres + signs * strides, self.uniform(len(centres)))
        return np.where(chosen, moved, centres)

    def _step(self, centres: Positions) -> Positions:
        return self._go(centres, self._some(len(centres), 0), 1)

    def _diagonal(self, centres: Positions) -> Positions:
        return self._go(centres, self._several(len(centres)), 1)

    def _stride(self, centres: Positions) -> Positions:
        reach = self._sizes ** self._rng.random((len(centres), 1))
        strides = np.ceil(reach * self._rng.random(centres.shape)).astype(np.int64)
        return self._go(centres, self._several(len(centres)), strides)

    def _several(self, count: int) -> np.ndarray:
        return self._some(count, float(len(self._sizes)) ** -self._rng.random((count, 1)))

    def _shift(self, centres: Positions) -> Positions:
        """Move along the difference of two other centres, by all of it or by a part."""
        ahead, behind = self._rng.permutation(centres), self._rng.permutation(centres)
        behind[::2] = centres[::2]
        share = np.minimum(self._rng.uniform(-0.5, 1.5, (len(centres), 1)), 1)
        shifted = centres + np.rint(share * (ahead - behind)).astype(np.int64)
        return np.where(self._ordered, shifted, centres)

    def _cross(self, centres: Positions) -> Positions:
        return np.where(self._some(len(centres), 0.3), self._rng.permutation(centres), centres)
