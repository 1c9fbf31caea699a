"""What a user can say about a file to settle an ambiguity, and the limits on any table."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from odsql.errors import InputError, suggest

MAX_COLUMNS = 100_000
MAX_LINE_LENGTH = 2_000_000
"""One row of a text file may have this many characters."""

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""
ALIGNED = "  "
"""The delimiter that stands for two or more spaces, where single ones are part of the text."""
SPACES = (WHITESPACE, ALIGNED)

_DELIMITERS = {
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "tab": "\t",
    "\\t": "\t",
    "space": WHITESPACE,
    "whitespace": WHITESPACE,
}
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. Whatever is left out is worked out from its content."""

    sheet: str | int | None = None
    """A workbook's sheet: its name, or its position from 1."""
    delimiter: str | None = None
    """One character, or 'tab', 'space', 'comma', 'semicolon' or 'pipe'."""
    decimal: str | None = None
    """The decimal mark: '.' or ',', also spelled 'point' and 'comma'."""
    encoding: str | None = None
    """A text encoding, such as 'cp1250'."""
    header_row: int | None = None
    """The line or sheet row of the column names, from 1; 0 if there are none."""
    last_row: int | None = None
    """The line or sheet row on which the data end."""
    missing: tuple[str, ...] = ()
    """Further marks for no value among numbers, such as 'failed' or -999; or just one."""

    def __post_init__(self) -> None:
        if isinstance(self.sheet, bool) or not isinstance(self.sheet, str | int | None):
            raise _refusal("sheet", self.sheet, "a sheet's name, or its position from 1")
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter(self.delimiter))
        if self.decimal is not None:
            if str(self.decimal).lower() not in _DECIMALS:
                raise _refusal("decimal", self.decimal, "'.' or ','")
            object.__setattr__(self, "decimal", _DECIMALS[self.decimal.lower()])
        if self.encoding is not None:
            object.__setattr__(self, "encoding", _encoding(self.encoding))
        object.__setattr__(self, "missing", _marks(self.missing))
        for name, least in (("header_row", 0), ("last_row", 1)):
            row = getattr(self, name)
            if row is not None and (type(row) is not int or row < least):
                raise _refusal(name, row, f"a whole number from {least}")

    @classmethod
    def of(cls, mapping: Mapping[str, Any] | Self | None) -> Self:
        """Return the options in `mapping`, whose keys may have any letter case, and '-' for '_'."""
        if isinstance(mapping, cls):
            return mapping
        if not isinstance(mapping, Mapping | None):
            raise InputError(
                f'Read options are names with values, like {{ decimal = "," }}, not {mapping!r}.'
            )
        given = {str(key).lower().replace("-", "_"): v for key, v in (mapping or {}).items()}
        valid = [field.name for field in fields(cls)]
        for key in given:
            if key not in valid:
                raise InputError(f"'{key}' is not a read option. {suggest(key, valid)}")
        return cls(**given)


def _delimiter(given: object) -> str:
    mark = _DELIMITERS.get(given.lower(), given) if isinstance(given, str) else ""
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n':
        raise _refusal("delimiter", given, "one character such as ';', or 'tab' or 'space'")
    return mark


def _marks(given: object) -> tuple[str, ...]:
    marks = given if isinstance(given, list | tuple | set | frozenset) else [given]
    if not all(isinstance(mark, str | int | float) for mark in marks):
        raise _refusal("missing", given, "a word or a number, or a list of them")
    return tuple(map(str, marks))


def _encoding(given: str) -> str:
    try:
        "".encode(given)
        return codecs.lookup(given).name
    except (LookupError, TypeError, ValueError):
        raise _refusal("encoding", given, "a name such as 'utf-8' or 'cp1250'") from None


def _refusal(name: str, value: object, expected: str) -> InputError:
    return InputError(f"The read option {name} cannot be {value!r}. Give {expected}.")
