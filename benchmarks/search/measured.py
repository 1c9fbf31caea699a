"""Design spaces that were measured or simulated in full, searched through the table evaluator.

The data folder's `measured/` holds NAME.csv for each, and manifest.json, which gives each one's
`objectives` with "min" or "max", and says of its `variables` whether they are `ordered`.
"""

import csv
import json
from functools import partial

import moocore
import numpy as np
from case import Case, Goal, missing_volume

NAMES = ("snw", "fpga_mm", "storm", "vp8", "room", "suzuki", "redoxmers", "dye_lasers")


def read(name, data):
    """Return a table's entry in the manifest, and its rows."""
    entry = json.loads((data / "measured/manifest.json").read_text("utf-8"))[name]
    labels = {variable for variable, each in entry["variables"].items() if not each["ordered"]}
    with (data / f"measured/{name}.csv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file)
        return entry, [{n: c if n in labels else float(c) for n, c in r.items()} for r in rows]


def table(name, data):
    entry, rows = read(name, data)
    levels = {variable: sorted({row[variable] for row in rows}) for variable in entry["variables"]}
    goals = [Goal(n, sign=1 if way == "min" else -1) for n, way in entry["objectives"].items()]
    by_point = {tuple(each.index(row[n]) for n, each in levels.items()): row for row in rows}
    values = np.array([[goal.sign * row[goal.formula] for goal in goals] for row in rows])
    return Case(
        name=name,
        variables={
            variable: {"values" if each["ordered"] else "choices": levels[variable]}
            for variable, each in entry["variables"].items()
        },
        analyse=lambda point: by_point[tuple(point)],
        goals=tuple(goals),
        shortfall=missing_volume(moocore.filter_dominated(values)),
        levels=(0.05,),
        rows=np.array(sorted(by_point)),
        table=str((data / f"measured/{name}.csv").resolve()),
    )


PROBLEMS = {name: partial(table, name) for name in NAMES}
