"""Telling the notes and totals below a table from its last rows."""

import math
import re
import statistics
from collections.abc import Callable

from odsql.tables.cells import Row, is_number, is_word, parse_number
from odsql.tables.header import cell_at, filled
from odsql.tables.source import Source

Statistic = Callable[[list[float]], float]

_SUMMARIES: dict[str, Statistic] = {
    "(grand |sub-?)?totals?|totale|totaal|sum|summe|suma|somme|gesamt|razem|celkem": math.fsum,
    "average|avg|mean|mittelwert|moyenne|średnia": statistics.fmean,
    "median": statistics.median,
    "min|minimum": min,
    "max|maximum": max,
    "count": len,
    r"std|st\.? ?dev": statistics.stdev,
}
_PICKING = (min, max, statistics.median)
_LONGEST = 50
"""The most rows that a footer can have."""


def without_footer(
    rows: list[Row], numbers: list[int], width: int, source: Source, *, whole: bool
) -> list[Row]:
    """Drop the rows below the last row of data. `whole` says that none was held back."""
    end = len(rows)
    while end > max(1, len(rows) - _LONGEST):
        row = rows[end - 1]
        if not (_statistic(row) or _is_note(rows, end - 1, numbers, width)):
            break
        end -= 1
    data = rows[:end]
    for index in range(end, len(rows)):
        row = rows[index]
        statistic = _statistic(row) if whole and not _is_set_apart(rows[end : index + 1]) else None
        if statistic and not _adds_up(row, data, numbers, statistic):
            source.notify(
                f"{source.place(row.line)}: '{filled(row)[0]}' was read as data, as it does not "
                "sum up the rows above it. "
                f"If it is not data, give --last-row {rows[index - 1].line}."
            )
            end = index + 1
    if end < len(rows):
        source.skipped(
            [row.line for row in rows[end:]],
            f"notes or totals, from '{str(filled(rows[end])[0])[:40]}' on; "
            f"--last-row {rows[-1].line} would keep them",
        )
    return rows[:end]


def _statistic(row: Row) -> Statistic | None:
    """Return what the row would hold if its label, such as 'Total', is to be believed."""
    label, *others = filled(row)
    if not isinstance(label, str) or not any(map(is_number, others)):
        return None
    for words, statistic in _SUMMARIES.items():
        if re.fullmatch(rf"({words})\b.{{0,20}}", label.strip(), re.IGNORECASE):
            return statistic
    return None


def _is_set_apart(rows: list[Row]) -> bool:
    return any(row.after_gap for row in rows)


def _is_note(rows: list[Row], index: int, numbers: list[int], width: int) -> bool:
    """Return whether a row is prose. A name alone is a variant that lacks its results."""
    row = rows[index]
    cells = filled(row)
    if width == 1 or not is_word(cells[0]):
        return False
    values = sum(is_number(cell_at(row, column)) for column in numbers)
    if 2 * values > len(numbers) or (values and len(row.cells) >= width and len(cells) > 2):
        return False
    recent = rows[max(1, index - 4) : index + 1]
    if _is_set_apart(recent) and len(cells) <= 2 and numbers and not values:
        return True
    if len(row.cells) == 1 or (len(row.cells) != width and not values and numbers):
        return True
    in_numbers = row.cells.index(cells[0]) in numbers
    is_prose = len(cells[0].split()) > 3 or ": " in f"{cells[0]} "
    return bool(numbers) and len(cells) <= 1 + cells[0].endswith(":") and (in_numbers or is_prose)


def _adds_up(row: Row, data: list[Row], numbers: list[int], statistic: Statistic) -> bool:
    """Return whether a number of it is that statistic of its column, to within a rounding.

    A row of data often has some column's extreme or middle value, so there all must be.
    """
    stated = [column for column in numbers if is_number(cell_at(row, column))]
    fits = [any(_is_of(row, data, c, statistic, mark) for mark in ".,") for c in stated]
    return any(fits) and (all(fits) or statistic not in _PICKING)


def _is_of(row: Row, data: list[Row], column: int, statistic: Statistic, decimal: str) -> bool:
    stated = parse_number(cell_at(row, column), decimal)
    parsed = (parse_number(cell_at(each, column), decimal) for each in data)
    values = [float(value) for value in parsed if value is not None]
    enough = len(values) > (statistic is not math.fsum)
    if stated is None or not enough or not all(abs(value) < 1e150 for value in values):
        return False
    is_telling = stated != 0 or statistic in _PICKING
    return is_telling and math.isclose(stated, statistic(values), rel_tol=2e-3)
