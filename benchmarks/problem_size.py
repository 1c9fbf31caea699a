"""How odsql's own cost grows with each size that a problem's author controls.

    python benchmarks/problem_size.py [members] [members:N...] [curves] [curves:DESIGNS]
        [catalogue] [sizes] [size:NAME...]

Every time is CPU time. Under `members` and `curves` each command is a process of its own, whose
memory is capped at 3 GB, which needs Linux. The other times leave out the importing.
"""

import logging
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import odsql

MEMORY = 3 * 2**30

MEMBERS = """
parameters = { bars = { table = "bars.csv" } }
variables = { post = { catalogue = "sections.csv", of = "bars", where = "area >= bars.least" } }
evaluator = { python = "model.py:analyse" }
outputs = { use = { of = "post" } }
constraints = { holds = "use <= 1", stocked = "max(post.depth) <= 700" }
[objectives]
mass = { minimise = "sum(post.mass * bars.length)" }
mean_use = { minimise = "avg(use)" }
"""
MEMBERS_MODEL = """
def analyse(post, bars):
    return {"use": [3 * length / row["modulus"] for row, length in zip(post, bars["length"])]}
"""
MEMBER_COMMANDS = {
    "check": "check",
    "40 samples": "run --method sample --budget 40",
    "front": "front",
    "summary": "summary",
    "sensitivity": "sensitivity",
    "export": "export evaluations -o all.csv",
    "report": "report -o report.html",
}

CURVES = """
evaluator = {{ python = "model.py:analyse" }}
objectives = {{ cost = "min", waste = "min" }}
constraints = {{ full = "{1} >= 0.2" }}
[variables]
a = {{ from = 1, to = 200, step = 1 }}
b = {{ from = 1, to = 200, step = 1 }}
c = {{ from = 1, to = 200, step = 1 }}
d = {{ from = 1, to = 200, step = 1 }}
[outputs]
cost = {{}}
waste = {{}}
lowest = {{}}
{0}
"""
CURVES_MODEL = """
import numpy as np

def analyse(a, b, c, d):
    hour = np.linspace(0, 24, 10_000)
    level = a / 50 + np.sin(hour * b / 100 + c + d / 7)
    waste = (200 - a) * (200 - b) / 200 + abs(c - a) + abs(d - b)
    results = {{"cost": a + b, "waste": waste, "lowest": level.min()}}
    return results | ({{"hour": hour, "level": level}} if {0} else {{}})
"""


def cpu(action):
    began = time.process_time()
    result = action()
    return time.process_time() - began, result


