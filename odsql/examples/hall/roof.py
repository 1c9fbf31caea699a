"""Sizing the roof of one hall, and its mass and deflection."""

from dataclasses import dataclass

import numpy as np

from odsql.examples.hall.catalogue import read_tubes
from odsql.examples.hall.grid import RoofGrid
from odsql.examples.hall.inputs import Hall
from odsql.examples.hall.loads import load_cases, load_factors
from odsql.truss import Design, Tube, size
from odsql.truss.arrays import Floats

DENSITY = 7850  # kg/m³
JOINTS = 0.03  # their mass, as a share of the bars'
_GRAVITY = 9.81  # m/s²
_WALL_MASS_DEPTH = 2.1  # m; the one depth for which the paper gives the walls' mass


@dataclass(frozen=True, eq=False)
class Roof:
    """A sized roof. `factors` is (combinations, cases), in the order of the design's response."""

    hall: Hall
    grid: RoofGrid
    tubes: list[Tube]
    factors: Floats
    design: Design

    @property
    def bar_masses(self) -> Floats:
        """The mass of each bar in kg, without its joints."""
        return DENSITY * self.design.areas * self.grid.truss.lengths

    @property
    def truss_mass(self) -> float:
        """The mass of bars and joints, in kg/m² of plan."""
        return (1 + JOINTS) * float(self.bar_masses.sum()) / self.hall.area

    @property
    def mass(self) -> float:
        """The mass of truss, columns, wall steel and braces, in kg/m² of plan (equation 20)."""
        return self.truss_mass + self.hall.wall_mass * self.hall.h / _WALL_MASS_DEPTH

    @property
    def deflection(self) -> float:
        """The largest vertical movement with every factor set to 1, in cm: equation 22."""
        vertical = np.sign(self.factors) @ self.design.response.displacements[:, :, 2]
        return 100 * float(np.abs(vertical).max())


def design_roof(hall: Hall, grid: RoofGrid | None = None) -> Roof:
    """Size every bar for the hall's combinations, on the hall's own grid unless one is given."""
    tubes = read_tubes(hall.catalogue, hall.t)
    grid = grid or RoofGrid(hall)
    names, factors = load_factors(hall.combinations)
    cases = load_cases(hall, grid)
    design = size(
        grid.truss,
        tubes,
        [cases[name] for name in names],
        strength=1000 * hall.steel_strength,
        combinations=factors,
        unit_weight=(1 + JOINTS) * DENSITY * _GRAVITY / 1000,
        unchanged_share=hall.unchanged_share,
        mass_change=hall.mass_change,
        repair=hall.repair,
    )
    return Roof(hall, grid, tubes, factors, design)
