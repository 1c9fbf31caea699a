"""Sees the axes as members that take rows from catalogues, and each row as a size and a shape."""

from collections import Counter

import numpy as np

from odsql.search.base import Axis, Floats, Positions, Space
from odsql.search.guided.space import SearchSpace

_LEVELS = 1024  # A longer catalogue is sampled, so that a step costs the same at any length.
_COORDINATES = 4  # A size and three shapes explain the logarithms of a section table's columns.
_SPAN = 4.0  # Sizes are scaled to the range of ln(area) in a typical catalogue.
_FAINT = 0.01  # A shape that varies less than this share of the size is only rounding.
_FAMILY = 0.3  # Rows of different families differ at least as much as by 30% in a column.
_MOST_FAMILIES = 12  # A text column with more values names rows, and does not group them.


class Catalogue:
    """The rows that the members of one kind choose from.

    A row's coordinates are the principal components of the logarithms of its columns. The first is
    its size. A power law in the columns is a plane in the coordinates, whatever their order.
    """

    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        self.levels = _sample(axis)
        """The positions that the search considers, from the cheapest or else the smallest."""
        numbers = self._numbers(self.levels)
        self._least, self._range = numbers.min(axis=0), np.ptp(numbers, axis=0)
        codes = self._codes(self.levels).T
        most = min(_MOST_FAMILIES, len(self.levels) - (axis.numbers is not None))
        self._families = [
            (index, code)
            for index, column in enumerate(codes)
            if len(values := np.unique(column)) <= most
            for code in values
        ]
        columns = self._columns(self.levels)
        self._mean = columns.mean(axis=0)
        _, spreads, directions = np.linalg.svd(columns - self._mean, full_matrices=False)
        kept = directions[spreads >= _FAINT * spreads[0]][:_COORDINATES].T
        kept = kept * np.where(kept.sum(axis=0) < 0, -1, 1)
        self._projection = kept * _SPAN / (np.ptp(columns @ kept[:, 0]) or 1)
        self.dimensions = kept.shape[1]
        self.table = self.coordinates(self.levels)
        """The coordinates of the levels."""
        self.order_by(self.table[:, 0])

    def order_by(self, costs: Floats) -> None:
        """Sort the levels by their costs, and make the size rise with the cost."""
        order = np.argsort(costs, kind="stable")
        if np.linspace(-1, 1, len(order)) @ self.table[order, 0] < 0:
            self._projection = -self._projection
        self.levels = self.levels[order]
        self.table = self.coordinates(self.levels)

    def coordinates(self, positions: Positions) -> Floats:
        """Map positions (n,) to coordinates (n, dimensions)."""
        return np.asarray((self._columns(positions) - self._mean) @ self._projection)

    def _columns(self, positions: Positions) -> Floats:
        numbers, codes = self._numbers(positions), self._codes(positions)
        positive = self._least > 0
        # A column that reaches 0 has no logarithm, so a parabola in it stands in for one.
        shares = ((numbers - self._least) / np.where(self._range, self._range, 1))[:, ~positive]
        logs = np.log(np.maximum(numbers, self._least / 10)[:, positive])
        families = [_FAMILY * (codes[:, index] == code) for index, code in self._families]
        return np.column_stack([logs, shares, shares**2, *families])

    def _numbers(self, positions: Positions) -> Floats:
        numbers = self._axis.numbers
        return numbers(positions) if numbers else positions[:, None].astype(np.float64) + 1.0

    def _codes(self, positions: Positions) -> Positions:
        if self._axis.categories:
            return self._axis.categories(positions)
        return positions[:, None][:, : not (self._axis.ordered or self._axis.numbers)]


