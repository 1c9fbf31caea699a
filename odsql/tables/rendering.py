"""Rows as CSV, JSON and Markdown text."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from odsql.errors import InputError, suggest
from odsql.tables.engine import TypedRows
from odsql.tables.formatting import format_column, title
from odsql.tables.values import is_number_type, json_lines
from odsql.tables.writing import write_table

_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


def render(table: TypedRows, format: str) -> str:
    """Return `table` as 'csv', 'json' or 'markdown', ending with a line end.

    CSV and JSON keep every digit; JSON has null for NaN and infinities. Markdown is for people.
    """
    match format:
        case "csv":
            return _csv(table) if table.columns else "\n"
        case "json":
            lines = json_lines(table.columns, table.rows, as_array=True, keep_non_finite=False)
            return "".join(lines)
        case "markdown":
            return _markdown(table)
    raise InputError(f"'{format}' is not a format. {suggest(format, ['csv', 'json', 'markdown'])}")


def _csv(table: TypedRows) -> str:
    with TemporaryDirectory(prefix="odsql-") as folder:
        write_table(table, path := Path(folder, "rows.csv"))
        return path.read_bytes().decode()


def _markdown(table: TypedRows) -> str:
    columns = []
    units = {_escaped(name): _escaped(unit) for name, unit in table.units.items()}
    for at, (name, kind) in enumerate(zip(table.columns, table.types, strict=True)):
        cells = [title(_escaped(name), units)]
        cells += map(_escaped, format_column(row[at] for row in table.rows))
        width = max(4, *map(len, cells))
        right = is_number_type(kind)
        cells.insert(1, "-" * (width - 1) + (":" if right else "-"))
        columns.append([cell.rjust(width) if right else cell.ljust(width) for cell in cells])
    return "".join(f"| {' | '.join(cells)} |\n" for cells in zip(*columns, strict=True))


def _escaped(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", text).replace("\n", "<br>")
