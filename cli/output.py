"""Prints rows on standard output, and notices on standard error."""

import logging
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import odsql
from odsql.errors import count, log

from .options import Format

if TYPE_CHECKING:
    from odsql import Problem, Study, Table

_NOT_SHOWN = ("stage", "evaluation_id", "variant_id", "preferred")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, because a live display puts its own stream in place.
        print(self.format(record), file=sys.stderr)


def show_notices() -> None:
    if not log.handlers:
        log.addHandler(_Notices())
    log.setLevel(logging.INFO)
    log.propagate = False


def show(table: "Table", form: Format, notes: Mapping[str, str] | None = None) -> None:
    """Print rows. On a terminal, `notes` stand under the names and the units of their columns."""
    from odsql.tables import render

    if form != Format.table:
        print(render(table, form.value).rstrip("\n"))
    elif table.columns:
        print("\n".join(_lines(table, notes or {})))
    sys.stdout.flush()


def show_designs(
    rows: "Table", study: "Study", form: Format, *, every: bool = False, named: str = ""
) -> None:
    """Print a study's designs, and say how each figure is taken over the scenarios.

    A terminal gets what a decision needs. Outputs that nothing reads are left out there, unless
    `every` one is wanted, or the text `named` mentions them.
    """
    from odsql.workspace import layout_of

    layout = layout_of(study, rows)
    if form != Format.table:
        show(rows, form)
        layout.note_reductions(rows)
        return
    unread = [name for name in layout.unread if not (every or name.lower() in named.lower())]
    show(brief(rows, layout.problem, unread), form, layout.reductions)
    if rows and unread:
        log.info("--all adds %s that nothing reads.", count(len(unread), "output"))


def brief(table: "Table", problem: "Problem", unread: Sequence[str] = ()) -> "Table":
    """Lead with the number, the variables and the objectives. Arrays are wide, so they follow.

    Values get their labels. The parameters are left out, since the rows share them.
    """
    names = [n for n in table.columns if n not in (*_NOT_SHOWN, *problem.parameters, *unread)]
    single = [name for name, variable in problem.variables.items() if not variable.count]
    names.sort(key=lambda n: (n not in single, n.lower() not in problem.objectives_in_order))
    types = dict(zip(table.columns, table.types, strict=True))
    cells = {name: table[name] for name in names}
    for name, variable in problem.variables.items():
        if variable.labels and name in cells:
            cells[name] = [_labelled(cell, variable.labels) for cell in cells[name]]
            types[name] = "VARCHAR[]" if variable.count else "VARCHAR"
    heads = ["design", *("governing" if name == "odsql_governing" else name for name in names)]
    columns = [[f"#{number}" for number in table["variant_id"]], *cells.values()]
    kinds = ["VARCHAR", *map(types.__getitem__, names)]
    if "preferred" in table.columns:
        columns.append(["preferred" * is_preferred for is_preferred in table["preferred"]])
        heads, kinds = [*heads, "choice"], [*kinds, "VARCHAR"]
    return odsql.Table(heads, zip(*columns, strict=True), types=kinds, units=table.units)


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
        if own_columns or (name != message_column(table) and not name.startswith("odsql_"))
        if any(cell is not None for cell in table[name])
    ]
    return odsql.Table(["name", *heads, "unit"], rows)


def _lines(table: "Table", notes: Mapping[str, str]) -> list[str]:
    """Align a table as text. A wide table is split into blocks, so that no number is cut short."""
    from rich.cells import cell_len
    from rich.console import Console

    from odsql.tables import format_cell, format_column, is_number_type
    from odsql.tables.formatting import SHOWN_MEMBERS

    captions = [each for each in (table.units, notes) if any(map(each.get, table.columns))]
    columns = []
    for place, (name, kind) in enumerate(zip(table.columns, table.types, strict=True)):
        head = [format_cell(name), *(format_cell(each.get(name)) for each in captions)]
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


def message_column(evaluations: "Table") -> str:
    """Return the column of failures' messages, since a parameter may be called `error`."""
    return "odsql_error" if "odsql_error" in evaluations.columns else "error"
