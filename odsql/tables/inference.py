"""Giving each column of cells a type, strictly: every cell must agree, or the column stays text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from odsql.errors import InputError
from odsql.tables.cells import (
    CODE,
    SHEET_ERROR,
    Number,
    Text,
    is_missing,
    is_number,
    parse_number,
    parse_other,
)
from odsql.tables.names import match_column
from odsql.tables.source import Source, SourceTable
from odsql.tables.units import without_shared_unit
from odsql.tables.values import to_text, type_of

_NUMBERING = re.compile(r"[0-9]+\.[1-9][0-9]?")
_LEDGER_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
"""'(5)' and '5-' are refused: they are -5 to accountants, but an estimate or bound to others."""

Readings = dict[str, list[Number | None]]
"""A column's numbers under each decimal mark that fits all of its cells."""


@dataclass(frozen=True)
class Grid:
    """The cells of a table by column, before they have types."""

    columns: dict[str, Sequence[Any]]
    lines: Sequence[int]
    units: dict[str, str] = field(default_factory=dict)
    positions: Sequence[int] = ()
    """Each column's place among the cells of a line, from 0."""


def infer(grid: Grid, source: Source, delimiter: str | None = None) -> SourceTable:
    """Give each column its type. A text file's `delimiter` is a clue to its decimal mark."""
    _refuse_errors(grid, source)
    needed = source.numeric_columns(list(grid.columns))
    grid = replace(
        grid,
        columns={n: _tidied(cells, n in needed, source) for n, cells in grid.columns.items()},
    )
    needed = {name for name in needed if not _is_truths(grid.columns[name])}
    units = dict(grid.units)
    readings: dict[str, Readings] = {}
    for place, (name, cells) in enumerate(grid.columns.items()):
        is_label = place == 0 and _is_numbering(cells)
        if name in needed or (_may_be_numbers(cells, source) and not is_label):
            readings[name] = _readings(cells, source)
        if name in needed and not readings[name]:
            if not (split := without_shared_unit(cells)) or not _readings(split[0], source):
                raise _not_numbers(name, grid, source)
            readings[name], units[name] = _readings(split[0], source), split[1]
    marks = {mark for reading in readings.values() if len(reading) == 1 for mark in reading}
    columns, types = [], []
    for name, cells in grid.columns.items():
        numbers = _choose(readings.get(name, {}), marks, delimiter)
        if numbers is None and readings.get(name):
            _report_ambiguity(name, readings[name], grid, source, name in needed or not needed)
        values, kind = _as_other(cells) if numbers is None else _as_numbers(numbers, name, source)
        columns.append(values)
        types.append(kind)
    rows = zip(*columns, strict=True)
    return SourceTable(source, grid.lines, grid.columns, rows, types=types, units=units)


def spells_numbers(cells: Sequence[Any]) -> bool:
    """Return whether a column of text has numbers, and neither words nor codes such as '007'."""
    values = [cell for cell in cells if not is_missing(cell)]
    return bool(values) and all(is_number(cell) and not CODE.match(cell) for cell in values)


def _refuse_errors(grid: Grid, source: Source) -> None:
    errorless = source.errorless_columns(list(grid.columns))
    for name in filter(errorless.__contains__, grid.columns):
        for line, cell in zip(grid.lines, grid.columns[name], strict=True):
            if isinstance(cell, str) and SHEET_ERROR.fullmatch(cell):
                fault = f"column '{name}' has the spreadsheet's error {cell}."
                raise source.error(line, f"{fault} Mend the cell, or empty it.")


def _tidied(cells: Sequence[Any], needed: bool, source: Source) -> Sequence[Any]:
    """Empty the cells that hold the user's marks for no value, in a column of numbers only."""
    if not source.options.missing:
        return cells
    marks = set(map(_spelling, source.options.missing))
    others = [None if _spelling(cell) in marks else cell for cell in cells]
    is_numbers = needed or (_may_be_numbers(others, source) and _readings(others, source))
    return others if is_numbers else cells


def _spelling(cell: Any) -> object:
    """Return a key that is equal for 'Failed' and 'failed', and for '-999' and '-999,0'."""
    number = parse_number(cell, ".")
    number = parse_number(cell, ",") if number is None else number
    return to_text(cell).strip().casefold() if number is None else number


def _may_be_numbers(cells: Sequence[Any], source: Source) -> bool:
    """Return whether some value is not marked as text, and none is a code such as '007'."""
    trusted = source.options.decimal is None
    if all((trusted and type(cell) is Text) or is_missing(cell) for cell in cells):
        return False
    return not any(map(CODE.match, (cell for cell in cells if isinstance(cell, str))))


def _is_truths(cells: Sequence[Any]) -> bool:
    """Return whether every value is true or false, which can be minimised like 1 and 0."""
    values = (cell for cell in cells if not is_missing(cell))
    tests = (not isinstance(cell, Text) and type(parse_other(cell)) is bool for cell in values)
    return next(tests, False) and all(tests)


def _is_numbering(cells: Sequence[Any]) -> bool:
    """Return whether these are labels such as 1.1 to 1.10, which differ only as text."""
    if not all(type(cell) is str and _NUMBERING.fullmatch(cell) for cell in cells):
        return False
    return len(cells) == len(set(cells)) > len(set(map(float, cells)))


