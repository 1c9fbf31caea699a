"""The ranges and ticks of axes."""

import math

import numpy as np
from numpy.typing import NDArray

from odsql.reports.contents import FateCode, Points
from odsql.reports.quantity import Quantity

Span = tuple[float, float]

_LARGEST = 4e307
_LEAP = 8
"""A value this many times as far from the best as the one before it would squeeze all better
values into an eighth of the axis, so it counts as an outlier."""


def padded(low: float, high: float, share: float) -> Span:
    """Widen a range by `share` at both ends, to a finite width that ticks can divide."""
    low, high = (min(max(end, -_LARGEST), _LARGEST) for end in (low, high))
    room = (high - low) * share or abs(low) * 0.05 or 1.0
    room = max(room, 1e-12 * abs(low), 1e-300)
    return low - room, high + room


def spans(
    points: Points, column: Quantity, most: FateCode = FateCode.INFEASIBLE
) -> tuple[Span, Span]:
    """Return a column's range over the fates up to `most`, and its part around the front."""
    values = points.numbers(column)
    shown = values[np.isfinite(values) & (points.fates <= most)]
    front = values[np.isfinite(values) & (points.fates == FateCode.FRONT)]
    if not len(shown):
        return (0.0, 1.0), (0.0, 1.0)
    if column in points.objectives and most >= FateCode.INFEASIBLE:
        shown = np.append(without_outliers(shown, column.sign), front)
    if most >= FateCode.INFEASIBLE and (baseline := points.at_baseline(column)) is not None:
        shown = np.append(shown, baseline)
    for end in points.interval(column) if most >= FateCode.INFEASIBLE else ():
        ends = points.numbers(end)[points.fates == FateCode.FRONT]
        shown, front = (np.append(each, ends[np.isfinite(ends)]) for each in (shown, front))
    whole = padded(float(shown.min()), float(shown.max()), 0.06)
    if not len(front):
        return whole, whole
    low, high = padded(float(front.min()), float(front.max()), 0.25)
    return whole, (max(whole[0], low), min(whole[1], high))


def without_outliers(values: NDArray[np.float64], sign: int) -> NDArray[np.float64]:
    """Return the distinct values, less the few worst if those would flatten all the others."""
    ordered = np.unique(sign * values)
    behind = ordered / 2 - ordered[:1] / 2  # halved, so that no difference overflows
    leaps = np.flatnonzero(behind[1:] / _LEAP > behind[:-1]) + 1
    beyond = len(values) - np.searchsorted(np.sort(sign * values), ordered[leaps])
    cuts = leaps[(leaps >= max(2, len(ordered) / 2)) & (beyond <= max(3, len(values) / 5))]
    return sign * ordered[: cuts[0] if len(cuts) else None]


def has_outliers(points: Points, column: Quantity) -> bool:
    """Say whether a column's range leaves out some of the rows that a scatter chart shows."""
    low, high = spans(points, column)[0]
    values = points.numbers(column)[points.fates <= FateCode.INFEASIBLE]
    return column in points.objectives and bool(np.any((values < low) | (values > high)))


def is_whole(points: Points, column: Quantity) -> bool:
    """Say whether a column has only whole numbers, so that its axis should show no fractions."""
    values = points.numbers(column)
    return bool(np.all(values[np.isfinite(values)] % 1 == 0))


def ticks(span: Span, most: int, *, whole: bool) -> dict[float, str]:
    """Return up to `most` round numbers within a range, with their labels."""
    low, high = span
    least = max(high / most - low / most, float(whole))
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    values = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    if is_extreme(span):
        return {value: f"{value:.10g}" for value in values}
    places = max(0, -math.floor(math.log10(step) + 1e-9))
    return {value: f"{value:,.{places}f}" for value in values}


def is_extreme(span: Span) -> bool:
    """Say whether the numbers of a range read better with an exponent."""
    return not 1e-4 <= max(map(abs, span)) < 1e8
