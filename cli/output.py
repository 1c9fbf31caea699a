"""Prints rows on standard output, and notices on standard error."""

import logging
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import odsql
from odsql.errors import log

from .options import Format

if TYPE_CHECKING:
    from odsql import Study, Table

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


def brief(table: "Table", study: "Study") -> "Table":
    """Prepare a study's rows for the eye, with the labels of values and without the ids.

    The parameters go too, which the rows share. Arrays are wide, so the objectives precede them.
    """
    from odsql.workspace import problem_of

    problem = problem_of(study)
    names = [name for name in table.columns if name not in (*_IDS, *problem.parameters)]
    types = dict(zip(table.columns, table.types, strict=True))
    if any(types[name].endswith("[]") for name in names):
        objectives = {name.lower() for name in problem.objectives}
        names.sort(key=lambda name: name.lower() not in objectives)
    cells = {name: table[name] for name in names}
    for name, variable in problem.variables.items():
        if variable.labels and name in cells:
            cells[name] = [_labelled(cell, variable.labels) for cell in cells[name]]
            types[name] = "VARCHAR[]" if variable.count else "VARCHAR"
    heads = ["governing" if name == "odsql_governing" else name for name in names]
    rows = zip(*cells.values(), strict=True)
    return odsql.Table(heads, rows, types=map(types.__getitem__, names), units=table.units)


def _labelled(cell: Any, labels: Mapping[Any, str]) -> Any:
    """Return a value with its label. An array has room only for the labels."""
    from odsql.tables import format_cell

    if isinstance(cell, list | tuple):
        return [labels.get(member, member) for member in cell]
    return f"{format_cell(cell)} ({labels[cell]})" if cell in labels else cell


def transposed(table: "Table", *, own_columns: bool = False) -> "Table":
    """Turn a variant's rows into columns, one a scenario, without what is empty.

    The columns that odsql adds are left out too, unless `own_columns` is true.
    """
    from odsql.tables import format_cell

    heads = [row.get("odsql_scenario") or "value" for row in table]
    rows = [
        (name, *map(format_cell, table[name]), table.units.get(name))
        for name in table.columns
        if own_columns or (name != "error" and not name.startswith("odsql_"))
        if any(cell is not None for cell in table[name])
    ]
    return odsql.Table(["name", *heads, "unit"], rows)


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
