"""The columns of an export, and how they are written where a format has no lists.

An array stays one column inside DuckDB, whose memory grows quickly with the columns of a query.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from odsql.errors import InputError
from odsql.sql import Connection, literal, quote
from odsql.tables.cells import needs_quotes, quoting_pattern
from odsql.tables.engine import Rows
from odsql.tables.options import MAX_COLUMNS
from odsql.tables.values import is_number_type

_FORMULA = r"^(?:'*[=@\t\r]|'+[+-]|[+-][0-9.]*[^0-9.])"
"""Text that a spreadsheet would run, or that looks as if it had been guarded against that."""
_BATCH = 2_000


@dataclass(frozen=True)
class Exported:
    """A column to write, whose `sql` reads the temporary table odsql_export."""

    name: str
    sql: str
    type: str
    unit: str | None
    keys: Sequence[object] = ()
    """The names of an array's members."""

    @property
    def headings(self) -> list[str]:
        """Its name, or one for each member, such as 'post[1]'."""
        return [f"{self.name}[{key}]" for key in self.keys] or [self.name]


def selected(connection: Connection, expressions: Sequence[str]) -> Rows:
    connection.execute(f"select {', '.join(expressions)} from odsql_export")
    return chain.from_iterable(iter(lambda: connection.fetchmany(_BATCH), []))


def flattened(connection: Connection, columns: list[Exported]) -> list[Exported]:
    """Give each array the keys of its members. Other nested values become JSON text."""
    taken = {column.name.lower() for column in columns}
    flat = []
    for column in columns:
        array = replace(column, keys=_keys(connection, column))
        if array.keys and taken.isdisjoint(map(str.lower, array.headings)):
            flat.append(array)
        elif re.search(r"^(STRUCT|MAP)|]$", column.type):
            flat.append(Exported(column.name, f"to_json({column.sql})", "JSON", column.unit))
        else:
            flat.append(replace(column, keys=()))
    if (width := sum(len(column.keys) or 1 for column in flat)) > MAX_COLUMNS:
        raise InputError(
            f"With a column for each member there would be {width:,} columns, and the limit is "
            f"{MAX_COLUMNS:,}. Export to .parquet or .json instead."
        )
    return flat


def _keys(connection: Connection, column: Exported) -> Sequence[object]:
    """Return the keys or numbers of the members. Lists that differ in length are no array."""
    kind, _, brackets = column.type.partition("[")
    if not brackets or "[" in brackets or kind.startswith(("STRUCT", "MAP")):
        return ()
    [(least, most)] = selected(connection, [f"min(len({column.sql})), max(len({column.sql}))"])
    if not most or least != most:
        return ()
    return column.keys if len(column.keys) == most else range(1, most + 1)


def spread_rows(connection: Connection, columns: list[Exported]) -> Iterator[list[Any]]:
    """Yield each row with a cell for each heading of the `flattened` columns."""
    for row in selected(connection, [column.sql for column in columns]):
        cells: list[Any] = []
        for column, value in zip(columns, row, strict=True):
            cells += (value or [None] * len(column.keys)) if column.keys else [value]
        yield cells


def csv_lines(connection: Connection, columns: list[Exported], delimiter: str) -> Iterator[str]:
    """Yield lines in which ambiguous text is quoted, and no text starts a formula."""
    names = [name for column in columns for name in column.headings]
    alone = len(names) == 1
    guarded = (re.sub(_FORMULA, r"'\g<0>", name) for name in names)
    yield delimiter.join(quote(n) if needs_quotes(n, alone=alone) else n for n in guarded) + "\n"
    mark, parts = literal(delimiter), []
    for column in columns:
        cell = _cell("member" if column.keys else column.sql, column.type.partition("[")[0], alone)
        members = f"array_to_string(list_transform({column.sql}, lambda member: {cell}), {mark})"
        empty = f"repeat({mark}, {len(column.keys) - 1})"
        parts.append(f"coalesce({members}, {empty})" if column.keys else cell)
    for (line,) in selected(connection, [f"concat_ws({mark}, {', '.join(parts)}) || chr(10)"]):
        yield line


def _cell(value: str, kind: str, alone: bool) -> str:
    """Return SQL for a value as it stands in a CSV file."""
    text = f"{value}::varchar"
    if not (is_number_type(kind) or kind.startswith(("BOOLEAN", "DATE", "TIME"))):
        text = f"regexp_replace({text}, {literal(_FORMULA)}, '''\\0')"
        is_ambiguous = f"regexp_matches({text}, {literal(quoting_pattern(alone))})"
        text = f"""if({is_ambiguous}, '"' || replace({text}, '"', '""') || '"', {text})"""
    return f"coalesce({text}, '')"
