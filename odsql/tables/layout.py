"""From the rows of a file or sheet to the table in them: its names, units and rows of data."""

import re
from statistics import mode
from typing import Any

from odsql.errors import InputError, count
from odsql.tables.cells import Row, Text, is_comment, is_missing, is_number
from odsql.tables.footer import without_footer
from odsql.tables.header import (
    HEAD,
    cell_at,
    continues,
    filled,
    find_header,
    is_units,
    number_columns,
    with_mark_as_name,
)
from odsql.tables.inference import Grid
from odsql.tables.names import Aliased, ColumnFinder, aliased, unique_names
from odsql.tables.options import SPACES
from odsql.tables.source import Source
from odsql.tables.units import unit_in
from odsql.tables.values import to_text

_RULE = re.compile(r"[:+]?[-=_]{3}[-=_+: ]*|:-+:?|-+:")


def find_grid(
    rows: list[Row], source: Source, delimiter: str | None = None, *, whole: bool = True
) -> Grid:
    """Return the table in `rows`, with a notice for each row that is left out.

    `delimiter` is that of a text file. `whole` is false if ordinary rows of data were held back.
    """
    last = source.options.last_row
    source.check_width(max((len(row.cells) for row in rows), default=0))
    kept, blank = _without_blanks([row for row in rows if last is None or row.line <= last])
    if not kept:
        raise InputError(f"{source.label} is empty. It needs a row of column names, then the data.")
    if delimiter and delimiter not in SPACES:
        kept = with_mark_as_name(kept, delimiter, source)
    start, header = find_header(kept, source)
    names, body = _with_spanning_names(header, kept[: start - 1]), kept[start:]
    if source.options.header_row is None:
        source.skipped([row.line for row in kept[: start - 1]], "above the column names")
        names, body = _with_lower_names(names, body, source)
    if delimiter in SPACES:
        body = [_without_remark(row) for row in body]
    if delimiter in SPACES and body:
        names = _fitted(header, mode(len(row.cells) for row in body[:HEAD]))
    body = _without_asides(body, header, len(names.cells), delimiter, source)
    header = names
    numbers = number_columns(body[1:-1] or body[1:] or body, source)
    units: list[Any] = []
    if len(body) > 1 and is_units(body[0], numbers):
        units, body = _aligned_units(body[0], header, delimiter, source), body[1:]
    if last is None:
        body = without_footer(body, numbers, len(header.cells), source, whole=whole)
    if body:
        source.skipped([line for line in blank if body[0].line < line < body[-1].line], "empty")
    if delimiter:
        header = _with_row_names(header, body)
        _check_widths(body, len(header.cells), delimiter, source)
    return _grid(header, units, body, source)


def _without_blanks(rows: list[Row]) -> tuple[list[Row], list[int]]:
    """Return the filled rows, and the lines of the others."""
    kept, blank, after_gap = [], [], False
    for row in rows:
        if _is_blank(row):
            blank.append(row.line)
            after_gap = True
        else:
            kept.append(row._replace(after_gap=True) if after_gap else row)
            after_gap = False
    return kept, blank


def _is_blank(row: Row) -> bool:
    """Return whether a row is empty, or is a rule such as '-----'."""
    for cell in row.cells:
        if cell is not None and not (type(cell) is str and _RULE.fullmatch(cell)):
            return False
    return True


def _without_asides(
    rows: list[Row], header: Row, width: int, delimiter: str | None, source: Source
) -> list[Row]:
    """Return `rows` without comments, and without the headers of files that were joined."""
    marked = [row for row in rows if _is_marked(row)]
    comments = {row.line for row in marked if _is_aside(row, width, delimiter)}
    hashed = [row for row in marked if row.line not in comments and _is_hashed(row)]
    if 0 < len(hashed) < len(rows) / 2:
        source.notify(
            f"{source.place(hashed[0].line)}: '{hashed[0].cells[0]}' was read as data. "
            "To make such a line a comment, put a space after the '#'."
        )
    repeats = {row.line for row in rows if row.cells == header.cells}
    if repeats and not number_columns([row for row in rows if row.line not in repeats], source):
        repeats = set()
    source.skipped(sorted(comments), "comments")
    source.skipped(sorted(repeats), "the column names again")
    return [row for row in rows if row.line not in comments and row.line not in repeats]


def _is_marked(row: Row) -> bool:
    return type(row.cells[0]) is str and row.cells[0][0] in "#%!/`"


def _is_aside(row: Row, width: int, delimiter: str | None) -> bool:
    """Return whether a row that starts like a comment is one, and not data such as '%,12,3'."""
    if len(row.cells) != width:
        return is_comment(row) or not is_missing(row.cells[0])
    is_cell = len(row.cells[0]) == 1 and delimiter not in SPACES and any(map(is_number, row.cells))
    return is_comment(row) and not is_cell


def _is_hashed(row: Row) -> bool:
    return row.cells[0][0] == "#" and not is_missing(row.cells[0])


def _without_remark(row: Row) -> Row:
    """Return a row of spaced cells without a comment at its end."""
    marks = (i for i, cell in enumerate(row.cells) if i and type(cell) is str and cell in "#!")
    return row._replace(cells=row.cells[: next(marks, None)])


