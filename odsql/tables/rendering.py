"""Rows as CSV, JSON and Markdown text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from odsql.errors import InputError, suggest
from odsql.tables.cells import FORMULA_GUARD, needs_quotes
from odsql.tables.engine import TypedRows
from odsql.tables.formatting import format_column, title
from odsql.tables.members import spread
from odsql.tables.values import is_number_type, to_json, to_text

Rows = Iterable[Sequence[Any]]

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![0-9.]*\Z)")
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


def render(table: TypedRows, format: str) -> str:
    """Return `table` as 'csv', 'json' or 'markdown', ending with a line end.

    CSV and JSON keep every digit; JSON has null for NaN and infinities. Markdown is for people.
    """
    match format:
        case "csv":
            columns, rows, _ = spread(table.columns, table.types, table.rows, {})
            return "".join(csv_lines(columns, rows, ","))
        case "json":
            return "".join(json_array(json_objects(table.columns, table.rows)))
        case "markdown":
            return _markdown(table)
    raise InputError(f"'{format}' is not a format. {suggest(format, ['csv', 'json', 'markdown'])}")


def csv_lines(columns: Sequence[str], rows: Rows, delimiter: str) -> Iterator[str]:
    """Yield lines in which ambiguous text is quoted, and no text starts a formula."""
    alone = len(columns) == 1

    def spell(value: Any) -> str:
        kind = type(value)
        if kind is int or (kind is float and value == value):
            return repr(value)
        if isinstance(value, (str, list, tuple, dict)):
            return _csv_text(to_text(value), alone)
        text = to_text(value)
        return f'"{text}"' if delimiter in text else text

    yield delimiter.join(map(spell, columns)) + "\n"
    for row in rows:
        yield delimiter.join(map(spell, row)) + "\n"


@lru_cache(maxsize=4096)
def _csv_text(text: str, alone: bool) -> str:
    guarded = f"'{text}" if _FORMULA.match(text) or FORMULA_GUARD.match(text) else text
    return '"' + guarded.replace('"', '""') + '"' if needs_quotes(text, alone=alone) else guarded


def json_objects(
    columns: Sequence[str], rows: Rows, *, keep_non_finite: bool = False
) -> Iterator[str]:
    keys = [f"{to_json(column)}: " for column in columns]
    for row in rows:
        values = (to_json(value, keep_non_finite=keep_non_finite) for value in row)
        yield f"{{{', '.join(map(str.__add__, keys, values))}}}"


def json_array(objects: Iterable[str]) -> Iterator[str]:
    opening = "["
    for each in objects:
        yield f"{opening}\n  {each}"
        opening = ","
    yield "[]\n" if opening == "[" else "\n]\n"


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
