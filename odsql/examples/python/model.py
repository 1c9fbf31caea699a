"""A helical compression spring of round wire. Units: mm, N, MPa."""

from math import pi

SHEAR_MODULUS = 79_300
DENSITY = 7.85e-3  # g/mm³


def analyse(wire: float, diameter: float, coils: int, load: float) -> dict[str, float]:
    """Receives each variable and parameter by name, and returns named outputs.

    An exception marks this one variant as failed. What is printed goes to standard error.
    """
    index = diameter / wire
    wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    rate = SHEAR_MODULUS * wire**4 / (8 * diameter**3 * coils)
    # A closed coil at each end adds to the mass, but not to the travel.
    length = pi * diameter * (coils + 2)
    return {
        "mass": DENSITY * pi * wire**2 / 4 * length,
        "stress": wahl_factor * 8 * load * diameter / (pi * wire**3),
        "travel": load / rate,
    }