class Members:
    """All the axes, in kinds that share a catalogue.

    The members of one array are one kind. So are single variables whose catalogues agree in length
    and in their first, middle and last rows.
    """

    def __init__(self, grid: SearchSpace) -> None:
        axes = grid.space.axes
        keys = [_kind(axis) for axis in axes]
        distinct = list(dict.fromkeys(keys))
        self.kinds: Positions = np.array([distinct.index(key) for key in keys])
        self.sized = sized_axes(grid.space)
        """Whether each axis is a member, and not, say, a depth or a choice of bracing."""
        self.catalogues = [Catalogue(axes[keys.index(key)]) for key in distinct]
        self.dimensions = max(catalogue.dimensions for catalogue in self.catalogues)
        self.amounts: Floats = np.ones(len(self))
        """What each member's range of sizes adds to the cost, which is like its length."""
        if any(grid.space.exact):
            self._measure_amounts(grid, self._order_by_cost(grid))
        self.least_sizes = np.array([c.table[:, 0].min() for c in self.catalogues])[self.kinds]

    def __len__(self) -> int:
        return len(self.kinds)

    def coordinates(self, points: Positions) -> Floats:
        """Map points (n, N) to coordinates (n, N, dimensions)."""
        return np.asarray(self.coordinates_of_options(points.T).transpose(1, 0, 2))

    def coordinates_of_options(self, options: Positions) -> Floats:
        """Map each member's positions (N, k) to coordinates (N, k, dimensions)."""
        result = np.zeros((*options.shape, self.dimensions))
        for kind, catalogue in enumerate(self.catalogues):
            positions = options[self.kinds == kind]
            found = catalogue.coordinates(positions.ravel()).reshape(*positions.shape, -1)
            result[self.kinds == kind, :, : catalogue.dimensions] = found
        return result

    def at(self, shares: Floats) -> Positions:
        """Return the designs (n, N) whose members lie at these shares of their ranges of size."""
        points = np.empty(shares.shape, np.int64)
        for member, kind in enumerate(self.kinds):
            catalogue = self.catalogues[kind]
            sizes = catalogue.table[:, 0] - catalogue.table[:, 0].min()
            nearest = np.abs(sizes - _SPAN * shares[:, [member]]).argmin(axis=1)
            points[:, member] = catalogue.levels[nearest]
        return points

    def shares(self, designs: Floats) -> Floats:
        """Return for designs (n, N, d) the mean share of their ranges that the sizes reach."""
        reached = (designs[:, :, 0] - self.least_sizes) / _SPAN
        return np.asarray(reached[:, self.sized].mean(axis=1))

    def _order_by_cost(self, grid: SearchSpace) -> int:
        """Order each catalogue by the cost, and return which objective that is.

        The cost is the formula objective that depends on the most members.
        """
        costs, largest = [], self.at(np.ones((1, len(self))))[0]
        for kind, catalogue in enumerate(self.catalogues):
            points = np.tile(largest, (len(catalogue.levels), 1))
            points[:, self.kinds == kind] = catalogue.levels[:, None]
            costs.append(np.nan_to_num(grid.screen(points).objectives, posinf=0, neginf=0))
        varies = np.array([np.ptp(each, axis=0) > 0 for each in costs])
        # Of those, a count of distinct rows takes fewer values than a mass does.
        values = [sum(len(np.unique(each[:, j])) for each in costs) for j in range(varies.shape[1])]
        objective = np.lexsort([-np.array(values), -varies[self.kinds].sum(axis=0)])[0]
        for kind in np.flatnonzero(varies[:, objective]).tolist():
            self.catalogues[kind].order_by(costs[kind][:, objective])
        return int(objective)

    def _measure_amounts(self, grid: SearchSpace, objective: int) -> None:
        least, largest = self.at(np.repeat([[0.0], [1.0]], len(self), axis=1))
        one_shrunk = np.where(np.eye(len(self), dtype=bool), least, largest)
        costs = grid.screen(np.vstack([largest, one_shrunk])).objectives[:, objective]
        with np.errstate(invalid="ignore"):
            amounts = np.abs(costs[0] - costs[1:])
        if (known := self.sized & np.isfinite(amounts) & (amounts > 0)).any():
            self.amounts = np.where(known, amounts / np.median(amounts[known]), 1)


def sized_axes(space: Space) -> np.ndarray:
    """Return for each axis whether it shares a catalogue of numbers with another."""
    keys = [_kind(axis)[1:] for axis in space.axes]
    counts = Counter(keys)
    return np.array([counts[size, ends] > 1 and size > 2 and bool(ends) for size, ends in keys])


def _kind(axis: Axis) -> tuple[str | None, int, bytes]:
    ends = np.array([0, axis.size // 2, axis.size - 1])
    return axis.array, axis.size, axis.numbers(ends).tobytes() if axis.numbers else b""


def _sample(axis: Axis) -> Positions:
    return np.linspace(0, axis.size - 1, min(axis.size, _LEVELS)).round().astype(np.int64)
