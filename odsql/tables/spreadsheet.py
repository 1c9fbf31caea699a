"""Writing an Excel workbook in which text stays text and numbers keep every digit."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from odsql.errors import InputError
from odsql.tables.engine import Rows
from odsql.tables.names import ROWS_SHEET, UNITS_HEADER, UNITS_SHEET
from odsql.tables.values import to_text

_MAX_ROWS = 1_048_575
_MAX_COLUMNS = 16_384
_MAX_TEXT = 32_767
_MISWRITTEN = re.compile(r"^<r>.*</r>$|_x\w{4}_x\w{4}_", re.DOTALL)
"""XlsxWriter would copy the one into the file as XML, and escape only half of the other. Such text
is written letter by letter."""


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a double can need 17."""

    def __format__(self, specification: str) -> str:
        return float.__repr__(self)


def check_size(rows: int, columns: int) -> None:
    if rows > _MAX_ROWS:
        raise _too_large(f"{_MAX_ROWS:,} rows, and there are {rows:,}")
    if columns > _MAX_COLUMNS:
        raise _too_large(f"{_MAX_COLUMNS:,} columns, and there are {columns:,}")


def write_workbook(units: Mapping[str, str | None], rows: Rows, path: Path) -> None:
    """Write the rows under the keys of `units`, and the units on a second sheet."""
    try:
        with Workbook(path, {"constant_memory": True, "tmpdir": path.parent}) as book:
            _Sheet(book, ROWS_SHEET).fill(list(units), rows)
            if listed := [(name, unit) for name, unit in units.items() if unit]:
                _Sheet(book, UNITS_SHEET).fill(UNITS_HEADER, listed)
    except FileCreateError as error:
        raise error.args[0] from None


class _Sheet:
    def __init__(self, book: Workbook, name: str) -> None:
        self.sheet = book.add_worksheet(name)
        self.bold = book.add_format({"bold": True})
        self.day = book.add_format({"num_format": "yyyy-mm-dd"})
        self.moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        # Without this format, Excel turns text into a formula or number once its cell is edited.
        self.text = book.add_format({"num_format": "@"})

    def fill(self, columns: Sequence[str], rows: Rows) -> None:
        for column, name in enumerate(columns):
            self.sheet.set_column(column, column, min(max(len(name) + 4, 12), 40))
            self._write_text(0, column, name, self.bold)
        last = 0
        for last, values in enumerate(rows, 1):
            for column, value in enumerate(values):
                if value is not None:
                    self._write(last, column, value)
        self.sheet.freeze_panes(1, 0)
        self.sheet.autofilter(0, 0, last, len(columns) - 1)

    def _write(self, row: int, column: int, value: Any) -> None:
        if isinstance(value, bool):
            self.sheet.write_boolean(row, column, value)
        elif _fits_double(value):
            self.sheet.write_number(row, column, _Exact(value))
        elif isinstance(value, date) and _fits_calendar(value):
            style = self.moment if isinstance(value, datetime) else self.day
            self.sheet.write_datetime(row, column, value, style)
        else:
            self._write_text(row, column, to_text(value), self.text)

    def _write_text(self, row: int, column: int, text: str, style: Any) -> None:
        if _MISWRITTEN.search(text):
            status = self.sheet.write_rich_string(row, column, *text, style)
        else:
            status = self.sheet.write_string(row, column, text, style)
        if status:
            raise _too_large(f"{_MAX_TEXT:,} characters in a cell")


def _fits_double(value: Any) -> bool:
    if isinstance(value, int | Decimal):
        return -(2**53) <= value <= 2**53
    return isinstance(value, float) and math.isfinite(value)


def _fits_calendar(value: date) -> bool:
    """Excel cannot hold a time zone, a fraction of a millisecond or a day before 1901."""
    if isinstance(value, datetime) and (value.tzinfo or value.microsecond % 1000):
        return False
    return value.year > 1900


def _too_large(limit: str) -> InputError:
    return InputError(f"Excel holds at most {limit}. Export to .parquet or .csv instead.")
