"""How many evaluations the guided search needs.

guided    run it on the test problems, singly and in batches of 8, and report
report    the tables of the saved runs
examples  the 25-bar truss and the hall
size      30 variables and 5,000 evaluations
nsga2, tpe, gp   rerun a rival (pip install --group peers)
figure    plot the saved runs (pip install --group peers)
"""

import argparse
from functools import partial

import figure
import runs
import shipped
import size
import tables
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
    for group in (PUBLISHED, HELD_OUT):
        done = [case for case in cases if case.name in group and record.runs("batches", case)]
        if rows := [tables.measure(record, case) for case in done]:
            tables.show(rows)
            tables.show([tables.summarise(rows)])
    tables.show([tables.beside_rivals(record, case) for case in cases])


def main(given):
    seeds, cases = range(given.seeds), [CASES[name] for name in given.problems]
    if given.job == "examples":
        shipped.truss(seeds)
        return shipped.hall(seeds)
    if given.job == "size":
        return size.growth()
    record = Record(given.runs)
    if given.job == "figure":
        return figure.draw(record, cases, given.output)
    for case in cases:
        if given.job == "guided":
            record.renew("guided", case, seeds, runs.single_steps)
            record.renew("batches", case, seeds, runs.batches)
        elif given.job in RIVALS:
            record.renew(given.job, case, seeds, partial(RIVALS[given.job], seconds=given.seconds))
    return report(record, cases)


with threadpool_limits(1):
    main(options())
