"""The rows of a long file that DuckDB casts by itself, since they could change no column's type."""

from collections.abc import Sequence
from typing import Any

from odsql.sql import all_of, literal
from odsql.tables.cells import CODE, Text, is_missing, is_word, parse_number
from odsql.tables.inference import Grid
from odsql.tables.parsed import Plain
from odsql.tables.source import SourceTable

_MISSING = "|NA|N/A|n/a|null|NULL"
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


def plain_rows(grid: Grid, table: SourceTable, width: int, quotes_all: bool) -> Plain:
    """Describe the rows that are like those that `table` has so far."""
    tests = {place: f"coalesce(trim(cells[{place + 1}]), '') = ''" for place in range(width)}
    values, errorless = [], table.source.errorless_columns(table.columns)
    for name, kind, place in zip(table.columns, table.types, grid.positions, strict=True):
        cells, cell = grid.columns[name], f"cells[{place + 1}]"
        mark = _decimal_mark(cells, table[name]) if kind in ("BIGINT", "DOUBLE") else ""
        has_quotes = quotes_all or Text in map(type, cells)
        pattern = _pattern(cells, kind, mark, has_quotes, quotes_all)
        pattern += "|#N/A" * (name not in errorless)
        tests[place] = f"regexp_full_match({cell}, {literal(f' *(?:{pattern}|{_MISSING}) *')})"
        values.append(_value(cell, kind, mark, has_quotes))
        if kind.startswith(("DATE", "TIMESTAMP")):  # The calendar may lack the day.
            tests[place] += f" and ({values[-1]} is not null or not contains({cell}, '-'))"
    # A row of nothing, or of rules such as '---', is not data.
    filled = " ".join(
        f"when regexp_matches(cells[{i + 1}], '[[:alnum:]]') then true" for i in grid.positions[:5]
    )
    return Plain(all_of([*tests.values(), f"case {filled} end"]), values)


def _value(cell: str, kind: str, mark: str | None, has_quotes: bool) -> str:
    """Return SQL for the value of a plain cell."""
    cell = f"""replace({cell}, '"', '')""" if has_quotes else cell
    cell = f"replace({cell}, ',', '.')" if mark == "," else cell
    cell = cell if mark else f"nullif(trim({cell}), '')"  # Only a number's cast ignores padding.
    return f"try_cast({cell} as {kind})"


def _pattern(
    cells: Sequence[Any], kind: str, mark: str | None, has_quotes: bool, quotes_all: bool
) -> str:
    """Return a regular expression for the cells that would leave a column's type as it is."""
    if kind == "VARCHAR":
        given = [cell for cell in cells if not is_missing(cell)]
        if any(is_word(cell) or CODE.match(cell) for cell in given):
            return f'{_TEXT}|"{_TEXT}"' if has_quotes else _TEXT
        return f'"{_TEXT}"' if given and all(isinstance(cell, Text) for cell in given) else ""
    pattern = "" if mark is None else _PATTERNS.get(kind, "").replace("MARK", mark)
    return f'{pattern}|"(?:{pattern})"' if quotes_all or (mark and has_quotes) else pattern


def _decimal_mark(cells: Sequence[Any], values: list[Any]) -> str | None:
    """Return the mark under which the cells gave these values. With units in them there is none."""
    pairs = [(c, v) for c, v in zip(cells, values, strict=True) if v is not None and v == v]
    return next((mark for mark in ".," if all(parse_number(c, mark) == v for c, v in pairs)), None)
