"""Reading CSV and other delimited text.

DuckDB parses the cells. From them Python finds the header, the units, the footer and each column's
type. Of a long file it is shown only both ends and the rows that are not plain, and DuckDB casts
the others.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

import duckdb

from odsql.errors import InputError
from odsql.sql import Connection, literal, query, quote, reason
from odsql.tables.cells import Row, Text, is_comment, is_missing, needs_quotes
from odsql.tables.dialect import (
    cell_from,
    find_delimiter,
    first_rows,
    standard_csv,
    with_plain_lines,
)
from odsql.tables.engine import as_file, create_table
from odsql.tables.header import HEAD
from odsql.tables.inference import infer
from odsql.tables.layout import find_grid
from odsql.tables.options import MAX_COLUMNS, MAX_LINE_LENGTH
from odsql.tables.plain_rows import plain_test, plain_values
from odsql.tables.source import Loaded, Source, SourceTable
from odsql.tables.table import Table

_HEAD = 1_000
_TAIL = 100
"""Python always reads this many of the first and last lines."""


def read_delimited(
    connection: Connection, text: str, name: str, source: Source
) -> Loaded | SourceTable:
    """Return the rows of a short file, or load those of a long one into the table `name`."""
    text = with_plain_lines(text)
    _check_line_lengths(text, source)
    delimiter = find_delimiter(text, source.options)
    width = max(map(len, first_rows(text, delimiter, source.options)), default=1)
    cells = _Cells(connection, *standard_csv(text, delimiter, source.options), width, source)
    del text
    first = (source.options.header_row or 0) + _HEAD
    last = min(source.options.last_row or cells.size, cells.size) - _TAIL
    middle = range(first, 0 if source.options.missing or source.refuses_errors else last)
    read = _read(cells, middle, delimiter, name)
    connection.execute("drop table odsql_cells")
    return read


def _check_line_lengths(text: str, source: Source) -> None:
    lengths = list(map(len, text.split("\n")))
    if (longest := max(lengths)) > MAX_LINE_LENGTH:
        raise source.error(
            lengths.index(longest) + 1,
            f"it has {longest:,} characters, and the limit is {MAX_LINE_LENGTH:,}. "
            "Put each row on a line of its own, or use Parquet.",
        )


class _Cells:
    """The temporary table odsql_cells: each row's `line`, and the list of its `cells`."""

    def __init__(
        self, connection: Connection, text: str, delimiter: str, width: int, source: Source
    ) -> None:
        self.connection, self.source, self.width = connection, source, max(width, 1)
        self.size = text.count("\n")
        source.check_width(width)
        with as_file(text) as file:
            while fault := self._parse(file, delimiter, text):
                if "Number of Columns" not in fault or self.width > MAX_COLUMNS:
                    raise self._refusal(fault, text)
                self.width *= 2
        # DuckDB drops a row whose quote is still open where the file ends.
        [(end,)] = connection.execute("select sum(lines) from odsql_cells").fetchall()
        if end != self.size:
            raise self._unclosed((end or 0) + 1)

    def _parse(self, file: str, delimiter: str, text: str) -> str | None:
        """Fill the table, or return DuckDB's complaint."""
        names = [f"c{position}" for position in range(self.width)]
        counted = "len(string_split(array_to_string(cells, ''), chr(10)))"
        sql = query(
            "tables/cells",
            file=file,
            delimiter=literal(delimiter),
            columns=", ".join(f"{name}: 'varchar'" for name in names),
            lines=counted if '"' in text else "1",
            longest=str(4 * min(len(text), MAX_LINE_LENGTH) + 100),
        )
        try:
            self.connection.execute(sql)
        except duckdb.InvalidInputException as error:
            return reason(error)
        return None

    def _refusal(self, fault: str, text: str) -> InputError:
        original = re.search(r"Original Line: (.{1,200})", fault)
        if "quote" in fault and original and (start := f"\n{text}".find(f"\n{original[1]}")) >= 0:
            return self._unclosed(text.count("\n", 0, start) + 1)
        return InputError(f"{self.source.label} cannot be read. {fault.partition('Possible')[0]}")

    def _unclosed(self, line: int) -> InputError:
        return self.source.error(
            line,
            "a quote opens here and does not close at the end of its cell. "
            'Close it, and write "" for one inside text. If this is a title, give --header-row.',
        )

    def rows(self, condition: str, most: int | None = None) -> dict[int, Row]:
        """Return the rows that meet an SQL condition, by their lines."""
        limit = f"limit {most}" if most else ""
        found = self.connection.execute(
            f"select line, cells from odsql_cells where {condition} {limit}"
        ).fetchall()
        return {
            line: Row(line, [cell_from(cell) for cell in cells if cell is not None])
            for line, cells in found
        }


