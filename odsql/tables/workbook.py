"""Reading a sheet of an Excel or OpenDocument workbook."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from odsql.errors import InputError, suggest
from odsql.tables.cells import NOT_FINITE, Row, Text, is_number
from odsql.tables.header import HEAD, filled
from odsql.tables.inference import Grid, infer
from odsql.tables.layout import find_grid
from odsql.tables.names import ROWS_SHEET, UNITS_HEADER, UNITS_SHEET, match_column
from odsql.tables.sheet_xml import Cell, cell_of, error_cells, merged_in_ods, uncalculated_cells
from odsql.tables.source import Source, SourceTable
from odsql.tables.values import to_text

# Integers and times that a workbook can hold only as text.
_TOO_FINE = re.compile(r"-?[1-9][0-9]{15,}|[0-9-]{10} [0-9:]{8}(\.[0-9]{6}|\+00:00){1,2}")
_EMPTY_TEXT = re.compile(rb'<c r="([A-Z]+[0-9]+)"[^>]*><is><t></t></is>')


class _Digits(str):
    """A number that is saved as text. It counts as a number while the header is looked for."""

    __slots__ = ()


def read_workbook(data: bytes, source: Source) -> SourceTable:
    """Return the table on the sheet that was asked for, or on the only one that can be meant."""
    with _refusing_damage(source.label):
        archive = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive and (part := archive.testzip()):
            raise BadZipFile(f"its part {part} is damaged")
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            units = _units(book)
            sheet = _choose_sheet(book, source, bool(units))
            rows = _rows(book, sheet, merged=merged_in_ods(archive, sheet) if archive else ())
            if archive and sheet == ROWS_SHEET == book.sheet_names[0]:
                _restore_empty_text(archive, rows)
            else:
                _mark_digits(rows)
            if len(book.sheet_names) > 1 + bool(units):
                source = replace(source, label=f"{source.label}, sheet '{sheet}'")
        formulas = uncalculated_cells(archive, sheet) if archive else {}
        minds_errors = source.refuses_errors or source.inputs
        errors = error_cells(archive, sheet) if archive and minds_errors else {}
    for (line, column), stand_in in (dict.fromkeys(formulas, 0) | errors).items():
        # A row of nothing but formulas must not pass for an empty one.
        rows += [Row(number, []) for number in range(len(rows) + 1, line + 1)]
        cells = rows[line - 1].cells
        cells += [None] * (column + 1 - len(cells))
        cells[column] = stand_in
    source = replace(source, is_workbook=True)
    grid = find_grid(rows, source)
    columns = {
        name: [Text(cell) if type(cell) is _Digits else cell for cell in cells]
        for name, cells in grid.columns.items()
    }
    if formulas:
        _report_uncalculated(formulas, grid, columns, source)
    return infer(replace(grid, columns=dict(columns), units=units | grid.units), source)


@contextmanager
def _refusing_damage(label: str) -> Iterator[None]:
    """Refuse a file on which a reader fails in any way. A panic in Rust is a BaseException."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise InputError(
            f"{label} cannot be read as a workbook: {error}. "
            "Save it again as .xlsx, without a password."
        ) from None


def _mark_digits(rows: list[Row]) -> None:
    """Mark the numbers in text as `_Digits`, in the columns that have more of them than others."""
    lead: Counter[int] = Counter()
    for row in rows[:HEAD]:
        for column, cell in enumerate(row.cells):
            if is_number(cell):
                lead[column] += 1 if isinstance(cell, Text) else -1
    for column in +lead:
        for row in rows:
            if isinstance(cell := row.cells[column], Text) and is_number(cell):
                row.cells[column] = _Digits(cell)


def _report_uncalculated(
    formulas: dict[Cell, str], grid: Grid, columns: dict[str, list[Any]], source: Source
) -> None:
    """Refuse formulas without results. In a column that nobody asked for, only mark them."""
    needed = source.numeric_columns(list(columns))
    for (name, cells), column in zip(columns.items(), grid.positions, strict=True):
        found = [index for index, line in enumerate(grid.lines) if (line, column) in formulas]
        if not found:
            continue
        message = (
            f"{source.label}: column '{name}' has formulas that were never calculated, as in cell "
            f"{formulas[grid.lines[found[0]], column]}. Open the workbook in a spreadsheet "
            "program, recalculate it and save it first."
        )
        if name in needed or not needed:
            raise InputError(message)
        source.notify(message)
        for index in found:
            cells[index] = Text("not calculated")


def _restore_empty_text(archive: ZipFile, rows: list[Row]) -> None:
    """Put back the empty texts of an export, which Calamine takes for empty cells."""
    part = "xl/worksheets/sheet1.xml"
    for reference in _EMPTY_TEXT.findall(archive.read(part) if part in archive.namelist() else b""):
        line, column = cell_of(reference.decode())
        if line <= len(rows) and column < len(rows[0].cells):
            rows[line - 1].cells[column] = Text("")


def _rows(
    book: CalamineWorkbook,
    name: str,
    limit: int | None = None,
    merged: Iterable[tuple[Cell, Cell]] = (),
) -> list[Row]:
    sheet = book.get_sheet_by_name(name)
    cells = sheet.to_python(skip_empty_area=False, nrows=limit)
    rows = [Row(line, list(map(_cell, row))) for line, row in enumerate(cells, 1)]
    # A cell that is merged down a column, such as a group's name, belongs to each of its rows.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or merged:
        if left == right:
            for row in rows[top + 1 : bottom + 1]:
                if filled(row) and left < len(row.cells):
                    row.cells[left] = rows[top].cells[left]
    return rows


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) <= 2**53 else value
    if not isinstance(value, str):
        return value
    if value in NOT_FINITE or _TOO_FINE.fullmatch(value):
        return value
    return Text(value) if value else None


def _units(book: CalamineWorkbook) -> dict[str, str]:
    """Return the units that an export keeps on a sheet of their own."""
    if UNITS_SHEET not in book.sheet_names[1:]:
        return {}
    rows = book.get_sheet_by_name(UNITS_SHEET).to_python()
    return {str(name): str(unit) for name, unit in rows[1:]} if rows[:1] == [UNITS_HEADER] else {}


def _choose_sheet(book: CalamineWorkbook, source: Source, has_units: bool) -> str:
    if source.options.sheet is not None:
        return _named_sheet(book.sheet_names, str(source.options.sheet), source.label)
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
        and sheet.visible == SheetVisibleEnum.Visible
        and not (has_units and sheet.name == UNITS_SHEET)
    ]
    if len(names) == 1:
        return names[0]
    heads = {name: [filled(row) for row in _rows(book, name, HEAD)] for name in names}
    used = [name for name in names if any(heads[name])] or book.sheet_names[:1]
    tables = [name for name in used if sum(len(row) > 1 for row in heads.get(name, [])) > 1]
    fitting = [name for name in tables if _has_columns(heads[name], source.numeric)]
    candidates = fitting or tables or used
    if len(candidates) > 1:
        listed = ", ".join(f"'{name}'" for name in candidates)
        raise InputError(
            f"{source.label} has tables on the sheets {listed}. Pick one with --sheet."
        )
    if len(used) > 1:
        source.notify(f"{source.label}: read the sheet '{candidates[0]}'; --sheet picks another.")
    return candidates[0]


def _has_columns(head: list[list[Any]], names: tuple[str, ...]) -> bool:
    return any(all(match_column(name, set(map(to_text, row))) for name in names) for row in head)


def _named_sheet(names: list[str], wanted: str, label: str) -> str:
    if name := match_column(wanted, names):
        return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{label} has no sheet '{wanted}'. {suggest(wanted, names)}")
