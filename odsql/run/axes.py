"""What a search is told of each variable's values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from odsql.problem.variables import Listed, Member, Range, Variable
from odsql.search.base import Axis, Floats, Positions


def axes_of(members: Sequence[Member]) -> tuple[Axis, ...]:
    """Return an axis for each member. Those of one array share their tables."""
    axes = {variable: _axis(variable) for variable in {member.variable for member in members}}
    kinds = {(member.variable, member.positions) for member in members}
    own = {kind: _restricted(axes[kind[0]], kind[1]) for kind in kinds}
    return tuple(own[member.variable, member.positions] for member in members)


def _restricted(axis: Axis, positions: Sequence[int]) -> Axis:
    if len(positions) == axis.size:
        return axis
    return replace(axis, allowed=np.isin(np.arange(axis.size), positions))


def _axis(variable: Variable) -> Axis:
    numbers: Any = None
    categories: Any = None
    if isinstance(variable, Range):
        numbers = partial(_range_numbers, variable)
    elif isinstance(variable, Listed):
        if (table := _numeric_columns(variable)).size:
            numbers = partial(table.take, axis=0) if variable.key else partial(_continued, table)
        if (codes := _text_columns(variable)).size:
            categories = partial(codes.take, axis=0)
    return Axis(
        size=variable.size,
        ordered=variable.ordered,
        continuous=variable.continuous,
        numbers=numbers,
        categories=categories,
        array=variable.name if variable.count else None,
    )


def _range_numbers(variable: Range, positions: Positions) -> Floats:
    return (variable.first + positions[:, None] * float(variable.step)) * 10.0**variable.exponent


def _continued(table: Floats, positions: Positions) -> Floats:
    """Return a list's numbers. Beyond its ends, where hints may lie, its last steps go on."""
    inside = positions.clip(0, len(table) - 1)
    steps = np.diff(table[:, 0])[[0, -1]] if len(table) > 1 else np.zeros(2)
    beyond: Floats = (positions - inside) * np.where(positions < 0, *steps)
    return np.asarray(table[inside] + beyond[:, None])


def _numeric_columns(variable: Listed) -> Floats:
    """Return the values, or a catalogue's columns, where they are numbers without a gap."""
    columns: list[Sequence[Any]] = []
    if variable.key:
        names = (name for name, kind in variable.columns.items() if kind != "VARCHAR")
        columns = [[row[name] for row in variable.rows] for name in names]
    elif variable.ordered and variable.type != "VARCHAR":
        columns = [variable.values]
    table = np.array(columns, dtype=float).reshape(len(columns), variable.size)
    return np.compress(np.isfinite(table).all(axis=1), table, axis=0).T


def _text_columns(variable: Listed) -> Positions:
    """Return codes for a catalogue's text columns, other than its key."""
    columns = []
    for name, kind in variable.columns.items():
        if kind == "VARCHAR" and name != variable.key:
            codes: dict[object, int] = {}
            columns.append([codes.setdefault(row[name], len(codes)) for row in variable.rows])
    return np.array(columns, dtype=np.int64).T
