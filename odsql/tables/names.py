"""Column names: making them unique, and finding the one that a user means."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from odsql.errors import InputError, suggest

UNITS_KEY = "odsql_units"
"""The entry of a Parquet file's metadata that holds its units, as a JSON object."""
ROWS_SHEET = "rows"
UNITS_SHEET = "units"
UNITS_HEADER = ["column", "unit"]
"""The two sheets of an exported workbook, and the header of the second."""
BRACKETED_UNIT = re.compile(r"\s*(\[[^\]]*\]|\([^)]*\))\s*$")


def match_column(name: str, columns: Iterable[str]) -> str | None:
    """Return the one column that `name` means, or None if there is none or several.

    The closest spelling wins: the exact one, then ignoring letter case, then ignoring spaces and
    underscores too, then ignoring a unit in brackets, so that 'mass' finds 'Mass [kg]'.
    """
    matches = _matches(name, list(columns))
    return matches[0] if len(matches) == 1 else None


def require_column(name: str, columns: Sequence[str], label: str) -> str:
    """Return the column that `name` means in the table `label`, or raise an InputError."""
    matches = _matches(name, columns)
    if not matches:
        is_list = all(_matches(part, columns) for part in name.split(","))
        advice = "Repeat the option for each name." if is_list else suggest(name, columns)
        raise InputError(f"{label} has no column '{name}'. {advice}")
    if len(matches) > 1:
        listed = " and ".join(f"'{match}'" for match in matches)
        raise InputError(f"'{name}' fits the columns {listed} of {label}. Give the full name.")
    return matches[0]


def unique_names(names: Sequence[str]) -> list[str]:
    """Return `names` as SQL can hold them: a repeat gets '_2', and an empty one is 'columnN'."""
    given = {name.lower() for name in names}
    taken: set[str] = set()
    unique = []
    for position, name in enumerate(names, 1):
        stem = candidate = name or f"column{position}"
        copy = 1
        while candidate.lower() in taken or (candidate != name and candidate.lower() in given):
            copy += 1
            candidate = f"{stem}_{copy}"
        taken.add(candidate.lower())
        unique.append(candidate)
    return unique


def _matches(name: str, columns: Sequence[str]) -> list[str]:
    steps: list[tuple[str, Callable[[str], str]]] = [
        (name, str),
        (name.casefold(), str.casefold),
        (_squeezed(name), _squeezed),
        (_squeezed(name), lambda column: _squeezed(BRACKETED_UNIT.sub("", column))),
    ]
    for wanted, simplify in steps:
        if matches := [column for column in columns if simplify(column) == wanted]:
            return matches
    return []


def _squeezed(name: str) -> str:
    return re.sub(
        r"^[#%](?=.)|[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold()
    )
