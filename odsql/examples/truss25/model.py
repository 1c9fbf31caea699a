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
GROUPS = [
    [(1, 2)],  # between the two top nodes
    [(1, 4), (2, 3), (1, 5), (2, 6)],  # the long bars from the top to the waist
    [(2, 4), (2, 5), (1, 3), (1, 6)],  # the short ones
    [(3, 6), (4, 5)],  # the waist, along y
    [(3, 4), (5, 6)],  # the waist, along x
    [(3, 10), (6, 7), (4, 9), (5, 8)],  # the braces from the waist to the ground, across y
    [(4, 7), (3, 8), (5, 10), (6, 9)],  # the same, across x
    [(6, 10), (3, 7), (4, 8), (5, 9)],  # the legs
]
FORCES = {1: (1, -10, -10), 2: (0, -10, -10), 3: (0.5, 0, 0), 6: (0.6, 0, 0)}

LOADS = [FORCES.get(node, (0, 0, 0)) for node in range(1, len(NODES) + 1)]
TOWER = Truss(
    NODES,
    [(start - 1, end - 1) for bars in GROUPS for start, end in bars],
    modulus=10_000,
    fixed=[[z == 0] * 3 for _, _, z in NODES],
)
GROUP_OF_BAR = np.array([group for group, bars in enumerate(GROUPS) for _ in bars])


def analyse(area: list[float]) -> dict[str, object]:
    """Return the largest displacement, and each group's largest stress, given the groups' areas."""
    areas = np.array(area)[GROUP_OF_BAR]
    response = TOWER.analyse(areas, LOADS)
    stress = np.abs(response.forces / areas)
    return {
        "displacement": np.abs(response.displacements).max(),
        "stress": [stress[np.equal(GROUP_OF_BAR, group)].max() for group in range(len(GROUPS))],
    }
