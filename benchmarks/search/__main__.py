"""How many evaluations the guided search needs.

    python benchmarks/search --list
    python benchmarks/search 'textbook/*' --seeds 5
    python benchmarks/search 'sizing/truss*' --data FOLDER --direct --tune NAME=VALUE
    python benchmarks/search textbook/tnk --peer nsga2

A problem is named FAMILY/NAME, and a pattern takes several. Each figure is the median of the seeds.
"to x" counts the distinct evaluations to a shortfall of x, and "at n" is the shortfall after n.
FOLDER holds other people's data, in the folders that the families' files describe.
"""

import argparse
import json
from ast import literal_eval
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from importlib import import_module
from pathlib import Path

import report
import runs
from peers import PEERS
from threadpoolctl import threadpool_limits

from odsql.search.guided import Guided

FAMILIES = (
    "textbook",
    "measured",
    "floored",
    "hints",
    "aim",
    "scenarios",
    "sizing",
    "coco",
    "smooth",
    "circuit",
)
"""Each is a file here whose `PROBLEMS` maps names to functions from the data folder to a case."""


def options():
    parser = argparse.ArgumentParser(
        "benchmarks/search", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("patterns", nargs="*", default=["*"], metavar="PATTERN")
    add("--list", action="store_true", help="only name the problems")
    add("--data", type=Path, default=Path(), metavar="FOLDER")
    add("--seeds", type=int, default=3, help="how many")
    add("--first-seed", type=int, default=0)
    add("--batch", type=int, default=1, help="propose so many before any result is known")
    add("--budget", type=int, help="in place of each problem's own")
    add("--direct", action="store_true", help="drive the method without a study file")
    add("--to-the-end", action="store_true", help="go on past the last level, to judge the advice")
    add("--tune", nargs="+", default=[], metavar="NAME=VALUE", help="override fields of Tuning")
    add("--peer", choices=PEERS, help="run this instead of odsql (pip install --group peers)")
    add("--seconds", type=float, default=60, help="of CPU, for a peer's run")
    add("--runs", type=Path, help="a folder that keeps runs, so that only missing ones are made")
    return parser.parse_args()


def problems(patterns):
    """Yield the name of each matching problem, and the function that makes it."""
    for family in FAMILIES:
        if any(fnmatch(family, pattern.split("/")[0]) for pattern in patterns):
            for name, make in import_module(family).PROBLEMS.items():
                if any(fnmatch(f"{family}/{name}", pattern) for pattern in patterns):
                    yield f"{family}/{name}", make


def tune(assignments):
    """Override fields of the search's one frozen `Tuning`, for this process."""
    for name, value in (each.split("=") for each in assignments):
        Guided.tuning = replace(Guided.tuning, **{name: literal_eval(value)})


def kept(given, name, run, seed):
    """Return a run from the folder of runs, or else make it and keep it there."""
    if given.runs is None:
        return run(seed)
    how = [given.peer or ("direct" if given.direct else "study"), given.batch, given.budget]
    path = given.runs / name / ".".join(map(str, [*how, given.to_the_end, *given.tune, seed]))
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(run(seed)))
    return json.loads(path.read_text())


def main(given):
    tune(given.tune)
    seeds, counts = range(given.first_seed, given.first_seed + given.seeds), []
    for name, make in problems(given.patterns):
        if given.list:
            print(name)
            continue
        case = make(given.data)
        case = replace(case, budget=given.budget or case.budget)
        search = runs.directly if given.direct else runs.through_study
        run = partial(search, case, batch=given.batch, to_the_end=given.to_the_end)
        if given.peer:
            run = partial(PEERS[given.peer], case, seconds=given.seconds)
        made = [kept(given, name, run, seed) for seed in seeds]
        print(report.line(name, case, made), flush=True)
        counts += [report.typical_count(case, made)] if case.levels else []
    print(report.summary(counts))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(options())
