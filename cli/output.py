"""Prints rows on standard output, and notices on standard error."""

import logging
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

import odsql
from odsql.errors import log

from .options import Format

if TYPE_CHECKING:
    from odsql import Table

_IDS = ("stage", "evaluation_id", "variant_id")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, because a live display puts its own stream in place.
        print(self.format(record), file=sys.stderr)


def show_notices() -> None:
    if not log.handlers:
        log.addHandler(_Notices())
    log.setLevel(logging.INFO)
    log.propagate = False


def show(table: "Table", form: Format) -> None:
    from odsql.tables import render

    if form != Format.table:
        print(render(table, form.value).rstrip("\n"))
    elif table.columns:
        print("\n".join(_lines(table)))
    sys.stdout.flush()


def brief(table: "Table", parameters: Iterable[str]) -> "Table":
    """Drop the ids from a study's rows, and the parameters, which all rows share."""
    hidden = {*_IDS, *parameters}
    kept = [place for place, name in enumerate(table.columns) if name not in hidden]
    return odsql.Table(
        [table.columns[place] for place in kept],
        [[row[place] for place in kept] for row in table.rows],
        types=[table.types[place] for place in kept],
        units=table.units,
    )


def transposed(table: "Table") -> "Table":
    """Turn one wide row into a column, without the cells that are empty or odsql's own."""
    from odsql.tables import format_cell

    cells = table[0].items()
    rows = [
        (name, format_cell(cell), table.units.get(name))
        for name, cell in cells
        if cell is not None and name != "error" and not name.startswith("odsql_")
    ]
    return odsql.Table(["name", "value", "unit"], rows)


def _lines(table: "Table") -> list[str]:
    """Align a table as text. A wide table is split into blocks, so that no number is cut short."""
    from rich.cells import cell_len
    from rich.console import Console

    from odsql.tables import format_cell, format_column, is_number_type
    from odsql.tables.formatting import SHOWN_MEMBERS

    has_units = any(table.units.get(name) for name in table.columns)
    columns = []
    for place, (name, kind) in enumerate(zip(table.columns, table.types, strict=True)):
        head = [format_cell(name), *[format_cell(table.units.get(name))] * has_units]
        cells = format_column((row[place] for row in table.rows), SHOWN_MEMBERS)
        cells = [cell.replace("\n", " | ").replace("\t", " ") for cell in cells]
        width = max(map(cell_len, head + cells))
        padded = [
            gap + cell if is_number_type(kind) else cell + gap
            for cell in [*head, "-" * width, *cells]
            for gap in [" " * (width - cell_len(cell))]
        ]
        columns.append((width, padded))
    room = Console().width if sys.stdout.isatty() else sys.maxsize
    blocks: list[list[list[str]]] = [[]]
    used = 0
    for width, padded in columns:
        if blocks[-1] and used + width > room:
            blocks.append([columns[0][1]])
            used = columns[0][0] + 2
        blocks[-1].append(padded)
        used += width + 2
    lines = [
        line
        for block in blocks
        for line in ["", *("  ".join(row).rstrip() for row in zip(*block, strict=True))]
    ]
    return lines[1:]
