"""Looped water networks. The small ones are solved here as EPANET 2 would, and the large by it."""

import json
import os
import warnings
from itertools import product

import numpy as np
from case import Goal, Limit
from scipy.linalg import null_space
from structure import Array, Structure

EXPONENT = 1.852
FOOT = {"ft": 1, "in": 12, "m": 0.3048, "mm": 304.8}
CUBIC_FOOT_A_SECOND = {"cfs": 1, "m3/h": 101.94}


def network(data):
    """Return a network whose outputs are each node's spare head, each pipe's loss, and resilience.

    A pipe that has an `existing_diameter` is laid beside the old one, and 0 then means none.
    The resilience is Prasad and Park's.
    """
    nodes, pipes, units = data["nodes"], data["pipes"], data["units"]
    demand, least = (np.array([n[key] for n in nodes], float) for key in ("demand", "min_head"))
    lengths = np.array([pipe["length"] for pipe in pipes], float)
    old = np.array([pipe.get("existing_diameter", 0) for pipe in pipes], float)
    diameters = np.array(data["catalogue"], float)
    arrives, leaves = (
        np.equal.outer([node["id"] for node in nodes], [pipe[end] for pipe in pipes])
        for end in ("to", "from")
    )
    incidence, touches = arrives.astype(float) - leaves, arrives | leaves
    loops, inverse = null_space(incidence), np.linalg.pinv(incidence)
    spare = data["source_node"]["head"] - least

    # A pipe's flow is its conductance times its loss^(1 / 1.852), so parallel pipes add up.
    power, feet = 4.871 / EXPONENT, FOOT[units["diameter"]]
    conductances = ((diameters / feet) ** power + (old[:, None] / feet) ** power) * (
        data["roughness"] * CUBIC_FOOT_A_SECOND[units["flow"]]
    )
    resistances = 4.727 * lengths[:, None] / conductances**EXPONENT

    def analyse(point):
        losses = _losses(resistances[np.arange(len(point)), point], inverse @ demand, loops)
        margin, new = spare - losses @ inverse, diameters[point]
        laid = touches @ ((new > 0).astype(int) + (old > 0))
        evenness = touches @ (new + old) / laid / (touches * np.maximum(new, old)).max(axis=1)
        resilience = (demand * evenness) @ margin / (demand @ spare)
        return {"margin": margin, "resilience": float(resilience), "loss": np.abs(losses)}

    rows = _pipes(data["catalogue"], data["unit_cost"])
    front = data.get("reference_front")
    return Structure(
        name=data["name"],
        arrays=(Array("pipe", rows, "price", lengths),),
        limits=(Limit("margin", 0, sign=-1),),
        analyse=analyse,
        second=Goal("resilience", sign=-1),
        of={"loss": "pipe"},
        front=np.multiply(front, (1, -1)) if front else None,
    )


def town_network():
    """Return the streets of a town on a hill: 25 junctions and 37 pipes, with 12 loops."""
    places = list(product(range(5), repeat=2))
    closed = {((1, 1), (1, 2)), ((2, 3), (3, 3)), ((3, 1), (4, 1)), ((0, 3), (1, 3))}
    streets = [
        ((x, y), end)
        for x, y in places
        for end in ((x + 1, y), (x, y + 1))
        if end in places and ((x, y), end) not in closed
    ]
    pipes = [{"from": -1, "to": 1, "length": 900}] + [
        {"from": places.index(a), "to": places.index(b), "length": 350 + 70 * (5 * n % 9)}
        for n, (a, b) in enumerate(streets)
    ]
    nodes = [
        {"id": n, "demand": 40 + 25 * (7 * n % 6), "min_head": 58 - 4 * np.hypot(x - 3, y - 2.5)}
        for n, (x, y) in enumerate(places)
    ]
    diameters = [80, 100, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800]
    return network(
        {
            "name": "town_network",
            "units": {"diameter": "mm", "flow": "m3/h"},
            "catalogue": diameters,
            "unit_cost": [round(12 + 0.021 * diameter**1.5) for diameter in diameters],
            "roughness": 120,
            "source_node": {"head": 80},
            "nodes": nodes,
            "pipes": pipes,
        }
    )


def epanet_network(name, folder):
    """Return NAME.inp as one EPANET snapshot, with its pipes on offer from networks.json.

    The cost is in millions of euros. This needs `pip install owa-epanet`.
    """
    from epanet import toolkit as epanet

    facts = json.loads((folder / "networks.json").read_text("utf-8"))[name]
    project = epanet.createproject()
    epanet.open(project, str(folder / f"{name}.inp"), os.devnull, "")
    pipes = range(1, epanet.getcount(project, epanet.LINKCOUNT) + 1)
    nodes, tanks = (epanet.getcount(project, k) for k in (epanet.NODECOUNT, epanet.TANKCOUNT))
    epanet.openH(project)

    def of_pipes(quantity):
        return np.array([epanet.getlinkvalue(project, pipe, quantity) for pipe in pipes])

    def of_junctions(quantity):
        junctions = range(1, nodes - tanks + 1)
        return np.array([epanet.getnodevalue(project, node, quantity) for node in junctions])

    def analyse(point):
        for pipe, row in zip(pipes, point, strict=True):
            epanet.setlinkvalue(project, pipe, epanet.DIAMETER, facts["diameters"][row])
        with warnings.catch_warnings(action="ignore"):  # EPANET warns of negative pressures.
            epanet.initH(project, epanet.INITFLOW)
            epanet.runH(project)
        return {
            "pressure": of_junctions(epanet.HEAD) - of_junctions(epanet.ELEVATION),
            "velocity": of_pipes(epanet.VELOCITY),
            "loss": of_pipes(epanet.HEADLOSS),
        }

    limits = [Limit("pressure", facts["least_pressure"], -1)]
    for output in ("pressure", "velocity"):
        limits += [Limit(output, facts[f"most_{output}"])] if facts[f"most_{output}"] else []
    rows = _pipes(facts["diameters"], facts["prices"])
    return Structure(
        name=name,
        arrays=(Array("pipe", rows, "price", of_pipes(epanet.LENGTH) / 1e6),),
        limits=tuple(limits),
        analyse=analyse,
        of={"velocity": "pipe", "loss": "pipe"},
        best=facts["best_cost"],
    )


def _pipes(diameters, prices):
    pairs = zip(diameters, prices, strict=True)
    return [{"name": f"D{size}", "diameter": size, "price": price} for size, price in pairs]


def _losses(resistance, flow, loops):
    """Return each pipe's loss of head. Newton's method adds flows round the loops to `flow`."""
    tiny = 1e-9 * np.abs(flow).max()
    for _ in range(200):
        per_flow = resistance * (np.abs(flow) + tiny / 1000) ** (EXPONENT - 1)
        jacobian = EXPONENT * loops.T @ (per_flow[:, None] * loops)
        change = loops @ np.linalg.solve(jacobian, (per_flow * flow) @ loops)
        if np.abs(change).max() < tiny:
            return per_flow * flow
        flow = flow - change
    raise ArithmeticError("The flows did not converge.")
