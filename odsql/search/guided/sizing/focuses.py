"""Chooses where each step starts: at the best design, in a detour from it, or along the front."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from odsql.search.base import Aim, Floats, Positions
from odsql.search.guided.sizing.annealing import CHAINS
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.observations import Observations
from odsql.search.guided.space import SearchSpace, Stream

_STALL = 10  # After so many evaluations without a gain, a local optimum is likely.
_DETOUR_PENALTY = 2.0  # A detour's repairs are counted twice, since they are only estimates.
_DETOUR_PATIENCE = 3  # A detour ends after so many designs that are no better than its best.
_LAG = 2.0  # It also ends if, after k designs, it lags by more than this over k squared.
_IDLE = 0.5  # A member within this of its least size hardly carries anything.
_IDLE_ODDS = -1.5  # Bringing such a member into play pays less often than shrinking another.
_SHIFTS = (0.3, 4.0)  # A detour changes a size by about one row, up to the whole catalogue.
_ENDS = 0.1  # The share of steps that try to extend the front at each of its ends.
_RADII = (0.01, 0.4)  # Goals lie this far from a point of the front, as shares of its extent.
_MOST_FRONT_POINTS = 120  # The boxes between more points would take longer than the fit.


class Focus(NamedTuple):
    """Where one step starts, and what it is to beat."""

    centre: int
    """A row of the history."""
    front: Floats
    """The objective vectors (F, J) that a design must improve on."""
    goals: Floats
    """The objective vector that each chain of the annealing tries to beat, (CHAINS, J)."""
    held: Mapping[int, int]
    """The members that must take a given position."""


def _extent(front: Floats) -> Floats:
    """Return the front's range in each objective, or its magnitude where it has no range."""
    extent = np.ptp(front, axis=0)
    return np.asarray(np.where(extent > 0, extent, np.abs(front[0]) + 1e-9))


def towards_feasible(seen: Observations) -> Focus:
    """Start from the design that is nearest to passing, with little regard for the objectives."""
    centre = int(np.where(seen.hinted, np.inf, seen.repairs).argmin())
    worst = seen.objectives[centre] + np.abs(seen.objectives[centre])
    return Focus(centre, worst[None], np.tile(worst, (CHAINS, 1)), {})


