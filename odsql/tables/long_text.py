"""Reading long delimited text, mostly inside DuckDB.

Python reads the first and last lines, and so learns what a regular line looks like.
DuckDB finds the lines that differ, which Python reads too, and casts the rest. Regular lines could
not have changed any decision, so the result is the one that Python alone would give.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import duckdb

from odsql.errors import InputError
from odsql.sql import Connection, query, quote
from odsql.tables.decoding import unify_line_ends
from odsql.tables.delimited import Line, find_delimiter, split_rows
from odsql.tables.engine import create_table
from odsql.tables.inference import infer
from odsql.tables.layout import find_grid
from odsql.tables.options import MAX_LINE_LENGTH
from odsql.tables.regular import Shape, shape_of
from odsql.tables.source import Loaded, Source, SourceTable
from odsql.tables.table import Table
from odsql.tables.typed import as_file

_HEAD = 1_000
_TAIL = 100
_ABSENT = "\x1f"


class _Unsuited(Exception):
    """The file has something that only Python reads rightly, such as a cell of several lines."""


def load_long_text(connection: Connection, text: str, name: str, source: Source) -> Loaded | None:
    """Load `text` into the temporary table `name`, or return None if Python must read it."""
    try:
        with _lines_table(connection, text) as size:
            return _LongFile(connection, size, source).load(name)
    except (_Unsuited, duckdb.ConversionException, duckdb.InvalidInputException):
        return None


@contextmanager
def _lines_table(connection: Connection, text: str) -> Iterator[int]:
    """Hold the lines of `text` in the table odsql_lines, and give their number."""
    if _ABSENT in text:
        raise _Unsuited
    text = unify_line_ends(text)
    try:
        with as_file(text) as file:
            fragments = {"file": file, "absent": _ABSENT, "longest": str(MAX_LINE_LENGTH)}
            [(size,)] = connection.execute(query("tables/lines", **fragments)).fetchall()
        if size != text.count("\n") + (not text.endswith("\n")):
            raise _Unsuited
        yield size
    finally:
        for table in ("odsql_lines", "odsql_seen", "odsql_irregular"):
            connection.execute(f"drop table if exists temp.{table}")


@dataclass(frozen=True)
class _Reading:
    """The table that Python has read from the lines that it has seen so far."""

    table: SourceTable
    shape: Shape
    notices: list[str]


class _LongFile:
    def __init__(self, connection: Connection, size: int, source: Source) -> None:
        self.connection = connection
        self.source = source
        [(first_id,)] = connection.execute("select min(rowid) from odsql_lines").fetchall()
        self.origin = first_id - 1
        head = (source.options.header_row or 0) + _HEAD
        last = min(source.options.last_row or size, size)
        if last < head + 2 * _TAIL:
            raise _Unsuited
        self.between = range(head + 1, last - _TAIL + 1)
        self.seen = dict(self._lines(1, head) + self._lines(self.between.stop, last))
        self.delimiter = find_delimiter(list(self.seen.items())[:head], source)

    def load(self, name: str) -> Loaded:
        reading = self._settle()
        table = reading.table
        self._merge(name, reading)
        for notice in reading.notices:
            self.source.notify(notice)
        dropped = self.seen.keys() - set(table.lines)
        lines: Sequence[int] = range(table.lines[0], table.lines[-1] + 1)
        if any(line in lines for line in dropped):
            lines = [line for line in lines if line not in dropped]
        return Loaded(self.source, lines, name, table.columns, table.types, table.units)

    def _settle(self) -> _Reading:
        """Read irregular lines until they no longer change what counts as regular."""
        reading = self._read()
        most: int | None = _HEAD
        while True:
            irregular = self._irregular(reading.shape, most)
            if not irregular:
                return reading
            self.seen.update(irregular)
            earlier, reading = reading, self._read()
            if reading.shape != earlier.shape:
                most = _HEAD
            elif len(irregular) == most:
                most = None
            else:
                return reading

    def _read(self) -> _Reading:
        notices: list[str] = []
        source = replace(self.source, notify=notices.append)
        lines = sorted(self.seen.items())
        try:
            rows = split_rows(lines, self.delimiter, source)
        except InputError:
            raise _Unsuited from None
        if len(lines) - len(rows) > (rows[0].line > 1):
            raise _Unsuited
        grid = find_grid(rows, source, self.delimiter, whole=False)
        table = infer(grid, source, self.delimiter)
        is_inside = table and table.lines[0] < self.between[0] <= self.between[-1] < table.lines[-1]
        shape = shape_of(grid, table, rows, self.seen, self.delimiter) if is_inside else None
        if shape is None:
            raise _Unsuited
        return _Reading(table, shape, notices)

    def _lines(self, first: int, last: int) -> list[Line]:
        return self.connection.execute(
            "select rowid - $1, text from odsql_lines where rowid between $2 and $3 order by rowid",
            [self.origin, self.origin + first, self.origin + last],
        ).fetchall()

    def _bounds(self) -> dict[str, int]:
        return {"origin": self.origin, "first": self.between[0], "last": self.between[-1]}

    def _irregular(self, shape: Shape, most: int | None) -> list[Line]:
        parameters = self._bounds() | {"pattern": shape.pattern, "most": most}
        return self.connection.execute(query("tables/irregular_lines"), parameters).fetchall()

    def _merge(self, name: str, reading: _Reading) -> None:
        table = reading.table
        # By position, so that no name of the user's can clash with 'line'.
        names = [f"c{position}" for position in range(len(table.columns))]
        rows = ((line, *row) for line, row in zip(table.lines, table.rows, strict=True))
        irregular = Table(["line", *names], rows, types=["BIGINT", *table.types])
        create_table(self.connection, "odsql_irregular", irregular)
        seen = Table(["line"], ((line,) for line in self.seen), types=["BIGINT"])
        create_table(self.connection, "odsql_seen", seen)
        sql = query(
            "tables/merged_lines",
            name=quote(name),
            cells=reading.shape.cells,
            values=", ".join(reading.shape.values),
            columns=", ".join(
                f"{a} as {quote(b)}" for a, b in zip(names, table.columns, strict=True)
            ),
        )
        self.connection.execute(sql, self._bounds())
