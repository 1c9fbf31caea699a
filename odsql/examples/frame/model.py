"""A plane steel frame of three bays with fixed feet, analysed by PyNiteFEA. Units: m and kN.

It is a study model for comparing variants: first order, and no check to any building code.
"""

from itertools import product
from math import pi, sqrt
from typing import Any

from odsql import SetupError

try:
    from Pynite import FEModel3D
except ImportError:
    raise SetupError("The frame needs PyNiteFEA. Run: pip install 'odsql[frame]'") from None

Section = dict[str, Any]  # a row of sections.csv or pipes.csv

BAYS, SPAN = 3, 6.0
SPACING = 6.0  # between frames, so the width of floor and wall that each one carries
DEAD = 4.0  # kN/m² of floor, the steel included
MODULUS, STRENGTH = 210e6, 275e3  # kN/m²

# Strength is checked with the wind from either side. Drift is that of the wind alone.
COMBINATIONS = {
    "from left": {"dead": 1.35, "imposed": 1.5, "wind": 1.5},
    "from right": {"dead": 1.35, "imposed": 1.5, "wind": -1.5},
}


def analyse(
    post: list[Section],
    beam: list[Section],
    braced: bool,
    brace: Section | None,
    height: list[float],
    imposed: float,
    wind: float,
) -> dict[str, Any]:
    """Return each storey's utilisations and its drift in mm, from the ground up.

    `brace` is None unless the frame is `braced`, with one diagonal a storey in the middle bay.
    """
    frame = build(post, beam, brace, height)
    load(frame, height, imposed, wind)
    frame.analyze_linear(check_stability=False)

    def worst(kind: str, storey: int, section: Section) -> float:
        members = (m for name, m in frame.members.items() if name.startswith(f"{kind} {storey} "))
        return max(utilisation(member, kind, section) for member in members)

    storeys = range(len(height))
    sway = [frame.nodes[node(0, level)].DX["drift"] for level in range(len(height) + 1)]
    return {
        "post_use": [worst("post", storey, post[storey]) for storey in storeys],
        "beam_use": [worst("beam", storey, beam[storey]) for storey in storeys],
        "brace_use": max(worst("brace", storey, brace) for storey in storeys) if brace else 0.0,
        "drift": [1000 * abs(sway[storey + 1] - sway[storey]) for storey in storeys],
    }


def node(line: int, level: int) -> str:
    return f"{line},{level}"


def build(
    post: list[Section], beam: list[Section], brace: Section | None, height: list[float]
) -> FEModel3D:
    frame = FEModel3D()
    frame.add_material("steel", E=MODULUS, G=MODULUS / 2.6, nu=0.3, rho=0)
    for line, level in product(range(BAYS + 1), range(len(height) + 1)):
        frame.add_node(node(line, level), line * SPAN, sum(height[:level]), 0)
        fixed = level == 0  # Above the ground, nodes are held only out of the plane.
        frame.def_support(node(line, level), fixed, fixed, True, True, True, fixed)

    def add(name: str, start: str, end: str, section: Section) -> None:
        inertia = section["inertia"] / 1e8  # Only the bending in the plane, Iz, plays a part.
        frame.add_section(name, A=section["area"] / 1e4, Iy=inertia, Iz=inertia, J=inertia)
        frame.add_member(name, start, end, "steel", name)

    for storey in range(len(height)):
        top = storey + 1
        for line in range(BAYS + 1):
            add(f"post {storey} {line}", node(line, storey), node(line, top), post[storey])
        for bay in range(BAYS):
            add(f"beam {storey} {bay}", node(bay, top), node(bay + 1, top), beam[storey])
        if brace:
            add(f"brace {storey} 1", node(1, storey), node(2, top), brace)
            frame.def_releases(f"brace {storey} 1", Rzi=True, Rzj=True)
    return frame


def load(frame: FEModel3D, height: list[float], imposed: float, wind: float) -> None:
    for storey, (below, above) in enumerate(zip(height, [*height[1:], 0], strict=True)):
        push = wind * SPACING * (below + above) / 2
        frame.add_node_load(node(0, storey + 1), "FX", push, case="wind")
        for bay, (case, pressure) in product(range(BAYS), (("dead", DEAD), ("imposed", imposed))):
            weight = -pressure * SPACING
            frame.add_member_dist_load(f"beam {storey} {bay}", "FY", weight, weight, case=case)
    for name, factors in {**COMBINATIONS, "drift": {"wind": 1}}.items():
        frame.add_load_combo(name, factors)


def utilisation(member: Any, kind: str, section: Section) -> float:
    """Return N / Nb + M / Mpl at its worst. A post buckles about its weak axis over one storey."""
    squash, length = section["area"] / 1e4 * STRENGTH, member.L()
    if kind != "beam":  # The floor holds the beams.
        inertia, imperfection = ("weak_inertia", 0.49) if kind == "post" else ("inertia", 0.21)
        euler = pi**2 * MODULUS * section[inertia] / 1e8 / length**2
        squash *= buckling_reduction(sqrt(squash / euler), imperfection)
    uses = []
    for combination in COMBINATIONS:
        use = abs(member.axial(0, combination)) / squash
        if kind != "brace":
            moments = member.max_moment("Mz", combination), -member.min_moment("Mz", combination)
            use += max(moments) / (section["plastic_modulus"] / 1e6 * STRENGTH)
        uses.append(float(use))
    return max(uses)


def buckling_reduction(slenderness: float, imperfection: float) -> float:
    """Return χ of EN 1993-1-1, 6.3.1.2. The imperfection is 0.21 on curve a and 0.49 on curve c."""
    phi = (1 + imperfection * (slenderness - 0.2) + slenderness**2) / 2
    return min(1 / (phi + sqrt(phi**2 - slenderness**2)), 1)
