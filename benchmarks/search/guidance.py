"""Short runs of the guided search: to 99% of the hypervolume, with an aim, and with advice."""

from functools import partial
from math import inf
from statistics import geometric_mean, median

import numpy as np
from runs import Evaluator, batches, fresh_study, problem_of, run_until, to_nearly_all
from scoring import Trace
from tables import show

MOST_TO_SCORE = 400


def quick(record, cases, seeds):
    rows = []
    for case in cases:
        record.renew("quick", case, seeds, to_nearly_all)
        record.renew("batches", case, seeds, batches)
        single, batched = (counts(record, method, case) for method in ("quick", "batches"))
        rows.append(
            {
                "problem": case.name,
                "evaluations to 99%": median(single),
                "range of the seeds": f"{min(single)} to {max(single)}",
                "batches of 8": median(batched),
            }
        )
    show(rows)
    ratio = geometric_mean(row["batches of 8"] / row["evaluations to 99%"] for row in rows)
    print(f"Batches of 8 over single steps: {ratio:.2f}")


def counts(record, method, case):
    return [trace.to_hypervolume(0.99) for trace in record.traces(method, case)]


def weights_of(case, seed):
    """Seeds take turns at preferring one objective strongly, and another mildly."""
    weights = np.full(case.counts[0], 0.3 if seed % 2 else 0.05)
    weights[seed // 2 % 2 if seed % 2 == 0 else -1] = 0.7 if seed % 2 else 0.95
    return weights / weights.sum()


def to_best_score(case, points, weights):
    """Count the evaluations to a score within 1% of the true front's best, on the true scale."""
    objectives, margins = case.at(points)
    rates = weights / np.ptp(case.front, axis=0)
    scores, best = ((v - case.front.min(axis=0)) @ rates for v in (objectives, case.front))
    near = (margins <= 0).all(axis=1) & (scores <= 1.01 * best.min() + 1e-12)
    return int(near.argmax()) + 1 if near.any() else inf


def to_preferred(case, seed, aim):
    evaluator, weights = Evaluator(case), weights_of(case, seed)
    points, named = evaluator.points, {f"f{j}": w for j, w in enumerate(weights.tolist())}
    with fresh_study(problem_of(case, evaluator, preference={"weights": named})) as study:
        run_until(
            study,
            lambda: bool(points) and to_best_score(case, points, weights) < inf,
            seed=seed,
            aim=aim,
            budget=MOST_TO_SCORE,
        )
    return {"points": points}


def aim(record, cases, seeds):
    """With either aim, a run that never came near the best score counts as its whole budget."""
    rows = []
    for case in cases:
        rows.append({"problem": case.name})
        for name in ("preferred", "front"):
            record.renew(f"aim_{name}", case, seeds, partial(to_preferred, aim=name))
            found = [
                min(to_best_score(case, run["points"], weights_of(case, seed)), MOST_TO_SCORE)
                for seed, run in zip(seeds, record.runs(f"aim_{name}", case), strict=True)
            ]
            rows[-1] |= {name: median(found), f"range, {name}": f"{min(found)} to {max(found)}"}
    show(rows)
    ratio = geometric_mean(row["front"] / row["preferred"] for row in rows)
    print(f"Front over preferred, geometric mean: {ratio:.2f}")


def advice(record, cases, spaces):
    """Show what share of the hypervolume the runs had when they were first advised to stop."""
    rows = []
    for case in cases:
        runs = record.runs("guided", case)
        shares = [Trace(case, r["points"]).share(r["advised"]) for r in runs if r["advised"]]
        rows.append(_judged(case.name, runs, shares))
    for space in spaces:
        runs = record.runs("measured", space, seeds=range(5))
        shares = [r["shares"][r["advised"]] for r in runs if r["advised"]]
        rows.append(_judged(space.name, runs, shares))
    show(rows)
    print(f"{sum(r['with 97%'] for r in rows)} of {sum(r['advised'] for r in rows)} had 97%.")


def _judged(name, runs, shares):
    advised = [run["advised"] for run in runs if run["advised"]]
    return {
        "problem": name,
        "runs": len(runs),
        "advised": len(shares),
        "after": median(advised) if advised else "",
        "with 97%": sum(share >= 0.97 for share in shares),
        "the others had": ", ".join(f"{share:.1%}" for share in shares if share < 0.97),
    }
