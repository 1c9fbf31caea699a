"""The hall's load cases, in kN, and their 17 combinations.

G is the truss's own weight, R roofing, T services and S snow. S1 to S4 are snow on the half of
the roof with the low x, high x, low y and high y. W1 to W4 are wind that meets that half first.
"""

import numpy as np

from odsql.examples.hall.grid import RoofGrid
from odsql.examples.hall.inputs import Hall
from odsql.truss.arrays import Floats

_FULL = {"G": 1.1, "R": 1.2, "S": 1.4, "T": 1.26}
_LEEWARD = {1: 2, 2: 1, 3: 4, 4: 3}

# A second variable load counts 0.9 times, and a third 0.8 times: 1.26 is 0.9 of 1.4.
COMBINATIONS = (
    _FULL,
    *({**_FULL, f"W{k}": 1.04} for k in _LEEWARD),
    *({"G": 0.9, "R": 0.9, f"W{k}": 1.3} for k in _LEEWARD),
    *({"G": 1.1, "R": 1.2, f"S{k}": 1.4, "T": 1.26} for k in _LEEWARD),
    *({"G": 1.1, "R": 1.2, f"W{k}": 1.3, f"S{m}": 1.26} for k, m in _LEEWARD.items()),
)

# Shares of the wind pressure, windward and leeward.
_ROOF_SUCTION = (0.9, 0.5)
_WALL_PRESSURE = (0.7, 0.4)


def load_factors(combinations: int) -> tuple[list[str], Floats]:
    """Return the load cases in use, G first, and their factors, (combinations, cases)."""
    active = COMBINATIONS[:combinations]
    cases = list(dict.fromkeys(case for combination in active for case in combination))
    return cases, np.array([[factors.get(case, 0.0) for case in cases] for factors in active])


def load_cases(hall: Hall, grid: RoofGrid) -> dict[str, Floats]:
    """Return each case's characteristic forces, (nodes, 3). The sizing fills in G."""
    across, along = _widths(hall.p, hall.a), _widths(hall.q, hall.b)
    roof = np.outer(along, across)
    names = ["G", "R", "T", "S", *(f"{load}{k}" for load in "SW" for k in _LEEWARD)]
    cases = {name: np.zeros_like(grid.truss.nodes) for name in names}
    cases["R"][grid.upper, 2] = -hall.roofing * roof
    cases["T"][grid.lower, 2] = -hall.services * hall.a * hall.b
    cases["S"][grid.upper, 2] = -hall.snow * roof
    low_x, low_y = _first_half(hall.p), _first_half(hall.q)[:, None]
    for k, half in enumerate((low_x, 1 - low_x, low_y, 1 - low_y), start=1):
        cases[f"S{k}"][grid.upper, 2] = -hall.snow * roof * half
        suction = _ROOF_SUCTION[0] * half + _ROOF_SUCTION[1] * (1 - half)
        cases[f"W{k}"][grid.upper, 2] = hall.wind * roof * suction
    # The roof takes the wind on the upper half of each wall.
    push = hall.wind * (hall.clear_height + hall.h) / 2 * np.array(_WALL_PRESSURE)[:, None]
    sides, gables = grid.upper.T[[0, -1]], grid.upper[[0, -1]]
    cases["W1"][sides, 0] = push * along
    cases["W2"][sides[::-1], 0] = -push * along
    cases["W3"][gables, 1] = push * across
    cases["W4"][gables[::-1], 1] = -push * across
    return cases


def _widths(cells: int, cell: float) -> Floats:
    """Return the width of roof that each upper node of a row carries."""
    widths = np.full(cells + 1, cell)
    widths[[0, -1]] /= 2
    return widths


def _first_half(cells: int) -> Floats:
    """Return the share of each such width that lies in the first half of the row."""
    return np.asarray((1 + np.sign(cells - 2.0 * np.arange(cells + 1))) / 2)
