"""What one cell of a user's file says: a number however spelled, a missing value, a word."""

import re
import unicodedata
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

Number = int | float | Decimal


class Text(str):
    """A cell that its file marks as text: by quotes, or as a string of a workbook or of JSON."""

    __slots__ = ()


class Row(NamedTuple):
    """The cells on one line of a file, or in one row of a sheet. An empty cell is None."""

    line: int
    cells: list[Any]
    after_gap: bool = False
    """Whether an empty row stands directly above it."""


NOT_FINITE = ("NaN", "inf", "-inf")
"""How an export spells the numbers that JSON and workbooks cannot hold."""
COMMENT = re.compile(r"\s*(?:[#%!]+(?=\s|$)|//|```)")
"""'#4' is the name of a reinforcing bar, and '#N/A' a value: a comment's mark stands alone."""
CODE = re.compile(r"\s*(?:0[0-9]|[0-9]{39})")
"""Digits that a number would not keep: '007', or more of them than any integer type holds."""
FORMULA_GUARD = re.compile(r"'+[=+\-@\t\r]")
"""The apostrophe that keeps a spreadsheet from taking text for a formula."""
_AMBIGUOUS = (
    # What starts with no letter, has a delimiter, ends in padding, or is a word for a value.
    '(?i)^(?:[^a-z\xc0-\u04ff\u3041-\ud7a3]|sep=|err:|$)|[",;|\t\r\n]'
    "|[\x01- :\x85\xa0\u1680\u2000-\u205f\u3000\ufeff]$"
    r"|^(?:n/?a|n\.a\.|null|none|nil|missing|true|false|inf|infinity|nan(?:\(\w*\))?)$"
)
SHEET_ERROR = re.compile(r"#(n/?[a-z]/?[a-z]?|div/0)!?|#\w[\w/]*[!?]|err:\d{3}", re.IGNORECASE)
_MISSING = re.compile(
    r"|n/?a|n\.a\.|<na>|null|none|nil|missing|\\N|\?|[-\u2010-\u2015\u2212]{1,3}|\*{3,}"
    f"|{SHEET_ERROR.pattern}",
    re.IGNORECASE,
)
_NOT_FINITE = re.compile(
    r"([+-]?)(?:(inf|infinity|\u221e|1\.#inf0*)|nan|nan\(\w*\)|1\.#(?:ind|qnan)0*)", re.IGNORECASE
)
_INTEGER = re.compile(r"[+-]?[0-9]{1,300}")
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))(?:[eE][+-]?[0-9]+)?")
# Fortran writes 1.5D+03, and leaves the letter out of 1.5-103.
_FORTRAN = re.compile(r"([+-]?[0-9]*\.[0-9]+)(?:[dD]([+-]?[0-9]+)|([+-][1-3][0-9]{2}))")
_GROUPED = {
    decimal: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other} '\u2019])(?:[0-9]{{2,3}}\1)*[0-9]{{3}}"
        rf"(?:[{decimal}][0-9]*)?"
    )
    for decimal, other in (".,", ",.")
}
_MINUS_SIGNS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2212"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d{1,6})?([+-]\d\d(:\d\d)?)?)?", re.ASCII)


def is_comment(row: Row) -> bool:
    first = row.cells[0] if row.cells else None
    return type(first) is str and COMMENT.match(first) is not None


def parse_number(cell: Any, decimal: str) -> Number | None:
    """Return the number in `cell` under this decimal mark, or None. Integers stay exact."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, Number) and not isinstance(cell, bool) else None
    if _INTEGER.fullmatch(cell):
        return int(cell)
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = cell.strip() if cell.isascii() else _in_ascii(cell)
    if text != cell:
        return parse_number(text, decimal)
    if special := _NOT_FINITE.fullmatch(text):
        return float(special[1] + "inf" if special[2] else "nan")
    if grouped := _GROUPED[decimal].fullmatch(text):
        return parse_number(text.replace(grouped[1], ""), decimal)
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    if fortran := _FORTRAN.fullmatch(text):
        text = f"{fortran[1]}e{fortran[2] or fortran[3]}"
    return float(text) if _PLAIN.fullmatch(text) else None


def _in_ascii(text: str) -> str:
    """Convert signs, spaces and digits to ASCII. Superscripts stay, or 10³ would become 103."""
    text = text.translate(_MINUS_SIGNS | _INVISIBLE)
    return "".join(
        unicodedata.normalize("NFKC", char) if char.isspace() or char >= "\uff00" else char
        for char in text
    ).strip()


def is_number(cell: Any) -> bool:
    """Return whether `cell` is a number under either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_bare_number(cell: Any) -> bool:
    return not isinstance(cell, Text) and is_number(cell)


def is_missing(cell: Any) -> bool:
    """Return whether `cell` is empty, or is a mark for no value, such as '#N/A'."""
    return cell is None or (isinstance(cell, str) and bool(_MISSING.fullmatch(cell.strip())))


def is_word(cell: Any) -> bool:
    """Return whether `cell` is text that is neither a number nor the mark of a missing one."""
    return isinstance(cell, str) and not is_missing(cell) and not is_number(cell)


def parse_other(cell: Any) -> Any:
    """Return the truth value, ISO date or time in `cell`, or None."""
    if not isinstance(cell, str):
        return cell
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    if not _MOMENT.fullmatch(cell):
        return None
    try:
        return (datetime if " " in cell else date).fromisoformat(cell)
    except ValueError:
        return None


def quoting_pattern(alone: bool) -> str:
    """Return a pattern, for Python or SQL, that is found in text which needs quotes in CSV.

    `alone` is for a table of one column, in which a space could be taken for the delimiter.
    """
    return _AMBIGUOUS + "| " * alone


def needs_quotes(text: str, *, alone: bool) -> bool:
    return re.search(quoting_pattern(alone), text) is not None
