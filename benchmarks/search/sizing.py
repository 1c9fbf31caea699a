"""Members to size from catalogues. NAME is the problem of least cost, and NAME.VARIANT another.

The data folder's `sizing/` holds NAME.json for each published truss and small network, and its
`large/` holds NAME.inp and networks.json for the large networks. The others are our own.
"""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from case import Goal, Limit, SolverError, excess_over, missing_volume
from frames import office_frame, stepped_frame
from networks import epanet_network, network, town_network
from structure import Array, Structure
from trusses import published_truss, tube_grid

REFERENCES = Path(__file__).with_name("references.json")
OWN = {make.__name__: make for make in (office_frame, tube_grid, stepped_frame, town_network)}
TRUSSES = ("truss10", "truss52", "truss72", "truss72_aisc", "truss200")
SMALL_NETWORKS = ("two_loop", "new_york", "hanoi", "town_network")
HEAVIER = 1.15
OVERLOAD = 1.3
SECTIONS = (2, 3, 5, 8)


def saved(name):
    """Return what annealing has found for a structure, by the variant that it is for."""
    return json.loads(REFERENCES.read_text()).get(name, {})


def load(name, data):
    """Return a structure, with the least cost that is known for it."""
    if name in ("fossolo", "pescara", "balerma"):
        return epanet_network(name, data / "large")
    if name in OWN:
        structure = OWN[name]()
        return replace(structure, best=checked_cost(structure.case(), saved(name)["point"]))
    facts = json.loads((data / f"sizing/{name.removesuffix('_ungrouped')}.json").read_text("utf-8"))
    if name.endswith("_ungrouped"):
        structure = published_truss(facts, grouped=False)
        return replace(
            structure, best=checked_cost(structure.case(), structure.resizing_loop()[-1])
        )
    structure = network(facts) if facts["kind"] == "network" else published_truss(facts)
    record = min((r for r in facts["published"] if r["feasible"]), key=lambda r: r["value"])
    point = [facts["catalogue"].index(value) for value in record["design"]]
    return replace(structure, best=checked_cost(structure.case(), point))


def checked_cost(case, point):
    """Analyse a reference design again, so that one which no longer fits its model is an error."""
    objectives, margins = case.judge(point)
    if margins.max() > 0:
        raise ValueError(f"A reference design of {case.name} is not feasible.")
    return objectives[0]


def least_cost(structure):
    """The small networks say nothing of their pipes here. NAME.losses does."""
    name, case = structure.name, structure.case()
    case = replace(case, levels=(0.1, 0.03) if name in OWN else (0.05, 0.01))
    changes = {
        "fossolo": {"levels": (0.25, 0.1), "budget": 100},
        "pescara": {"levels": (0.1, 0.05), "budget": 100},
        "balerma": {"levels": (0.2, 0.06), "marks": (30,), "budget": 100},
        "truss200_ungrouped": {"levels": (0.03, 0), "budget": 150},
    } | {each: {"of": {}, "budget": 300} for each in SMALL_NETWORKS}
    return replace(case, **changes.get(name, {}))


def losses(structure):
    """Each pipe's loss of head is an output too, which no constraint reads."""
    return replace(least_cost(structure), of=structure.of, levels=(0.1, 0.05), budget=60)


def unhinted(structure):
    """No list says whose it is."""
    return replace(least_cost(structure), of={})


def worst(structure):
    """The evaluator gives only the largest value of each list."""
    case = least_cost(structure)

    def analyse(point, load):
        return {name: float(np.max(value)) for name, value in case.analyse(point, load).items()}

    return replace(case, analyse=analyse, of={}, levels=(), marks=(50, 100))


def front(structure):
    """The cost is traded against a second objective, which then has no limit."""
    case, second = least_cost(structure), structure.second
    known = structure.front if structure.front is not None else saved(case.name).get("front")
    return replace(
        case,
        goals=(*case.goals, second),
        limits=tuple(limit for limit in case.limits if limit.output not in second.formula),
        shortfall=known is not None and missing_volume(np.array(known)),
        levels=(0.2, 0.05),
    )


