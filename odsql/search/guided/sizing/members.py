"""Sees the axes as members that take rows from catalogues, and each row as a size and a shape."""

from collections import Counter
from functools import cached_property

import numpy as np

from odsql.search.base import Axis, Floats, Point, Positions, Space
from odsql.search.guided.space import SearchSpace, as_points

_Kind = tuple[str | None, int, bytes]

_LEVELS = 1024  # A longer catalogue is sampled, so that a step costs the same at any length.
_MOST_OPTIONS, _FEWEST_LEVELS = 1_000_000, 100  # With very many members it is sampled sooner.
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

    def __init__(self, axis: Axis, most: int) -> None:
        self._axis = axis
        self.levels = np.linspace(0, axis.size - 1, min(axis.size, most)).round().astype(np.int64)
        """The positions that the search considers, from the cheapest or else the smallest."""
        numbers = self.numbers(self.levels)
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
        numbers, codes = self.numbers(positions), self._codes(positions)
        positive = self._least > 0
        # A column that reaches 0 has no logarithm, so a parabola in it stands in for one.
        shares = ((numbers - self._least) / np.where(self._range, self._range, 1))[:, ~positive]
        logs = np.log(np.maximum(numbers, self._least / 10)[:, positive])
        families = [_FAMILY * (codes[:, index] == code) for index, code in self._families]
        return np.column_stack([logs, shares, shares**2, *families])

    def numbers(self, positions: Positions) -> Floats:
        """Map positions (n,) to their numeric columns, or else to their places."""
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

    def __init__(self, space: SearchSpace) -> None:
        axes = space.space.axes
        keys = _kinds(space.space)
        firsts: dict[_Kind, int] = {}
        leaders = [firsts.setdefault(key, axis) for axis, key in enumerate(keys)]
        self.kinds: Positions = np.unique(leaders, return_inverse=True)[1]
        self.sized = sized_axes(space.space)
        """Whether each axis is a member, and not, say, a depth or a choice of bracing."""
        levels = min(max(_MOST_OPTIONS // len(axes), _FEWEST_LEVELS), _LEVELS)
        self.catalogues = [Catalogue(axes[axis], levels) for axis in firsts.values()]
        self.dimensions = max(catalogue.dimensions for catalogue in self.catalogues)
        self._space, self.cost = space, 0
        self._tabulate()
        self.amounts: Floats = np.ones(len(self))
        """What each member's range of sizes adds to the cost, which is like its length."""
        self._prices: Floats = np.zeros(self._levels.shape)
        if any(space.space.exact):
            self._read_costs()
        self.least_sizes = self._sizes.min(axis=1, where=self.offered[:, 1:], initial=np.inf)

    def __len__(self) -> int:
        return len(self.kinds)

    @cached_property
    def costliest(self) -> Point | None:
        """The design at the costly end of every catalogue, if that is admissible."""
        last = self.offered[:, 1:].cumsum(axis=1).argmax(axis=1)
        point = self._levels[np.arange(len(self)), last]
        return next(iter(as_points(self._space.admissible(point[None]))), None)

    def options(self, point: Positions) -> Positions:
        """Return each member's position in a design, and then its catalogue's levels, (N, k)."""
        return np.column_stack([point, self._levels])

    def price_changes(self, point: Positions) -> Floats:
        """Return what each of the `options` adds to the cost, if a formula gives that."""
        nearest = np.abs(self._levels - point[:, None]).argmin(axis=1)
        return np.pad(
            self._prices - self._prices[np.arange(len(self)), nearest, None], ((0, 0), (1, 0))
        )

    def names(self, options: Positions) -> Positions:
        """Number the rows in `options` (N, k) from 0, so that equal rows of any kind agree."""
        prints = np.empty(options.shape)
        for kind, catalogue in enumerate(self.catalogues):
            numbers = catalogue.numbers(options[self.kinds == kind].ravel())
            sums = (numbers / (np.pi + np.arange(numbers.shape[1]))).sum(axis=1)
            prints[self.kinds == kind] = sums.reshape(-1, options.shape[1])
        return np.unique(prints, return_inverse=True)[1].reshape(options.shape)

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
        sizes = np.where(
            self.offered[:, 1:], self._sizes - self._sizes.min(axis=1)[:, None], np.inf
        )
        nearest = [np.abs(sizes - _SPAN * each[:, None]).argmin(axis=1) for each in shares]
        return np.asarray(self._levels[np.arange(len(self)), nearest])

    def shares(self, designs: Floats) -> Floats:
        """Return for designs (n, N, d) the mean share of their ranges that the sizes reach."""
        reached = (designs[:, :, 0] - self.least_sizes) / _SPAN
        return np.asarray(reached[:, self.sized].mean(axis=1))

    def _tabulate(self) -> None:
        """List every member's levels. A shorter catalogue is padded with rows not offered."""
        lengths = np.array([len(catalogue.levels) for catalogue in self.catalogues])
        places = np.minimum(np.arange(lengths.max()), lengths[:, None] - 1)
        pairs = list(zip(self.catalogues, places, strict=True))
        self._levels = np.array([c.levels[each] for c, each in pairs])[self.kinds]
        self._sizes = np.array([c.table[each, 0] for c, each in pairs])[self.kinds]
        self.offered = np.arange(-1, lengths.max()) < lengths[self.kinds, None]
        """Which of the `options` each member may take."""
        for member, axis in enumerate(self._space.space.axes):
            if axis.allowed is not None and (own := axis.allowed[self._levels[member]]).any():
                self.offered[member, 1:] &= own

    def _read_costs(self) -> None:
        """Find which objective is the cost, order the catalogues by it, and price each member.

        The cost is the formula objective that depends on the most members.
        """
        costs, (least, largest) = [], self.at(np.repeat([[0.0], [1.0]], len(self), axis=1))
        for kind, catalogue in enumerate(self.catalogues):
            points = np.tile(largest, (len(catalogue.levels), 1))
            points[:, self.kinds == kind] = catalogue.levels[:, None]
            costs.append(np.nan_to_num(self._space.screen(points).objectives, posinf=0, neginf=0))
        varies = np.array([np.ptp(each, axis=0) > 0 for each in costs])
        # Of those, a count of distinct rows takes fewer values than a mass does.
        values = [sum(len(np.unique(each[:, j])) for each in costs) for j in range(varies.shape[1])]
        self.cost = int(np.lexsort([-np.array(values), -varies[self.kinds].sum(axis=0)])[0])
        savings = self._savings(least, largest)
        if (known := self.sized & (savings != 0)).any():
            self.amounts = np.where(known, np.abs(savings) / np.median(np.abs(savings[known])), 1)
        for kind, catalogue in enumerate(self.catalogues):
            own, curve = self.kinds == kind, costs[kind][:, self.cost]
            if varies[kind, self.cost]:
                ends = (
                    curve[(catalogue.levels == p[own, None]).argmax(1)] for p in (least, largest)
                )
                spans = np.diff(list(ends), axis=0)[0]
                rates = savings[own] / np.where(spans, spans, np.inf)
                self._prices[own, : len(curve)] = np.outer(rates, np.sort(curve))
                catalogue.order_by(curve)
        self._tabulate()

    def _savings(self, least: Positions, largest: Positions) -> Floats:
        """Return what each member saves if it alone takes its `least` row."""
        each, costs = np.arange(len(self)), []
        for some in np.array_split(np.arange(-1, len(self)), 1 + len(self) ** 2 // _MOST_OPTIONS):
            points = np.where(some[:, None] == each, least, largest)
            costs += self._space.screen(points).objectives[:, self.cost].tolist()
        with np.errstate(invalid="ignore"):
            savings: Floats = costs[0] - np.array(costs[1:])
        return np.where(np.isfinite(savings), savings, 0.0)


def sized_axes(space: Space) -> np.ndarray:
    """Return for each axis whether it shares a catalogue of numbers with another."""
    keys = [key[1:] for key in _kinds(space)]
    counts = Counter(keys)
    return np.array([counts[key] > 1 and key[0] > 2 and bool(key[1]) for key in keys])


def _kinds(space: Space) -> list[_Kind]:
    def kind(axis: Axis) -> _Kind:
        ends = np.array([0, axis.size // 2, axis.size - 1])
        return axis.array, axis.size, axis.numbers(ends).tobytes() if axis.numbers else b""

    return list(map(kind, space.axes))
