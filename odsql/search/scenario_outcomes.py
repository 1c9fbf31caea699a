"""What a search makes of one variant's outcomes in several scenarios.

This only steers the search. The values that users see are aggregated in SQL.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isfinite, nan
from typing import Any, Literal

import numpy as np

from odsql.search.base import Floats, Outcome

Over = Literal["worst", "mean"] | int
"""How an objective is taken over the scenarios: worst, mean, or in the one at a position."""


def combined(
    results: Mapping[int, Outcome],
    over: Sequence[Over],
    exact: Mapping[int, float],
    averaged: Collection[int] = (),
) -> Outcome:
    """Return a variant's outcome over the scenarios evaluated so far, given by their positions.

    `exact` has the objectives that formulas give over all the scenarios. The constraints at the
    positions `averaged` limit their mean, and the others their worst.
    """
    outcomes = [results[scenario] for scenario in sorted(results)]
    if lacking := [each for each in outcomes if each.objectives is None]:
        return Outcome(admissible=all(each.admissible for each in lacking))
    objectives, members = [], []
    for j, how in enumerate(over):
        counted = [results[how]] if isinstance(how, int) and how in results else outcomes
        values = [each.objectives[j] for each in counted if each.objectives]
        objectives.append(exact.get(j, sum(values) / len(values) if how == "mean" else max(values)))
        parts = [each.member_objectives[j] for each in counted if each.member_objectives]
        is_maximum = parts and how != "mean" and j not in exact
        members.append(
            tuple(map(max, zip(*parts, strict=False))) if is_maximum else (objectives[j],)
        )
    if not all(map(isfinite, objectives)):
        return Outcome()
    worst = [_worst_members(outcomes, i) for i in range(len(outcomes[0].member_margins))]
    margins = list(map(max, zip(*(each.margins for each in outcomes), strict=True)))
    for i in averaged:
        worst[i] = _mean_members(outcomes, i)
        margins[i] = max(worst[i][0])
    return Outcome(
        objectives=tuple(objectives),
        margins=tuple(margins),
        member_margins=tuple(margins for margins, _ in worst),
        member_limits=tuple(limits for _, limits in worst) if outcomes[0].member_limits else (),
        member_objectives=tuple(members) if outcomes[0].member_objectives else (),
        # These explain the margins only together with those of their own scenario.
        member_outputs=max(outcomes, key=lambda each: each.margins).member_outputs,
    )


def _worst_members(
    outcomes: Sequence[Outcome], constraint: int
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return each member's largest margin, and its limit in the scenario that has that margin."""
    margins = list(zip(*(each.member_margins[constraint] for each in outcomes), strict=False))
    governing = (outcomes[member.index(max(member))] for member in margins)
    limits = (o.member_limits[constraint][m] for m, o in enumerate(governing) if o.member_limits)
    return tuple(map(max, margins)), tuple(limits)


def _mean_members(
    outcomes: Sequence[Outcome], constraint: int
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return each member's mean margin, and its mean limit. A margin within rounding of 0 is 0."""
    margins, limits = (
        np.mean(list(zip(*(each[constraint] for each in lists), strict=False)), axis=1)
        for lists in zip(*((o.member_margins, o.member_limits) for o in outcomes), strict=True)
    )
    margins[np.abs(margins) <= 1e-12 * np.abs(limits)] = 0
    return tuple(margins.tolist()), tuple(limits.tolist())


def corrected(
    so_far: Outcome, examples: Sequence[tuple[float, Outcome, Outcome]], graded: Sequence[bool]
) -> Outcome:
    """Estimate an outcome over all the scenarios from one over some of them.

    Each example is a weight, and another variant's outcomes over the same scenarios and over all.
    A worst value can only grow, so a variant that is ruled out stays so.
    """
    if so_far.objectives is None or not examples:
        return so_far
    weights, parts, wholes = zip(*examples, strict=True)

    def moved(read: Callable[[Outcome], Any], limits: Sequence[float] = (0,)) -> tuple[float, ...]:
        own, part, whole = read(so_far), list(map(read, parts)), list(map(read, wholes))
        if {len(each) for each in (*part, *whole)} != {len(own)}:
            return tuple(own)
        arrays = (np.array(each, dtype=float) for each in (own, part, whole, weights, limits))
        return tuple(_moved(*arrays).tolist())

    objectives, margins = moved(lambda o: o.objectives), list(so_far.margins)
    members = list(so_far.member_margins or [(margin,) for margin in margins])
    for i in (i for i, has_margin in enumerate(graded) if has_margin):
        limits = so_far.member_limits[i] if so_far.member_limits else (nan,)
        members[i] = moved(partial(_margins_of, i), limits)
        margins[i] = max(margins[i], *members[i])
    peaks = (moved(partial(_peaks_of, j)) for j in range(len(so_far.member_objectives)))
    return replace(
        so_far,
        objectives=objectives,
        margins=tuple(margins),
        member_margins=tuple(members) if so_far.member_margins else (),
        member_objectives=tuple(peaks),
    )


def _margins_of(constraint: int, outcome: Outcome) -> tuple[float, ...]:
    members = outcome.member_margins
    return members[constraint] if members else (outcome.margins[constraint],)


def _peaks_of(objective: int, outcome: Outcome) -> tuple[float, ...]:
    return outcome.member_objectives[objective]


def _moved(own: Floats, parts: Floats, wholes: Floats, weights: Floats, limits: Floats) -> Floats:
    """Move values (m,) as the examples (k, m) moved from `parts` to `wholes`.

    Loads scale a response, so they move by a factor where all have one sign, and else by a step.
    """
    shares = weights / weights.sum()
    with np.errstate(all="ignore"):
        scales = ((parts + limits) * (own + limits) > 0).all(axis=0)
        step = (own + limits) * np.expm1(shares @ np.log((wholes + limits) / (parts + limits)))
        step = np.where(scales & np.isfinite(step), step, shares @ (wholes - parts))
    return own + np.where(np.isfinite(step), step, 0)
