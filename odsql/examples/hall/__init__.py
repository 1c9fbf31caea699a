"""The hall of Paczkowski and Jendo (1999, section 6): a space grid roof, as a Python evaluator.

Both functions take the variables p, h, t and s, and any parameters of the `odsql.toml` beside
this file; one that is left out has the value that it has there.
"""

from typing import Any

from odsql.examples.hall.inputs import Hall
from odsql.examples.hall.roof import design_roof

__all__ = ["analyse", "details"]


def analyse(**inputs: Any) -> dict[str, float]:
    """Size the roof of one variant, and give the outputs that the problem file declares."""
    roof = design_roof(Hall.of(inputs))
    return {
        "mass": roof.mass,
        "manufacturability": roof.hall.manufacturability,
        "deflection": roof.deflection,
        "truss_mass": roof.truss_mass,
        "utilisation": float(roof.design.utilisation.max()),
        "bars_without_tube": int(roof.design.exhausted.sum()),
        "iterations": roof.design.iterations,
        "repairs": roof.design.repairs,
    }
