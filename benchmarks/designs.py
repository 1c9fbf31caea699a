"""Times `front` on the same number of plain evaluations, of scenarios and of draws.

Usage: python benchmarks/designs.py [EVALUATIONS]
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow

import odsql

EACH = 5
KINDS = {
    "plain": {},
    "five scenarios": {"scenarios": {f"s{w}": {"w": w} for w in range(EACH)}},
    "five draws": {"uncertainty": {"noise": True}},
}


def study_of(kind, size, folder):
    problem = odsql.Problem(
        name="designs",
        variables={"a": range(size)},
        parameters={"w": 0},
        objectives={"f": "min", "g": "min"},
        constraints={"strong": "stress <= 0.97", "steady": "sway <= 0.98"},
        evaluator={"manual": True},
        **KINDS[kind],
    )
    rows, random = np.arange(size), np.random.default_rng(0)
    columns = {name: random.random(size) for name in ("f", "g", "stress", "sway")}
    columns["a"] = rows if kind == "plain" else rows // EACH
    columns["w"] = rows % EACH * ("scenarios" in KINDS[kind])
    study = odsql.Study(folder / f"{kind}.duckdb", problem)
    study.import_(pyarrow.table(columns))
    return study


def seconds(study):
    began = time.process_time()
    assert study.front()
    return time.process_time() - began


def main(size=100_000):
    logging.getLogger("odsql").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        studies = {kind: study_of(kind, size, Path(folder)) for kind in KINDS}
        rounds = [[seconds(study) for study in studies.values()] for _ in range(5)]
    times = np.median(rounds, axis=0)
    for kind, spent in zip(KINDS, times, strict=True):
        print(f"{kind}: {spent:.2f} CPU s, {spent / times[0]:.2f} times that of plain evaluations")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
