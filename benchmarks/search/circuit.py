"""A fourth-order filter in ngspice, whose choice of amplifier is easily neglected.

FOLDER/filter holds the netlist `filter.cir`, and the catalogues `e96.csv` and `caps.csv`. The
shortfall is the least noise of a feasible design, in microvolts.
"""

import csv
import re
import subprocess
from functools import cache

import numpy as np
from case import Case, Goal, Limit, SolverError

AMPLIFIERS = [
    {"name": "LMV321", "gbw": 1e6, "en": 39e-9, "iq": 0.13},
    {"name": "OPA340", "gbw": 5.5e6, "en": 25e-9, "iq": 0.75},
    {"name": "OPA320", "gbw": 20e6, "en": 7e-9, "iq": 1.5},
]
CORNERS = {"nominal": (27, 1.0, 1.0), "hot": (85, 1.01, 1.02), "cold": (-40, 0.99, 0.98)}
SETTINGS = ("temp", "kr", "kc")


def simulate(netlist, fields):
    text = re.sub(r"\{\{([^{}]+)\}\}", lambda found: str(fields[found[1]]), netlist)
    log = subprocess.run(["ngspice", "-b"], input=text, text=True, capture_output=True).stdout
    read = dict(re.findall(r"^(gmax|gmin|stop|peak|onoise_total) *= *(\S+)", log, re.MULTILINE))
    if len(read) < 5:
        raise SolverError(log)
    gmax, gmin, stop, peak = (float(read[name]) for name in ("gmax", "gmin", "stop", "peak"))
    noise = 1e6 * float(read["onoise_total"])
    return {"noise": noise, "ripple": gmax - gmin, "stop": stop, "peak": peak}


def low_pass(data):
    folder = data / "filter"
    ohms = np.loadtxt(folder / "e96.csv", skiprows=1).tolist()
    rows = csv.DictReader((folder / "caps.csv").read_text().splitlines())
    capacitors = [row | {key: float(row[key]) for key in ("farad", "price")} for row in rows]
    prices = np.array([row["price"] for row in capacitors])
    currents = np.array([row["iq"] for row in AMPLIFIERS])

    @cache
    def analyse(point, **settings):
        fields = {f"r[{i + 1}]": ohms[point[i]] for i in range(4)}
        fields |= {f"cap[{i + 1}].farad": capacitors[point[4 + i]]["farad"] for i in range(4)}
        fields |= {f"amp.{key}": value for key, value in AMPLIFIERS[point[8]].items()}
        return simulate((folder / "filter.cir").read_text(), fields | settings)

    def price(points):
        return prices[points[:, 4:8]].sum(axis=1) + 2 * currents[points[:, 8]]

    scenarios = {name: dict(zip(SETTINGS, each, strict=True)) for name, each in CORNERS.items()}
    return Case(
        name="filter",
        variables={
            "r": {"values": ohms, "count": 4},
            "cap": {"catalogue": capacitors, "count": 4},
            "amp": {"catalogue": AMPLIFIERS},
        },
        analyse=lambda point, **settings: analyse(tuple(point.tolist()), **settings),
        goals=(Goal("noise"), Goal("sum(cap.price) + 2 * amp.iq", price)),
        limits=(Limit("ripple", 1), Limit("stop", -48), Limit("peak", 1.2)),
        shortfall=lambda objectives: objectives[:, 0].min(),
        levels=(1000, 15),
        budget=300,
        settings=scenarios["nominal"],
        scenarios=scenarios,
    )


PROBLEMS = {"filter": low_pass}
