"""Objective values that recur, as those of counts, stepped prices and floors at zero do.

A smooth model gives a variant that will only tie with the front an even chance of beating it.
The more often a value has recurred, the more clearly a prediction must lie below it to count.
"""

import numpy as np

from odsql.search.base import Floats

_SAME = 1e-9  # Values closer than this share of the spread differ only by rounding.


class Ties:
    """The recurring values of one objective. `spread` is a typical difference between values."""

    def __init__(self, values: Floats, spread: float, strictness: float) -> None:
        self._unit = _SAME * spread
        values = np.sort(values[~np.isnan(values)])
        firsts = np.flatnonzero(np.diff(values, prepend=-np.inf) > self._unit)
        # The last level lies above every value, so that a search always finds one.
        self._levels = np.append(values[firsts], np.inf)
        counts = np.append(np.diff(firsts, append=len(values)), 1)
        self._handicaps = strictness * np.log(counts)
        self._halfway = np.append(-np.inf, (self._levels[:-1] + self._levels[1:]) / 2)

    @property
    def floor(self) -> tuple[float, float]:
        """The least value known, and its handicap."""
        return float(self._levels[0]), float(self._handicaps[0])

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """Return by how many widths a prediction must beat each value, and the level below which
        it has done so anyway: halfway to the next lower value."""
        index = self._levels.searchsorted(values - self._unit)
        known = self._levels[index] <= values
        return self._handicaps[index] * known, np.where(known, self._halfway[index], values)
