"""Prints the saved runs as Markdown tables. Each figure is the median over the seeds."""

import numpy as np
from cases import FRONTS, HEAVIER, LARGE, OWN, PUBLISHED
from runs import heavier, shortfall

NSGA2_TRIALS = 6000
FIRST_COMPARED = 25


def curve(case, run):
    """Return the shortfall after each distinct evaluation of a run."""
    if not case.has_two_objectives:
        return case.excess(run["points"])
    kept, result = np.empty((0, 2)), [1.0]
    for vector in case.feasible_objectives(run["points"]):
        is_new = np.isfinite(vector).all() and not (kept <= vector).all(axis=1).any()
        if is_new:
            kept = np.vstack([kept[~(vector <= kept).all(axis=1)], vector])
        result.append(shortfall(case, kept) if is_new else result[-1])
    return np.array(result[1:])


def reach(curves, level):
    """Return the evaluations to a shortfall of `level`, or else the shortfall at the end."""
    if not curves:
        return ""
    if np.isfinite(median := np.median(_counts(curves, level))):
        return f"{median:,.0f}"
    end = np.median([each[-1] for each in curves])
    return f"ends {end:.1%} off" if np.isfinite(end) else "none feasible"


def spread(curves, level):
    """Return the least and the most evaluations that a seed needed."""
    counts = _counts(curves, level)
    most = f"over {max(map(len, curves)):,}" if np.inf in counts else f"{max(counts):,.0f}"
    return most if min(counts) == np.inf else f"{min(counts):,.0f} to {most}"


def lag(ours, rivals):
    """Return by how much the median run's cost is ever above a rival's, from the 25th on."""
    if not rivals:
        return ""
    length = max(FIRST_COMPARED, *map(len, ours))
    median = np.median([_padded(each, length) for each in ours], axis=0)
    rival = np.min([_padded(each, length) for each in rivals], axis=0)
    worst = ((1 + median) / (1 + rival) - 1)[FIRST_COMPARED - 1 :].max()
    return f"{worst:.1%}" if worst > 0 else "never"


def show_all(case_of, saved):
    def curves(name, method, change=lambda case: case):
        return [curve(change(case_of(name)), run) for run in saved(name, method)]

    def sized(name, levels):
        ours = curves(name, "guided")
        resizing, sequential = curves(name, "resizing"), curves(name, "sequential")
        row = {"members": len(case_of(name).costs), "seeds": len(ours)}
        row |= {f"to {level:.0%}": reach(ours, level) for level in levels}
        row["range"] = spread(ours, levels[-1])
        if name in OWN:
            worst = curves(name, "worst", lambda case: case.worst_only())
            row |= {"first feasible": reach(ours, 99), "under one limit": reach(worst, 99)}
            row["after 50"] = f"{np.median([_padded(each, 50)[-1] for each in ours]):.1%}"
        else:
            row["without `of`"] = " / ".join(reach(curves(name, "unhinted"), x) for x in levels)
        return row | {
            "resizing loop": reach(resizing, levels[-1]),
            "sequential approximation": reach(sequential, levels[-1]),
            "most behind": lag(ours, resizing + sequential),
            "ms": f"{1000 * np.median([run['cpu'] for run in saved(name, 'guided')]):.0f}",
        }

    def front(name):
        ours, theirs = (curves(name, m, lambda case: case.traded()) for m in ("front", "nsga2"))
        row = {"seeds": len(ours), "to 80%": reach(ours, 0.2), "to 95%": reach(ours, 0.05)}
        row["range"] = spread(ours, 0.05)
        return row | {"NSGA-II to 80%": reach(theirs, 0.2), "NSGA-II to 95%": reach(theirs, 0.05)}

    def large(name):
        ours = curves(name, "guided")
        row = {"seeds": len(ours), "to 3%": reach(ours, 0.03), "lighter": reach(ours, -1e-9)}
        return row | {
            "ms": f"{1000 * np.median([run['cpu'] for run in saved(name, 'guided')]):.0f}"
        }

    def loads(name):
        learning, afresh = (curves(name, method, heavier) for method in ("learning", "afresh"))
        return {
            "seeds": len(learning),
            "learning": reach(learning, 0.04),
            "afresh": reach(afresh, 0.04),
        }

    def batches(name):
        level, ours = 0.03 if name in OWN else 0.01, curves(name, "batches")
        row = {"seeds": len(ours), "singly": reach(curves(name, "guided"), level)}
        return row | {"in batches of 8": reach(ours, level)}

    for names, method, measure in (
        (PUBLISHED, "guided", lambda name: sized(name, (0.05, 0.01))),
        (OWN, "guided", lambda name: sized(name, (0.1, 0.03))),
        (FRONTS, "front", front),
        ([LARGE], "guided", large),
        (HEAVIER, "learning", loads),
        ((*PUBLISHED, *OWN), "batches", batches),
    ):
        _show([{"problem": f"`{n}`", **measure(n)} for n in names if saved(n, method)])


def _show(rows):
    for cells in [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)] if rows else ():
        print("|", " | ".join(map(str, cells)), "|")
    print()


def _counts(curves, level):
    return [(each <= level).argmax() + 1 if each[-1] <= level else np.inf for each in curves]


def _padded(values, length):
    return np.append(values, np.full(length, values[-1]))[:length]
