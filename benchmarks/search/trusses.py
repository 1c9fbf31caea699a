"""Pin-jointed trusses: the published ones, and a space grid of tubes that buckle."""

from itertools import product

import numpy as np
from case import Goal, Limit
from structure import Array, Structure

from odsql.truss import Truss, Tube
from odsql.truss.tubes import buckling_factor

TUBE_WALLS = {  # The walls on offer for each diameter, in mm.
    33.7: (2.6, 3.2, 4),
    42.4: (2.6, 3.2, 4),
    48.3: (2.6, 3.2, 4, 5),
    60.3: (2.6, 3.2, 4, 5),
    76.1: (2.6, 3.2, 4, 5),
    88.9: (3.2, 4, 5, 6.3),
    101.6: (3.2, 4, 5, 6.3, 8),
    114.3: (3.2, 4, 5, 6.3, 8),
    139.7: (4, 5, 6.3, 8, 10),
    168.3: (4, 5, 6.3, 8, 10),
    193.7: (5, 6.3, 8, 10, 12.5),
    219.1: (5, 6.3, 8, 10, 12.5),
}
STRENGTH = 235e3  # kN/m²


def published_truss(data, grouped=True):
    """Return a published truss, with the stress of each group as a share of the limit.

    Unless it is `grouped`, each bar is a group of its own.
    """
    members = np.array(data["members"]) - 1
    group = members[:, 2] if grouped else np.arange(len(members))
    fixed = np.zeros(np.shape(data["nodes"]), bool)
    fixed[np.subtract(data["supports"], 1)] = True
    truss = Truss(data["nodes"], members[:, :2], modulus=data["modulus"], fixed=fixed)
    loads = np.zeros((len(data["load_cases"]), *fixed.shape))
    for number, forces in enumerate(map(np.array, data["load_cases"])):
        np.add.at(loads[number], forces[:, 0].astype(int) - 1, forces[:, 1:])
    areas, limit = np.array(data["catalogue"], float), data["displacement_limit"]

    def analyse(point):
        response = truss.analyse(areas[point][group], loads)
        forces = _largest(np.abs(response.forces).max(axis=0), group)
        # Rounded, because the best known designs have bars at exactly the limit.
        outputs = {"stress": (forces / areas[point] / data["stress_limit"]).round(9)}
        if limit:
            watched = response.displacements[:, np.subtract(limit["nodes"], 1)][..., limit["axes"]]
            outputs["displacement"] = float(np.abs(watched).max())
        return outputs

    amounts = data["density"] * np.bincount(group, truss.lengths)
    limits = [Limit("stress", 1)]
    return Structure(
        name=data["name"] + ("" if grouped else "_ungrouped"),
        arrays=(Array("area", [{"area": area} for area in areas.tolist()], "area", amounts),),
        limits=(*limits, Limit("displacement", limit["value"])) if limit else tuple(limits),
        analyse=analyse,
        resize=lambda point: np.outer(analyse(point)["stress"] * areas[point], 1 / areas),
        second=Goal("displacement"),
        of={"stress": "area"},
    )


def tube_grid():
    """Return a roof of 6 by 6 cells of 3 m on eight supports, with 288 bars in 27 groups.

    It carries snow, snow on one half, and uplift. Units: m and kN; the cost is the mass in kg.
    """
    truss, group, is_upper = _double_layer(cells=6, width=3.0, depth=1.1)
    loads = np.zeros((3, *truss.nodes.shape))
    half = np.where(truss.nodes[is_upper, 0] < 0, 20, 8)
    loads[0, is_upper, 2], loads[1, is_upper, 2], loads[2, is_upper, 2] = -20, -half, 7
    sections = sorted(
        ((Tube(d / 1000, t / 1000), d, t) for d, walls in TUBE_WALLS.items() for t in walls),
        key=lambda section: section[0].area,
    )
    rows = [
        {"name": f"{d}x{t}", "diameter": d, "wall": t, "area": round(1e4 * tube.area, 3)}
        | {"radius": round(100 * tube.radius_of_gyration, 3), "mass": round(7850 * tube.area, 3)}
        for tube, d, t in sections
    ]
    tubes = Array("tube", rows, "mass", np.bincount(group, truss.lengths))
    areas, members = tubes.column("area") / 1e4, np.arange(group.max() + 1)
    slenderness = np.outer(_largest(truss.lengths, group), 100 / tubes.column("radius"))
    buckling = areas * STRENGTH * buckling_factor(slenderness, STRENGTH)

    def solve(point):
        response = truss.analyse(areas[point][group], loads)
        tension = _largest(response.forces.max(axis=0), group)[:, None]
        compression = _largest(-response.forces.min(axis=0), group)[:, None]
        utilisations = np.maximum(tension / (areas * STRENGTH), compression / buckling)
        return utilisations, 1000 * float(np.abs(response.displacements[..., 2]).max())

    def analyse(point):
        utilisations, deflection = solve(point)
        return {"tube_use": utilisations[members, point], "deflection": deflection}

    return Structure(
        name="tube_grid",
        arrays=(tubes,),
        limits=(Limit("tube_use", 1), Limit("deflection", 60)),
        of={"tube_use": "tube"},
        analyse=analyse,
        resize=lambda point: solve(point)[0],
    )


def _double_layer(cells, width, depth):
    """Return a square-on-square grid, its bars' groups, and which nodes are in the upper layer.

    Chords are grouped by symmetry, and the diagonals of a cell and its mirror images together.
    """
    upper = list(product(range(-cells, cells + 1, 2), repeat=2))
    lower = list(product(range(1 - cells, cells, 2), repeat=2))
    places = sorted(upper + lower)
    bars, kinds = [], []
    for number, (x, y) in enumerate(places):
        ends = [(x + 2, y), (x, y + 2)]
        if (x, y) in lower:
            ends += product((x - 1, x + 1), (y - 1, y + 1))
        for u, v in filter(places.__contains__, ends):
            bars.append((number, places.index((u, v))))
            is_chord = u == x or v == y
            middle = (x + u, y + v) if is_chord else (x, y)
            kinds.append((is_chord, (x, y) in lower, *sorted(map(abs, middle))))
    is_upper = np.array([place in upper for place in places])
    nodes = np.column_stack([np.array(places) * width / 2, depth * is_upper])
    fixed = np.zeros(nodes.shape, bool)
    fixed[:, 2] = [x % cells == y % cells == 0 and (x, y) != (0, 0) for x, y in places]
    fixed[0, :2] = fixed[-1, 0] = True
    group = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    return Truss(nodes, bars, modulus=210e6, fixed=fixed), group, is_upper


def _largest(values, group):
    largest = np.zeros(group.max() + 1)
    np.maximum.at(largest, group, values)
    return largest
