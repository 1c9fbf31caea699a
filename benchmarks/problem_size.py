"""How odsql's own cost grows with each size that a problem's author controls.

    python benchmarks/problem_size.py [members] [catalogue] [sizes] [size:NAME...]

Every time is the CPU time of this process, without that of importing.
"""

import logging
import math
import sys
import tempfile
import time
from pathlib import Path

import duckdb

import odsql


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


def uses(post):
    return {
        f"use{case}": [40 * (case + i % 7) / row["modulus"] for i, row in enumerate(post)]
        for case in range(1, 6)
    }


def with_members(folder, members):
    """Time the commands on an array from 1,000 rows, with five output values a member."""
    write_sections(folder, 1000)

    def run():
        problem = odsql.Problem(
            name="members",
            variables={"post": {"catalogue": "sections.csv", "count": members}},
            evaluator=uses,
            outputs={f"use{case}": {"of": "post"} for case in range(1, 6)},
            objectives={"mass": {"minimise": "sum(post.mass)"}, "worst": {"minimise": "max(use5)"}},
            constraints={f"holds{case}": f"use{case} <= 1" for case in range(1, 6)},
            folder=folder,
        )
        study = odsql.Study(problem=problem)
        assert study.run(method="expand", start={"post": "SECTION-500"}, budget=20).evaluated == 20
        return study

    seconds, study = cpu(run)
    return {
        "20 evaluations": seconds,
        "front": cpu(study.front)[0],
        "why": cpu(lambda: study.why({"post": "SECTION-500"}))[0],
        "report": cpu(lambda: study.report(folder / "report.html"))[0],
        "copies of the catalogue": copies(study.path, "SECTION-999"),
    }


def copies(path, key):
    """Count how often a key that no variant uses stands in a study's facts and views."""
    texts = "select value from _odsql.facts union all select sql from duckdb_views()"
    with duckdb.connect(path, read_only=True) as study:
        return sum(text.count(key) for (text,) in study.execute(texts).fetchall())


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
    wanted = wanted or ["members", "catalogue", "sizes"]
    print("| measured | sizes | CPU s, small | CPU s, large | ratio |\n" + "| --- " * 5 + "|")
    if "members" in wanted:
        compare(least(with_members, 10), least(with_members, 200), "10 and 200 members")
    if "catalogue" in wanted:
        compare(least(with_rows, 50), least(with_rows, 50_000), "50 and 50,000 rows")
    least(with_size, "variables", 1, repeats=1)
    for name, (n, _) in SIZES.items():
        if "sizes" in wanted or f"size:{name}" in wanted:
            small, large = (least(with_size, name, size, repeats=1) for size in (n, 10 * n))
            compare(small, large, f"{n:,} and {10 * n:,}")


if __name__ == "__main__":
    main(sys.argv[1:])
