"""The values that a variable may take, by position (the paper's equation 12)."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from odsql.errors import InputError, suggest
from odsql.problem.names import NO_KEYS, MemberKeys
from odsql.problem.spec import Value
from odsql.sql import literal, quote

Row = dict[str, Value | None]

CLOSE = 1e-9
"""The relative tolerance within which a typed number, such as 0.1 + 0.2, matches a value."""

_MOST_SPELT_OUT = 100
_SQL_TYPES = {bool: "BOOLEAN", int: "BIGINT", float: "DOUBLE", str: "VARCHAR"}


def columns_of(rows: Sequence[Row]) -> list[str]:
    """Return the names of the rows' columns, in the order in which they first appear."""
    return list(dict.fromkeys(chain.from_iterable(rows)))


def sql_type(value: object) -> str:
    """Return the SQL type of a value. A list that mixes kinds is one of text."""
    if isinstance(value, list | tuple):
        return f"{common_type(value) or 'VARCHAR'}[]"
    if isinstance(value, bool):
        return "BOOLEAN"
    if isinstance(value, int) and abs(value) < 2**63:
        return "BIGINT"
    return "DOUBLE" if isinstance(value, int | float) else "VARCHAR"


def common_type(values: Iterable[object]) -> str | None:
    """The SQL type that holds all of `values`, or None when they are of different kinds."""
    values = list(values)
    types = {_SQL_TYPES.get(kind) for kind in set(map(type, values)) - {type(None)}}
    if None in types or ("BIGINT" in types and not _fit_in_64_bits(values)):
        types = {sql_type(value) for value in values if value is not None}
    if len(types) == 1:
        return types.pop()
    if types == {"BIGINT[]", "DOUBLE[]"}:
        return "DOUBLE[]"
    return "DOUBLE" if types <= {"BIGINT", "DOUBLE"} else None


def sql_constant(value: object, kind: str) -> str:
    """Return SQL for a value of a type. DuckDB reads a long list far faster as one JSON text."""
    if isinstance(value, list | tuple):
        return f"from_json({literal(json.dumps(value))}, '[\"{kind.removesuffix('[]')}\"]')"
    return f"{literal(value)}::{kind}"


def _fit_in_64_bits(values: list[Any]) -> bool:
    return all(abs(value) < 2**63 for value in values if type(value) is int)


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


@dataclass(frozen=True, kw_only=True, eq=False)
class Variable(ABC):
    """A variable. For an array, its type, size and values are those of each member."""

    name: str
    unit: str | None
    type: str
    size: int
    ordered: bool = True
    continuous: bool = False
    count: int | None = None
    """The number of an array's members."""
    when: str | None = None
    """The formula that says where it applies."""
    labels: Mapping[Value, str] = field(default_factory=dict)
    of: str | None = None
    """The table for each of whose rows it has a member."""
    member_labels: tuple[str, ...] = ()
    member_keys: MemberKeys = NO_KEYS
    allowed: tuple[tuple[int, ...], ...] = ()
    """The positions that each member may take, or nothing if all may take all."""

    @cached_property
    def members(self) -> tuple["Member", ...]:
        """An array's members, or the variable itself as its only one."""
        indices = range(1, self.count + 1) if self.count else [None]
        return tuple(Member(self, index) for index in indices)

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


class Member(NamedTuple):
    """One axis of the grid: a scalar variable, or one member of an array."""

    variable: Variable
    index: int | None  # type: ignore[assignment]

    @property
    def name(self) -> str:
        name = self.variable.name
        return name if self.index is None else self.variable.member_keys.name(name, self.index)

    @property
    def positions(self) -> Sequence[int]:
        """The positions among its variable's values that it may take."""
        allowed = self.variable.allowed
        return allowed[self.index - 1] if allowed and self.index else range(self.variable.size)

    @property
    def size(self) -> int:
        return len(self.positions)

    @property
    def sql(self) -> str:
        """SQL for its value, in a query that has the variable's column."""
        return quote(self.variable.name) + ("" if self.index is None else f"[{self.index}]")

    def of(self, values: Mapping[str, Any]) -> Value | None:
        """Return its value among those of whole variables, or None if they do not give it."""
        value: Any = values.get(self.variable.name)
        is_array = isinstance(value, list | tuple)
        if self.index is None:
            return None if is_array else value
        return value[self.index - 1] if is_array and self.index <= len(value) else None


@dataclass(frozen=True, kw_only=True, eq=False)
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


@dataclass(frozen=True, kw_only=True, eq=False)
class Listed(Variable):
    """A list, a set of choices, or the keys of a catalogue with its `rows`."""

    values: tuple[Value, ...]
    key: str | None = None
    rows: tuple[Row, ...] = ()
    row_numbers: tuple[int, ...] = ()
    """Where each of `rows` stands in the catalogue as it was read, from 0."""
    columns: dict[str, str] = field(default_factory=dict)
    """The SQL type of each of the catalogue's columns."""
    label_column: str | None = None
    """The column that gives `labels`, unless that is the key."""

    def value(self, position: int) -> Value:
        return self.values[position]

    def row(self, key: object) -> Row | None:
        position = self._positions.get(key)
        return None if position is None else self.rows[position]

    def cell(self, value: Any, column: str) -> Any:
        """Return a column's cell in the row of a key, or a tuple of cells for an array of keys."""
        if column not in self._cells:
            self._cells[column] = {
                key: row[column] for key, row in zip(self.values, self.rows, strict=True)
            }
        cell = self._cells[column].get
        return tuple(map(cell, value)) if isinstance(value, list | tuple) else cell(value)

    def find(self, given: object) -> int | None:
        wanted = as_type(given, self.type)
        if wanted in self._positions:
            return self._positions[wanted]
        near = [place for place, value in enumerate(self.values) if _alike(value, wanted)]
        near = near or [self._positions[v] for v, label in self.labels.items() if label == given]
        return near[0] if len(near) == 1 else None

    def sql_value(self, position: str) -> str:
        return f"list_extract({self.sql_list()}, {position} + 1)"

    def sql_list(self, column: str | None = None) -> str:
        """Return SQL for the list of the values, or of a catalogue's column."""
        if column is None:
            return sql_constant(self.values, f"{self.type}[]")
        return sql_constant([row[column] for row in self.rows], f"{self.columns[column]}[]")

    def sql_contains(self, value: str) -> str:
        if self.size > _MOST_SPELT_OUT:
            return f"list_contains({self.sql_list()}, {value})"
        return f"({value} in ({', '.join(map(literal, self.values))}))"

    def hint(self, given: object) -> str:
        return suggest(str(given) if self.type == "VARCHAR" else "", map(str, self.values))

    @cached_property
    def _cells(self) -> dict[str, dict[object, Value | None]]:
        return {}

    @cached_property
    def _positions(self) -> dict[object, int]:
        return {value: position for position, value in enumerate(self.values)}


def _alike(value: Value, wanted: Value | None) -> bool:
    if isinstance(value, str):
        return value.strip().casefold() == str(wanted).strip().casefold()
    return isinstance(wanted, float) and math.isclose(value, wanted, rel_tol=CLOSE)
