"""What commands cost on very small and very large studies, beside an earlier release.

    python benchmarks/study_size.py EARLIER_PYTHON [nine] [outputs] [growth] [million]

EARLIER_PYTHON is the interpreter of an environment that has the other release. Every figure is the
CPU time and the peak memory of a process of its own, so this needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb

PROBLEM = """
name = "large"
[variables]
a = { from = 0, to = 199, step = 1 }
b = { from = 0, to = 9.9, step = 0.1 }
c = { from = 0, to = 99, step = 1 }
[evaluator]
python = "model.py:analyse"
[objectives]
f = "min"
g = "min"
"""
FORMULAS = {"f": "a + b * b + (c - 40) ** 2 / 7", "g": "200 / (a + 1) + (b - 3) ** 2 + c / 9"}
RESULTS = """
copy (
    select a, b, c, {f} as f, {g} as g
    from (
        select i // 10000 as a, i // 100 % 100 / 10 as b, i % 100 as c
        from (select range * 7919 % 2000000 as i from range({rows}))
    )
) to '{path}'
"""
SMALL_RUNS = """
import os, statistics, sys, tempfile, time
import odsql

budget, outputs, repeats = map(int, sys.argv[1:])
more = {f"stress_{n}": n / 7 for n in range(outputs - 2)}
times = []
for _ in range(repeats):
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        problem = odsql.Problem(
            name="g", variables={"a": [0, 1, 2], "b": [0, 1, 2]}, folder=folder,
            objectives={"f": "min", "g": "min"},
            evaluator=lambda a, b: {"f": a + b, "g": 2 - a + b, **more},
        )
        result = odsql.Study(problem=problem).run(method="enumerate", budget=budget)
        assert result.evaluated == budget
        times.append(time.process_time() - began)
        size = os.path.getsize(problem.study_path)
print(statistics.median(times), size / 1e6)
"""


def small_runs(python, *arguments):
    """Return the median CPU seconds of runs within one process, and the study's size in MB."""
    command = [python, "-c", SMALL_RUNS, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout
    return tuple(map(float, printed.split()))


def costs(python, rows):
    """Return the CPU seconds and the GB of each command, on a study of so many imported rows."""
    found = {}
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        body = ", ".join(f"{key}={formula}" for key, formula in FORMULAS.items())
        (folder / "model.py").write_text(f"def analyse(a, b, c):\n    return dict({body})", "utf-8")
        (folder / "odsql.toml").write_text(PROBLEM, "utf-8")
        duckdb.sql(RESULTS.format(**FORMULAS, rows=rows, path=folder / "results.csv"))
        for command in ("import results.csv", "run --more 5", "front"):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = subprocess.Popen(
                [python, "-m", "odsql", *command.split()], cwd=folder, **quiet
            )
            _, status, usage = os.wait4(process.pid, 0)
            assert status == 0, command
            peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
            found[command] = (usage.ru_utime + usage.ru_stime, peak)
    return found


def nine(earlier):
    now, before = (small_runs(python, 9, 2, 9)[0] for python in (sys.executable, earlier))
    print(f"nine variants: {now:.3f} s, earlier {before:.3f} s, ratio {now / before:.2f}")


def outputs(_):
    for number in (100, 1000):
        seconds, size = small_runs(sys.executable, 5, number, 3)
        print(f"five evaluations of {number:,} outputs: {seconds:.2f} s, {size:.1f} MB")


def growth(_):
    small, large = (costs(sys.executable, rows)["run --more 5"] for rows in (2_000, 200_000))
    for unit, a, b in zip(("s", "GB"), large, small, strict=True):
        print(f"run --more 5: {a:.2f} {unit} on 200,000 rows, {b:.2f} on 2,000, ratio {a / b:.2f}")


def million(earlier):
    now, before = (costs(python, 1_000_000) for python in (sys.executable, earlier))
    for command, (seconds, peak) in now.items():
        print(
            f"{command}: {seconds:.1f} s and {peak:.2f} GB, earlier {before[command][0]:.1f} s "
            f"and {before[command][1]:.2f} GB, ratio {seconds / before[command][0]:.2f}"
        )


PARTS = {part.__name__: part for part in (nine, outputs, growth, million)}

if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        PARTS[part](sys.argv[1])
