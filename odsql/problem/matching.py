"""Matching the cells of a table's column to the values of a variable."""

import math
from bisect import bisect_left
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from odsql.plain import plain
from odsql.problem.spec import Setting, Value
from odsql.problem.variables import CLOSE, Listed, Range, Variable, as_type

_PRINTED_SINGLE = 1e-8
"""A single-precision number that is printed with nine digits is within this share of itself."""


def is_same_number(exact: float, given: float) -> bool:
    """Return whether `given` is `exact`, but for rounding or a passage through single precision."""
    if math.isclose(exact, given, rel_tol=CLOSE):
        return True
    return abs(exact) < 1e38 and math.isclose(np.float32(exact), given, rel_tol=_PRINTED_SINGLE)


def known_value(given: Setting, known: Iterable[Setting]) -> Setting:
    """Return the problem's own value of a parameter, if a user's is that value rounded."""
    return next((each for each in known if _is_close(each, given)), given)


def _is_close(known: Setting, given: Setting) -> bool:
    if isinstance(known, tuple) and isinstance(given, tuple):
        return all(a == b or _is_close(a, b) for a, b in zip(known, given, strict=True))
    both = isinstance(known, int | float) and isinstance(given, float)
    return both and is_same_number(known, given)  # type: ignore[arg-type]


class ValueMatcher:
    """Finds a variable's values for many cells, in a time that does not grow with its size."""

    def __init__(self, variable: Variable, *, nearest: bool = False) -> None:
        """With `nearest`, a number between two steps of a range matches the nearer one."""
        self._variable = variable
        self._nearest = nearest and isinstance(variable, Range)
        self._numbers: list[tuple[float, Value]] = []
        self._words: set[str] = set()
        if isinstance(variable, Listed):
            self._words = set(map(_folded, (*variable.values, *variable.labels.values())))
            numbers = ((_number(value), value) for value in variable.values)
            self._numbers = sorted((n, value) for n, value in numbers if n is not None)

    def values(self, cells: Iterable[Hashable]) -> dict[Any, Value]:
        """Return the value for each distinct cell that has one."""
        distinct = dict.fromkeys(cells)
        distinct.pop(None, None)
        found = self._on_steps([cell for cell in distinct if type(cell) in (int, float)])
        for cell in distinct.keys() - found.keys():
            if (value := self._value(plain(cell))) is not None:
                found[cell] = value
        return found

    def _on_steps(self, cells: list[Any]) -> dict[Any, Value]:
        """Find, all at once, the numbers that are exactly values of a range."""
        variable = self._variable
        if not isinstance(variable, Range) or not cells:
            return {}
        scale = 10.0 ** abs(variable.exponent)
        there, back = (np.multiply, np.divide)[:: 1 if variable.exponent < 0 else -1]
        numbers = np.array(cells, dtype=float)
        with np.errstate(all="ignore"):
            steps = np.rint((there(numbers, scale) - variable.first) / variable.step)
            values = back(variable.first + steps * variable.step, scale) + 0.0
        exact = values[(values == numbers) & (steps >= 0) & (steps < variable.size)]
        typed = exact.astype(np.int64) if variable.type == "BIGINT" else exact
        return {value: value for value in typed.tolist()}

    def _value(self, cell: Any) -> Value | None:
        variable = self._variable
        may_be_found = isinstance(variable, Range) or variable.type == "BOOLEAN"
        position = variable.find(cell) if may_be_found or _folded(cell) in self._words else None
        if position is not None:
            return variable.value(position)
        if (number := _number(cell)) is None:
            return None
        if isinstance(variable, Range):
            position = round((number - float(variable.value(0))) / variable.stride)
            if not 0 <= position < variable.size:
                return None
            value = variable.value(position)
            # In single precision, several steps of a very fine range are one number.
            is_coarse = variable.stride > 1e-6 * abs(number)
            is_same = is_coarse and is_same_number(float(value), number)
            return value if self._nearest or is_same else None
        at = bisect_left(self._numbers, number, key=lambda pair: pair[0])
        near = self._numbers[max(at - 2, 0) : at + 2]
        fitting = [value for own, value in near if own == number]
        fitting = fitting or [value for own, value in near if is_same_number(own, number)]
        return fitting[0] if len(fitting) == 1 else None


def _folded(cell: object) -> str:
    return str(cell).strip().casefold()


def _number(cell: object) -> float | None:
    """Return a cell as a finite number. A column of sizes such as 8, 10 and M12 is text."""
    number = as_type(cell, "DOUBLE")
    return number if isinstance(number, float) and math.isfinite(number) else None
