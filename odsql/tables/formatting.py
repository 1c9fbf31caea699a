"""Values as people like to read them in a table."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from odsql.plain import native
from odsql.tables.values import to_text

SHOWN_MEMBERS = 6
"""A table in a terminal shortens the arrays that have more members than this."""
_DIGITS = 4
"""The fewest significant digits that are shown."""
_MOST_DIGITS = 8
"""Up to this many are shown to tell a column's values apart."""
_SHORT = 6
"""A number with no more significant digits than this is shown in full."""
_LONGEST_LINE = 300
_MOST_LINES = 60
"""Longer text is shortened. These limits leave room for an error with its traceback."""
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def title(column: str, units: Mapping[str, str]) -> str:
    """Return a column's heading for people: 'mass [kg]'."""
    return f"{column} [{units[column]}]" if column in units else column


def format_cell(value: Any) -> str:
    """Return `value` with at least four significant digits; 2.1 stays '2.1', and None is empty."""
    return format_column([value])[0]


def format_column(values: Iterable[Any], members: int | None = None) -> list[str]:
    """Return a column's cells. Numbers share their decimal places, so that they align on the right.

    Each shows at least four significant digits, and more where two would otherwise look equal.
    A list with more than this many `members` shows only its first ones and its last.
    """
    cells = [native(value) for value in values]
    cells = [_listed(cell, members) if isinstance(cell, list | tuple) else cell for cell in cells]
    numbers = {float(cell) for cell in cells if _is_rounded(cell)}
    for digits in range(_DIGITS, _MOST_DIGITS + 1):
        spelled = _spell(numbers, digits)
        if len(set(spelled.values())) >= len({f"{n:.{_MOST_DIGITS}g}" for n in numbers}):
            break
    return [spelled[float(cell)] if _is_rounded(cell) else _other(cell) for cell in cells]


def _listed(items: Sequence[Any], most: int | None) -> str:
    is_cut = most is not None and len(items) > most
    shown = [*items[: most - 2], items[-1]] if most and is_cut else items
    cells = ["null" if item is None else format_cell(item) for item in shown]
    if is_cut:
        cells.insert(-1, f"... {len(items) - len(shown):,} more")
    return f"[{', '.join(cells)}]"


def _is_rounded(cell: Any) -> bool:
    if isinstance(cell, Decimal):
        return cell.is_finite() and abs(cell) < 2**53
    return isinstance(cell, float) and math.isfinite(cell)


def _spell(numbers: set[float], digits: int) -> dict[float, str]:
    exact = all(_is_short(number) for number in numbers)
    places = {n: _places(n, digits, exact) for n in numbers if n == 0 or 1e-4 <= abs(n) < 1e12}
    shared = max(places.values(), default=0)
    return {
        number: f"{number + 0.0:.{min(shared, max(places[number], _places(number, 10, False)))}f}"
        if number in places
        else f"{number:.{_SHORT if _is_short(number) else digits}g}"
        if _is_short(number)
        else f"{number:.{digits - 1}e}"
        for number in numbers
    }


def _is_short(number: float) -> bool:
    """Return whether it is a short decimal, the rounding error of a sum such as 0.1 + 0.2 aside."""
    return float(f"{number:.{_SHORT}g}") == float(f"{number:.15g}")


def _places(number: float, digits: int, exact: bool) -> int:
    rounded = Decimal(f"{number:.{(_SHORT if exact else digits) - 1}e}")
    if exact or number == 0:
        rounded = rounded.normalize()
    return max(0, -int(rounded.as_tuple().exponent))


def _other(cell: Any) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    # A terminal would obey a control character instead of showing it.
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], _shortened(to_text(cell)))


def _shortened(text: str) -> str:
    lines = text.split("\n", _MOST_LINES)
    if len(lines) <= _MOST_LINES and max(map(len, lines)) <= _LONGEST_LINE:
        return text
    end = next((i for i, line in enumerate(lines) if len(line) > _LONGEST_LINE), _MOST_LINES - 1)
    start = "\n".join(line[:_LONGEST_LINE] for line in lines[: min(end + 1, _MOST_LINES)])
    return f"{start}... ({len(text):,} characters)"
