"""The values that a variable may take, by position (the paper's equation 12)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

from odsql.errors import InputError, suggest
from odsql.problem.names import spelling
from odsql.problem.spec import Value, VariableSpec
from odsql.sql import literal

Row = dict[str, Value | None]

CLOSE = 1e-9
"""The relative tolerance within which a typed number, such as 0.1 + 0.2, matches a value."""


def sql_type(value: object) -> str:
    if isinstance(value, bool):
        return "BOOLEAN"
    if isinstance(value, int) and abs(value) < 2**63:
        return "BIGINT"
    return "DOUBLE" if isinstance(value, int | float) else "VARCHAR"


def common_type(values: Iterable[object]) -> str | None:
    """The SQL type that holds all of `values`, or None when they are of different kinds."""
    types = {sql_type(value) for value in values if value is not None}
    if len(types) == 1:
        return types.pop()
    return "DOUBLE" if types <= {"BIGINT", "DOUBLE"} else None


def as_type(given: object, kind: str) -> Value | None:
    """`given`, which may be text from a command line, as a value of that SQL type, or None."""
    if kind == "VARCHAR":
        return str(given)
    if kind == "BOOLEAN":
        return {"true": True, "false": False, "1": True, "0": False}.get(str(given).lower())
    try:
        number = Decimal(str(given))
        return int(number) if kind == "BIGINT" and number == int(number) else float(number)
    except (ArithmeticError, ValueError):
        return None


@dataclass(frozen=True, kw_only=True)
class Variable(ABC):
    name: str
    unit: str | None
    type: str
    size: int
    ordered: bool = True
    continuous: bool = False

    @abstractmethod
    def value(self, position: int) -> Value: ...

    @abstractmethod
    def find(self, given: object) -> int | None:
        """The position of a value that a user typed or a table holds."""

    @abstractmethod
    def sql_value(self, position: str) -> str:
        """SQL for the value at the SQL expression `position`."""

    @abstractmethod
    def sql_contains(self, value: str) -> str:
        """SQL for whether the SQL expression `value` is one of this variable's."""

    @abstractmethod
    def hint(self, given: object) -> str: ...

    def position(self, given: object, where: str) -> int:
        position = self.find(given)
        if position is None:
            raise InputError(f"{where}: {given} is no value of '{self.name}'. {self.hint(given)}")
        return position


@dataclass(frozen=True, kw_only=True)
class Range(Variable):
    """Values of (first + position * step) * 10**exponent. Whole numbers keep decimals exact."""

    first: int
    step: int
    exponent: int

    def value(self, position: int) -> Value:
        whole = self.first + position * self.step
        return whole if self.type == "BIGINT" else float(f"{whole}e{self.exponent}")

    def find(self, given: object) -> int | None:
        number = as_type(given, self.type)
        if not isinstance(number, int | float) or not math.isfinite(number):
            return None
        exact = (Decimal(number).scaleb(-self.exponent) - self.first) / self.step
        position = round(exact)
        close = abs(exact - position) <= min(CLOSE * max(abs(number) / self.stride, 1), 0.01)
        return position if close and 0 <= position < self.size else None

    @property
    def stride(self) -> float:
        return self.step * 10.0**self.exponent

    def sql_value(self, position: str) -> str:
        whole = f"({literal(self.first)} + {position}::bigint * {self.step})"
        return whole if self.type == "BIGINT" else self._scaled(whole, self.exponent)

    def sql_contains(self, value: str) -> str:
        whole = value if self.type == "BIGINT" else f"round({self._scaled(value, -self.exponent)})"
        position = f"try_cast(({whole} - {literal(self.first)}) // {self.step} as bigint)"
        within = f"least(greatest({position}, 0), {self.size - 1})"
        return f"({self.sql_value(within)} = {value})"

    def hint(self, given: object) -> str:
        return f"It goes from {self.value(0)} to {self.value(self.size - 1)} by {self.stride:g}."

    @staticmethod
    def _scaled(number: str, exponent: int) -> str:
        # Powers of ten up to 1e22 are exact doubles, so either form rounds once, as Python does.
        return f"({number}::double {'*' if exponent > 0 else '/'} 1e{abs(exponent)})"


@dataclass(frozen=True, kw_only=True)
class Listed(Variable):
    """A list, a set of choices, or the keys of a catalogue with its `rows`."""

    values: tuple[Value, ...]
    key: str | None = None
    rows: tuple[Row, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    """The SQL type of each of the catalogue's columns."""

    def value(self, position: int) -> Value:
        return self.values[position]

    def row(self, key: object) -> Row | None:
        position = self._positions.get(key)
        return None if position is None else self.rows[position]

    def find(self, given: object) -> int | None:
        wanted = as_type(given, self.type)
        if wanted in self._positions:
            return self._positions[wanted]
        near = [place for place, value in enumerate(self.values) if _alike(value, wanted)]
        return near[0] if len(near) == 1 else None

    def sql_value(self, position: str) -> str:
        return f"([{self._listed}]::{self.type}[])[{position} + 1]"

    def sql_contains(self, value: str) -> str:
        return f"({value} in ({self._listed}))"

    def hint(self, given: object) -> str:
        return suggest(str(given) if self.type == "VARCHAR" else "", map(str, self.values))

    @cached_property
    def _positions(self) -> dict[object, int]:
        return {value: position for position, value in enumerate(self.values)}

    @property
    def _listed(self) -> str:
        return ", ".join(map(literal, self.values))


def _alike(value: Value, wanted: Value | None) -> bool:
    if isinstance(value, str):
        return value.strip().casefold() == str(wanted).strip().casefold()
    return isinstance(wanted, float) and math.isclose(value, wanted, rel_tol=CLOSE)


def make_variable(name: str, spec: VariableSpec) -> Variable:
    """The variable that `spec` describes. A catalogue's rows must have been read already."""
    where = f"variables.{name}"
    given = spec.model_fields_set - {"unit", "read"}
    if given in ({"first", "last", "step"}, {"first", "last", "resolution"}):
        return _range(name, spec, where)
    if given in ({"values"}, {"choices"}):
        values = spec.values or spec.choices or []
        return Listed(name=name, unit=spec.unit, ordered="values" in given, **_list(values, where))
    if isinstance(spec.catalogue, list) and given <= {"catalogue", "key", "order_by"}:
        return _catalogue(name, spec, spec.catalogue, where)
    raise InputError(
        f"{where}: give a list of values, or from, to and step (or resolution), or choices, "
        "or a catalogue with key and order_by, but no mixture of them."
    )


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


def _catalogue(name: str, spec: VariableSpec, rows: list[Row], where: str) -> Listed:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    if not columns:
        raise InputError(f"{where}: the catalogue has no rows.")
    rows = [{column: row.get(column) for column in columns} for row in rows]
    key = spelling(spec.key or columns[0], columns, f"{where}.key", "column")
    types = {column: common_type(row[column] for row in rows) or "VARCHAR" for column in columns}
    if spec.order_by:
        order = spelling(spec.order_by, columns, f"{where}.order_by", "column")
        if gaps := [row[key] for row in rows if _is_gap(row[order])]:
            which = f"a row without a '{key}'" if gaps[0] is None else f"row {gaps[0]}"
            raise InputError(f"{where}: {which} has no '{order}' to order by. Fill it in.")
        rows.sort(key=lambda row: as_type(row[order], types[order]) or 0)
    keys = _list([row[key] for row in rows], f"{where}, column '{key}'")
    return Listed(name=name, unit=spec.unit, key=key, rows=tuple(rows), columns=types, **keys)


def _is_gap(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))
