"""Encodes grid points as the features that a model reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Positions = NDArray[np.int64]

PLAIN, LOGARITHMIC = SCALES = (0, 1)
_MOST_COLUMNS = 6  # Each column adds two kernel parameters, which few evaluations must settle.
_PROBES = 2048  # An axis may be too long to list, so its ranges are taken from so many positions.
_FEW_ROWS = 12  # In a longer catalogue a row seldom recurs, so a label for it would only be noise.


class Axis(Protocol):
    """A variable with `size` values. `numbers` maps positions (n,) to its numbers (n, k)."""

    @property
    def size(self) -> int: ...
    @property
    def ordered(self) -> bool: ...
    @property
    def numbers(self) -> Callable[[Positions], Floats] | None: ...


@dataclass(frozen=True)
class Features:
    """The D features of n points. A grid repeats its values, so each is stored only once."""

    levels: list[Floats]
    """For each feature, its distinct values on each input scale: (scales, distinct)."""
    index: list[Positions]
    """For each feature, which of its levels each point has: (n,)."""
    nominal: NDArray[np.bool_]
    """(D,): whether a feature is a label, equal or not, instead of a number in [-0.5, 0.5]."""

    def __len__(self) -> int:
        return len(self.index[0])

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
    """Gives a number one feature, a choice a label, and a catalogue row its numeric columns."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = [_AxisEncoder(axis) for axis in axes]
        self.nominal = np.array([flag for axis in self._axes for flag in axis.nominal])

    def __call__(self, points: Positions) -> Features:
        levels, index = [], []
        for axis, positions in zip(self._axes, points.T, strict=True):
            distinct, inverse = np.unique(positions, return_inverse=True)
            levels += axis.levels(distinct)
            index += [inverse] * len(axis.nominal)
        return Features(levels, index, self.nominal)


class _AxisEncoder:
    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        probes = np.linspace(0, axis.size - 1, min(axis.size, _PROBES)).round().astype(np.int64)
        numbers = self._numbers(probes)
        self._columns = _informative_columns(numbers)
        numbers = numbers[:, self._columns]
        self._least, self._most = numbers.min(axis=0), numbers.max(axis=0)
        alike = len(np.unique(numbers, axis=0)) < len(probes)
        few = axis.size <= _FEW_ROWS and (not axis.ordered or len(self._columns) > 1)
        self._labelled = alike or few or not self._columns
        self.nominal = [False] * len(self._columns) + [True] * self._labelled

    def levels(self, positions: Positions) -> list[Floats]:
        numbers = self._numbers(positions)[:, self._columns].T
        levels = [_scaled(*each) for each in zip(numbers, self._least, self._most, strict=True)]
        if self._labelled:
            levels.append(np.tile(positions.astype(float), (len(SCALES), 1)))
        return levels

    def _numbers(self, positions: Positions) -> Floats:
        if self._axis.numbers is not None:
            return self._axis.numbers(positions)
        return positions[:, None].astype(float)[:, : int(self._axis.ordered)]


def _scaled(values: Floats, least: float, most: float) -> Floats:
    plain = (values - least) / (most - least)
    if least <= 0:
        return np.stack([plain, plain]) - 0.5
    # A long catalogue is only probed, so one of its rows may lie below `least`.
    logarithmic = np.log(np.maximum(values / least, 1e-3)) / np.log(most / least)
    return np.stack([plain, logarithmic]) - 0.5


def _informative_columns(numbers: Floats) -> list[int]:
    """Return the first few columns that vary and are not a multiple of an earlier one."""
    kept: dict[int, Floats] = {}
    for index, column in enumerate(numbers.T):
        if np.ptp(column) > 0 and len(kept) < _MOST_COLUMNS:
            shape = (column - column.min()) / np.ptp(column)
            if not any(np.allclose(shape, other, atol=1e-3) for other in kept.values()):
                kept[index] = shape
    return list(kept)
