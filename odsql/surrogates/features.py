"""Encodes grid points as the features that a model reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from odsql.surrogates.catalogues import informative_categories, informative_numbers

Floats = NDArray[np.float64]
Positions = NDArray[np.int64]

PLAIN, LOGARITHMIC = SCALES = (0, 1)
_COLUMNS = 48  # All catalogues share so many columns, since each adds two parameters to a fit.
_LEAST_COLUMNS = 6  # However many catalogues there are, so many columns describe a section well.
_PROBES = 2048  # An axis may be too long to list, so its ranges are taken from so many positions.
_FEW_ROWS = 12  # In a longer catalogue a row seldom recurs, so a label for it would only be noise.


class EncodableAxis(Protocol):
    """A variable with `size` values. `numbers` and `categories` map positions (n,) to its numeric
    columns (n, k) and to integer codes for its text columns."""

    @property
    def size(self) -> int: ...
    @property
    def ordered(self) -> bool: ...
    @property
    def numbers(self) -> Callable[[Positions], Floats] | None: ...
    @property
    def categories(self) -> Callable[[Positions], Positions] | None: ...


@dataclass(frozen=True)
class Features:
    """The D features of n points. A grid repeats its values, so each is stored only once."""

    points: Positions
    """The grid positions that were encoded, (n, N)."""
    levels: list[Floats]
    """For each feature, its distinct values on each input scale: (scales, distinct)."""
    index: list[Positions]
    """For each feature, which of its levels each point has: (n,)."""
    nominal: NDArray[np.bool_]
    """(D,): whether a feature is a label, equal or not, instead of a number in [-0.5, 0.5]."""

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def values(self) -> Floats:
        """The value of every feature at every point, (scales, D, n)."""
        return np.stack([v[:, i] for v, i in zip(self.levels, self.index, strict=True)], axis=1)

    def inner(self, other: "Features", scale: int) -> Floats:
        """Return the inner products (n, m), scaled so that the largest possible one is 1."""
        ours, theirs, each = self.values[scale], other.values[scale], 1 / len(self.nominal)
        inner: Floats = ours[~self.nominal].T @ (theirs[~self.nominal] * (4 * each))
        for feature in np.flatnonzero(self.nominal):
            inner += (ours[feature][:, None] == theirs[feature]) * each
        return inner

    def squares(self, scale: int) -> Floats:
        """Return the diagonal of `inner(self, scale)`."""
        squares = (self.values[scale, ~self.nominal] ** 2).sum(axis=0)
        return np.asarray((4 * squares + self.nominal.sum()) / len(self.nominal))


class Encoder:
    """Gives a number one feature, a choice a label, and a catalogue row its informative columns."""

    def __init__(self, axes: Sequence[EncodableAxis]) -> None:
        first = np.zeros(1, np.int64)
        catalogues = sum(a.numbers is not None and a.numbers(first).size > 1 for a in axes)
        most = max(_COLUMNS // max(catalogues, 1), _LEAST_COLUMNS)
        keys = [(axis.size, axis.ordered, axis.numbers, axis.categories) for axis in axes]
        distinct = dict(zip(keys, axes, strict=True))
        shared = {key: _AxisEncoder(axis, most) for key, axis in distinct.items()}
        self._axes = [shared[key] for key in keys]
        self._sharing: dict[_AxisEncoder, list[int]] = {}
        for index, encoder in enumerate(self._axes):
            self._sharing.setdefault(encoder, []).append(index)
        self.nominal = np.array([flag for axis in self._axes for flag in axis.nominal])
        self.axis_of = np.repeat(np.arange(len(axes)), [len(a.nominal) for a in self._axes])
        """The axis that each feature describes."""

    def __call__(self, points: Positions) -> Features:
        levels, index = [], []
        for axis, positions in zip(self._axes, points.T, strict=True):
            distinct, inverse = np.unique(positions, return_inverse=True)
            levels += axis.levels(distinct)
            index += [inverse] * len(axis.nominal)
        return Features(points, levels, index, self.nominal)

    def table(self, points: Positions, scale: int) -> Floats:
        """Return only the values (n, D) on one scale. An array's members are encoded at once."""
        table = np.empty((len(points), len(self.nominal)))
        for encoder, axes in self._sharing.items():
            firsts = self.axis_of.searchsorted(axes)
            for feature, level in enumerate(encoder.levels(points[:, axes].ravel())):
                table[:, firsts + feature] = level[scale].reshape(len(points), len(axes))
        return table


class _AxisEncoder:
    def __init__(self, axis: EncodableAxis, most_columns: int) -> None:
        self._axis = axis
        probes = np.linspace(0, axis.size - 1, min(axis.size, _PROBES)).round().astype(np.int64)
        numbers, codes = self._numbers(probes), self._codes(probes)
        self._columns = informative_numbers(numbers, most_columns)
        self._texts = informative_categories(codes, most_columns // 2)
        numbers, codes = numbers[:, self._columns], codes[:, self._texts]
        self._least, self._most = numbers.min(axis=0), numbers.max(axis=0)
        described = len(self._columns) + len(self._texts)
        twins = len(np.unique(np.hstack([numbers, codes]), axis=0)) < len(probes)
        few = axis.size <= _FEW_ROWS and (not axis.ordered or described > 1)
        self._labelled = twins or few or not described
        self.nominal = [False] * len(self._columns) + [True] * (len(self._texts) + self._labelled)

    def levels(self, positions: Positions) -> list[Floats]:
        numbers = self._numbers(positions)[:, self._columns].T
        levels = [_scaled(*each) for each in zip(numbers, self._least, self._most, strict=True)]
        labels = [*self._codes(positions)[:, self._texts].T, *[positions] * self._labelled]
        return levels + [np.tile(label.astype(float), (len(SCALES), 1)) for label in labels]

    def _numbers(self, positions: Positions) -> Floats:
        if self._axis.numbers is not None:
            return self._axis.numbers(positions)
        return positions[:, None].astype(float)[:, : int(self._axis.ordered)]

    def _codes(self, positions: Positions) -> Positions:
        if self._axis.categories is not None:
            return self._axis.categories(positions)
        return np.empty((len(positions), 0), np.int64)


def _scaled(values: Floats, least: float, most: float) -> Floats:
    plain = (values - least) / (most - least)
    if least <= 0:
        return np.stack([plain, plain]) - 0.5
    # A long catalogue is only probed, so one of its rows may lie below `least`.
    logarithmic = np.log(np.maximum(values / least, 1e-3)) / np.log(most / least)
    return np.stack([plain, logarithmic]) - 0.5