def towards_best(
    space: SearchSpace,
    members: Members,
    seen: Observations,
    penalty: float,
    misses: int,
    at_once: int,
) -> Focus:
    """Start from a design that is cheap and passes or nearly does, until that stops paying.

    Then make *detours*. Each holds one member at a very different size, which forces another load
    path or direction of flow, and resizes the others for as long as that looks promising.
    A design's repairs count `penalty` times in choosing it as the centre. Designs that are
    evaluated `at_once` miss for the same reason, so they count as one towards a stall.
    """
    values, repairs, failures = seen.objectives[:, 0], seen.repairs, seen.failures
    best = int(np.where(seen.feasible, values, np.inf).argmin())
    scale = max(abs(values[best]), 0.01 * np.ptp(values), 1e-300)
    lags = np.where(seen.hinted, np.inf, (values - values[best]) / scale)
    merits = lags + penalty * repairs
    centre, held = int(merits.argmin()), {}
    # A failed evaluation lags without bound, so a detour that begins with one ends there.
    course = np.insert(lags + _DETOUR_PENALTY * repairs, failures, np.inf)
    places = np.flatnonzero(np.insert(np.ones(len(values)), failures, 0))
    stalled_at = len(course) - misses + at_once * max(_STALL, len(members) // 3)
    number, start = _detour(course, max(stalled_at, int(places[best]) + 1))
    if start <= len(course):
        held = _displaced(space, members, seen.points[best], best, number)
        first = int(places.searchsorted(start))
        centre = first + int(merits[first:].argmin()) if first < len(values) else best
    return Focus(centre, values[None, [best]], np.full((CHAINS, 1), values[best]), held)


def along_front(seen: Observations, front: Floats, rng: np.random.Generator) -> Focus:
    """Start from a point of the front, more often at its ends and beside its wide gaps."""
    extent = _extent(front)
    some = front[np.unique(np.linspace(0, len(front) - 1, 1000).astype(int))]
    gaps = np.sort(cdist(some / extent, some / extent), axis=1)[:, :4].sum(axis=1) + 1e-9
    gaps[some.argmin(axis=0)] += _ENDS * gaps.sum()
    point = some[rng.choice(len(some), p=gaps / gaps.sum())]
    centre = _row_of(seen, point, extent)
    radii = log_uniform(rng, _RADII, CHAINS)
    goals = point + extent * radii * rng.uniform(-0.5, 1, (CHAINS, len(extent)))
    # Points are kept less often the farther they lie, since the step seldom goes there.
    remoteness = np.abs((front - point) / extent).sum(axis=1) * rng.random(len(front)) ** 2
    remoteness[front.argmin(axis=0)] = 0
    return Focus(
        centre, front[np.argsort(remoteness, kind="stable")[:_MOST_FRONT_POINTS]], goals, {}
    )


def towards_preferred(
    seen: Observations, front: Floats, aim: Aim, rng: np.random.Generator
) -> Focus:
    """Start from the preferred design, and try to beat the plane of designs that score as well.

    Some steps go to the front's ends instead, since those set the scale of the score.
    """
    extent, rates = _extent(front), aim.rates(front.min(axis=0), front.max(axis=0))
    if not rates.any() or rng.random() < 2 * _ENDS:
        return along_front(seen, front, rng)
    point, normal = front[(front @ rates).argmin()], rates * extent
    radii = log_uniform(rng, _RADII, 2 * CHAINS)
    offsets = radii * rng.normal(size=(len(radii), len(extent)))
    offsets -= np.outer(offsets @ normal, normal) / (normal @ normal)
    plane = point + extent * offsets
    goals = (plane + extent * radii)[:CHAINS]
    return Focus(_row_of(seen, point, extent), np.vstack([point, plane]), goals, {})


def _row_of(seen: Observations, point: Floats, extent: Floats) -> int:
    distances = np.abs((seen.objectives - point) / extent).sum(axis=1)
    return int(np.where(seen.feasible, distances, np.inf).argmin())


def _detour(lags: Floats, first: int) -> tuple[int, int]:
    """Replay the detours since evaluation `first`. Return the present one's number and start.

    `lags` tells how far each design is behind the best. One ordinary step follows each detour.
    """
    number = 0
    for row in range(first, len(lags)):
        if row >= first:
            made = lags[first : row + 1]
            stalled = len(made) - 1 - made.argmin() >= _DETOUR_PATIENCE
            if stalled or made.min() > _LAG / len(made) ** 2:
                number, first = number + 1, row + 2
    return number, first


def _displaced(
    space: SearchSpace, members: Members, best: Positions, row: int, number: int
) -> dict[int, int]:
    """Return the member that a detour holds, and where. Each gets its turn, in a random order."""
    turn, place = divmod(number, len(members))
    sizes = members.coordinates(best[None])[0, :, 0]
    is_idle = sizes - members.least_sizes < _IDLE
    keys = space.rng(Stream.DETOUR_ORDER, row, turn).gumbel(size=len(members)) + _IDLE_ODDS * (
        is_idle & members.sized
    )
    member = int(np.argsort(-keys)[place])
    rng, catalogue = (
        space.rng(Stream.DETOUR, row, number),
        members.catalogues[members.kinds[member]],
    )
    # An idle member is brought into play. Any other is shrunk, often to nothing.
    shift = rng.uniform(1, 2.5) if is_idle[member] else -log_uniform(rng, _SHIFTS).item()
    misfits = np.abs(catalogue.table[:, 0] - sizes[member] - shift)
    misfits[(catalogue.levels == best[member]) | ~members.offered[member, 1 : len(misfits) + 1]] = (
        np.inf
    )
    return {member: int(catalogue.levels[misfits.argmin()])}


def log_uniform(rng: np.random.Generator, ends: tuple[float, float], count: int = 1) -> Floats:
    return np.exp(rng.uniform(np.log(ends[0]), np.log(ends[1]), (count, 1)))