def _readings(cells: Sequence[Any], source: Source) -> Readings:
    if set(map(type, cells)) <= {int, float, type(None)}:
        return {mark: list(cells) for mark in source.options.decimal or ".,"}
    readings: Readings = {}
    for mark in source.options.decimal or ".,":
        numbers = []
        for cell in cells:
            number = parse_number(cell, mark)
            if number is None and not is_missing(cell):
                break
            numbers.append(number)
        else:
            readings[mark] = numbers
    return readings


def _choose(
    readings: Readings, marks: set[str], delimiter: str | None
) -> list[Number | None] | None:
    """Pick a reading, or None if in doubt. Other columns of the file have proved `marks`."""
    if len(readings) < 2 or _first_difference(readings) is None:
        return next(iter(readings.values()), None)
    if len(marks) == 1:
        return readings[next(iter(marks))]
    # Where nothing hints at decimal commas, 1.234 is what it seems. 1,234 never is.
    pairs = zip(readings["."], readings[","], strict=True)
    only_points = not any(
        point and comma and float(point) / float(comma) > 1 for point, comma in pairs
    )
    return readings["."] if only_points and not marks and delimiter != ";" else None


def _first_difference(readings: Readings) -> int | None:
    if readings["."] == readings[","]:
        return None
    pairs = enumerate(zip(readings["."], readings[","], strict=True))
    return next((i for i, (point, comma) in pairs if point != comma and point == point), None)


def _report_ambiguity(
    name: str, readings: Readings, grid: Grid, source: Source, stop: bool
) -> None:
    index = _first_difference(readings) or 0
    message = (
        f"{source.place(grid.lines[index])}: '{grid.columns[name][index]}' in column '{name}' is "
        f"{readings['.'][index]} with --decimal point and {readings[','][index]} with "
        "--decimal comma."
    )
    if stop:
        raise InputError(f"{message} Say which.")
    source.notify(f"{message} The column stays text until you say which.")


def _not_numbers(name: str, grid: Grid, source: Source) -> InputError:
    cells = [(i, cell) for i, cell in enumerate(grid.columns[name]) if not is_missing(cell)]
    for index, cell in cells:
        if not is_number(cell):
            text = to_text(cell).strip()
            fault = f"'{text[:60]}' in column '{name}' is not a number."
            return source.error(grid.lines[index], f"{fault} {_advice(text, index, grid)}")
    mark = source.options.decimal or "."
    index, cell = next((i, cell) for i, cell in cells if parse_number(cell, mark) is None)
    if source.options.decimal:
        fault = f"is not a number with --decimal '{mark}'. Correct the cell or the option."
    else:
        other, clash = next((i, cell) for i, cell in cells if parse_number(cell, ",") is None)
        fault = (
            f"has a decimal comma, but '{clash}' on {source.noun} {grid.lines[other]} has a "
            "decimal point. Use one decimal mark in the column."
        )
    return source.error(grid.lines[index], f"'{cell}' in column '{name}' {fault}")


def _advice(text: str, index: int, grid: Grid) -> str:
    if index and match_column(text, grid.columns):
        return f"If another table begins here, give --last-row {grid.lines[index - 1]}."
    if text.lower() in ("yes", "no", "true", "false"):
        return "Write 1 for yes and 0 for no, or use the column in a condition."
    if (signed := _LEDGER_NEGATIVE.fullmatch(text)) and is_number(digits := signed[1] or signed[2]):
        return f"If it is negative, write -{digits}: change the column's number format."
    if len(text) <= 30 and not any(map(str.isdigit, text)):
        return f'If it stands for no value, give --missing "{text}".'
    return "Write a plain number, or leave the cell empty or NA if there is no value."


def _as_numbers(numbers: list[Number | None], name: str, source: Source) -> tuple[list[Any], str]:
    kind = type_of(numbers)
    if kind.startswith("DECIMAL"):
        return [None if number is None else Decimal(str(number)) for number in numbers], kind
    if kind.endswith("INT"):
        return numbers, kind
    doubles = [None if number is None else float(number) for number in numbers]
    if any(type(n) is int and n != double for n, double in zip(numbers, doubles, strict=True)):
        source.notify(f"{source.label}: long integers in column '{name}' were rounded.")
    return doubles, "DOUBLE"


def _as_other(cells: Sequence[Any]) -> tuple[list[Any], str]:
    """Return truth values, dates or lists if all cells are of one such kind, and otherwise text."""
    values = []
    for cell in cells:
        value = None if isinstance(cell, Text) else parse_other(cell)
        if value is None and not is_missing(cell):
            break
        values.append(value)
    else:
        kind = type_of(values)
        if kind == "TIMESTAMP":  # A workbook gives a time of midnight as a date.
            values = [datetime.combine(v, time()) if type(v) is date else v for v in values]
        if kind != "VARCHAR" and (not kind.endswith("[]") or _is_uniform(values)):
            return values, kind
    return [None if cell is None else to_text(cell) for cell in cells], "VARCHAR"


def _is_uniform(lists: list[Any]) -> bool:
    items = {type(item) for each in lists for item in each or () if item is not None}
    return items <= {int, float} or items in ({str}, {bool})
