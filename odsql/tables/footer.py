"""Telling the notes and totals below a table from its last rows."""

import math
import re
import statistics
from collections.abc import Callable

from odsql.tables.cells import Row, is_number, is_word, parse_number
from odsql.tables.header import cell_at, filled
from odsql.tables.source import Source

_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|totale|totaal|sum|summe|suma|somme|gesamt|razem|celkem|итого"
    r"|average|avg|mean|median|mittelwert|moyenne|średnia|min|minimum|max|maximum|count"
    r"|std|stdev|st\.? ?dev\.?)\b.{0,20}",
    re.IGNORECASE,
)
_STATISTICS: list[Callable[[list[float]], float]] = [
    math.fsum,
    statistics.fmean,
    statistics.median,
    min,
    max,
    len,
    statistics.stdev,
    statistics.pstdev,
]
_LONGEST = 50
"""The most rows that a footer can have."""


def without_footer(
    rows: list[Row], numbers: list[int], width: int, source: Source, *, whole: bool
) -> list[Row]:
    """`rows` down to the last one of data. `whole` says that they are all that the file has."""
    end = len(rows)
    while end > max(1, len(rows) - _LONGEST):
        row = rows[end - 1]
        if not (_is_summary(row) or _is_note(rows, end - 1, numbers, width)):
            break
        end -= 1
    data = rows[:end]
    for index in range(end, len(rows)):
        row = rows[index]
        if _is_summary(row) and whole and not _adds_up(row, data, numbers):
            if row.line > rows[index - 1].line + 1:
                continue
            source.notify(
                f"{source.place(row.line)}: '{filled(row)[0]}' was read as data, as it does not "
                f"sum up the rows above it. If it is not data, give --last-row {rows[index - 1].line}."
            )
            end = index + 1
    if end < len(rows):
        source.skipped(
            [row.line for row in rows[end:]],
            f"notes or totals, from '{str(filled(rows[end])[0])[:40]}' on; "
            f"--last-row {rows[-1].line} would keep them",
        )
    return rows[:end]


def _is_summary(row: Row) -> bool:
    label, *others = filled(row)
    is_label = isinstance(label, str) and _SUMMARY.fullmatch(label.strip()) is not None
    return is_label and any(map(is_number, others))


def _is_note(rows: list[Row], index: int, numbers: list[int], width: int) -> bool:
    """Whether a row is prose. A name with no values beside it is data that lack their results."""
    row = rows[index]
    cells = filled(row)
    if width == 1 or not is_word(cells[0]):
        return False
    values = sum(is_number(cell_at(row, column)) for column in numbers)
    if 2 * values > len(numbers) or (values and len(row.cells) >= width and len(cells) > 2):
        return False
    recent = rows[max(0, index - 5) : index + 1]
    if row.line - recent[0].line >= len(recent) and len(cells) <= 2 and numbers and not values:
        return True
    if len(row.cells) == 1 or (len(row.cells) != width and not values and numbers):
        return True
    in_numbers = row.cells.index(cells[0]) in numbers
    is_prose = len(cells[0].split()) > 3 or ": " in f"{cells[0]} "
    return bool(numbers) and len(cells) <= 1 + cells[0].endswith(":") and (in_numbers or is_prose)


def _adds_up(row: Row, data: list[Row], numbers: list[int]) -> bool:
    """Whether most of its numbers are a statistic of their column, to within a rounding."""
    columns = [column for column in numbers if is_number(cell_at(row, column))]
    return any(
        2 * sum(_agrees(row, data, column, statistic) for column in columns) > len(columns)
        for statistic in _STATISTICS
    )


def _agrees(
    row: Row, data: list[Row], column: int, statistic: Callable[[list[float]], float]
) -> bool:
    for decimal in ".,":
        stated = parse_number(row.cells[column], decimal)
        parsed = (parse_number(cell_at(each, column), decimal) for each in data)
        values = [
            float(value) for value in parsed if value is not None and abs(float(value)) < 1e150
        ]
        if stated is not None and values:
            if len(values) == 1 and statistic is not math.fsum:
                continue
            if math.isclose(stated, statistic(values), rel_tol=5e-3):
                return True
    return False
