"""Says in one line how the runs of a problem went."""

from math import inf
from statistics import geometric_mean, median


def count_to(run, level):
    return next((n for n, shortfall in enumerate(run["curve"], 1) if shortfall <= level), inf)


def typical_count(case, runs):
    """Return the median evaluations to the last level. A run that missed it counts its budget."""
    return median(min(count_to(run, case.levels[-1]), case.budget) for run in runs)


def line(name, case, runs):
    cells = [name + " (held out)" * case.held_out]
    for level in case.levels:
        counts = sorted(count_to(run, level) for run in runs)
        cells.append(f"to {level:g}: {median(counts):g} {_each(counts)}")
    missed = case.levels and any(count_to(run, case.levels[-1]) == inf for run in runs)
    marks = {min(mark, case.budget) for mark in (*case.marks, *[case.budget] * bool(missed))}
    for mark in sorted(marks):
        values = sorted(run["curve"][:mark][-1] for run in runs)
        cells.append(f"at {mark}: {median(values):.3g} {_each(values)}")
    if any(run["failed"] for run in runs):
        cells.append(f"failed: {median(run['failed'] / len(run['curve']) for run in runs):.0%}")
    if advised := [run["curve"][run["advised"] - 1] for run in runs if run["advised"]]:
        cells.append(f"when advised to stop: {_each(sorted(advised))}")
    cells.append(f"{1000 * median(run['cpu'] for run in runs):.0f} ms")
    return " | ".join(cells)


def summary(counts):
    return f"Geometric mean to the last level: {geometric_mean(counts):.1f}" if counts else ""


def _each(values):
    return f"({' '.join(f'{value:.4g}' if value >= 1 else f'{value:.3g}' for value in values)})"


def show(rows):
    """Print dictionaries as a Markdown table."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = ([row.get(name, "") for name in names] for row in rows)
    for line in (names, ["---"] * len(names), *cells):
        print("|", " | ".join(map(str, line)), "|")
    print(flush=True)
