"""The 25-bar tower, in inches and kips. Nodes count from 1 here, as they do in the literature."""

import numpy as np

from odsql.truss import Truss

NODES = [
    (-37.5, 0, 200),
    (37.5, 0, 200),
    (-37.5, 37.5, 100),
    (37.5, 37.5, 100),
    (37.5, -37.5, 100),
    (-37.5, -37.5, 100),
    (-100, 100, 0),
    (100, 100, 0),
    (100, -100, 0),
    (-100, -100, 0),
]
GROUPS = {
    "a1": [(1, 2)],
    "a2": [(1, 4), (2, 3), (1, 5), (2, 6)],
    "a3": [(2, 4), (2, 5), (1, 3), (1, 6)],
    "a4": [(3, 6), (4, 5)],
    "a5": [(3, 4), (5, 6)],
    "a6": [(3, 10), (6, 7), (4, 9), (5, 8)],
    "a7": [(4, 7), (3, 8), (5, 10), (6, 9)],
    "a8": [(6, 10), (3, 7), (4, 8), (5, 9)],
}
FORCES = {1: (1, -10, -10), 2: (0, -10, -10), 3: (0.5, 0, 0), 6: (0.6, 0, 0)}

LOADS = [FORCES.get(node, (0, 0, 0)) for node in range(1, len(NODES) + 1)]
TOWER = Truss(
    NODES,
    [(start - 1, end - 1) for bars in GROUPS.values() for start, end in bars],
    modulus=10_000,
    fixed=[[z == 0] * 3 for _, _, z in NODES],
)


def analyse(**group_areas: float) -> dict[str, float]:
    """The largest displacement (in) and stress (ksi), given the areas a1 to a8 (in²)."""
    areas = np.array([group_areas[group] for group, bars in GROUPS.items() for _ in bars])
    response = TOWER.analyse(areas, LOADS)
    return {
        "displacement": float(np.abs(response.displacements).max()),
        "stress": float(np.abs(response.forces / areas).max()),
    }
