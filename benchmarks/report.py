"""The size of the report on a study of 100,000 evaluations, and the time to write it.

    python benchmarks/report.py [two] [four] [all-front]
    python benchmarks/report.py members    # arrays of 100 to 10,000 members, under a cap of 3 GB
    python benchmarks/report.py curves     # 1,000 designs, each with a curve of 10,000 points

With `chromium` on the PATH and Playwright, it also times opening each page.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import odsql

ROWS = 100_000
VARIABLES = {name: list(range(10)) for name in "abcde"}
ODSQL = [sys.executable, "-m", "odsql"]
CASES = {"two": (2, 0.1), "four": (4, 0.1), "all-front": (2, 0)}
"""The number of objectives, and how widely the points scatter about a plane."""


def make_study(path, objectives, scatter):
    """Outputs are random doubles, which compress worst. With scatter, a fifth are infeasible."""
    random = np.random.default_rng(0)
    rows = pd.DataFrame(np.indices([10] * 5).reshape(5, -1).T, columns=list(VARIABLES))
    names = [f"f{number}" for number in range(objectives)]
    rows[names] = random.dirichlet([1] * objectives, ROWS) * random.normal(1, scatter, (ROWS, 1))
    rows[["stress", "sag", "price"]] = random.random((ROWS, 3))
    problem = odsql.Problem(
        name="large",
        variables=VARIABLES,
        objectives=dict.fromkeys(names, "min"),
        constraints={"strong": "stress <= 0.8"} if scatter else {},
        evaluator={"manual": True},
    )
    study = odsql.Study(path, problem)
    study.import_(rows)
    assert study.sql("select count(*) from evaluations").rows[0][0] == ROWS
    return study.sql("select count(*) from front").rows[0][0]


def timed(*arguments, **environment):
    """Seconds on the clock and on the processors, for a whole command."""
    before = os.times()
    subprocess.run(
        [*ODSQL, *arguments], check=True, capture_output=True, env=os.environ | environment
    )
    after = os.times()
    return after.elapsed - before.elapsed, sum(after[2:4]) - sum(before[2:4])


def opening(page):
    """Seconds until every chart is drawn."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        began = time.perf_counter()
        tab.goto(page.as_uri(), timeout=300_000)
        tab.wait_for_selector("body[data-ready]", timeout=300_000)
        return time.perf_counter() - began


def measure(name, folder):
    study, page = folder / "large.duckdb", folder / "large.html"
    members = make_study(study, *CASES[name])
    summary, _ = timed("summary", "--db", study)
    # The first report of an installation also bundles the charting library.
    first, again = (
        timed("report", "--db", study, "-o", page, XDG_CACHE_HOME=str(folder)) for _ in range(2)
    )
    size = page.stat().st_size
    opened = f"{opening(page):.1f}" if shutil.which("chromium") else "-"
    print(
        f"| {name} | {members:,} | {size / 1e6:.1f} | {again[0]:.1f} ({again[1]:.1f}) "
        f"| {first[0]:.1f} ({first[1]:.1f}) | {again[0] / summary:.1f} | {opened} |",
        flush=True,
    )


def wide_study(folder, members):
    """Thirty designs, each with a utilisation for every member."""
    problem = odsql.Problem(
        name="wide",
        variables={"post": {"values": list(range(2, 32)), "count": members}},
        outputs={"use": {"of": "post"}},
        objectives={"mass": {"minimise": "sum(post)"}, "spare": {"minimise": "sum(use)"}},
        constraints={"holds": "use <= 1"},
        evaluator={"manual": True},
    )
    study = odsql.Study(folder / f"{members}.duckdb", problem)
    posts = np.random.default_rng(0).integers(2, 32, (30, members))
    study.import_([{"post": post.tolist(), "use": (1.7 / post).tolist()} for post in posts])
    return study.path


def curved_study(folder):
    """Every design is on the front, and has a noisy curve, which compresses worst."""
    hours, random = np.linspace(0, 24, 10_000), np.random.default_rng(0)

    def analyse(size):
        level = np.sin(hours * size / 100) + random.random(len(hours))
        return {"spill": 1 / size, "hour": hours.tolist(), "level": level.tolist()}

    problem = odsql.Problem(
        name="curved",
        variables={"size": {"from": 1, "to": 1000, "step": 1}},
        outputs={"spill": {}, "hour": {}, "level": {"against": "hour"}},
        objectives={"size": "min", "spill": "min"},
        evaluator=analyse,
    )
    study = odsql.Study(folder / "curved.duckdb", problem)
    study.run(method="enumerate")
    return study.path


def measure_capped(name, study):
    """Print the CPU time, the memory and the page's size, under a cap of 3 GB of data."""
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (3 * 2**30,) * 2)

    page = study.with_suffix(".html")
    report = subprocess.Popen([*ODSQL, "report", "--db", study, "-o", page], preexec_fn=cap)
    _, status, used = os.wait4(report.pid, 0)
    assert status == 0
    print(
        f"| {name} | {used.ru_utime + used.ru_stime:.1f} CPU s | {used.ru_maxrss / 1e3:.0f} MB "
        f"| a page of {page.stat().st_size / 1e6:.1f} MB |",
        flush=True,
    )


def main():
    if sys.argv[1:] == ["curves"]:
        with tempfile.TemporaryDirectory() as folder:
            measure_capped("curves", curved_study(Path(folder)))
        return
    if sys.argv[1:] == ["members"]:
        with tempfile.TemporaryDirectory() as folder:
            for members in (100, 1_000, 10_000):
                measure_capped(f"{members:,} members", wide_study(Path(folder), members))
        return
    print(
        "| study | front size | page, MB | seconds (CPU) | first time, seconds (CPU) "
        "| time over that of `odsql summary` | opens in, seconds |"
    )
    print("| --- " * 7 + "|")
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            measure(name, Path(folder))


if __name__ == "__main__":
    main()
