"""What a regular line of a long file looks like, and how DuckDB casts one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from odsql.sql import literal
from odsql.tables.cells import Row, Text, is_missing, parse_number
from odsql.tables.inference import Grid
from odsql.tables.options import WHITESPACE
from odsql.tables.source import SourceTable

_MISSING = "NA|N/A|n/a|#N/A|null|NULL"
_INTEGER = "-?[1-9][0-9]{0,14}|0"
_DAY = "[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}"
_MOMENT = _DAY + r" (?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]{5}[1-9])?"
_PATTERNS = {
    "BIGINT": _INTEGER,
    "HUGEINT": _INTEGER,
    "BOOLEAN": "(?i:true|false)",
    "DATE": _DAY,
    "TIMESTAMP": _MOMENT,
    "TIMESTAMP WITH TIME ZONE": _MOMENT + r"\+00:00",
}
_DELIMITERS = (",", ";", "|", "\t", WHITESPACE)
_WIDEST = 500
"""Beyond this many columns, matching a line costs DuckDB more than reading it costs Python."""


@dataclass(frozen=True)
class Shape:
    pattern: str
    """A regular expression, in RE2's syntax, for a whole regular line."""
    cells: str
    """SQL for the list of the cells of such a line, `text`."""
    values: tuple[str, ...]
    """SQL for each column's value, from that list, `cells`."""


def shape_of(
    grid: Grid, table: SourceTable, rows: list[Row], texts: Mapping[int, str], delimiter: str
) -> Shape | None:
    """Describe lines like the first rows of `table`, or return None if DuckDB cannot.

    `rows` and `texts` hold the cells and the text of the lines that `table` was read from.
    """
    sample = set(table.lines[:100])
    width = max(len(row.cells) for row in rows if row.line in sample)
    if not max(grid.positions) < width <= _WIDEST or delimiter not in _DELIMITERS:
        return None
    is_padded = any(
        re.search(rf" (?:\{delimiter}|$)|(?:^|\{delimiter}) ", texts[n]) for n in sample
    )
    quotes_everything = all(texts[line].lstrip().startswith('"') for line in sample) and not any(
        isinstance(cell, Text) for row in rows for cell in row.cells
    )
    patterns, values = [""] * width, []
    for name, kind, position in zip(table.columns, table.types, grid.positions, strict=True):
        cell = f"cells[{position + 1}]"
        if is_padded and delimiter != WHITESPACE:
            cell = f"trim({cell})"
        column = _column(grid.columns[name], table[name], kind, cell, delimiter)
        if column is None:
            return None
        patterns[position] = _with_quotes(column[0], grid.columns[name], quotes_everything)
        values.append(column[1])
    is_quoted = any(pattern.startswith('"') for pattern in patterns)
    text = "replace(text, '\"', '')" if is_quoted else "text"
    if delimiter == WHITESPACE:
        pattern = "[ \t]+".join(f"(?:{each})" for each in patterns)
        cells = f"string_split(replace({text}, chr(9), ' '), ' ')"
        cells = f"list_filter({cells}, lambda cell: cell <> '')"
        return Shape(f"[ \t]*{pattern}[ \t]*", cells, tuple(values))
    pad = " *" if is_padded else ""
    pattern = f"[{delimiter}]".join(f"{pad}(?:{each})?{pad}" for each in patterns)
    return Shape(pattern, f"string_split({text}, {literal(delimiter)})", tuple(values))


def _column(
    cells: Sequence[Any], values: list[Any], kind: str, cell: str, delimiter: str
) -> tuple[str, str] | None:
    """Return the pattern of a column's regular cells, and SQL for the value of `cell`."""
    if kind == "VARCHAR":
        pattern = _MISSING if all(map(is_missing, cells)) else _text(delimiter)
        return pattern, f"nullif({cell}, '')"
    if kind == "DOUBLE":
        mark = _decimal_mark(cells, values)
        if mark is None or mark == delimiter:
            return None
        whole = rf"[+-]?(?:0|[1-9][0-9]*)[{mark}][0-9]+(?:[eE][+-]?[0-9]+)?"
        pattern = rf"{whole}|{_INTEGER}|-?[1-9][eE][+-]?[0-9]+|nan|NaN|-?inf"
        cell = cell if mark == "." else f"replace({cell}, ',', '.')"
    elif kind in _PATTERNS:
        pattern = _PATTERNS[kind]
    else:
        return None
    if kind == "DATE" or kind.startswith("TIMESTAMP"):
        # A day that the calendar lacks must fail, and not become NULL.
        return pattern, f"nullif({cell}, '')::{kind}"
    return f"{pattern}|{_MISSING}", f"try_cast({cell} as {kind})"


def _with_quotes(pattern: str, cells: Sequence[Any], quotes_everything: bool) -> str:
    """Let a regular cell have quotes only where other cells had, since they mark text."""
    quoted = {isinstance(cell, Text) for cell in cells if not is_missing(cell)}
    if quotes_everything or quoted == {True}:
        return f'"(?:{pattern})"'
    return f'"(?:{pattern})"|{pattern}' if True in quoted else pattern


def _text(delimiter: str) -> str:
    """Return a pattern for text that has no quote or padding, and starts no comment."""
    edge = rf'[^{delimiter}"\x00-\x20\x7f-\xa0\x{{1680}}\x{{2000}}-\x{{205f}}\x{{3000}}\x{{feff}}'
    inside = rf'[^{delimiter}"\t]'
    return rf"{edge}#%!/`'](?:{inside}*{edge}])?"


def _decimal_mark(cells: Sequence[Any], values: list[Any]) -> str | None:
    """Return the mark under which the cells gave these values."""
    pairs = [(c, v) for c, v in zip(cells, values, strict=True) if v is not None and v == v]
    fitting = (mark for mark in ".," if all(parse_number(c, mark) == v for c, v in pairs))
    return next(fitting, None)
