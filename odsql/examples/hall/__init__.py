"""The hall of Paczkowski and Jendo (1999, section 6): a space grid roof, as a Python evaluator.

Both functions take the variables p, h, t and s, and any parameters of the `odsql.toml` beside
this file; one that is left out has the value that it has there.
"""

from typing import Any

from odsql.examples.hall.drawing import draw_tubes, draw_utilisation
from odsql.examples.hall.inputs import Hall
from odsql.examples.hall.roof import design_roof
from odsql.examples.hall.schedules import (
    bar_schedule,
    bill_of_materials,
    bill_totals,
    support_reactions,
)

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


def details(**inputs: Any) -> dict[str, Any]:
    """Size the same roof, and give four tables as lists of rows and two drawings as SVG text."""
    roof = design_roof(Hall.of(inputs))
    return {
        "bar_schedule": bar_schedule(roof),
        "bill_of_materials": bill_of_materials(roof),
        "bill_totals": bill_totals(roof),
        "support_reactions": support_reactions(roof),
        "tubes.svg": draw_tubes(roof),
        "utilisation.svg": draw_utilisation(roof),
    }
