"""Turning the rows that DuckDB has parsed into a table, while Python looks at few of them.

Python gives the columns their names and types from the ends of a long file. A row is plain if it
could change none of that. DuckDB casts the plain rows, and shows Python the others.
"""

from abc import ABC, abstractmethod
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from odsql.sql import Connection, query, quote
from odsql.tables.engine import create_table
from odsql.tables.source import Loaded, Source, SourceTable
from odsql.tables.table import Table

HEAD_LINES = 300
"""Python always reads this many of the first lines."""
SHORT_LINES = 1_100
"""Python reads all of a file that has no more lines than this."""


class Plain(NamedTuple):
    """SQL on a row of odsql_cells: whether it is plain, and if so its value in each column."""

    test: str
    values: list[str]
    cells: str = "cells"
    """What the values take for `cells`."""


class Parsed(ABC):
    """A file in the temporary table odsql_cells, which has each row's `line` and its `cells`."""

    def __init__(self, connection: Connection, source: Source) -> None:
        self.connection, self.source = connection, source

    @abstractmethod
    def row(self, line: int, cells: Any) -> Any:
        """Return one row as `table` takes it."""

    @abstractmethod
    def table(
        self, rows: dict[int, Any], source: Source, middle: range
    ) -> tuple[SourceTable, Plain | None]:
        """Return the table in `rows`, and what a plain row of the `middle` lines is, if any is."""

    def read(self, name: str, middle: range) -> Loaded | SourceTable:
        """Load the table `name`. Without plain rows in the `middle` lines, return the rows."""
        is_long = middle.stop > SHORT_LINES and middle
        needs_every_cell = self.source.options.missing or self.source.refuses_errors
        loaded = self._load(name, middle) if is_long and not needs_every_cell else None
        read = loaded or self.table(self._rows("true"), self.source, range(0))[0]
        self.connection.execute("drop table odsql_cells")
        return read

    def _load(self, name: str, middle: range) -> Loaded | None:
        """Show Python rows from the `middle` lines, until all that it has not seen are plain."""
        inside = f"line between {middle.start} and {middle.stop - 1}"
        seen = self._rows(f"not {inside}")
        while True:
            notices: list[str] = []
            source = replace(self.source, notify=notices.append)
            table, plain = self.table(dict(sorted(seen.items())), source, middle)
            if not plain:
                return None
            # The first few may well make the rest plain, as when a new key comes up.
            odd = f"{inside} and not coalesce({plain.test}, false) limit {5 * len(seen)}"
            if not (others := self._rows(odd, but=seen)):
                break
            seen |= others
        for notice in notices:
            self.source.notify(notice)
        lines = self._merge(name, table, list(seen), plain, middle)
        return Loaded(self.source, lines, name, table.columns, table.types, table.units)

    def _rows(self, condition: str, but: Container[int] = ()) -> dict[int, Any]:
        """Return the rows that meet an SQL condition, by their lines."""
        found = self.connection.execute(f"select line, cells from odsql_cells where {condition}")
        return {line: self.row(line, cells) for line, cells in found.fetchall() if line not in but}

    def _merge(
        self, name: str, table: SourceTable, seen: list[int], plain: Plain, middle: range
    ) -> Sequence[int]:
        """Make `name` of the rows that Python read and the plain ones, and return their lines."""
        connection = self.connection
        # By position, so that no name of the user's can clash with 'line'.
        names = [f"c{position}" for position in range(len(table.columns))]
        rows = ((line, *row) for line, row in zip(table.lines, table.rows, strict=True))
        read = Table(["line", *names], rows, types=["BIGINT", *table.types])
        create_table(connection, "odsql_read", read)
        create_table(connection, "odsql_seen", Table(["line"], zip(seen), types=["BIGINT"]))
        columns = (f"{a} as {quote(b)}" for a, b in zip(names, table.columns, strict=True))
        sql = query(
            "tables/merged_rows",
            name=quote(name),
            cells=plain.cells,
            values=", ".join(plain.values),
            columns=", ".join(columns),
        )
        [(size,)] = connection.execute(sql).fetchall()
        lines: Sequence[int] = range(table.lines[0], max(table.lines[-1] + 1, middle.stop))
        if size != len(lines):
            unseen = "select line from odsql_cells anti join odsql_seen using (line)"
            lines = sorted(chain(table.lines, *connection.execute(unseen).fetchall()))
        connection.execute("drop table odsql_read; drop table odsql_seen")
        return lines
