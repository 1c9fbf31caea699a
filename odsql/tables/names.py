"""Column names: making them unique, and finding the one that a user means."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import count, takewhile

from odsql.errors import InputError, suggest

UNITS_KEY = "odsql_units"
"""The entry of a Parquet file's metadata that holds its units, as a JSON object."""
ROWS_SHEET = "rows"
UNITS_SHEET = "units"
UNITS_HEADER = ["column", "unit"]
"""The two sheets of an exported workbook, and the header of the second."""


class Aliased(str):
    """A column's name, where the user's file also calls the column something else.

    SQL ignores letter case, so the second of 'Iy' and 'iy' is named 'iy_2', with the alias 'iy'.
    """

    alias: str


def aliased(name: str, alias: str) -> Aliased:
    made = Aliased(name)
    made.alias = alias
    return made


def as_written(column: str) -> str:
    """Return a column's name as the user's file has it."""
    return getattr(column, "alias", column)


def aliases(columns: Iterable[str]) -> dict[str, str]:
    """Return the column that each alias stands for, unless a column has that very name."""
    names = dict.fromkeys(columns)
    return {c.alias: str(c) for c in names if isinstance(c, Aliased) and c.alias not in names}


class ColumnFinder:
    """Finds the columns that users mean, in a time that does not grow with their number.

    The closest spelling wins: the exact one, with or without a unit in brackets; then one that
    differs in letter case; then in spaces and underscores. So 'mass' finds 'Mass [kg]'.
    """

    def __init__(self, columns: Iterable[str]) -> None:
        self._columns = list(columns)
        self._indexes: list[dict[str, dict[str, None]]] = []

    def matches(self, name: str) -> list[str]:
        """Return every column that fits `name` as closely as any does."""
        for step, (of_name, of_column) in enumerate(_SPELLINGS):
            if step == len(self._indexes):
                index: dict[str, dict[str, None]] = {}
                self._indexes.append(index)
                for column in self._columns:
                    for spelling in (column, as_written(column)):
                        index.setdefault(of_column(spelling), {})[column] = None
            if found := self._indexes[step].get(of_name(name)):
                return [next(c for c in found if c == name)] if name in found else list(found)
        return []

    def find(self, name: str) -> str | None:
        """Return the one column that `name` means, or None if there is none or several."""
        matches = self.matches(name)
        return matches[0] if len(matches) == 1 else None

    def members(self, name: str) -> list[str]:
        """Return the columns 'name[1]', 'name[2]' and so on, as far as they go without a gap."""
        found = (self.find(f"{name}[{index}]") for index in count(1))
        return list(filter(None, takewhile(bool, found)))

    def find_array(self, name: str, is_array: bool = False) -> str | list[str] | None:
        """Return the columns of the members of `name`, or else its one column, or None.

        A lone '[1]' is taken for the mark of a pure number, unless `name` is known to be an array.
        """
        column, members = self.find(name), self.members(name)
        is_spread = len(members) > (not is_array) and column in (None, *members)
        return members if is_spread else column

    def assigned(self, names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
        """Give each name its column, if it has one that is not taken. Exact spellings go first."""
        names, free = list(names), set(self._columns).difference(taken)
        found = {name: name for name in names if name in free}
        free -= found.keys()
        for name in names:
            matches = [] if name in found else [c for c in self.matches(name) if c in free]
            if len(matches) == 1:
                found[name] = matches[0]
                free.remove(matches[0])
        return found

    def require(self, name: str, label: str) -> str:
        """Return the column that `name` means in the table `label`, or raise an InputError."""
        matches = self.matches(name)
        if not matches:
            is_list = all(map(self.matches, name.split(",")))
            advice = "Repeat the option for each name." if is_list else suggest(name, self._columns)
            raise InputError(f"{label} has no column '{name}'. {advice}")
        if len(matches) > 1:
            listed = " and ".join(f"'{match}'" for match in matches)
            raise InputError(f"'{name}' fits the columns {listed} of {label}. Give the full name.")
        return matches[0]


def match_column(name: str, columns: Iterable[str]) -> str | None:
    """Return the one column that `name` means, or None. For many names, use a `ColumnFinder`."""
    return ColumnFinder(columns).find(name)


def require_column(name: str, columns: Iterable[str], label: str) -> str:
    """Return the column that `name` means in the table `label`, or raise an InputError."""
    return ColumnFinder(columns).require(name, label)


def unique_names(names: Sequence[str]) -> list[str]:
    """Return `names` as SQL can hold them: a repeat gets '_2', and an empty one is 'columnN'."""
    given = {name.lower() for name in names}
    copies: dict[str, int] = {}
    taken: set[str] = set()
    seen = {""}
    unique = []
    for position, name in enumerate(names, 1):
        stem = candidate = name or f"column{position}"
        while candidate.lower() in taken or (candidate != name and candidate.lower() in given):
            copy = copies[stem.lower()] = copies.get(stem.lower(), 1) + 1
            candidate = f"{stem}_{copy}"
        taken.add(candidate.lower())
        unique.append(candidate if candidate == name or name in seen else aliased(candidate, name))
        seen.add(name)
    return unique


def split_unit(name: str) -> tuple[str, str]:
    """Split 'mass [kg]' into 'mass' and 'kg'. Without brackets at its end, the unit is ''."""
    opening = {"]": "[", ")": "("}.get(name.rstrip()[-1:])
    if not opening or opening not in name:
        return name, ""
    bare, _, unit = name.rstrip()[:-1].rpartition(opening)
    return bare.rstrip(), unit


def _squeezed(name: str) -> str:
    return _FILLER.sub("", unicodedata.normalize("NFKC", name).casefold())


_FILLER = re.compile(r"^[#%](?=.)|[\s_\u200b\ufeff]+")
_SPELLINGS: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
    (str, str),
    (str, lambda column: split_unit(column)[0]),
    (str.casefold, str.casefold),
    (_squeezed, _squeezed),
    (_squeezed, lambda column: _squeezed(split_unit(column)[0])),
]
"""How a name and a column are simplified before they are compared, from the strictest way on."""
