"""The columns of a study or a table, in the words that a report uses for them."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from odsql.problem.names import member_name, split_member
from odsql.problem.problem import Problem
from odsql.reports.quantity import Quantity
from odsql.sql import quote
from odsql.tables import format_cell, is_number_type


def quantity(name: str, problem: Problem) -> Quantity:
    """Describe a column or a parameter in the problem's words. It gets no key for charts."""
    variable, column = problem.variables.get(name), problem.columns.get(name.lower())
    labels = variable.labels if variable else {}
    kind = (column and column.type) or "DOUBLE"
    own_label, members = format_cell(problem.labels.get(name, name)), member_labels(name, problem)
    others = (member_labels(n, problem) for n in problem.variables if members and n != name)
    # An output shares these with its variable, and several variables may name the same members.
    if any(set(members).intersection(each) for each in others):
        members = tuple(f"{own_label}: {member}" for member in members)
    return Quantity(
        key="",
        name=name,
        label=own_label,
        member_labels=members,
        unit=problem.units.get(name),
        description=problem.descriptions.get(name),
        value_labels={format_cell(value): format_cell(label) for value, label in labels.items()},
        numeric=not labels and is_number_type(kind.removesuffix("[]")),
    )


def member_labels(name: str, problem: Problem) -> tuple[str, ...]:
    """Return the labels of an array's members. An output has those of the variable it is `of`."""
    column = problem.columns.get(name.lower())
    variable = problem.spec.variables.get((column and column.of) or name)
    return tuple(map(format_cell, (variable and variable.member_labels) or ()))


def parameter_values(
    problem: Problem, values: Mapping[str, Any], scenarios: Collection[Mapping[str, Any]]
) -> dict[Quantity, Any]:
    """Describe the parameters. One that differs between `scenarios` has its value in each."""
    described = {}
    for name, usual in values.items():
        column = quantity(name, problem)
        each: tuple[Any, ...] = (usual,)
        if scenarios and name in problem.scenario_parameters:
            each = tuple(scenario.get(name, usual) for scenario in scenarios)
        if len(set(each)) > 1:
            described[replace(column, label=f"{column.label} by scenario")] = each
        else:
            described[column] = each[0]
    return described


def member_of(array: Quantity, index: int | None) -> Quantity:
    """Describe one member of an array. A scalar, which has no index, is its own only member."""
    if index is None:
        return array
    name, label = member_name(array.name, index), f"{array.label} {index}"
    if index <= len(array.member_labels):
        label = array.member_labels[index - 1]
    return replace(array, key=f"{array.key}_{index}", name=name, label=label)


def member_label(member: str | None, problem: Problem) -> str | None:
    """Return the words for a member such as 'use[4]'. One of no known array keeps its name."""
    array, index = split_member(member or "")
    if index is None or array.lower() not in problem.columns:
        return member
    return member_of(quantity(array, problem), index).label


def table_quantity(name: str, unit: str | None) -> Quantity:
    """Describe a table's column, whose name may end in its unit, as 'price [EUR]' does."""
    parts = None if unit else re.fullmatch(r"(.*\S) +\[([^][]+)\]", name)
    label, unit = parts.groups() if parts else (name, unit)
    return Quantity(key="", name=name, label=format_cell(label), unit=unit)


def as_columns(
    quantities: Iterable[Quantity],
    types: Mapping[str, str],
    maximised: Collection[str],
    criteria: Collection[str],
) -> dict[str, Quantity]:
    """Give each its key, by name. Those in `criteria` count as numbers, whatever their type."""
    return {
        each.name: replace(
            each,
            key=f"c{place}",
            numeric=each.name in criteria or is_number_type(types[each.name]),
            is_array=types[each.name].endswith("[]"),
            maximise=each.name in maximised,
        )
        for place, each in enumerate(quantities)
    }


def renamed(columns: Iterable[Quantity], criteria: Collection[str] = ()) -> str:
    """Return SQL that selects columns of the relation `scope` under their keys."""
    return ", ".join(
        f"scope.{quote(c.name)}{'::double' * (c.name in criteria)} as {c.key}" for c in columns
    )
