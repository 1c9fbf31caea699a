"""Reading CSV and other delimited text.

DuckDB parses the cells. From them Python finds the header, the units, the footer and each column's
type.
"""

import re
from itertools import chain
from typing import Any

import duckdb

from odsql.errors import InputError
from odsql.sql import Connection, literal, query, reason
from odsql.tables.cells import Row, Text, is_comment, is_missing, needs_quotes
from odsql.tables.dialect import (
    cell_from,
    find_delimiter,
    first_rows,
    standard_csv,
    with_literal_quotes,
    with_plain_lines,
)
from odsql.tables.engine import as_file
from odsql.tables.header import HEAD
from odsql.tables.inference import infer
from odsql.tables.layout import find_grid
from odsql.tables.options import MAX_COLUMNS, MAX_LINE_LENGTH
from odsql.tables.parsed import HEAD_LINES, Parsed, Plain
from odsql.tables.plain_rows import plain_rows
from odsql.tables.source import Loaded, Source, SourceTable

_TAIL_LINES = 100
"""Python always reads this many of the last lines."""
_NARROW = 500
"""Up to this many cells are kept as a tuple, which is quicker. A list of more takes less memory."""


def read_delimited(
    connection: Connection, text: str, name: str, source: Source
) -> Loaded | SourceTable:
    """Return the rows of a short file, or load those of a long one into the table `name`."""
    text = with_plain_lines(text)
    _check_line_lengths(text, source)
    delimiter = find_delimiter(text, source.options)
    cells = _Cells(connection, text, delimiter, source)
    del text
    first = (source.options.header_row or 0) + HEAD_LINES
    last = min(source.options.last_row or cells.size, cells.size) - _TAIL_LINES
    return cells.read(name, range(first, last))


def _check_line_lengths(text: str, source: Source) -> None:
    # A line past the limit covers the whole of one of these stretches.
    step = MAX_LINE_LENGTH // 2
    if all(text.find("\n", end - step, end) >= 0 for end in range(step, len(text), step)):
        return
    lengths = list(map(len, text.split("\n")))
    if (longest := max(lengths)) > MAX_LINE_LENGTH:
        raise source.error(
            lengths.index(longest) + 1,
            f"it has {longest:,} characters, and the limit is {MAX_LINE_LENGTH:,}. "
            "Put each row on a line of its own, or use Parquet.",
        )


class _Cells(Parsed):
    """A delimited file, in which a row's `cells` are texts."""

    def __init__(self, connection: Connection, text: str, delimiter: str, source: Source) -> None:
        super().__init__(connection, source)
        self.delimiter = delimiter
        self.width = max([1, *map(len, first_rows(text, delimiter, source.options))])
        source.check_width(self.width)
        text, mark = standard_csv(text, delimiter, source.options)
        self.size = text.count("\n")
        while fault := self._parse(text, mark):
            if "Number of Columns" in fault and self.width <= MAX_COLUMNS:
                self.width *= 2
            elif (mended := with_literal_quotes(text, mark)) != text:
                text = mended
            else:
                raise self._refusal(fault, text)

    def _parse(self, text: str, delimiter: str) -> str | None:
        """Fill the table, or return DuckDB's complaint."""
        parts = {
            "delimiter": literal(delimiter),
            "columns": ", ".join(f"c{position}: 'varchar'" for position in range(self.width)),
            "gather": "row" if self.width <= _NARROW else "list_value",
            "longest": str(4 * min(len(text), MAX_LINE_LENGTH) + 100),
        }
        with as_file(text) as file:
            # Counting the lines of each row is slow, and only needed if some cell has several.
            for lines in ("1", "len(string_split(concat(*columns(*)), chr(10)))"):
                try:
                    self.connection.execute(query("tables/cells", file=file, lines=lines, **parts))
                except duckdb.InvalidInputException as error:
                    return reason(error)
                [(end,)] = self.connection.execute("select sum(lines) from odsql_cells").fetchall()
                if end == self.size:
                    return None
        # DuckDB drops a row whose quote is still open where the file ends.
        raise self._unclosed((end or 0) + 1)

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

    def row(self, line: int, cells: Any) -> Row:
        return Row(line, [cell_from(cell) for cell in cells if cell is not None])

    def table(
        self, rows: dict[int, Any], source: Source, middle: range
    ) -> tuple[SourceTable, Plain | None]:
        kept = list(rows.values())
        if quotes_all := _quotes_everything(kept[:HEAD]):
            kept = [Row(line, [str(c) if c else None for c in own]) for line, own, _ in kept]
        grid = find_grid(kept, source, self.delimiter, whole=not middle)
        table = infer(grid, source, self.delimiter)
        if not middle or not table or table.lines[0] > middle[0] or table.lines[-1] < middle[-1]:
            return table, None
        return table, plain_rows(grid, table, self.width, quotes_all)


def _quotes_everything(rows: list[Row]) -> bool:
    """Return whether quotes say nothing, since even names that need none have them."""
    filled = [row for row in rows if any(row.cells) and not is_comment(row)]
    width = max((len(row.cells) for row in filled), default=0)
    table = [row.cells for row in filled if len(row.cells) == width]
    if not all(isinstance(cell, Text) or is_missing(cell) for cell in chain(*table)):
        return False
    names = (cell for cell in chain(*table[:1]) if isinstance(cell, Text))
    return not all(needs_quotes(cell, alone=width == 1) for cell in names)
