"""Shares of a function's variance over a grid (Sobol's indices), and each axis's mean effect."""

from collections.abc import Callable, Sequence

import numpy as np

from odsql.surrogates.features import Floats, Positions

Function = Callable[[Positions], Floats]

_MOST_LEVELS = 21  # An effect is drawn at so many values of an axis, which looks smooth.
_EFFECT_SAMPLES = 64  # The same points serve every level, so few give the curve's shape.


def spread_points(sizes: Sequence[int], count: int) -> Positions:
    """Return `count` points that cover a grid evenly, and the same ones each time."""
    from scipy.stats import qmc

    shares = qmc.Sobol(len(sizes), seed=0).random_base2(int(np.ceil(np.log2(count))))[:count]
    return np.asarray(np.minimum((shares * sizes).astype(np.int64), np.array(sizes) - 1))


def variance_shares(function: Function, sizes: Sequence[int], count: int) -> Floats:
    """Return each axis's first-order and total index, (2, N), from `count` * (N + 2) values.

    The estimators are Saltelli's and Jansen's. Points without a finite value are left out.
    """
    base, other = np.hsplit(spread_points([*sizes, *sizes], count), 2)
    crossed = [np.where(np.arange(len(sizes)) == axis, other, base) for axis in range(len(sizes))]
    values = function(np.concatenate([base, other, *crossed])).reshape(-1, count)
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size or not np.ptp(values[:2]):
        return np.zeros((2, len(sizes)))
    values = (values - values[:2].mean()) / np.ptp(values[:2])
    changes, variance = values[2:] - values[0], values[:2].var()
    total = np.minimum((changes**2).mean(axis=1) / 2 / variance, 1)
    return np.array([np.clip((values[1] * changes).mean(axis=1) / variance, 0, total), total])


def mean_effect(function: Function, sizes: Sequence[int], axis: int) -> tuple[Positions, Floats]:
    """Return positions along an axis, and at each the function's mean over the other axes and
    its 5% and 95% points, (3, levels)."""
    levels = np.linspace(0, sizes[axis] - 1, min(sizes[axis], _MOST_LEVELS)).round().astype(int)
    points = np.tile(spread_points(sizes, _EFFECT_SAMPLES), (len(levels), 1))
    points[:, axis] = np.repeat(levels, _EFFECT_SAMPLES)
    rows = [row[np.isfinite(row)] for row in function(points).reshape(len(levels), -1)]
    found = [[r.mean(), *np.quantile(r, [0.05, 0.95])] if len(r) else [np.nan] * 3 for r in rows]
    return levels, np.transpose(found)