def _read(cells: _Cells, middle: range, delimiter: str, name: str) -> Loaded | SourceTable:
    """Show Python rows from the `middle` lines, until all that it has not seen are plain."""
    inside = f"line between {middle.start} and {middle.stop - 1}"
    seen = cells.rows(f"not {inside}")
    for most in chain([_HEAD], repeat(None)):
        notices: list[str] = []
        source = replace(cells.source, notify=notices.append) if middle else cells.source
        rows = [seen[line] for line in sorted(seen)]
        if quotes_all := _quotes_everything(rows[:HEAD]):
            rows = [Row(line, [str(c) if c else None for c in own]) for line, own, _ in rows]
        grid = find_grid(rows, source, delimiter, whole=not middle)
        table = infer(grid, source, delimiter)
        if not middle:
            return table
        if not table or table.lines[0] > middle[0] or table.lines[-1] < middle[-1]:
            return _read(cells, range(0), delimiter, name)
        plain = plain_test(grid, table, cells.width, quotes_all)
        others = cells.rows(f"{inside} and not coalesce({plain}, false)", most)
        if others.keys() <= seen.keys() and len(others) != most:
            break
        seen |= others
    for notice in notices:
        cells.source.notify(notice)
    lines = _merge(cells.connection, name, table, list(seen), plain_values(grid, table))
    return Loaded(cells.source, lines, name, table.columns, table.types, table.units)


def _quotes_everything(rows: list[Row]) -> bool:
    """Return whether quotes say nothing, since even names that need none have them."""
    filled = [row for row in rows if any(row.cells) and not is_comment(row)]
    width = max((len(row.cells) for row in filled), default=0)
    table = [row.cells for row in filled if len(row.cells) == width]
    if not all(isinstance(cell, Text) or is_missing(cell) for cell in chain(*table)):
        return False
    names = (cell for cell in chain(*table[:1]) if isinstance(cell, Text))
    return not all(needs_quotes(cell, alone=width == 1) for cell in names)


def _merge(
    connection: Connection, name: str, table: SourceTable, seen: list[int], values: list[str]
) -> Sequence[int]:
    """Make `name` of the rows that Python read and the plain ones, and return their lines."""
    # By position, so that no name of the user's can clash with 'line'.
    names = [f"c{position}" for position in range(len(table.columns))]
    rows = ((line, *row) for line, row in zip(table.lines, table.rows, strict=True))
    read = Table(["line", *names], rows, types=["BIGINT", *table.types])
    create_table(connection, "odsql_read", read)
    create_table(connection, "odsql_seen", Table(["line"], zip(seen), types=["BIGINT"]))
    columns = (f"{a} as {quote(b)}" for a, b in zip(names, table.columns, strict=True))
    sql = query(
        "tables/merged_rows", name=quote(name), values=", ".join(values), columns=", ".join(columns)
    )
    [(size,)] = connection.execute(sql).fetchall()
    lines: Sequence[int] = range(table.lines[0], table.lines[-1] + 1)
    if size != len(lines):
        plain = connection.execute("select line from odsql_cells anti join odsql_seen using (line)")
        lines = sorted([*table.lines, *chain.from_iterable(plain.fetchall())])
    connection.execute("drop table odsql_read; drop table odsql_seen")
    return lines
