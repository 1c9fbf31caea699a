"""The points of a grid that stand for a variant.

Not all do. Points that differ only in an inactive variable are one variant, for which the
canonical one stands. And where a table lists the combinations, only its rows exist.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from odsql.search.base import Floats, Point, Positions, Space

CHUNK = 100_000
"""How many points are screened at once: enough that the call's own cost is small beside them."""
_NEIGHBOURS_AT_ONCE = 256
_MENDINGS = 10  # So many moves bring most points inside a few rules.


def canonical(space: Space, points: Positions) -> Positions:
    """Return the canonical point of each of `points`, (n, N)."""
    return points if space.canonical is None else space.canonical(points)


def admissible(space: Space, points: Positions) -> Positions:
    """Return those of `points`, (n, N), that no formula rejects."""
    return points[space.screen(points).admissible] if space.screen and len(points) else points


def mended(space: Space, points: Positions, rng: np.random.Generator, moves: int) -> Positions:
    """Move points towards the inside of the rules, along one random axis at a time.

    A trial step gives the secant's estimate of where the violation ends. So a move meets a rule
    that random points almost never do, such as an equation.
    """
    if (rules := space.rules) is None or not len(points):
        return points

    def violation(some: Positions) -> Floats:
        return np.asarray(rules(some).clip(0, 1e100).sum(axis=1))

    last = np.array([axis.size for axis in space.axes]) - 1
    points, left = points.copy(), violation(points)
    for _ in range(moves):
        if not len(rows := np.flatnonzero(left)):
            break
        chosen = rng.integers(len(last), size=(len(rows), 1)) == np.arange(len(last))
        steps = chosen * np.where(points[rows] < last, 1, -np.sign(last))
        fall = left[rows] - violation(points[rows] + steps)
        reach = np.rint(left[rows] / np.where(fall, fall, np.inf)).clip(-1e15, 1e15)
        reach = np.where(reach, reach, np.sign(fall)).astype(np.int64)
        tried = np.clip(points[rows] + reach[:, None] * steps, 0, last)
        better = (after := violation(tried)) < left[rows]
        points[rows[better]], left[rows[better]] = tried[better], after[better]
    return points


def unlikely_points(space: Space, count: int, rng: np.random.Generator) -> Positions:
    """Return twice `count` points that rules may admit where they admit no random one: orders, in
    which all coordinates differ, and points that are mended towards the rules."""
    sizes = np.array([axis.size for axis in space.axes])
    even = np.tile((np.arange(len(sizes)) + 0.5) / len(sizes), (count, 1))
    low = rng.random(even.shape) * rng.random((count, 1))
    orders, others = (
        (shares * sizes).astype(np.int64) for shares in (rng.permuted(even, axis=1), low)
    )
    return np.concatenate([orders, mended(space, others, rng, _MENDINGS)])


def most_points(space: Space) -> int:
    """Return how many points `every_point` has to look at."""
    return space.size if space.rows is None else len(space.rows)


def every_point(space: Space) -> Iterator[Positions]:
    """Yield each existing point once, a chunk at a time, with the last axis changing fastest."""
    if space.rows is not None:
        rows = np.unique(canonical(space, space.rows), axis=0) if len(space.rows) else space.rows
        yield from (rows[first : first + CHUNK] for first in range(0, len(rows), CHUNK))
        return
    sizes = [axis.size for axis in space.axes]
    for first in range(0, space.size, CHUNK):
        numbers = np.arange(first, min(first + CHUNK, space.size))
        points = np.empty((len(numbers), len(sizes)), np.int64)
        for axis in reversed(range(len(sizes))):
            numbers, points[:, axis] = np.divmod(numbers, sizes[axis])
        yield points[(canonical(space, points) == points).all(axis=1)]


def existing_neighbours(
    space: Space, centre: Point, points: Iterator[Point], strides: Sequence[int]
) -> Iterator[Point]:
    """Return the existing points that take the place of a centre's neighbours on the grid."""
    if space.rows is not None:
        wanted = sum(1 for _ in islice(points, len(space.rows)))
        return islice(_rows_by_distance(space, space.rows, centre, strides), wanted)
    return points if space.canonical is None else _distinct_neighbours(space, centre, points)


def _rows_by_distance(
    space: Space, rows: Positions, centre: Point, strides: Sequence[int]
) -> Iterator[Point]:
    """Yield the other rows, the fewest steps away first. Any other choice is one step away."""
    steps = np.abs(rows - centre) / strides
    steps = np.where([axis.ordered for axis in space.axes], steps, steps > 0)
    order = np.argsort((steps**2).sum(axis=1), kind="stable")
    seen = {centre}
    for first in range(0, len(order), _NEIGHBOURS_AT_ONCE):
        yield from _unseen(canonical(space, rows[order[first : first + _NEIGHBOURS_AT_ONCE]]), seen)


def _distinct_neighbours(space: Space, centre: Point, points: Iterator[Point]) -> Iterator[Point]:
    """Yield the canonical neighbours.

    A variable that a move switches on has no value to keep, so it is tried at its first, middle
    and last. With only the first, an option would be judged by its weakest form.
    """
    last = np.array([axis.size - 1 for axis in space.axes])
    probes = np.maximum(centre, np.diag(np.minimum(last, 1)))
    inactive = canonical(space, probes).diagonal() != probes.diagonal()
    seen = {centre}
    while chunk := list(islice(points, _NEIGHBOURS_AT_ONCE)):
        filled = [np.where(inactive, value, chunk) for value in (0, last // 2, last)]
        yield from _unseen(canonical(space, np.hstack(filled).reshape(-1, len(last))), seen)


def _unseen(points: Positions, seen: set[Point]) -> Iterator[Point]:
    for point in map(tuple, points.tolist()):
        if point not in seen:
            seen.add(point)
            yield point
