"""A workbook in IronCalc's memory, once it has shown that it recalculates as it was saved."""

import math
import re
import zipfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from odsql.errors import InputError
from odsql.evaluators.lookups import passing_blanks, seeking_several

if TYPE_CHECKING:
    from ironcalc import Model as Book

_QUOTED = r""""(?:[^"]|"")*"|\[[^\]]*\]"""
_SHEET = r"(?:'(?:[^']|'')+'|[\w.]+)!"
_CALL = re.compile(rf"{_QUOTED}|{_SHEET}|([^\W\d][\w.]*)\(")
_NAME = re.compile(rf"{_QUOTED}|{_SHEET}|(?<![\w.$])([^\W\d][\w.]*+)(?![(\[])")
_BY_PLACE = rf"\b(?:INDEX|ROWS|COUNTBLANK)\((?:{_SHEET})?\$?[A-Z]{{1,3}}:\$?[A-Z]{{1,3}}"
"""Whole columns whose empty rows matter too."""
_COLUMNS = re.compile(
    rf"{_QUOTED}|{_BY_PLACE}|({_SHEET})?(?<![\w.$])(\$?[A-Z]{{1,3}}):(\$?[A-Z]{{1,3}})(?![\w.$(!])"
)
_MOST_ROUNDS = 50
ENDLESS = "a formula spills a whole column past the end of its sheet. Give it a range of rows."
_AREA = re.compile(rf"=?({_SHEET})?\$?([A-Z]{{1,3}})\$?(\d+)(?::\$?([A-Z]{{1,3}})\$?(\d+))?", re.I)
_UNREPEATABLE = {"TODAY", "NOW", "RAND", "RANDBETWEEN", "RANDARRAY", "CELL", "INFO"}
_REFUSED_PARTS = {
    r"xl/(vbaProject|macrosheets/)": "has macros, which would not run. Save it without, as .xlsx",
    r"xl/externalLinks/": "links to other files. Copy their data into it, and break the links",
}
_REFUSED_CELLS = {
    rb'<c r="(\w+)"[^>]*><f [^>]*t="dataTable"': "is a what-if data table. Use formulas there",
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b[^>]*?(?:/>|>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>': (
        "has no saved value to check against. Open the file in a spreadsheet program, and save it"
    ),
}


class Cell(NamedTuple):
    sheet: int
    row: int
    column: int


class Checked(NamedTuple):
    book: bytes
    unrepeatable: dict[Cell, str]
    """The cells whose value depends on the day or on chance, each with the function at fault."""
    whole_columns: dict[Cell, str]
    """The formulas that read whole columns, as they are written."""


class Calculator:
    """Recalculates a book, with its whole columns ended at the last row that is in use.

    IronCalc would walk through a million rows for each. Inputs and spills may move that row.
    """

    def __init__(self, book: "Book", whole_columns: dict[Cell, str]) -> None:
        self.book, self._formulas, self._rows = book, whole_columns, 0
        self._sheets = sheet_numbers(book).values()

    def evaluate(self) -> bool:
        """Return whether it came to rest. A whole column that spills from row 2 never does."""
        self._extend()
        for _ in range(_MOST_ROUNDS):
            self.book.evaluate()
            if not self._extend():
                return True
        return False

    def _extend(self) -> bool:
        """Let the columns reach every cell that is in use, and return whether they fell short."""
        sheets = self._sheets if self._formulas else ()
        rows = max((self.book.get_sheet_dimensions(sheet)[1] for sheet in sheets), default=0)
        if rows <= self._rows:
            return False
        self._rows = rows
        for cell, text in self._formulas.items():
            self.book.update_cell_with_formula(*cell, _ended(text, rows))
        return True


def _ended(formula: str, rows: int) -> str:
    return _COLUMNS.sub(lambda c: f"{c[1] or ''}{c[2]}$1:{c[3]}${rows}" if c[2] else c[0], formula)


def library() -> Any:
    try:
        import ironcalc
    except ImportError:
        raise InputError("A workbook is recalculated by IronCalc: pip install ironcalc") from None
    return ironcalc


def opened(book: bytes) -> "Book":
    model: Book = library().load_from_bytes(book)
    return model


