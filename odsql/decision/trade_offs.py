"""Turns limits on trade-offs into a wider cone of dominance (the paper's figure 2).

"Pay at most r of a for a unit of b" says that b weighs at most r times as much as a. One row
dominates another if it is no worse under all the weights that the limits allow. Those weights form
a cone, so it is enough to compare the weighted sums along its edges, which `pareto` then does.
"""

from collections.abc import Mapping
from fractions import Fraction
from itertools import product

from odsql.decision.candidates import Candidates
from odsql.errors import InputError
from odsql.macros import MAX_OBJECTIVES
from odsql.sql import literal

Weights = tuple[Fraction, ...]

_SLACK = Fraction(1, 10**9)
"""Rates are raised by this share, so that a row which pays exactly the rate stays."""


def cone_axes(candidates: Candidates, trade_offs: Mapping[str, object]) -> list[str]:
    """Return SQL on `decision_points` for the sums by which rows dominate in the wider cone."""
    if not isinstance(trade_offs, Mapping):
        raise InputError(f"Give each trade-off as in {{'cost/sag': 500}}, not {trade_offs!r}.")
    rates: dict[tuple[int, int], Fraction] = {}
    for name, given in trade_offs.items():
        pair = _pair(candidates, str(name))
        [rate] = candidates.numbers({candidates.objectives[pair[0]].name: given}, "rate").values()
        if pair in rates:
            raise InputError(f"The trade-off '{name}' is given twice. Remove one.")
        if rate <= 0:
            raise InputError(f"The trade-off '{name}' must be above 0: the most you would pay.")
        rates[pair] = Fraction(rate) * (1 + _SLACK)
    edges = _edges(len(candidates.objectives), rates)
    if not all(map(any, zip(*edges, strict=True))) or not edges:
        raise InputError(
            f"The trade-offs {', '.join(map(str, trade_offs))} contradict each other: two rows "
            "could each dominate the other. The rates a/b and b/a must multiply to 1 or more, and "
            "so must those round any longer circle."
        )
    return [_weighted_sum(edge, candidates.axes) for edge in edges]


def _pair(candidates: Candidates, name: str) -> tuple[int, int]:
    """Return the places of the objectives in 'paid/gained'. A column's name may hold a slash."""
    objectives, parts = [objective.name for objective in candidates.objectives], name.split("/")
    for cut in range(1, len(parts)):
        try:
            halves = ("/".join(half).strip() for half in (parts[:cut], parts[cut:]))
            paid, gained = (objectives.index(candidates.column(half)) for half in halves)
        except (InputError, ValueError):
            continue
        if paid != gained:
            return paid, gained
    raise InputError(
        f"The trade-off '{name}' must name two different objectives, as PAID/GAINED=RATE. "
        f"The objectives are {', '.join(objectives)}."
    )


def _edges(count: int, rates: Mapping[tuple[int, int], Fraction]) -> list[Weights]:
    """Return the edges of the cone of allowed weights, by cutting it with one limit at a time."""
    # Each edge is kept with the faces that it lies on: the weights that are 0, and limits it meets.
    edges: dict[Weights, frozenset[object]] = {
        tuple(Fraction(i == j) for i in range(count)): frozenset(range(count)) - {j}
        for j in range(count)
    }
    for limit, rate in rates.items():
        room = {edge: rate * edge[limit[0]] - edge[limit[1]] for edge in edges}
        cut = {e: on if room[e] else on | {limit} for e, on in edges.items() if room[e] >= 0}
        for inside, outside in product(edges, edges):
            shared = edges[inside] & edges[outside]
            # The limit crosses the face between two edges only if no third edge lies in that face.
            if room[inside] > 0 > room[outside] and sum(shared <= f for f in edges.values()) == 2:
                pairs = zip(inside, outside, strict=True)
                crossing = tuple(b * room[inside] - a * room[outside] for a, b in pairs)
                cut[crossing] = shared | {limit}
        edges = cut
        if len(edges) > 10 * MAX_OBJECTIVES:
            break
    if len(edges) > MAX_OBJECTIVES:
        raise InputError(
            f"These trade-offs make a cone with over {MAX_OBJECTIVES} sides, which is the limit. "
            "Give fewer, or fewer objectives."
        )
    return list(edges)


def _weighted_sum(weights: Weights, axes: list[str]) -> str:
    """Return SQL for the sum. A single objective stays in its own type, and so stays exact."""
    terms = {axis: w / max(weights) for axis, w in zip(axes, weights, strict=True) if w}
    if len(terms) == 1:
        return next(iter(terms))
    return " + ".join(f"{literal(float(w))} * {axis}::double" for axis, w in terms.items())
