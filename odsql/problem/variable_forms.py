"""Making variables from the forms that a problem file gives them in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from odsql.errors import InputError
from odsql.problem.column_names import ColumnNames
from odsql.problem.filters import passing
from odsql.problem.member_tables import MemberTable
from odsql.problem.names import spelling
from odsql.problem.spec import Setting, Value, VariableSpec
from odsql.problem.variables import Listed, Range, Row, Variable, columns_of, common_type

_OF_ANY_FORM = {"unit", "read", "count", "when", "label", "description", "labels", "member_labels"}
_OF_ANY_FORM |= {"of", "where"}
_OF_A_CATALOGUE = {"catalogue", "key", "order_by", "aliases"}
_MOST_FILTERED = 10_000
"""The most values that a `where` tries for each member."""


def make_variable(
    name: str,
    spec: VariableSpec,
    parameters: Mapping[str, Setting],
    tables: Mapping[str, MemberTable],
) -> Variable:
    """Return the variable that `spec` describes. A catalogue's rows must have been read."""
    where, table = f"variables.{name}", None
    if spec.of:
        table = tables[spelling(spec.of, tables, f"{where}.of", "table among the parameters")]
        if spec.count or spec.member_labels:
            raise InputError(
                f"{where}: `of` gives the members, so leave out count and their labels."
            )
    variable = _of_form(name, spec, parameters, table)
    labels = _labels(variable, spec, f"{where}.labels")
    _check_member_labels(spec, f"{where}.member_labels")
    members: dict[str, Any] = {
        "count": spec.count,
        "member_labels": tuple(spec.member_labels or ()),
    }
    if table:
        members = {"count": table.size, "member_labels": table.labels, "member_keys": table.keys}
        members["of"] = table.name
    return replace(variable, when=spec.when, labels=labels, **members)


def _labels(variable: Variable, spec: VariableSpec, where: str) -> dict[Value, str]:
    given = spec.labels
    if isinstance(given, str):
        if not isinstance(variable, Listed) or not variable.key:
            raise InputError(f"{where}: give a list, with a label for each value.")
        column = variable.label_column or variable.key
        cells = zip(variable.values, (row[column] for row in variable.rows), strict=True)
        return {value: str(cell) for value, cell in cells if cell is not None}
    if isinstance(given, list):
        if len(given) != variable.size:
            advice = " To name the members of an array, use `member_labels`." * bool(spec.count)
            raise InputError(
                f"{where}: there are {len(given)} for {variable.size:,} values.{advice}"
            )
        return {variable.value(position): label for position, label in enumerate(given)}
    pairs = (given or {}).items()
    return {variable.value(variable.position(value, where)): label for value, label in pairs}


def _check_member_labels(spec: VariableSpec, where: str) -> None:
    if spec.member_labels is None:
        return
    if not spec.count:
        raise InputError(f"{where}: only an array has members. Give `count`, or use `labels`.")
    if len(spec.member_labels) != spec.count:
        given = len(spec.member_labels)
        raise InputError(f"{where}: there are {given}, but `count` is {spec.count:,}.")