def checked(path: Path) -> Checked:
    """Load a workbook, and refuse it unless its formulas give the values that were saved."""
    library()
    try:
        return _checked(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read the workbook {path}: {error.strerror}.") from None


@lru_cache(maxsize=2)
def _checked(path: Path, content: bytes) -> Checked:
    try:
        _refuse_parts(path)
        book = library().load_from_xlsx(str(path))
        return _recalculated(book)
    except InputError as fault:
        raise InputError(f"{path.name}{fault}") from None
    except zipfile.BadZipFile:
        raise InputError(
            f"{path.name} is no .xlsx file. Save it as one, with no password."
        ) from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the library is no Exception
        raise InputError(f"{path.name} cannot be recalculated: {error}") from None


def _refuse_parts(path: Path) -> None:
    with zipfile.ZipFile(path) as parts:
        names = parts.namelist()
        if "xl/workbook.xml" not in names:
            raise zipfile.BadZipFile
        for pattern, fault in _REFUSED_PARTS.items():
            if any(re.match(pattern, name) for name in names):
                raise InputError(f" {fault}.")
        for name in names:
            xml = parts.read(name) if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name) else b""
            for cells, fault in _REFUSED_CELLS.items():
                if found := re.search(cells, xml):
                    raise InputError(f": the cell {found[1].decode()} {fault}.")


def _recalculated(book: "Book") -> Checked:
    cells = (Cell(*place) for place in book.get_all_cells())
    formulas = {cell: text for cell in cells if (text := book.get_cell_formula(*cell))}
    saved = {cell: book.get_cell_value(*cell) for cell in map(Cell._make, book.get_all_cells())}
    spelt = _spell_out(book, formulas)
    calls = {cell: _functions(text) for cell, text in spelt.items()}
    unknown = set(filter(_is_unknown, set().union(*calls.values())))
    unknown -= {name["name"].upper() for name in book.get_defined_name_list()}
    unrepeatable = {}
    for cell, functions in calls.items():
        if lacking := sorted(functions & unknown):
            fault = f"{lacking[0]}, which IronCalc lacks. Write the formula without it"
            raise InputError(f": {address(book, cell)} uses {fault}.")
        if functions & _UNREPEATABLE:
            unrepeatable[cell] = min(functions & _UNREPEATABLE)
            write(book, cell, saved[cell])
    whole = {
        c: text for c, text in spelt.items() if c not in unrepeatable and _ended(text, 1) != text
    }
    if not Calculator(book, whole).evaluate():
        raise InputError(f": {ENDLESS}")
    if wrong := [cell for cell in saved if not is_same(book.get_cell_value(*cell), saved[cell])]:
        raise InputError(f": {_fault(book, wrong, saved, formulas)}")
    return Checked(book.to_bytes(), unrepeatable, whole)


def _spell_out(book: "Book", formulas: dict[Cell, str]) -> dict[Cell, str]:
    """Spell out lookups, and names that stand for formulas: IronCalc knows only names of cells."""
    names = book.get_defined_name_list()
    meanings = {
        (name["name"].lower(), name["scope"]): f"({name['formula'].removeprefix('=')})"
        for name in names
        if not _AREA.fullmatch(name["formula"]) and "LAMBDA(" not in name["formula"].upper()
    }

    def simple(text: str, own: int, depth: int = 0) -> str:
        def meaning(found: re.Match[str]) -> str:
            name = (found[1] or "").lower()
            meant = meanings.get((name, own)) or meanings.get((name, None))
            return simple(meant, own, depth + 1) if meant and depth < 10 else found[0]

        return _NAME.sub(meaning, text) if meanings else text

    ranges = {name["name"].lower() for name in names if ":" in name["formula"]}
    simplified = {cell: simple(text, cell.sheet) for cell, text in formulas.items()}
    for cell, text in simplified.items():
        if function := seeking_several(text, ranges):
            raise InputError(
                f": {address(book, cell)} gives {function} several values at once, which "
                "IronCalc gets wrong. Give each value a formula of its own."
            )
        simplified[cell] = passing_blanks(text)
        if simplified[cell] != formulas[cell]:
            book.update_cell_with_formula(*cell, simplified[cell])
    return simplified


def _functions(formula: str) -> set[str]:
    return {name.upper() for name in _CALL.findall(formula) if name}


def _is_unknown(function: str) -> bool:
    trial = library().create("trial")
    trial.update_cell_with_formula(0, 1, 1, f"={function}()")
    trial.evaluate()
    return bool(trial.get_cell_value(0, 1, 1) == "#NAME?")


