"""One hall's variables and parameters, checked, and what follows from them without analysis."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from numbers import Real
from pathlib import Path
from typing import Any, Self

from odsql.errors import InputError, SetupError, suggest

# Equation 21a's coefficients of catalogue size, of series length and, by s, of the supports.
_C1, _C2, _C3 = 0.01, 0.1, {1: 0.1, 2: 0.0}
_MOST_BARS = 200_000
_SHIPPED_TUBES = Path(__file__).with_name("tubes.csv")

# Wide enough for any roof, and narrow enough to catch millimetres, pascals and percentages.
_RANGES = {
    "p": (2, math.inf, "cells"),
    "h": (0.1, 30, "m"),
    "t": (1, math.inf, "tubes"),
    "span": (1, 300, "m"),
    "length": (1, 2000, "m"),
    "clear_height": (0, 100, "m"),
    "v_spacing": (1, 2000, "m"),
    "column_spacing": (1, 2000, "m"),
    "wall_mass": (0, 500, "kg/m²"),
    "roofing": (0, 50, "kN/m²"),
    "services": (0, 50, "kN/m²"),
    "snow": (0, 50, "kN/m²"),
    "wind": (0, 20, "kN/m²"),
    "steel_strength": (50, 2000, "MPa"),
    "unchanged_share": (0, 1, "(a share)"),
    "mass_change": (0, 1, "(a share)"),
}
_CHOICES: dict[str, tuple[object, ...]] = {
    "s": (1, 2),
    "v_support": ("line", "nodes"),
    "combinations": (1, 5, 17),
    "repair": (True, False),
}


@dataclass(frozen=True)
class Hall:
    """The evaluator's inputs. `odsql.toml` explains each."""

    p: int
    h: float
    t: int
    s: int
    span: float = 36
    length: float = 72
    clear_height: float = 7.2
    v_support: str = "line"
    v_spacing: float = 24
    column_spacing: float = 18
    wall_mass: float = 4.0
    roofing: float = 0.5
    services: float = 0.5
    snow: float = 0.56
    wind: float = 0.45
    steel_strength: float = 210
    catalogue: str | Path = _SHIPPED_TUBES
    combinations: int = 1
    unchanged_share: float = 0.9
    mass_change: float = 0.01
    repair: bool = True

    @classmethod
    def of(cls, inputs: Mapping[str, Any]) -> Self:
        """Return the hall with these inputs, or raise an error that names the one at fault.

        A value that no hall can have is a `SetupError`. A grid that cannot be laid out fails only
        its own variant.
        """
        known = {field.name: field for field in fields(cls)}
        for name, value in inputs.items():
            if name not in known:
                raise SetupError(f"The hall has no input '{name}'. {suggest(name, known)}")
            _check(name, value, whole=known[name].type is int)
        for name, field in known.items():
            if field.default is MISSING and name not in inputs:
                raise SetupError(f"The hall needs '{name}'. Name it under [evaluator] inputs.")
        whole = {name: int(value) for name, value in inputs.items() if known[name].type is int}
        hall = cls(**{**inputs, **whole})
        hall._check_grid()
        return hall

    @property
    def a(self) -> float:
        """A cell's width across the span, in m."""
        return self.span / self.p

    @property
    def q(self) -> int:
        """The number of cells along the hall that makes them most nearly square."""
        return nearest(self.length * self.p / self.span)

    @property
    def b(self) -> float:
        """A cell's width along the hall, in m."""
        return self.length / self.q

    @property
    def area(self) -> float:
        """The area of the plan, in m²."""
        return self.span * self.length

    @property
    def manufacturability(self) -> float:
        """The paper's index, equation 21a; less is better.

        Depths with h1 h2 = a² / 2 tie exactly. Rounding keeps the last bit from telling them
        apart, which would put a dominated variant on the front.
        """
        joints = (self.p**2 + (self.p + 1) ** 2) * self.a**2 / self.area
        alpha = math.atan(math.sqrt(2) * self.h / self.a)
        shape = 1 + abs(math.sin(math.pi / 4 - alpha))
        variety = 1 + _C1 * self._series * self.t
        return round(joints * shape * variety * (1 + _C3[self.s]), 10)

    @property
    def _series(self) -> float:
        """Equation 21a's discount for long series, with the paper's count of bars, 9 p²."""
        return 1 + _C2 - 0.001 * _C2 * 9 * self.p**2

    def _check_grid(self) -> None:
        if self._series <= 0:
            raise InputError(
                f"p = {self.p} is beyond the manufacturability index (equation 21a): from p = 35 "
                "it would reward a larger catalogue. Keep p at 34 or less."
            )
        if self.q < 2:
            raise InputError(
                f"length = {self.length:g} m holds fewer than two cells of span / p = "
                f"{self.a:g} m. Lengthen the hall, or raise p."
            )
        if 8 * self.p * self.q > _MOST_BARS:
            raise InputError(
                f"{self.p} by {self.q} cells make more than {_MOST_BARS:,} bars. "
                "Check span and length, or lower p."
            )


def nearest(number: float) -> int:
    """Round half up, as SQL does in the problem's constraints; Python rounds half to even."""
    return math.floor(number + 0.5)


def _check(name: str, value: Any, whole: bool) -> None:
    if name in _CHOICES:
        if value not in _CHOICES[name]:
            choices = " or ".join(repr(choice).lower() for choice in _CHOICES[name])
            raise SetupError(f"{name} must be {choices}, not {value!r}.")
    elif name in _RANGES:
        least, most, unit = _RANGES[name]
        number = isinstance(value, Real) and not isinstance(value, bool)
        if not number or not least <= value <= most or (whole and value % 1):
            kind = "a whole number" if whole else "a number"
            bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
            raise SetupError(f"{name} must be {kind} {bounds} {unit}, not {value!r}.")
    elif not isinstance(value, str | Path):
        raise SetupError(f"{name} must be the name of a file, not {value!r}.")