def sections(structure):
    """The cost is traded against the number of distinct rows. The shortfall is the largest excess
    over annealing, among the designs with at most 2, 3, 5 and 8."""
    case = least_cost(structure)
    designs = saved(case.name).get("sections", {})
    best = {int(most): checked_cost(case, point) for most, point in designs.items()}

    def distinct(points):
        return 1.0 + (np.diff(np.sort(points, axis=1), axis=1) > 0).sum(axis=1)

    def shortfall(objectives):
        costs, counts = objectives.T
        return max(costs[counts <= most].min(initial=np.inf) / best[most] - 1 for most in SECTIONS)

    count = Goal(f"count_distinct({', '.join(case.variables)})", distinct)
    scoring = {"shortfall": shortfall, "levels": (0.15, 0.07), "budget": 100}
    return replace(case, goals=(*case.goals, count), **scoring)


def heavier(structure):
    """The loads are 15% heavier."""
    case = replace(least_cost(structure), settings={"load": HEAVIER}, levels=(0.04,), budget=100)
    point = saved(case.name).get("heavier")
    return replace(case, shortfall=point and excess_over(checked_cost(case, point)))


def learning(structure):
    """The loads become heavier after 60 evaluations."""
    return replace(heavier(structure), earlier=replace(least_cost(structure), budget=60))


def scenario(structure):
    """The heavier loads are added as a second scenario after 60 evaluations."""
    scenarios = {"usual": {}, "heavy": {"load": HEAVIER}}
    return replace(learning(structure), settings={"load": 1.0}, scenarios=scenarios)


def fragile(structure):
    """The solver fails whenever a member is overloaded by 30%."""
    case = least_cost(structure)

    def analyse(point, load):
        outputs = case.analyse(point, load)
        if max(outputs[name].max() for name in structure.of) > OVERLOAD:
            raise SolverError("A member is overloaded.")
        return outputs

    return replace(case, analyse=analyse, levels=(0.1, 0.03), marks=(60,))


def chain(members, _data):
    """Bars in a row, with limits on their stresses and their stretch. It measures own time."""
    rng = np.random.default_rng(0)
    forces, lengths = rng.uniform(1, 25, members), rng.uniform(2, 5, members).round(2)
    areas = np.geomspace(1, 60, 30).round(2)

    def analyse(point):
        use = forces / areas[point]
        return {"use": use, "stretch": float(use @ lengths / lengths.sum())}

    bars = Array("bar", [{"area": area} for area in areas.tolist()], "area", lengths)
    limits = (Limit("use", 1), Limit("stretch", 0.7))
    # Without the catalogue, and without the limit on stress, each area follows its force's root.
    bound = (lengths @ np.sqrt(forces)) ** 2 / (0.7 * lengths.sum())
    structure = Structure("chain", (bars,), limits, analyse, {"use": "bar"}, best=bound)
    return replace(structure.case(), marks=(30,), budget=30)


FRAMES = ("office_frame", "tube_grid", "stepped_frame")
VARIANTS = {
    least_cost: (*TRUSSES, *FRAMES, *SMALL_NETWORKS, "fossolo", "pescara", "balerma"),
    losses: SMALL_NETWORKS,
    unhinted: (*TRUSSES, "office_frame"),
    worst: FRAMES,
    front: ("truss72", "office_frame", "hanoi", "new_york"),
    sections: FRAMES,
    heavier: ("truss52", "truss72_aisc", "tube_grid"),
    learning: ("truss52", "truss72_aisc", "tube_grid"),
    scenario: ("truss52", "truss72_aisc", "tube_grid"),
    fragile: (*FRAMES, "truss72", "truss200"),
}
VARIANTS[least_cost] += ("truss200_ungrouped",)
HELD_OUT = {
    losses: ("hanoi", "new_york"),
    sections: ("stepped_frame",),
    scenario: ("truss72_aisc",),
    fragile: ("stepped_frame", "truss200"),
}


def make(variant, name, data):
    return replace(variant(load(name, data)), held_out=name in HELD_OUT.get(variant, ()))


PROBLEMS = {
    f"{name}.{variant.__name__}".removesuffix(".least_cost"): partial(make, variant, name)
    for variant, names in VARIANTS.items()
    for name in names
} | {f"chain{members}": partial(chain, members) for members in (50, 500, 1500, 5000)}
