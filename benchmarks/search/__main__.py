"""How many evaluations the guided search needs. A job that misses a target exits with 1.

guided    run it on the test problems, singly and in batches of 8, and report
report    the tables of the saved runs
examples  the 25-bar truss and the hall
size      30 variables and 5,000 evaluations
nsga2, tpe, gp   rerun a rival (pip install --group peers)
figure    plot the saved runs (pip install --group peers)
"""

import argparse
import sys
from functools import partial

import figure
import runs
import shipped
import size
import targets
from held_out import HELD_OUT
from published import PUBLISHED
from record import Record
from rivals import RIVALS
from threadpoolctl import threadpool_limits

CASES = PUBLISHED | HELD_OUT


def options():
    parser = argparse.ArgumentParser(
        "benchmarks/search", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=["guided", "report", "examples", "size", *RIVALS, "figure"])
    parser.add_argument("--problems", nargs="+", choices=CASES, default=CASES, metavar="NAME")
    parser.add_argument("--seeds", type=int, default=5, help="how many, from 0")
    parser.add_argument("--seconds", type=float, default=100, help="of CPU, for a rival's run")
    parser.add_argument("--runs", default="search.runs", help="the folder of saved runs")
    parser.add_argument("--output", default="docs/images/search.png", help="of the figure")
    return parser.parse_args()


def report(record, cases):
    met = True
    for group in (PUBLISHED, HELD_OUT):
        done = [case for case in cases if case.name in group and record.runs("batches", case)]
        if rows := [targets.measure(record, case) for case in done]:
            targets.show(rows)
            met &= targets.judge(targets.verdicts(rows))
    targets.show([targets.beside_rivals(record, case) for case in cases])
    return met


def main(given):
    seeds, cases = range(given.seeds), [CASES[name] for name in given.problems]
    if given.job == "examples":
        return targets.judge([*shipped.truss(seeds), *shipped.hall(seeds)])
    if given.job == "size":
        return targets.judge(size.growth())
    record = Record(given.runs)
    if given.job == "figure":
        figure.draw(record, cases, given.output)
        return True
    for case in cases:
        if given.job == "guided":
            record.renew("guided", case, seeds, runs.single_steps)
            record.renew("batches", case, seeds, runs.batches)
        elif given.job in RIVALS:
            record.renew(given.job, case, seeds, partial(RIVALS[given.job], seconds=given.seconds))
    return report(record, cases)


with threadpool_limits(1):
    sys.exit(not main(options()))
