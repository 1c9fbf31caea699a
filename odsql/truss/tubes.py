"""Round steel tubes and what they can carry, after PN-90/B-03200. Units: m and kN."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odsql.errors import InputError
from odsql.truss.arrays import Flags, Floats, Indices

_SLENDERNESS_IN_TENSION = 500
_SLENDERNESS_IN_COMPRESSION = 250
# Less compression than this, in kN, counts as none, so that rounding makes no idle bar a strut.
_NEGLIGIBLE = 0.001


@dataclass(frozen=True)
class Tube:
    """A circular hollow section, by its outer diameter and wall thickness in m."""

    diameter: float
    wall: float

    def __post_init__(self) -> None:
        if not 0 < 2 * self.wall <= self.diameter < math.inf:
            raise InputError(
                f"No tube has the diameter {self.diameter:g} m and the wall {self.wall:g} m. "
                "The wall must be positive, and at most half of the diameter."
            )

    @property
    def area(self) -> float:
        """The area of the cross-section, in m²."""
        return math.pi * self.wall * (self.diameter - self.wall)

    @property
    def radius_of_gyration(self) -> float:
        """The radius of gyration, in m."""
        return math.hypot(self.diameter, self.diameter - 2 * self.wall) / 4


def buckling_factor(slenderness: Floats, strength: float) -> Floats:
    """φ = (1 + (λ / λp)^2n)^(-1/n) on curve a (n = 2), with λp = 84 √(215 MPa / fd)."""
    squared = slenderness**2 * (strength / (84**2 * 215e3))
    return 1 / np.sqrt(1 + squared**2)


class Resistance:
    """What each tube could carry as each bar. Tables are (tubes, bars), lightest tube first."""

    def __init__(self, tubes: Sequence[Tube], lengths: Floats, strength: float) -> None:
        self.areas = np.array([tube.area for tube in tubes])
        slenderness = lengths / np.array([[tube.radius_of_gyration] for tube in tubes])
        self._yielding: Floats = self.areas * strength
        self._buckling: Floats = self._yielding[:, None] * buckling_factor(slenderness, strength)
        self._tension: Floats = np.where(
            slenderness <= _SLENDERNESS_IN_TENSION, self._yielding[:, None], -np.inf
        )
        self._compression: Floats = np.maximum(
            self._buckling * (slenderness <= _SLENDERNESS_IN_COMPRESSION), _NEGLIGIBLE
        )

    def adequate(self, tension: Floats, compression: Floats) -> Flags:
        """Say whether each tube carries each bar's forces within the limits of slenderness."""
        return (tension <= self._tension) & (compression <= self._compression)

    def utilisation(self, choice: Indices, tension: Floats, compression: Floats) -> Floats:
        """Return each bar's force over its chosen tube's resistance, in the worse direction."""
        buckling: Floats = self._buckling[choice, np.arange(len(choice))]
        return np.maximum(tension / self._yielding[choice], compression / buckling)
