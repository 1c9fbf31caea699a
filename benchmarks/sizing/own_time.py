"""odsql's own CPU time for an evaluation, and its peak memory, beside an earlier release.

    python benchmarks/sizing/own_time.py FOLDER EARLIER_PYTHON

FOLDER holds the published problems. EARLIER_PYTHON is the interpreter of an environment that has a
release without arrays, which is given a variable for each member and a constraint for each check.
Every run is a process of its own, so this needs Linux or macOS.
"""

import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from cases import LARGE, load

import odsql

COMPARED = ("office_frame", "truss200", "stepped_frame")
EVALUATIONS = 80


def without_arrays(case):
    members = [(array, amount) for array in case.arrays for amount in array.amounts]
    variables, costs, positions = {}, [], []
    for number, (array, amount) in enumerate(members):
        rows = [{"name": f"row{place}", **row} for place, row in enumerate(array.rows)]
        variables[f"m{number}"] = {"catalogue": rows, "key": "name"}
        costs.append(f"{amount} * m{number}.{array.price}")
        positions.append({row["name"]: place for place, row in enumerate(rows)})

    def evaluate(**rows):
        point = [places[rows[f"m{n}"]["name"]] for n, places in enumerate(positions)]
        margins = case.margins(case.analyse(np.array(point)))
        return {f"g{k}": margin for k, margin in enumerate(margins.tolist())}

    checks = len(case.margins(case.analyse(np.zeros(len(members), int))))
    return odsql.Problem(
        name=case.name,
        variables=variables,
        evaluator=evaluate,
        objectives={"cost": {"minimise": " + ".join(costs)}},
        constraints={f"limit{k}": f"g{k} <= 0" for k in range(checks)},
    )


def measure(folder, name, spelling):
    """Print the CPU seconds for an evaluation, less the model's, and this process's peak in GB."""
    case, spent = load(name, folder), []

    def analyse(point):
        began = time.process_time()
        outputs = case.analyse(point)
        spent.append(time.process_time() - began)
        return outputs

    timed = replace(case, analyse=analyse)
    problem = timed.problem([]) if spelling == "arrays" else without_arrays(timed)
    with TemporaryDirectory() as scratch:
        spent.clear()
        began = time.process_time()
        result = odsql.Study(Path(scratch, "study.duckdb"), problem).run(budget=EVALUATIONS)
        seconds = time.process_time() - began - sum(spent)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(seconds / result.evaluated, peak / 1e9 * (1 if sys.platform == "darwin" else 1024))


def compare(folder, earlier_python):
    def measured(python, name, spelling):
        command = [python, __file__, folder, name, spelling]
        return map(float, subprocess.check_output(command).split())

    print("| problem | members | ms | GB | earlier, ms | ratio |\n" + "| --- " * 6 + "|")
    for name in (*COMPARED, LARGE):
        seconds, peak = measured(sys.executable, name, "arrays")
        cells = [f"`{name}`", len(load(name, folder).costs), f"{1000 * seconds:.0f}", f"{peak:.2f}"]
        if name in COMPARED:
            earlier, _ = measured(earlier_python, name, "single")
            cells += [f"{1000 * earlier:.0f}", f"{seconds / earlier:.2f}"]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    (compare if len(sys.argv) == 3 else measure)(*sys.argv[1:])
