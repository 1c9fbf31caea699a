"""How many evaluations the guided search needs.

guided    run it on the test problems, singly and in batches of 8, and report
quick     the same, but each run only to 99% of the hypervolume
report    the tables of the saved runs
examples  the 25-bar truss and the hall
size      30 variables and 5,000 evaluations
measured  design spaces that were measured in full, from the folder --tables
learning  after a coarse and after a misleading model (run quick first)
hall      the hall under 17 combinations, after all its variants under 1
aim       --aim preferred beside the whole-front search
advice    how honest the advice on stopping was in the runs of guided and measured
intervals how often predictions hold the truth, and Ishigami's sensitivities
nsga2, tpe, gp   rerun a rival (pip install --group peers)
figure    plot the saved runs (pip install --group peers)
"""

import argparse
from functools import partial

import figure
import guidance
import intervals
import learning
import measured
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
JOBS = ["guided", "quick", "report", "examples", "size", "measured", "learning", "hall", "aim"]
JOBS += ["advice", "intervals", *RIVALS, "figure"]


def options():
    parser = argparse.ArgumentParser(
        "benchmarks/search", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=JOBS, metavar="JOB")
    parser.add_argument("--problems", nargs="+", choices=CASES, default=CASES, metavar="NAME")
    parser.add_argument("--seeds", type=int, default=5, help="how many, from 0")
    parser.add_argument("--seconds", type=float, default=100, help="of CPU, for a rival's run")
    parser.add_argument("--runs", default="search.runs", help="the folder of saved runs")
    parser.add_argument("--tables", help="the folder of measured tables, with manifest.json")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="some of the measured tables")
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
    spaces = measured.load(given.tables, given.only) if given.tables else []
    jobs = {
        "figure": lambda: figure.draw(record, cases, given.output),
        "quick": lambda: guidance.quick(record, cases, seeds),
        "measured": lambda: measured.compare(record, spaces, seeds),
        "learning": lambda: learning.textbook(record, cases, seeds),
        "hall": lambda: learning.hall(record, seeds),
        "aim": lambda: guidance.aim(record, cases, seeds),
        "advice": lambda: guidance.advice(record, cases, spaces),
        "intervals": lambda: intervals.coverage(cases, spaces, seeds),
    }
    if given.job in jobs:
        return jobs[given.job]()
    for case in cases:
        if given.job == "guided":
            record.renew("guided", case, seeds, runs.single_steps)
            record.renew("batches", case, seeds, runs.batches)
        elif given.job in RIVALS:
            record.renew(given.job, case, seeds, partial(RIVALS[given.job], seconds=given.seconds))
    return report(record, cases)


with threadpool_limits(1):
    main(options())
