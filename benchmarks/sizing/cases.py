"""Every sizing problem by name, with the best designs that are known for it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from frames import office_frame, stepped_frame
from networks import network, town_network
from trusses import published_truss, tube_grid

REFERENCES = Path(__file__).with_name("references.json")
PUBLISHED = (
    *("truss10", "truss52", "truss72", "truss72_aisc", "truss200"),
    *("two_loop", "new_york", "hanoi"),
)
OWN = {make.__name__: make for make in (office_frame, tube_grid, stepped_frame, town_network)}
HELD_OUT = ("stepped_frame", "town_network")
"""No default of the search may be chosen on these."""
LARGE = "truss200_ungrouped"
FRONTS = ("truss72", "office_frame", "hanoi", "new_york")
HEAVIER = ("truss52", "truss72_aisc", "tube_grid")
"""These are also solved under heavier loads. Their outputs are in proportion to the loads."""


def load(name, folder=None):
    """Return a problem. All but those in `OWN` need the `folder` of the published JSON files.

    The best design is analysed again, so a reference that no longer fits its model is an error.
    """
    saved = json.loads(REFERENCES.read_text()).get(name, {}) if REFERENCES.exists() else {}
    case, best = (OWN[name](), None) if name in OWN else _published(name, Path(folder))
    if "front" in saved:
        case = replace(case, front=np.array(saved["front"]))
    if (point := saved.get("point", best)) is not None:
        cost = float(case.feasible_objectives([point])[0, 0])
        if cost == np.inf:
            raise ValueError(f"The best known design of {name} is not feasible.")
        case = replace(case, best=cost)
    if "heavier" in saved:
        case = replace(case, heavier_best=case.cost(saved["heavier"]))
    return replace(case, held_out=name in HELD_OUT)


def _published(name, folder):
    """Return the problem, and the point of its best published design."""
    data = json.loads((folder / f"{name.removesuffix('_ungrouped')}.json").read_text("utf-8"))
    if name == LARGE:
        return published_truss(data, grouped=False), None
    case = network(data) if data["kind"] == "network" else published_truss(data)
    record = min((r for r in data["published"] if r["feasible"]), key=lambda r: r["value"])
    point = [data["catalogue"].index(value) for value in record["design"]]
    if abs(case.cost(point) - record["value"]) > record["tolerance"]:
        raise ValueError(f"The best design of {name} does not cost {record['value']}.")
    return case, point