def least(measure, *arguments, repeats=3):
    """Return the least of each figure over some repeats, each in a new folder."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(measure(Path(folder), *arguments))
    return {name: min(run[name] for run in runs) for name in runs[0]}


def write_sections(folder, rows, more_columns=0):
    """Write a catalogue of rolled sections, in the order of their areas."""
    lines = [["name", "family", "depth", "area", "mass", "modulus", "inertia"]]
    lines[0] += [f"c{n}" for n in range(more_columns)]
    for row in range(rows):
        area = 10 + 300 * row / rows
        depth = 30 * math.sqrt(area) * (1 + 0.2 * math.sin(row))
        numbers = [depth, area, 0.785 * area, area * depth / 30, area * depth**2 / 600]
        numbers += [area * n for n in range(more_columns)]
        lines.append([f"SECTION-{row}", "HI"[row % 2], *(f"{number:.4f}" for number in numbers)])
    (folder / "sections.csv").write_text("\n".join(map(",".join, lines)))


def command(folder, *arguments):
    """Run odsql, and return its CPU seconds and its peak memory in MB, or None if it fails."""
    started = subprocess.Popen(
        [sys.executable, "-m", "odsql", *arguments],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY)),
    )
    _, status, used = os.wait4(started.pid, 0)
    return None if status else (used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)


def spelt(used):
    return f"{used[0]:.1f} s, {used[1]:,.0f} MB" if used else "failed"


def with_members(folder, members):
    """Measure each command on a table of members that choose from 100 sections."""
    write_sections(folder, 100)
    bars = (f"B-{n},{1 + n % 7},{10 + n % 3 * 20}" for n in range(members))
    (folder / "bars.csv").write_text("\n".join(["id,length,least", *bars]))
    (folder / "odsql.toml").write_text(MEMBERS)
    (folder / "model.py").write_text(MEMBERS_MODEL)
    return {name: command(folder, *line.split()) for name, line in MEMBER_COMMANDS.items()}


def with_curves(folder, designs, limit):
    """Measure a search and its reading, with curves of 10,000 points unless `limit` is None.

    The model works the curve out in any case, so that only odsql's own cost differs.
    """
    declared = 'level = { against = "hour" }' if limit else ""
    (folder / "odsql.toml").write_text(CURVES.format(declared, limit or "lowest"))
    (folder / "model.py").write_text(CURVES_MODEL.format(bool(limit)))
    lines = {
        "guided, the first fifth": f"run --budget {designs // 5}",
        "sample, the rest": f"run --method sample --budget {designs}",
        "front": "front",
        "summary": "summary",
    }
    return {name: command(folder, *line.split()) for name, line in lines.items()}


def print_columns(heads, measure, settings):
    columns = []
    for setting in settings:
        with tempfile.TemporaryDirectory() as folder:
            columns.append(measure(Path(folder), *setting))
    print(f"| | {' | '.join(heads)} |\n" + "| --- " * (len(heads) + 1) + "|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(spelt(each[name]) for each in columns)} |")
    print(flush=True)


def numbers(wanted, name, default):
    """Return the sizes that arguments like members:500 give, or the default for the bare name."""
    given = [int(each.partition(":")[2]) for each in wanted if each.startswith(f"{name}:")]
    return given or (default if name in wanted else [])


def beam(section, span):
    return {"stress": 4000 * span**2 / section["modulus"], "sag": span**4 / section["inertia"]}


def with_rows(folder, rows):
    """Time a guided run of 40 evaluations, from reading the catalogue on."""
    write_sections(folder, rows)

    def run():
        problem = odsql.Problem(
            name="rows",
            variables={
                "section": {"catalogue": "sections.csv"},
                "span": {"from": 4, "to": 12, "step": 0.25},
            },
            evaluator=beam,
            objectives={"steel": {"minimise": "section.mass + 900 / span"}, "sag": "min"},
            constraints={"holds": "stress <= 235", "fits": "section.depth <= 80 * span"},
            folder=folder,
        )
        assert odsql.Study(problem=problem).run(budget=40).evaluated == 40

    return {"guided run": cpu(run)[0]}


def nested(template, depth):
    text = "x"
    for _ in range(depth):
        text = template.format(text)
    return text


def chain(n):
    steps = {f"f{i}": f"(f{i - 1} + f{i - 1}) / 2" for i in range(1, n + 1)}
    return {"formulas": {"f0": "x", **steps}, "constraints": {"c": f"f{n} >= 0"}}


def catalogue(folder, rows, more_columns):
    write_sections(folder, rows, more_columns)
    variables = {"s": {"catalogue": "sections.csv"}}
    return {"variables": variables, "constraints": {"c": "s.area >= x"}}


SIZES = {
    "variables": (20, lambda n, _: {"variables": {f"v{i}": [1, 2, 3] for i in range(n)}}),
    "members": (100, lambda n, _: {"variables": {"v": {"values": [1, 2, 3], "count": n}}}),
    "values": (1000, lambda n, _: {"variables": {"v": [i / 8 for i in range(n)]}}),
    "conditional variables": (
        5,
        lambda n, _: {
            "variables": {f"v{i}": {"values": [1, 2], "when": "x > 2"} for i in range(n)}
        },
    ),
    "catalogue rows": (2000, lambda n, folder: catalogue(folder, n, 0)),
    "catalogue columns": (30, lambda n, folder: catalogue(folder, 100, n)),
    "parameters": (50, lambda n, _: {"parameters": {f"p{i}": i for i in range(n)}}),
    "constraints": (20, lambda n, _: {"constraints": {f"c{i}": f"y <= {i + 9}" for i in range(n)}}),
    "objectives": (
        2,
        lambda n, _: {"objectives": {f"f{i}": {"minimise": f"y - {i} * x"} for i in range(n)}},
    ),
    "stages": (3, lambda n, _: {"stages": [{"parameters": {}} for _ in range(n)]}),
    "named formulas": (20, lambda n, _: {"formulas": {f"f{i}": f"{i} * y" for i in range(n)}}),
    "chained formulas": (10, lambda n, _: chain(n)),
    "nesting": (19, lambda n, _: {"constraints": {"c": nested("greatest({}, 1)", n) + " >= 1"}}),
    "in list": (200, lambda n, _: {"constraints": {"c": f"x in {tuple(range(n))}"}}),
}


def echo(x, **_):
    return {"y": x}


def with_size(folder, name, n):
    """Time loading, five evaluations a stage, and the front."""
    given = SIZES[name][1](n, folder)
    variables = {"x": [1, 2, 3, 4, 5], **given.pop("variables", {})}
    sections = {"objectives": {"y": "min", "x": "max"}, "variables": variables, **given}

    def run():
        problem = odsql.Problem(name="size", evaluator=echo, folder=folder, **sections)
        study = odsql.Study(problem=problem)
        study.run(method="expand", budget=5)
        assert study.front()

    return {name: cpu(run)[0]}


def compare(small, large, what):
    for name in small:
        ratio = large[name] / small[name]
        print(
            f"| {name} | {what} | {small[name]:.2f} | {large[name]:.2f} | {ratio:.1f} |", flush=True
        )


def main(wanted):
    logging.getLogger("odsql").setLevel(logging.ERROR)
    wanted = wanted or ["members", "curves", "catalogue", "sizes"]
    if sizes := numbers(wanted, "members", [100, 1000, 10_000]):
        print_columns([f"{n:,} members" for n in sizes], with_members, [(n,) for n in sizes])
    for designs in numbers(wanted, "curves", [1000]):
        limits = {"no curve": None, "a curve": "lowest", "a curve in a limit": "min(level)"}
        print_columns(list(limits), with_curves, [(designs, each) for each in limits.values()])
    print("| measured | sizes | CPU s, small | CPU s, large | ratio |\n" + "| --- " * 5 + "|")
    if "catalogue" in wanted:
        compare(least(with_rows, 50), least(with_rows, 50_000), "50 and 50,000 rows")
    least(with_size, "variables", 1, repeats=1)
    for name, (n, _) in SIZES.items():
        if "sizes" in wanted or f"size:{name}" in wanted:
            small, large = (least(with_size, name, size, repeats=1) for size in (n, 10 * n))
            compare(small, large, f"{n:,} and {10 * n:,}")


if __name__ == "__main__":
    main(sys.argv[1:])
