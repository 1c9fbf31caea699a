"""Tables of members: parameters with a row for each pipe, bar or junction, and a key for each."""

import hashlib
import json
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from odsql.errors import InputError
from odsql.plain import plain
from odsql.problem.column import Column
from odsql.problem.column_names import ColumnNames
from odsql.problem.names import MemberKeys, split_name
from odsql.problem.spec import MAX_MEMBERS, ParameterSpec, ProblemSpec, TableRows
from odsql.problem.variables import common_type
from odsql.tables import SourceTable, as_numbers, read_catalogue, read_table
from odsql.tables.names import split_unit
from odsql.tables.units import unit_in


class MemberTable:
    """A table whose columns are lists like 'pipes.length', and whose keys name its members."""

    def __init__(self, name: str, rows: TableRows) -> None:
        self.name, self.key, self.aliases, self._units = name, rows.key, rows.aliases, rows.units
        self.columns = {column: tuple(cells) for column, cells in rows.columns.items()}
        self.names = ColumnNames.of_members(rows)
        self.types = {c: common_type(cells) or "VARCHAR" for c, cells in self.columns.items()}
        self.keys = MemberKeys(map(_as_key, self.columns[rows.key]))
        self.size = len(self.keys)
        self.label_column = None if rows.labels == rows.key else rows.labels
        labels = zip(self.columns[rows.labels], self.keys, strict=True)
        self.labels = tuple(key if label is None else _as_key(label) for label, key in labels)

    @cached_property
    def digests(self) -> dict[str, str]:
        """What stands for each column among an evaluation's stored inputs. 8 equals 8.0."""
        return {
            column: digest_of([float(c) if type(c) is int and abs(c) < 2**53 else c for c in cells])
            for column, cells in self.columns.items()
        }

    def column(self, name: str) -> Column:
        """Return one of its columns, under a name like 'pipes.length'."""
        own = Column(f"{self.name}.{name}", None, self.size, self.name, unit=self._units.get(name))
        return own.typed(self.types[name], is_array=True).with_members(self.labels, self.keys)


def digest_of(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def with_tables(spec: ProblemSpec, folder: Path, numbers: Collection[str]) -> ProblemSpec:
    """Return the problem with the parameters that name tables read, and moved to `tables`.

    `numbers` are the names, such as 'pipes.length', that its formulas compute with.
    """
    tables = {}
    for name, given in spec.parameters.items():
        if given.table is not None:
            computed = {split_name(n)[1] for n in numbers if split_name(n)[0] == name.lower()}
            try:
                tables[name] = _rows(given, folder, computed)
            except InputError as error:
                raise InputError(f"parameters.{name}: {error}") from None
    others = {name: given for name, given in spec.parameters.items() if name not in tables}
    return spec.model_copy(update={"parameters": others, "tables": tables}) if tables else spec


def with_columns_read(
    given: Mapping[str, Any], tables: Mapping[str, MemberTable], where: str
) -> dict[str, Any]:
    """Return values in which each { column = NAME } has become the cells of that column.

    `tables` has the table of each variable that is `of` one, by the variable's lower-case name.
    """
    values = dict(given)
    for name, value in given.items():
        if wanted := getattr(value, "column", None):
            if not (table := tables.get(name.strip().lower())):
                raise InputError(
                    f"{where}.{name}: only a variable that is `of` a table has columns."
                )
            if (own := table.names.meant(wanted.strip())) not in table.columns:
                raise InputError(
                    f"{where}.{name}: '{table.name}' has no column '{wanted}'. Its columns are "
                    f"{', '.join(table.columns)}."
                )
            values[name] = list(table.columns[own])
    return values


def _rows(spec: ParameterSpec, folder: Path, numbers: set[str]) -> TableRows:
    if isinstance(spec.table, str):
        table = read_catalogue(folder / spec.table, spec.read, spec.key, refuse_errors=True)
    else:
        table = read_table(spec.table)
    if not 1 <= len(table) <= MAX_MEMBERS:
        raise InputError(
            f"{table.source.label} has {len(table):,} rows. Give one for each member, from 1 to "
            f"{MAX_MEMBERS:,}."
        )
    key = table.column(spec.key) if spec.key else table.columns[0]
    _check_keys(table, key)
    names, units = _names(table)
    computed = ColumnNames(names.values(), table.aliases, units).among(numbers)
    texts = (c for c in table.columns if c != key and table.type(c) == "VARCHAR")
    table = as_numbers(table, [column for column in texts if names[column] in computed])
    return TableRows(
        key=names[key],
        labels=names[table.column(spec.labels) if spec.labels else key],
        columns={names[column]: _cells(table[column]) for column in table.columns},
        units=units | {names[column]: unit for column, unit in table.units.items()},
        aliases=table.aliases,
        label=spec.label,
    )


def _names(table: SourceTable) -> tuple[dict[str, str], dict[str, str]]:
    """Return each column's name without its unit, as 'length' for 'length [m]', and those units."""
    names, units = {column: str(column) for column in table.columns}, {}
    for column in table.columns:
        bare, bracket = split_unit(column)
        if bracket and table.finder.find(bare) == column and (unit := unit_in(bracket)):
            names[column], units[bare] = bare, unit
    return names, units


def _cells(column: list[Any]) -> list[Any]:
    cells = list(map(plain, column))
    return cells if common_type(cells) else [None if c is None else str(c) for c in cells]


def _check_keys(table: SourceTable, key: str) -> None:
    places: dict[str, int] = {}
    for index, cell in enumerate(table[key]):
        if cell is None or not (text := _as_key(plain(cell))):
            raise InputError(f"{table.place(index)} has no {key}. Give each row a key of its own.")
        if (first := places.setdefault(text.casefold(), index)) != index:
            noun = table.source.noun
            raise InputError(
                f"{table.source.label}: {noun} {table.lines[first]} and {noun} "
                f"{table.lines[index]} both have the {key} {text}. Give each row a key of its own."
            )


def _as_key(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
