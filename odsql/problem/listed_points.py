"""The points of a grid that its stock lists or inactive variables leave, where those are few."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odsql.problem.distinct_points import distinct_points
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.stock import StockList
from odsql.problem.values import gathered
from odsql.problem.variables import Member

LARGEST_SHARE = 0.5
"""Where more of the grid is listed, most neighbours exist, and a search can skip the others."""
MOST_COMBINED = 200_000
"""The most points that are made by combining lists with each other and with unlisted axes."""

_RARE = 10_000
"""Of a million sampled points, a start is picked from at least 100 if one in so many is listed."""

_Rows = list[tuple[int, ...]]
_Part = tuple[list[int], _Rows]
"""Some axes, and the positions on them that are listed."""


def listed_points(
    problem: Problem, members: Sequence[Member], fixed: Mapping[str, Any]
) -> NDArray[np.int64] | None:
    """Return positions (n, N) on the axes `members`, among which are all admissible points.

    `fixed` has those values of the other variables and of the parameters that are known.
    Returns None if the points are too many, or little fewer than those of the grid.
    """
    parts = _parts(problem, members, fixed)
    if not parts:
        return distinct_points(problem, members, fixed, MOST_COMBINED)
    most = max(MOST_COMBINED, *(len(rows) for _, rows in parts))
    if (joined := _all_joined(parts, most)) is None:
        return None
    axes, rows = joined
    sizes = [member.variable.size for member in members]
    free = [axis for axis in range(len(members)) if axis not in axes]
    each = math.prod(sizes[axis] for axis in free)
    if len(rows) * each > most or len(rows) * each / LARGEST_SHARE > math.prod(sizes):
        return None
    points = np.empty((len(rows) * each, len(members)), np.int64)
    if rows:
        points[:, axes] = np.repeat(rows, each, axis=0)
        numbers = np.arange(len(points))
        for axis in free:
            numbers, points[:, axis] = np.divmod(numbers, sizes[axis])
    return np.unique(points, axis=0) if rows else points


def count_listed(
    problem: Problem, members: Sequence[Member], fixed: Mapping[str, Any]
) -> int | None:
    """Count the admissible variants of a grid of any size, if stock lists alone decide that."""
    rules = [constraint.name for constraint in problem.constraints if not constraint.outputs]
    parts = _parts(problem, members, fixed)
    stocked = len(parts) - sum(bool(member.variable.allowed) for member in members)
    if problem.activity.rules or problem.screens_by_scenario or not 0 < stocked == len(rules):
        return None
    if (joined := _all_joined(parts, MOST_COMBINED)) is None:
        return None
    axes, rows = joined
    return len(rows) * math.prod(m.variable.size for at, m in enumerate(members) if at not in axes)


def rare_start(
    problem: Problem, members: Sequence[Member], fixed: Mapping[str, Any]
) -> dict[str, Setting]:
    """Return the values of the most central listed row, if a sample is unlikely to meet any."""
    parts = _parts(problem, members, fixed)
    axes, rows = (parts and _all_joined(parts, MOST_COMBINED)) or ([], [])
    sizes = [members[axis].variable.size for axis in axes]
    if not rows or len(rows) * _RARE > math.prod(sizes):
        return {}
    row = rows[int(((np.divide(rows, sizes) - 0.5) ** 2).sum(axis=1).argmin())]
    return gathered(
        (members[a], members[a].variable.value(at)) for a, at in zip(axes, row, strict=True)
    )


def _parts(problem: Problem, members: Sequence[Member], fixed: Mapping[str, Any]) -> list[_Part]:
    """Return the stock lists that name some of these axes, and each `where`, shortest first."""
    parts = [_positions(stock, problem, members, fixed) for stock in problem.stock_lists.values()]
    restricted = [(axis, m) for axis, m in enumerate(members) if m.variable.allowed]
    if not parts and math.prod(m.size for _, m in restricted) > MOST_COMBINED:
        return []
    parts += [([axis], [(position,) for position in m.positions]) for axis, m in restricted]
    return sorted((part for part in parts if part[0]), key=lambda part: len(part[1]))


def _all_joined(parts: list[_Part], most: int) -> _Part | None:
    (axes, rows), *others = parts
    for other_axes, other_rows in others:
        if (joined := _joined(axes, rows, other_axes, other_rows, most)) is None:
            return None
        axes, rows = [*axes, *(axis for axis in other_axes if axis not in axes)], joined
    return axes, rows


def _positions(
    stock: StockList, problem: Problem, members: Sequence[Member], fixed: Mapping[str, Any]
) -> _Part:
    """Return the axes that a list names, and its positions on them that agree with `fixed`."""
    axis_of = {member.name: axis for axis, member in enumerate(members)}
    kept: Sequence[int] = range(len(next(iter(stock.combinations.values()))))
    for name, values in stock.combinations.items():
        member = problem.members.get(name)
        held = member.of(fixed) if member else fixed.get(name)
        held = None if name in problem.scenario_parameters else held
        # A variable that may be inactive rules nothing out, since it then fits any row.
        if name not in axis_of and held is not None and not (member and member.variable.when):
            kept = [index for index in kept if values[index] == held]
    columns = {}
    for name in filter(axis_of.__contains__, stock.combinations):
        values, variable = stock.combinations[name], problem.members[name].variable
        found = {value: variable.find(value) for value in set(values) - {None}}
        columns[axis_of[name]] = [found.get(values[index]) or 0 for index in kept]
    return list(columns), sorted(set(zip(*columns.values(), strict=True)))


def _joined(
    axes: list[int], rows: _Rows, other_axes: list[int], other_rows: _Rows, most: int
) -> _Rows | None:
    """Extend `rows` by the other rows that agree on the shared axes, unless that gives too many."""
    shared = [(axes.index(axis), at) for at, axis in enumerate(other_axes) if axis in axes]
    new = [at for at, axis in enumerate(other_axes) if axis not in axes]
    extensions = defaultdict(list)
    for row in other_rows:
        extensions[tuple(row[at] for _, at in shared)].append(tuple(row[at] for at in new))
    found = [extensions[tuple(row[at] for at, _ in shared)] for row in rows]
    if sum(map(len, found)) > most:
        return None
    return [row + more for row, each in zip(rows, found, strict=True) for more in each]
