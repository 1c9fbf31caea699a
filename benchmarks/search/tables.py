"""The saved runs as Markdown tables."""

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
    to_members = median(trace.to_members(0.9) for trace in traces)
    seconds = sum(run["cpu"] for run in runs) / sum(map(len, traces))
    row = {
        "problem": case.name,
        "front size": len(case.front),
        "evaluations to 99%": median(counts),
        "range of the seeds": f"{min(counts)} to {max(counts)}",
        "batches of 8": median(batched),
        "evaluations per front member": round(to_members / len(case.front), 2),
        "evaluations at stop": max(map(len, traces)),
        "hypervolume at stop, %": round(100 * min(trace.share() for trace in traces), 2),
        "own time per evaluation, ms": round(1000 * seconds, 1),
    }
    if known := recorded().get(case.name):
        best = min(PEERS, key=lambda peer: known.get(peer, inf))
        row["best peer"] = f"{known[best]} ({best})"
    return row


def summarise(rows):
    """Return the figures that sum up the rows of `measure`."""
    single = geometric_mean(row["evaluations to 99%"] for row in rows)
    batched = geometric_mean(row["batches of 8"] for row in rows)
    per_member = median(row["evaluations per front member"] for row in rows)
    return {
        "evaluations to 99%, geometric mean": round(single, 1),
        "batches of 8 over single steps": round(batched / single, 2),
        "evaluations per front member, median": per_member,
    }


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
