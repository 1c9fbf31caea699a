"""Finding admissible points, such as the start of a search when the user gives none."""

from collections.abc import Iterator

import numpy as np

from odsql.search.base import Point, Positions, Space
from odsql.search.existing import (
    CHUNK,
    admissible,
    canonical,
    every_point,
    most_points,
    unlikely_points,
)

SCREENED = 4_000_000
"""The most points that are screened in looking for an admissible one."""


def middle(space: Space) -> Point:
    return tuple((axis.size - 1) // 2 for axis in space.axes)


def nearest_admissible(space: Space, target: Point) -> Point | None:
    """Return the admissible point nearest to `target`. Of a large grid only a sample is tried."""
    own = canonical(space, np.array([target]))
    if space.rows is None and len(admissible(space, own)):
        return tuple(own[0].tolist())
    sizes = np.array([axis.size for axis in space.axes])
    best: tuple[float, Point] | None = None
    for points in admissible_points(space):
        distances = (((points - own) / sizes) ** 2).sum(axis=1)
        nearest = (float(distances.min()), tuple(points[distances.argmin()].tolist()))
        best = min(best or nearest, nearest)
        if most_points(space) > SCREENED:
            break
    return best[1] if best else None


def admissible_points(space: Space) -> Iterator[Positions]:
    """Yield the admissible points in chunks, none empty. A large grid gives those of a sample."""
    is_small = space.rows is not None or space.size <= SCREENED
    for chunk in every_point(space) if is_small else _sampled(space):
        if len(points := admissible(space, chunk)):
            yield points


def _sampled(space: Space) -> Iterator[Positions]:
    sizes = np.array([axis.size for axis in space.axes])
    random = np.random.default_rng(0)
    most = min(CHUNK, SCREENED // len(sizes)) // 2
    for half in [most // 50 + 1, *[most] * 10]:
        # Points spread about the diagonal, at every width, also meet limits such as a + b + c <= 5.
        level, width = random.random((half, 1)), random.random((half, 1)) ** 2
        diagonal = level + width * random.uniform(-1, 1, (half, len(sizes)))
        shares = np.vstack([diagonal, random.random(diagonal.shape)])
        points = np.clip((shares * sizes).astype(np.int64), 0, sizes - 1)
        unlikely = unlikely_points(space, most // 200 + 1, random)
        yield canonical(space, np.vstack([points, unlikely]))