def _with_spanning_names(header: Row, above: list[Row]) -> Row:
    """Give each column that has no name the nearest name above it, in the rows of group names."""
    cells = header.cells
    for distance, row in enumerate(reversed(above), 1):
        if row.line + distance != header.line or len(filled(row)) < 2 or is_comment(row):
            break
        cells = [cell_at(row, i) if cell is None else cell for i, cell in enumerate(cells)]
    return Row(header.line, cells)


def _with_lower_names(header: Row, body: list[Row], source: Source) -> tuple[Row, list[Row]]:
    """Move the rows that continue a header into it, such as symbols below the words for them.

    The lower name wins. The upper one stays an alias, unless it spans several columns.
    """
    numbers = number_columns(body, source)
    while len(body) > 1 and continues(body[0], header, numbers):
        if is_units(body[0], numbers) and not is_units(body[1], numbers):
            break
        lower, body, cells = body[0], body[1:], []
        for i in range(max(len(header.cells), len(lower.cells))):
            upper, name = cell_at(header, i), cell_at(lower, i)
            spans = cell_at(header, i + 1) is None and cell_at(lower, i + 1) is not None
            is_alias = upper is not None and name is not None and not spans
            cells.append(aliased(_name(name), _name(upper)) if is_alias else name or upper)
        header = Row(lower.line, cells)
    return header, body


def _name(cell: Any) -> str:
    return cell if isinstance(cell, Aliased) else " ".join(to_text(cell).split())


def _fitted(header: Row, width: int) -> Row:
    """Return a header that was split at spaces, with 'mass' and '[kg]' joined again."""
    names: list[Any] = []
    for cell in header.cells:
        if names and len(header.cells) > width and to_text(cell).startswith(("[", "(")):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return Row(header.line, names)


def _aligned_units(row: Row, header: Row, delimiter: str | None, source: Source) -> list[Any]:
    if delimiter in SPACES and len(row.cells) != len(header.cells):
        source.skipped([row.line], "units, but not one for each column")
        return []
    source.skipped([row.line], "units")
    cells = [None if cell == cell_at(header, i) else cell for i, cell in enumerate(row.cells)]
    return [to_text(cell) if (unit := unit_in(cell)) is None else unit for cell in cells]


def _with_row_names(header: Row, body: list[Row]) -> Row:
    """Add the header cell that R leaves out above its first column, of row names."""
    width = len(header.cells) + 1
    named = (len(row.cells) == width and isinstance(row.cells[0], Text) for row in body)
    if body and all(isinstance(cell, Text) for cell in header.cells) and all(named):
        return Row(header.line, [None, *header.cells])
    return header


def _check_widths(body: list[Row], width: int, delimiter: str, source: Source) -> None:
    short = []
    for row in body:
        if len(row.cells) == width:
            continue
        if delimiter in SPACES:
            advice = "Put quotes round text that has spaces, and write NA for a missing value"
        elif any(cell is not None for cell in row.cells[width:]):
            advice = f"Put quotes round text and numbers that have {delimiter!r} in them"
        else:
            short += [row.line] * (len(row.cells) < width)
            continue
        raise source.error(
            row.line,
            f"it has {count(len(row.cells), 'cell')} under {count(width, 'column name')}. "
            f"{advice}; or say what to read with --delimiter, --header-row or --last-row.",
        )
    if short:
        source.notify(
            f"{source.place(short[0])}: fewer cells than column names, so the last columns were "
            f"read as empty ({count(len(short), 'such line')} in all)."
        )


def _grid(header: Row, units: list[Any], body: list[Row], source: Source) -> Grid:
    width = max(len(row.cells) for row in [header, *body])
    padded = (row.cells + [None] * (width - len(row.cells)) for row in body)
    columns = list(zip(*padded, strict=True)) or [()] * width
    given = [_name(cell_at(header, column)) for column in range(width)]
    used = [c for c in range(width) if given[c] or any(cell is not None for cell in columns[c])]
    names = unique_names([given[column] for column in used])
    _check_repeats([given[column] for column in used], names, header.line, source)
    unit_of = dict(enumerate(units))
    return Grid(
        columns={name: columns[column] for name, column in zip(names, used, strict=True)},
        lines=[row.line for row in body],
        units={name: unit_of[c] for name, c in zip(names, used, strict=True) if unit_of.get(c)},
        positions=used,
    )


def _check_repeats(given: list[str], names: list[str], line: int, source: Source) -> None:
    """Say which columns were renamed. A name that two of them share cannot be an objective."""
    renamed = [(old, new) for old, new in zip(given, names, strict=True) if old and old != new]
    needed = set(map(ColumnFinder(names).find, source.numeric))
    for old, new in renamed:
        if old in needed and not isinstance(new, Aliased):
            raise source.error(
                line, f"two columns are called '{old}'. Rename one, or ask for '{new}', the later."
            )
    if renamed:
        listed = ", ".join(f"'{new}'" for _, new in renamed[:5])
        twins = [old for old, new in renamed if isinstance(new, Aliased)]
        exact = f" The exact spelling, as in '{twins[0]}', finds them too." if twins else ""
        source.notify(
            f"{source.place(line)}: names repeat, so later columns became {listed}.{exact}"
        )
