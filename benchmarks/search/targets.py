"""The saved runs as Markdown tables, and whether they meet the targets."""

import csv
from math import inf
from pathlib import Path
from statistics import geometric_mean, median

from rivals import RIVALS

PEERS = ("random", "nsga2_20", "nsga2_50", "optuna_nsga2", "optuna_tpe", "nomad", "optuna_gp")


def recorded():
    """peers.csv's evaluations to 99% of the hypervolume. A run that was cut off has no count."""
    with Path(__file__).with_name("peers.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["target"] == "hypervolume_99"]
    return {
        row["problem"]: {name: int(cell) for name, cell in row.items() if cell.isdigit()}
        for row in rows
    }


def measure(record, case):
    """Counts are medians of the seeds. The stop and its hypervolume are the worst seed's."""
    runs, traces = record.runs("guided", case), record.traces("guided", case)
    counts = [trace.to_hypervolume(0.99) for trace in traces]
    batched = [trace.to_hypervolume(0.99) for trace in record.traces("batches", case)]
    row = {
        "problem": case.name,
        "front": len(case.front),
        "to 99%": median(counts),
        "range": f"{min(counts)} to {max(counts)}",
        "in eights": median(batched),
        "a member": round(median(trace.to_members(0.9) for trace in traces) / len(case.front), 2),
        "stops at": max(map(len, traces)),
        "allowed": 3 * (median(counts) + len(case.front) + case.neighbours),
        "with, %": round(100 * min(trace.share() for trace in traces), 2),
        "ms": round(1000 * sum(run["cpu"] for run in runs) / sum(map(len, traces)), 1),
    }
    if known := recorded().get(case.name):
        best = min(PEERS, key=lambda peer: known.get(peer, inf))
        row |= {"best peer": known[best], "which": best, "recipe": known["recipe"]}
    return row


def verdicts(rows):
    """Each target's name, its measured figure and its upper limit."""
    members = median(row["a member"] for row in rows)
    batches = geometric_mean(row["in eights"] / row["to 99%"] for row in rows)
    yield "evaluations a member, on the median problem", members, 1.5
    yield "batches of 8 over single steps", batches, 1.5
    yield "stop over its allowance, at worst", max(r["stops at"] / r["allowed"] for r in rows), 1
    yield "hypervolume missing at the stop, %", max(100 - row["with, %"] for row in rows), 1
    yield "own time an evaluation, ms, on the slowest problem", max(row["ms"] for row in rows), 30
    if rows := [row for row in rows if "recipe" in row]:
        yield "over the best peer, at worst", max(r["to 99%"] / r["best peer"] for r in rows), 1
        yield "over the recipe", geometric_mean(r["to 99%"] / r["recipe"] for r in rows), 1 / 1.25


def judge(figures):
    """Print (name, figure, limit) triples, and say whether every figure is within its limit."""
    rows = [
        {"target": name, "measured": round(figure, 2), "at most": limit, "met": figure <= limit}
        for name, figure, limit in figures
    ]
    show(rows)
    return all(row["met"] for row in rows)


def beside_rivals(record, case):
    """Evaluations to 99%, or else where the median run was cut off and what it had by then."""
    row = {"problem": case.name}
    for method in ("guided", *RIVALS):
        traces = record.traces(method, case)
        row[method] = median(trace.to_hypervolume(0.99) for trace in traces) if traces else ""
        if row[method] == inf:
            share = median(trace.share() for trace in traces)
            row[method] = f">{median(map(len, traces)):.0f} ({share:.1%})"
    return row


def show(rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = ([row.get(name, "") for name in names] for row in rows)
    for line in (names, ["---"] * len(names), *cells):
        print("|", " | ".join(map(str, line)), "|")
    print(flush=True)
