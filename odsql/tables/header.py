"""Finding the column names among the first rows of a file or sheet."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from odsql.errors import InputError
from odsql.tables.cells import Row, Text, is_bare_number, is_comment, is_number, is_word
from odsql.tables.names import ColumnFinder
from odsql.tables.source import Source
from odsql.tables.units import says_no_unit, unit_in
from odsql.tables.values import to_text

HEAD = 200
"""The header is looked for in this many filled rows."""

_NOTE = re.compile(r"^=$|^\w+=[^\s=]+$|:$")
_LEADING_MARK = re.compile(r"^(?:[#%!]+|//)\s*")


def filled(row: Row) -> list[Any]:
    return [cell for cell in row.cells if cell is not None]


def cell_at(row: Row, column: int) -> Any:
    return row.cells[column] if column < len(row.cells) else None


def number_columns(rows: Sequence[Row], source: Source) -> list[int]:
    """Return the columns in which more cells are numbers than words, in the first of `rows`.

    Numbers that are marked as text count only if numbers are expected, and there are no others.
    """
    sample = [row for row in rows[:HEAD] if not is_comment(row)]
    expected = source.numeric or source.options.decimal
    return _mostly(is_bare_number, sample) or (_mostly(is_number, sample) if expected else [])


def _mostly(test: Callable[[Any], bool], rows: list[Row]) -> list[int]:
    balance: dict[int, int] = {}
    for row in rows:
        for column, cell in enumerate(row.cells):
            balance[column] = balance.get(column, 0) + (1 if test(cell) else -is_word(cell))
    return sorted(column for column, lead in balance.items() if lead > 0)


def find_header(rows: list[Row], source: Source) -> tuple[int, Row]:
    """Return the index of the first of `rows` below the header, and the header itself."""
    given = source.options.header_row
    if given == 0:
        return 0, Row(0, [None] * max(len(row.cells) for row in rows if not is_comment(row)))
    if given is not None:
        index = next((i for i, row in enumerate(rows) if row.line == given), None)
        if index is None:
            raise source.error(given, "--header-row names it, but it holds nothing.")
    else:
        index = _by_names(rows[:HEAD], source.numeric)
        if index is None:
            index = _by_shape(rows, source)
    return index + 1, _uncommented(rows[index], rows[index + 1 :])


def with_mark_as_name(rows: list[Row], delimiter: str, source: Source) -> list[Row]:
    """Take a '#' that has a cell of the header to itself for a column's name, not for a comment.

    Only before a tab can it be either, since programs also indent a commented header with one.
    """
    data = [row for row in rows[:HEAD] if any(map(is_bare_number, row.cells))]
    data = [row for row in data if not is_comment(row)]
    width = max((len(row.cells) for row in data), default=0)
    for index, row in enumerate(rows[:HEAD]):
        if not data or row is data[0]:
            break
        if row.cells[0] not in ("#", "%", "!") or len(filled(row)) < 2 or len(row.cells) < width:
            continue
        if any(map(is_bare_number, row.cells)):
            continue
        if delimiter == "\t" and len(row.cells) > width and source.options.header_row is None:
            if [each.cells[0] for each in data[:3]] not in (["0", "1", "2"], ["1", "2", "3"]):
                break
            raise source.error(
                row.line,
                f"'{row.cells[0]}' could name the first column, or mark a comment. Give "
                f"--header-row {row.line} if it is a name, and otherwise remove it.",
            )
        named = row._replace(cells=[Text(row.cells[0]), *row.cells[1:]])
        return [*rows[:index], named, *rows[index + 1 :]]
    return rows


def continues(row: Row, header: Row, numbers: list[int]) -> bool:
    """Return whether `row` holds further names or units below `header`, and so is no variant."""
    if row.line != header.line + 1 or any(map(is_number, row.cells)):
        return False
    above_numbers = set(numbers)
    labels = [i for i in range(len(row.cells)) if i not in above_numbers]
    if any(row.cells[i] not in (None, cell_at(header, i)) for i in labels[:1]):
        return False
    named = [column for column in numbers if is_word(cell_at(row, column))]
    fills_gap = any(cell_at(header, column) is None for column in named)
    return fills_gap or (bool(labels) and len({row.cells[column] for column in named}) > 1)


def _uncommented(header: Row, below: list[Row]) -> Row:
    """Return the header without the mark of a comment, as NumPy and gnuplot write it."""
    first, *others = header.cells
    if type(first) is not str:
        return header
    name = _LEADING_MARK.sub("", first)
    width = next((len(row.cells) for row in below if not is_comment(row)), len(header.cells))
    if not name:
        return Row(header.line, others) if len(others) >= width else header
    return Row(header.line, [name, *others]) if is_comment(header) or first[0] == "#" else header


def _by_names(head: list[Row], names: Sequence[str]) -> int | None:
    """Return the widest row that has every name that the caller asks for."""
    found = [
        index
        for index, row in enumerate(head if names else [])
        if not is_comment(row)
        and (cells := [to_text(cell).strip() for cell in filled(row)])
        and all(map(ColumnFinder(set(cells)).find, names))
    ]

    def merit(index: int) -> tuple[int, bool]:
        below = [row for row in head[index + 1 : index + 3] if row.line <= head[index].line + 2]
        return len(filled(head[index])), any(is_number(c) for row in below for c in row.cells)

    return max(found, key=merit, default=None)


def _by_shape(rows: list[Row], source: Source) -> int:
    head = [(i, row) for i, row in enumerate(rows) if not is_comment(row)][:HEAD]
    if not head:
        raise InputError(f"{source.label} holds only comments. Check that it is the right file.")
    numbers = number_columns([row for _, row in head[len(head) // 2 :]], source)
    width = sorted(len(filled(row)) for _, row in head)[len(head) * 2 // 3]
    best: tuple[int, Row] | None = None
    for index, row in head:
        if not _is_names(row, numbers, width):
            if best and len(filled(row)) >= width:
                break
        elif best is None or _supersedes(row, best[1], rows[index - 1], numbers):
            best = index, row
    start, first = next((i, row) for i, row in head if len(filled(row)) >= width)
    if best and not _has_data_above(best[1], [row for i, row in head if i < best[0]], width):
        return best[0]
    if start and _is_commented_header(rows[start - 1], first, source.numeric):
        return start - 1
    shown = ", ".join(map(to_text, filled(first)[:4]))
    raise source.error(
        first.line,
        f"'{shown}' could be column names or data. Say where the names are with "
        f"--header-row {best[1].line if best else first.line}, "
        "or give --header-row 0 if there are none.",
    )


def _is_commented_header(row: Row, first: Row, wanted: Sequence[str]) -> bool:
    """Return whether a comment names the columns of `first`, and is no note such as '# n = 3'."""
    cells = _uncommented(row, [first]).cells
    names = [to_text(cell) for cell in cells]
    if not is_comment(row) or len(cells) < len(first.cells):
        return False
    if any(is_bare_number(cell) for cell in cells) or any(map(_NOTE.search, names)):
        return False
    return not wanted or any(map(ColumnFinder(names).matches, wanted))


def _is_name(cell: Any) -> bool:
    return isinstance(cell, Text) or is_word(cell)


def _is_names(row: Row, numbers: list[int], width: int) -> bool:
    """Return whether the row is wide enough for a header, and has names above the numbers."""
    cells = filled(row)
    named = sum(_is_name(cell_at(row, column)) for column in numbers)
    if len(cells) == 1 and width > 1 and row.cells[0] is not None:
        return False
    if len(cells) == 2 and type(cells[0]) is str and cells[0].endswith(":"):
        return False
    return 2 * len(cells) >= width and 2 * named >= len(numbers)


def _supersedes(row: Row, earlier: Row, previous: Row, numbers: list[int]) -> bool:
    """Return whether `row` is the header, and `earlier` only a title or a row of groups."""
    if not numbers:
        # Rows of text look like names, and a header may well lack the name of its first column.
        return len(filled(row)) > len(filled(earlier)) + (not row.after_gap)
    is_attached = previous is earlier or continues(previous, earlier, numbers)
    if is_units(row, numbers) and is_attached and not row.after_gap:
        return False
    if any(is_number(cell_at(row, column)) for column in numbers):
        return False
    names, earlier_names = _count_names(row, numbers), _count_names(earlier, numbers)
    return names > earlier_names or (names == earlier_names and row.after_gap)


def _count_names(row: Row, numbers: list[int]) -> tuple[int, int]:
    """Return how many different names the row has above numbers, and how many in all."""
    above_numbers = (cell_at(row, column) for column in numbers)
    return len(set(filter(_is_name, above_numbers))), len(set(filter(_is_name, row.cells)))


def _has_data_above(header: Row, above: list[Row], width: int) -> bool:
    """Return whether rows that are too like data to be a title would be skipped."""
    return any(
        len(filled(row)) >= width
        and sum(map(is_number, row.cells))
        >= (1 if row is above[-1] and not header.after_gap else 3)
        for row in above
    )


def is_units(row: Row, numbers: list[int]) -> bool:
    """Return whether the row has no number, and mostly units above the columns of numbers."""
    if any(is_number(cell) and cell not in ("1", 1) for cell in row.cells):
        return False
    units = [unit_in(cell_at(row, column)) for column in numbers]
    if known := sum(map(bool, units)):
        return known >= units.count(None) and _has_no_name(row, numbers, known)
    above_numbers = [cell_at(row, column) for column in numbers]
    return bool(numbers) and all(map(says_no_unit, above_numbers + filled(row)))


def _has_no_name(row: Row, numbers: list[int], known: int) -> bool:
    """Return whether the row lacks the name that a row of data has in a column of text."""
    above_numbers = set(numbers)
    others = [cell for column, cell in enumerate(row.cells) if column not in above_numbers]
    return known > 1 or all(unit_in(cell) is not None for cell in others)
