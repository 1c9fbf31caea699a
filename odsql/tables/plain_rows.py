"""The rows of a long file that DuckDB casts by itself, since they could change no column's type."""

from collections.abc import Sequence
from typing import Any

from odsql.sql import all_of, literal
from odsql.tables.cells import CODE, Text, is_missing, is_word, parse_number
from odsql.tables.inference import Grid
from odsql.tables.source import SourceTable

_MISSING = "|NA|N/A|n/a|#N/A|null|NULL"
_INTEGER = "-?[1-9][0-9]{0,14}|0"
_DECIMAL = r"[+-]?(?:0|[1-9][0-9]*)[MARK][0-9]+(?:[eE][+-]?[0-9]+)?|-?[1-9][eE][+-]?[0-9]+"
_DAY = "[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}"
_MOMENT = _DAY + r" (?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]{1,6})?"
_PATTERNS = {
    "BIGINT": _INTEGER,
    "DOUBLE": f"{_DECIMAL}|{_INTEGER}|nan|NaN|-?inf",
    "BOOLEAN": "(?i:true|false)",
    "DATE": _DAY,
    "TIMESTAMP": _MOMENT,
    "TIMESTAMP WITH TIME ZONE": _MOMENT + "[+-][01][0-9](?::[0-5][0-9])?",
}
_TEXT = r"""[^\pZ\pC"#%!/`'](?:[^\pC"]*[^\pZ\pC"])?"""
"""Text that has no quote or padding, and starts no comment."""


def plain_test(grid: Grid, table: SourceTable, width: int, quotes_all: bool) -> str:
    """Return SQL for whether a row of odsql_cells is plain, by the rows that `table` has so far."""
    tests = {place: f"coalesce(trim(cells[{place + 1}]), '') = ''" for place in range(width)}
    for name, kind, place in zip(table.columns, table.types, grid.positions, strict=True):
        pattern = _pattern(grid.columns[name], table[name], kind, quotes_all)
        tests[place] = (
            f"regexp_full_match(cells[{place + 1}], {literal(f' *(?:{pattern}|{_MISSING}) *')})"
        )
        if kind.startswith(("DATE", "TIMESTAMP")):  # The calendar may lack the day.
            is_real = f"try_cast({_bare(place)} as {kind}) is not null"
            tests[place] += f" and ({is_real} or not contains(cells[{place + 1}], '-'))"
    # A row of nothing, or of rules such as '---', is not data.
    filled = (f"regexp_matches(cells[{i + 1}], '[[:alnum:]]')" for i in grid.positions[:5])
    return all_of([*tests.values(), f"({' or '.join(filled)})"])


def plain_values(grid: Grid, table: SourceTable) -> list[str]:
    """Return SQL for the value of each column in a plain row."""
    values = []
    for name, kind, place in zip(table.columns, table.types, grid.positions, strict=True):
        has_commas = kind == "DOUBLE" and _decimal_mark(grid.columns[name], table[name]) == ","
        cell = f"replace({_bare(place)}, ',', '.')" if has_commas else _bare(place)
        cast = f"try_cast({cell} as {kind})"
        values.append(f"nullif(trim({cell}), '')" if kind == "VARCHAR" else cast)
    return values


def _bare(place: int) -> str:
    return f"""replace(cells[{place + 1}], '"', '')"""


def _pattern(cells: Sequence[Any], values: list[Any], kind: str, quotes_all: bool) -> str:
    """Return a regular expression for the cells that would leave a column's type as it is."""
    if kind == "VARCHAR":
        given = [cell for cell in cells if not is_missing(cell)]
        if any(is_word(cell) or CODE.match(cell) for cell in given):
            return f'{_TEXT}|"{_TEXT}"'
        return f'"{_TEXT}"' if given and all(isinstance(cell, Text) for cell in given) else ""
    is_number = kind in ("BIGINT", "DOUBLE")
    mark = _decimal_mark(cells, values) if is_number else ""
    pattern = "" if mark is None else _PATTERNS.get(kind, "").replace("MARK", mark)
    return f'{pattern}|"(?:{pattern})"' if is_number or quotes_all else pattern


def _decimal_mark(cells: Sequence[Any], values: list[Any]) -> str | None:
    """Return the mark under which the cells gave these values. With units in them there is none."""
    pairs = [(c, v) for c, v in zip(cells, values, strict=True) if v is not None and v == v]
    return next((mark for mark in ".," if all(parse_number(c, mark) == v for c, v in pairs)), None)
