"""What Calamine does not tell of a sheet: uncalculated formulas, errors, merged cells in .ods."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from xml.etree import ElementTree
from zipfile import ZipFile

Cell = tuple[int, int]
"""A cell's row, from 1, and its column, from 0."""

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def cell_of(reference: str) -> Cell:
    """Return the row and column of a reference such as 'B2'."""
    letters = reference.rstrip("0123456789")
    column = reduce(lambda total, letter: 26 * total + ord(letter) - 64, letters, 0)
    return int(reference[len(letters) :]), column - 1


def uncalculated_cells(archive: ZipFile, sheet: str) -> dict[Cell, str]:
    """Return the reference of each cell of `sheet` that has a formula but no result.

    Libraries that write workbooks calculate nothing. openpyxl leaves a formula's result empty.
    XlsxWriter, and so pandas, stores 0 and asks the spreadsheet to calculate on opening the file.
    """
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    part = _sheet_part(archive, book, sheet)
    if part is None or not _FORMULA.search(archive.read(part)):
        return {}
    settings = book.find("{*}calcPr")
    asks = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")
    results: dict[int, dict[str, str | None]] = defaultdict(dict)
    for _, element in ElementTree.iterparse(archive.open(part)):
        if element.tag.rpartition("}")[2] == "row":
            for cell in element:
                if cell.find("{*}f") is not None and (reference := cell.get("r")):
                    # Empty text is a result, as of IF(A1 > 0, A1, "").
                    empty = "" if cell.get("t") in ("str", "inlineStr") and not asks else None
                    results[cell_of(reference)[1]][reference] = cell.findtext("{*}v") or empty
            element.clear()
    return {
        cell_of(reference): reference
        for column in results.values()
        for placeholders in [asks and set(column.values()) <= {"0", None}]
        for reference, result in column.items()
        if result is None or placeholders
    }


def _sheet_part(archive: ZipFile, book: ElementTree.Element, name: str) -> str | None:
    """Return the name of the file in the archive that holds a sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        for key, value in sheet.items():
            if sheet.get("name") == name and key.endswith("}id"):
                part = posixpath.normpath(posixpath.join("/xl", targets.get(value, "")))[1:]
                return part if part in archive.namelist() else None
    return None


def error_cells(archive: ZipFile, sheet: str) -> dict[Cell, str]:
    """Return each cell that holds an error such as '#REF!', which Calamine takes for empty."""
    errors = {
        (row + 1, column): "".join(cell.itertext()).strip()
        for (row, column), cell in _ods_cells(archive, sheet, having=b'value-type="error"')
        if "error" in cell.attrib.values()
    }
    if "xl/workbook.xml" in archive.namelist():
        part = _sheet_part(archive, ElementTree.fromstring(archive.read("xl/workbook.xml")), sheet)
        xml = archive.read(part) if part else b""
        has_any = b't="e"' in xml or b"t='e'" in xml
        cells = ElementTree.fromstring(xml).iterfind(".//{*}c[@t='e'][@r]") if has_any else ()
        errors = {cell_of(cell.attrib["r"]): cell.findtext("{*}v") or "#N/A" for cell in cells}
    return errors


def merged_in_ods(archive: ZipFile, sheet: str) -> Iterator[tuple[Cell, Cell]]:
    """Yield the first and last cell of each merged range, with rows from 0 as Calamine has them."""
    for (top, left), cell in _ods_cells(archive, sheet, having=b"number-rows-spanned"):
        down, across = _number(cell, "rows-spanned"), _number(cell, "columns-spanned")
        if down > 1:
            yield (top, left), (top + down - 1, left + across - 1)


def _ods_cells(
    archive: ZipFile, sheet: str, having: bytes
) -> Iterator[tuple[Cell, ElementTree.Element]]:
    """Yield the cells of an OpenDocument sheet, with rows from 0, if the file has these bytes."""
    content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if having not in content:
        return
    tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    table = next(each for each in tables if each.get(f"{_TABLE}name") == sheet)
    top = 0
    for row in table.iter(f"{_TABLE}table-row"):
        left = 0
        for cell in row:
            yield (top, left), cell
            left += _number(cell, "columns-repeated")
        top += _number(row, "rows-repeated")


def _number(element: ElementTree.Element, of: str) -> int:
    return int(element.get(f"{_TABLE}number-{of}", 1))
