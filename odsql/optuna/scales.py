"""Optuna's distributions as axes of a grid."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from odsql.search.base import Axis, Floats, Positions

_CONTINUOUS_STEPS = 1_000_000
_LOG_INTEGER_STEPS = 10_000  # Neighbouring values then differ by 1, or by at most a few in 1,000.


@dataclass(frozen=True)
class Scale:
    """Maps positions on an axis to a parameter's values, and back."""

    distribution: Any
    """A distribution of floats, of integers or of categories."""

    @cached_property
    def axis(self) -> Axis:
        given = self.distribution
        if not _is_numeric(given):
            return Axis(len(given.choices), ordered=False)
        if self._levels is not None:
            return Axis(len(self._levels), numbers=self._numbers)
        if given.step is None:
            return Axis(_CONTINUOUS_STEPS + 1, continuous=True, numbers=self._numbers)
        return Axis(round((given.high - given.low) / given.step) + 1, numbers=self._numbers)

    def value(self, position: int) -> Any:
        given = self.distribution
        if not _is_numeric(given):
            return given.choices[position]
        if isinstance(given, IntDistribution) and not given.log:
            return given.low + position * given.step
        return given.to_external_repr(self._numbers(np.array([position])).item())

    def position(self, value: Any) -> int | None:
        """Return the position nearest to a value, or None if that is outside the distribution."""
        given = self.distribution
        if not _is_numeric(given):
            return int(given.to_internal_repr(value))
        if not given.low <= value <= given.high:
            return None
        if self._levels is not None:
            return int(np.abs(self._levels - value).argmin())
        warp: Any = math.log if given.log else float
        share = (warp(value) - warp(given.low)) / (warp(given.high) - warp(given.low))
        return int(np.rint(share * (self.axis.size - 1)))

    @cached_property
    def _levels(self) -> Floats | None:
        """The values of an integer on a log scale, which thin out as they grow; else None."""
        given = self.distribution
        if not (isinstance(given, IntDistribution) and given.log):
            return None
        return np.unique(np.geomspace(given.low, given.high, _LOG_INTEGER_STEPS + 1).round())

    def _numbers(self, positions: Positions) -> Floats:
        given, share = self.distribution, positions[:, None] / (self.axis.size - 1)
        if self._levels is not None:
            values = self._levels[positions, None]
        elif given.step is not None:
            values = given.low + positions[:, None] * float(given.step)
        elif given.log:
            values = given.low ** (1 - share) * given.high**share
        else:
            values = given.low * (1 - share) + given.high * share
        return np.asarray(np.clip(values, given.low, given.high), dtype=float)


def _is_numeric(distribution: BaseDistribution) -> bool:
    return isinstance(distribution, FloatDistribution | IntDistribution)
