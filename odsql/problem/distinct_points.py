"""The distinct variants of a grid that is huge only because of its inactive variables."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odsql.problem.problem import Problem
from odsql.problem.values import gathered, overlaid
from odsql.problem.variables import Member

_SMALL_GRID = 1_000_000
"""A grid of up to this many points is cheap to go through, duplicates and all."""
_MOST_DECIDING = 5_000
"""The most combinations of the variables that `when` reads, which are tried one by one."""


def distinct_points(
    problem: Problem, members: Sequence[Member], fixed: Mapping[str, Any], most: int
) -> NDArray[np.int64] | None:
    """Return the positions (n, N) with every inactive axis at 0, if there are at most `most`.

    Returns None too where the grid is small, or `fixed` lacks a value that a `when` reads.
    """
    activity, sizes = problem.activity, [member.variable.size for member in members]
    if not activity.rules or math.prod(sizes) <= _SMALL_GRID:
        return None
    read = {member for name in activity.deciding for member in problem.variables[name].members}
    choices = [range(size if m in read else 1) for m, size in zip(members, sizes, strict=True)]
    is_known = all(member.of(fixed) is not None for member in read.difference(members))
    if not is_known or math.prod(map(len, choices)) > _MOST_DECIDING:
        return None
    points = list(itertools.product(*choices))
    variants = [
        gathered((m, m.variable.value(at)) for m, at in zip(members, point, strict=True))
        for point in points
    ]
    settled = activity.settled_rows([overlaid(fixed, variant) for variant in variants])
    # Each combination of the deciding variables leaves a box, in which the other active axes vary.
    boxes = {
        tuple(
            range(1) if m.of(values) is None else range(at, at + 1) if m in read else range(size)
            for m, at, size in zip(members, point, sizes, strict=True)
        )
        for point, values in zip(points, settled, strict=True)
    }
    if sum(math.prod(map(len, box)) for box in boxes) > most:
        return None
    return np.array(sorted(point for box in boxes for point in itertools.product(*box)), np.int64)
