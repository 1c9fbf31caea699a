"""The tables and pictures of `odsql details`, as the page shows them."""

import base64
from pathlib import PurePath
from typing import NamedTuple

from odsql.reports.privacy import public
from odsql.reports.quantity import rounded_column
from odsql.tables import Table, format_cell, is_number_type

MOST_ATTACHED_ROWS = 5_000

_UNITS = {"mm", "cm", "m", "m2", "m3", "kg", "N", "kN", "kNm", "kPa", "MPa", "kW", "kWh", "EUR"}
"""The endings of a column's name, after an underscore, that are shown as its unit."""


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


def title_of(name: str) -> str:
    """Turn a file's name such as 'bill_of_materials' or 'plan.svg' into a title."""
    stem = PurePath(name).stem if name.lower().endswith((".svg", ".png")) else name
    return stem[:1].upper() + stem[1:].replace("_", " ")


def picture_address(name: str, picture: bytes) -> str:
    """Return a picture as an address for an <img>, where SVG runs no script and loads nothing."""
    kind = "svg+xml" if name.lower().endswith(".svg") else "png"
    if kind != "png":
        picture = public(picture.decode(errors="surrogateescape")).encode(errors="surrogateescape")
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def attached_table(name: str, table: Table) -> AttachedTable:
    """Lay a table out for people. Nothing is added up: only its author knows what may be."""
    headings = list(map(_heading, table.columns, table.types))
    shown = table[:MOST_ATTACHED_ROWS]
    rows = list(zip(*(rounded_column(shown[column]) for column in shown.columns), strict=True))
    return AttachedTable(title_of(name), len(table), headings, rows)


def _heading(column: str, kind: str) -> Heading:
    stem, _, ending = column.rpartition("_")
    label, unit = (stem, ending) if stem and ending in _UNITS else (column, "")
    return Heading(format_cell(label.replace("_", " ")), unit, is_number_type(kind))
