"""Optuna's distributions as axes of a grid."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from odsql.search.base import Axis, Floats, Positions

_CONTINUOUS_STEPS = 1_000_000
_MOST_STEPS = 10**12  # A range of more steps than this is searched like a continuous one.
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
        steps = round((given.high - given.low) / given.step) if given.step else None
        if steps is None or steps > _MOST_STEPS:
            return Axis(_CONTINUOUS_STEPS + 1, continuous=True, numbers=self._numbers)
        return Axis(steps + 1, numbers=self._numbers)

    def value(self, position: int) -> Any:
        given = self.distribution
        if not _is_numeric(given):
            return given.choices[position]
        if isinstance(given, IntDistribution) and not given.log and not self.axis.continuous:
            return given.low + position * given.step
        number = self._numbers(np.array([position])).item()
        # Optuna stores doubles, and the nearest one to a long integer may lie outside the range.
        if not given.low <= number <= given.high:
            number = math.nextafter(number, (given.low + given.high) / 2)
        return given.to_external_repr(number)

    def position(self, value: Any) -> int | None:
        """Return the position nearest to a value, or None if that is outside the distribution."""
        given = self.distribution
        is_inside = given.low <= value <= given.high if _is_numeric(given) else True
        return self.nearest(value) if is_inside else None

    def nearest(self, value: Any) -> int:
        given = self.distribution
        if not _is_numeric(given):
            return int(given.to_internal_repr(value))
        if self._levels is not None:
            return int(np.abs(self._levels - float(value)).argmin())
        value = min(max(value, given.low), given.high)
        if given.log:
            share = math.log(value / given.low) / math.log(given.high / given.low)
        else:
            share = (value - given.low) / (given.high - given.low)
        return round(float(share) * (self.axis.size - 1))

    @cached_property
    def _levels(self) -> Floats | None:
        """The values of an integer on a log scale, which thin out as they grow; else None."""
        given = self.distribution
        if not (isinstance(given, IntDistribution) and given.log):
            return None
        ends = float(given.low), float(given.high)
        return np.unique(np.geomspace(*ends, _LOG_INTEGER_STEPS + 1).round())

    def _numbers(self, positions: Positions) -> Floats:
        given, share = self.distribution, positions[:, None] / (self.axis.size - 1)
        low, high = float(given.low), float(given.high)
        if self._levels is not None:
            values = self._levels[positions, None]
        elif given.step is not None:
            steps = np.rint(share * np.rint((high - low) / given.step))
            values = low + steps * float(given.step)
        elif given.log:
            values = low ** (1 - share) * high**share
        else:
            values = low * (1 - share) + high * share
        return np.asarray(np.clip(values, low, high), dtype=float)


def _is_numeric(distribution: BaseDistribution) -> bool:
    return isinstance(distribution, FloatDistribution | IntDistribution)
