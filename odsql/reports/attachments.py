"""The tables and pictures of `odsql details`, as the page shows them."""

import base64
import math
import re
from pathlib import PurePath
from typing import NamedTuple

from odsql.tables import Table, format_cell, format_column, is_number_type

MOST_ATTACHED_ROWS = 5_000

_UNITS = {"mm", "cm", "m", "m2", "m3", "kg", "N", "kN", "kNm", "kPa", "MPa", "kW", "kWh", "EUR"}
"""The endings of a column's name, after an underscore, that are shown as its unit."""
_BILLS = {"bill", "bom", "boq", "quantities"}
"""A table with one of these words in its name gets a total."""
_AMOUNTS = {"total", "mass", "weight", "cost", "pieces", "quantity", "qty", "count"}
_RATES = {"unit", "per", "each"}
"""A column of a bill is added up if its name has a word of `_AMOUNTS`, and none of these."""


class Heading(NamedTuple):
    label: str
    unit: str
    numeric: bool


class AttachedTable(NamedTuple):
    title: str
    size: int
    """The number of its rows, of which `rows` holds the first as text."""
    headings: list[Heading]
    rows: list[tuple[str, ...]]
    total: list[str] | None


def title_of(name: str) -> str:
    """Turn a file's name such as 'bill_of_materials' or 'plan.svg' into a title."""
    stem = PurePath(name).stem if name.lower().endswith((".svg", ".png")) else name
    return stem[:1].upper() + stem[1:].replace("_", " ")


def picture_address(name: str, picture: bytes) -> str:
    """Return a picture as an address for an <img>, where SVG runs no script and loads nothing."""
    kind = "svg+xml" if name.lower().endswith(".svg") else "png"
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def attached_table(name: str, table: Table) -> AttachedTable:
    """Lay a table out for people. A bill gets a total, unless its last row is one already."""
    headings = list(map(_heading, table.columns, table.types))
    totals = [
        _total(table[column]) if heading.numeric and _adds_up(column) else None
        for column, heading in zip(table.columns, headings, strict=True)
    ]
    is_bill = _words(name) & _BILLS and any(each is not None for each in totals)
    shown = table[:MOST_ATTACHED_ROWS]
    has_total = is_bill and "total" not in _words(str(table.rows[-1][0]))
    # The total is spelled with its column, so that the decimal places line up.
    columns = zip(*shown.rows, *[totals] * bool(has_total), strict=True)
    rows = list(zip(*map(format_column, columns), strict=True))
    total = [f"Total {rows[-1][0]}".strip(), *rows.pop()[1:]] if has_total else None
    return AttachedTable(title_of(name), len(table), headings, rows, total)


def _heading(column: str, kind: str) -> Heading:
    stem, _, ending = column.rpartition("_")
    label, unit = (stem, ending) if stem and ending in _UNITS else (column, "")
    return Heading(format_cell(label.replace("_", " ")), unit, is_number_type(kind))


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", name.lower()))


def _adds_up(column: str) -> bool:
    return bool(_words(column) & _AMOUNTS) and not _words(column) & _RATES


def _total(values: list[float | None]) -> float:
    numbers = [value for value in values if value is not None]
    return sum(numbers) if all(type(each) is int for each in numbers) else math.fsum(numbers)
