"""Choosing the start of a search when the user gives none."""

from collections.abc import Iterator

import numpy as np

from odsql.search.base import Point, Positions, Space

SCREENED = 4_000_000
"""The most points that are screened in looking for an admissible one."""
_CHUNK = 100_000


def middle(space: Space) -> Point:
    return tuple((axis.size - 1) // 2 for axis in space.axes)


def nearest_admissible(space: Space, target: Point) -> Point | None:
    """Return the admissible point nearest to `target`. Of a large grid only a sample is tried."""
    if space.screen is None or space.screen(np.array([target])).admissible[0]:
        return target
    sizes = np.array([axis.size for axis in space.axes])
    best: tuple[float, Point] | None = None
    for points in _candidates(space):
        points = points[space.screen(points).admissible]
        if len(points):
            distances = (((points - target) / sizes) ** 2).sum(axis=1)
            nearest = (float(distances.min()), tuple(points[distances.argmin()].tolist()))
            best = min(best or nearest, nearest)
        if best and space.size > SCREENED:
            break
    return best[1] if best else None


def _candidates(space: Space) -> Iterator[Positions]:
    sizes = np.array([axis.size for axis in space.axes])
    if space.size <= SCREENED:
        for first in range(0, space.size, _CHUNK):
            numbers = np.arange(first, min(first + _CHUNK, space.size))
            yield np.column_stack(np.unravel_index(numbers, sizes))
        return
    random = np.random.default_rng(0)
    for _ in range(10):
        # Points spread about the diagonal, at every width, also meet limits such as a + b + c <= 5.
        level, width = random.random((_CHUNK // 2, 1)), random.random((_CHUNK // 2, 1)) ** 2
        diagonal = level + width * random.uniform(-1, 1, (_CHUNK // 2, len(sizes)))
        shares = np.vstack([diagonal, random.random(diagonal.shape)])
        yield np.clip((shares * sizes).astype(np.int64), 0, sizes - 1)