def _of_form(
    name: str, spec: VariableSpec, parameters: Mapping[str, Setting], table: MemberTable | None
) -> Variable:
    where, given = f"variables.{name}", spec.model_fields_set - _OF_ANY_FORM
    variable: Variable
    if isinstance(spec.catalogue, list) and given <= _OF_A_CATALOGUE:
        return _catalogue(name, spec, spec.catalogue, parameters, table)
    if given in ({"first", "last", "step"}, {"first", "last", "resolution"}):
        variable = _range(name, spec, where)
    elif given in ({"values"}, {"choices"}):
        listed = _list(spec.values or spec.choices or [], where)
        variable = Listed(name=name, unit=spec.unit, ordered="values" in given, **listed)
    else:
        raise InputError(
            f"{where}: give a list of values, or from, to and step (or resolution), or choices, "
            "or a catalogue with key and order_by, but no mixture of them."
        )
    if spec.where is None:
        return variable
    if not table or variable.size > _MOST_FILTERED:
        raise InputError(
            f"{where}: `where` filters a catalogue, or up to {_MOST_FILTERED:,} values for each "
            "member of a table. Use a constraint, or `when`."
        )
    rows: list[Row] = [{name: variable.value(position)} for position in range(variable.size)]
    allowed = passing(name, spec, rows, {name: variable.type}, parameters, table)
    return replace(variable, allowed=tuple(allowed * (table.size // len(allowed))))


def _range(name: str, spec: VariableSpec, where: str) -> Range:
    given = [spec.first, spec.last, spec.resolution if spec.step is None else spec.step]
    numbers = [Decimal(str(number)) for number in given]
    if numbers[2] <= 0 or numbers[1] < numbers[0]:
        raise InputError(f"{where}: the range is empty. It needs from <= to, and a step above 0.")
    whole = all(isinstance(number, int) for number in given)
    exponent = 0 if whole else min(int(n.normalize().as_tuple().exponent) for n in numbers if n)
    first, last, step = (int(number.scaleb(-exponent)) for number in numbers)
    if max(abs(first), abs(last)) > 10**15 or abs(exponent) > 22:
        raise InputError(f"{where}: a range's values may have 15 digits. Round it, or use a list.")
    variable = Range(
        name=name,
        unit=spec.unit,
        type="BIGINT" if whole else "DOUBLE",
        size=(last - first) // step + 1,
        continuous=spec.step is None,
        first=first,
        step=step,
        exponent=exponent,
    )
    if (last - first) % step and not variable.continuous:
        below, above = variable.value(variable.size - 1), variable.value(variable.size)
        raise InputError(
            f"{where}: steps of {spec.step} do not reach {spec.last}. End at {below} or {above}."
        )
    return variable


def _list(values: Sequence[Any], where: str) -> dict[str, Any]:
    if not values:
        raise InputError(f"{where}: there are no values. Give at least one.")
    kind = common_type(values)
    if kind is None:
        raise InputError(f"{where}: the values mix numbers and text. Put all in quotes, or none.")
    seen = set()
    for value in values:
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"{where}: a value is empty or not finite. Fill it in, or remove it.")
        if value in seen:
            raise InputError(f"{where}: {value} is given twice. Remove one.")
        seen.add(value)
    return {"values": tuple(values), "type": kind, "size": len(values)}


def _catalogue(
    name: str,
    spec: VariableSpec,
    rows: list[Row],
    parameters: Mapping[str, Setting],
    table: MemberTable | None,
) -> Listed:
    where, columns = f"variables.{name}", columns_of(rows)
    if not columns:
        raise InputError(f"{where}: the catalogue has no rows.")
    rows = [row if list(row) == columns else {c: row.get(c) for c in columns} for row in rows]
    names = ColumnNames(columns, spec.aliases)
    key = spelling(names.meant(spec.key or columns[0]), columns, f"{where}.key", "column")
    types = {column: common_type([row[column] for row in rows]) or "VARCHAR" for column in columns}
    passed = passing(name, spec, rows, types, parameters, table)
    kept = sorted(set().union(*set(passed)))
    if spec.order_by:
        order = spelling(names.meant(spec.order_by), columns, f"{where}.order_by", "column")
        if gaps := [rows[n][key] for n in kept if _is_gap(rows[n][order])]:
            which = f"a row without a '{key}'" if gaps[0] is None else f"row {gaps[0]}"
            raise InputError(f"{where}: {which} has no '{order}' to order by. Fill it in.")
        as_sorted: Any = str if types[order] == "VARCHAR" else float
        kept.sort(key=lambda n: as_sorted(rows[n][order]))
    labels = names.meant(spec.labels) if isinstance(spec.labels, str) else key
    labels = spelling(labels, columns, f"{where}.labels", "column")
    positions = {number: position for position, number in enumerate(kept)}
    allowed = {own: tuple(sorted(positions[number] for number in own)) for own in set(passed)}
    return Listed(
        name=name,
        unit=spec.unit,
        allowed=tuple(allowed[own] for own in passed) if len(allowed) > 1 else (),
        key=key,
        label_column=None if labels == key else labels,
        rows=tuple(rows[n] for n in kept),
        row_numbers=tuple(kept),
        columns=types,
        **_list([rows[n][key] for n in kept], f"{where}, column '{key}'"),
    )


def _is_gap(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))