def _fault(
    book: "Book", wrong: list[Cell], saved: dict[Cell, Any], formulas: dict[Cell, str]
) -> str:
    """Name a cell that is wrong of itself, and not because it reads one that is."""
    if circular := [cell for cell in wrong if book.get_cell_value(*cell) == "#CIRC!"]:
        return (
            f"{address(book, circular[0])} depends on a circular reference, which IronCalc does "
            "not iterate. Write the iteration out as rows."
        )
    wrong = [cell for cell in wrong if cell in formulas] or wrong
    while len(wrong) > 1:
        live, rest = wrong[: len(wrong) // 2], wrong[len(wrong) // 2 :]
        trial = opened(book.to_bytes())
        _settle(trial, rest, saved)
        if still := [
            cell for cell in live if not is_same(trial.get_cell_value(*cell), saved[cell])
        ]:
            book, wrong = trial, still
        else:
            _settle(book, live, saved)
            wrong = [c for c in rest if not is_same(book.get_cell_value(*c), saved[c])] or rest[:1]
    [cell] = wrong
    formula = formulas.get(cell, "part of an array").replace("@", "")  # IronCalc's own mark
    return (
        f"{address(book, cell)}, {formula}, recalculates to {book.get_cell_value(*cell)!r}, but "
        f"was saved as {saved[cell]!r}. Recalculate the file in its own program and save it. If "
        "that changes nothing, write the formula in another way."
    )


def _settle(book: "Book", cells: list[Cell], saved: dict[Cell, Any]) -> None:
    for cell in cells:
        with suppress(library().WorkbookError):  # it is part of an array
            write(book, cell, saved[cell])
    book.evaluate()


def is_same(ours: Any, saved: Any) -> bool:
    """Programs round the last digits differently, also of a number that they put into a text."""
    if isinstance(ours, str) and isinstance(saved, str):
        number = re.compile(r"\d+[.,]\d+")
        texts = (
            number.sub(lambda n: f"{float(n[0].replace(',', '.')):.10g}", t) for t in (ours, saved)
        )
        return len(set(texts)) == 1
    if isinstance(ours, float) and isinstance(saved, float):
        return math.isclose(ours, saved, rel_tol=1e-7, abs_tol=1e-9)
    return bool(ours == saved or (not ours and not saved))


def write(book: "Book", cell: Cell, value: Any) -> None:
    """Text stays text, even if it looks like a formula, a number or a date."""
    if value is None:
        book.clear_cell_contents(*cell)
    elif isinstance(value, bool):
        book.update_cell_with_bool(*cell, value)
    elif isinstance(value, str):
        book.update_cell_with_text(*cell, value)
    else:
        book.update_cell_with_number(*cell, float(value))


def area(book: "Book", reference: str) -> list[Cell] | None:
    """Return the cells of 'Calc!B2' or 'Calc!B2:B9', or None if it is no cell, row or column."""
    found, sheets = _AREA.fullmatch(reference.strip()), sheet_numbers(book)
    if not found or not (found[1] or len(sheets) == 1):
        return None
    sheet = sheets.get(_sheet_name(found[1])) if found[1] else 0
    top, bottom = sorted((int(found[3]), int(found[5] or found[3])))
    left, right = sorted(_column(letters) for letters in (found[2], found[4] or found[2]))
    is_line = top == bottom or left == right
    if sheet is None or not (is_line and top >= 1 and bottom <= 2**20 and right <= 2**14):
        return None
    return [Cell(sheet, r, c) for r in range(top, bottom + 1) for c in range(left, right + 1)]


def address(book: "Book", cell: Cell) -> str:
    sheet = library().quote_name(book.get_worksheets_properties()[cell.sheet]["name"])
    return f"{sheet}!{library().column_name_from_number(cell.column)}{cell.row}"


def sheet_numbers(book: "Book") -> dict[str, int]:
    return {sheet["name"].lower(): n for n, sheet in enumerate(book.get_worksheets_properties())}


def _sheet_name(prefix: str) -> str:
    name = prefix.removesuffix("!")
    return (name[1:-1].replace("''", "'") if name.startswith("'") else name).lower()


def _column(letters: str) -> int:
    return sum(26**place * (ord(letter) - 64) for place, letter in enumerate(letters.upper()[::-1]))
