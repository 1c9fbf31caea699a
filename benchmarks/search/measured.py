"""Design spaces that were measured or simulated in full, searched through the table evaluator.

The folder holds NAME.csv for each, manifest.json with their variables and objectives, and
peers.csv with other optimisers' evaluations to a share of the hypervolume.
"""

import csv
import json
from math import inf
from pathlib import Path
from statistics import geometric_mean, median

import moocore
import numpy as np
from runs import fresh_study, run_until
from scoring import REFERENCE
from tables import show

import odsql

GOAL, MOST = 0.95, 200
"""The share of the hypervolume that is counted to, and where every method's runs are cut off."""


class Measured:
    def __init__(self, folder, name, entry):
        self.name, self.path, self.objectives = name, folder / f"{name}.csv", entry["objectives"]
        ordered = {variable: each["ordered"] for variable, each in entry["variables"].items()}
        with self.path.open() as file:
            self.rows = [
                {n: float(cell) if ordered.get(n, True) else cell for n, cell in row.items()}
                for row in csv.DictReader(file)
            ]
        self.variables = {
            n: {"values" if is_ordered else "choices": sorted({row[n] for row in self.rows})}
            for n, is_ordered in ordered.items()
        }
        self._front = moocore.filter_dominated(np.array(self.minimised(self.rows)))
        with (folder / "peers.csv").open() as file:
            peers = [r for r in csv.DictReader(file) if (r["set"], r["target"]) == (name, "0.95")]
        reached = [r for r in peers if r["method"] != "guided" and ">" not in r["median"]]
        self.peer = min([(MOST, "none"), *((float(r["median"]), r["method"]) for r in reached)])

    def problem(self):
        return odsql.Problem(
            name=self.name,
            variables=self.variables,
            objectives=self.objectives,
            evaluator={"table": str(self.path)},
        )

    def minimised(self, rows):
        signs = {name: 1 if sense == "min" else -1 for name, sense in self.objectives.items()}
        return [[sign * row[name] for name, sign in signs.items()] for row in rows]

    def share(self, values):
        """Return the share of the true hypervolume that some minimised values have."""
        return self._volume(values) / self._volume(self._front)

    def _volume(self, values):
        scaled = (np.array(values) - self._front.min(axis=0)) / np.ptp(self._front, axis=0)
        inside = scaled[(scaled < REFERENCE).all(axis=1)]
        return moocore.hypervolume(inside, ref=REFERENCE) if len(inside) else 0.0


def load(folder, names=None):
    entries = json.loads(Path(folder, "manifest.json").read_text())
    return [Measured(Path(folder).resolve(), name, entries[name]) for name in names or entries]


def search(space, seed):
    """Return the share of the hypervolume after each evaluation, and when the advice was to stop.

    The first five seeds go on to that advice, so that it can be judged.
    """
    shares, advised = [0.0], None
    with fresh_study(space.problem()) as study:
        while len(shares) <= MOST:
            done = len(shares) - 1
            if shares[-1] >= GOAL and (seed >= 5 or advised):
                break
            more = min(max(done // 2, 22), MOST - done)
            first = run_until(study, lambda: False, seed=seed, more=more)
            advised = advised or (None if first is None else done + first)
            values = space.minimised(study.sql("from evaluations order by evaluation_id"))
            shares += [space.share(values[: count + 1]) for count in range(done, len(values))]
            if len(values) < done + more:
                break
    return {"shares": shares, "advised": advised}


def compare(record, spaces, seeds):
    rows = []
    for space in spaces:
        record.renew("measured", space, seeds, search)
        runs = [run["shares"] for run in record.runs("measured", space)]
        counts = [next((n for n, s in enumerate(run) if s >= GOAL), inf) for run in runs]
        rows.append(
            {
                "table": space.name,
                "rows": len(space.rows),
                "guided": median(counts),
                "range of the seeds": f"{min(counts)} to {max(counts)}",
                "best peer": "{:g} ({})".format(*space.peer),
                "peer over guided": round(space.peer[0] / min(median(counts), MOST), 2),
            }
        )
    show(rows)
    print(f"Geometric mean: {geometric_mean(row['peer over guided'] for row in rows):.2f}")
