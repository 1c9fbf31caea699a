"""Chooses where each step starts: at the best design, in a detour from it, or along the front."""

import numpy as np
from scipy.spatial.distance import cdist

from odsql.search.base import Aim, Floats, Positions
from odsql.search.guided.grid import Grid
from odsql.search.guided.sizing.annealing import CHAINS
from odsql.search.guided.sizing.history import History
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.step import Focus, extent_of

_PENALTIES = (1, 20)  # Low ones start from a design that nearly passes, and high from the best.
_STALL = 10  # After so many evaluations without a gain, a local optimum is likely.
_DETOUR_PENALTY = 2.0  # A detour's repairs are counted twice, since they are only estimates.
_DETOUR_PATIENCE = 3  # A detour ends after so many designs that are no better than its best.
_LAG = 1.0  # It also ends when its k-th design is still this much over k squared behind.
_SLACK = 0.0
_REST = 1
_ENDS = 0.1  # The share of steps that try to extend the front at each of its ends.
_RADII = (0.01, 0.4)  # Goals lie this far from a member, as shares of the front's extent.
_MOST_MEMBERS = 120  # The boxes between more members than this would take longer than the fit.


def towards_feasible(history: History) -> Focus:
    """Start from the design that is nearest to passing, with little regard for the objectives."""
    centre = int(np.where(history.hinted, np.inf, history.repairs).argmin())
    worst = history.objectives[centre] + np.abs(history.objectives[centre])
    return Focus(centre, worst[None], np.tile(worst, (CHAINS, 1)), {})


def towards_best(
    grid: Grid, members: Members, history: History, misses: int, rng: np.random.Generator
) -> Focus:
    """Start from a design that is cheap and passes or nearly does, until that stops paying.

    Then make *detours*. Each holds one member at a very different size, which forces another load
    path or direction of flow, and resizes the others for as long as that looks promising.
    """
    values, repairs = history.objectives[:, 0], history.repairs
    best = int(np.where(history.feasible, values, np.inf).argmin())
    scale = max(abs(values[best]), 0.01 * np.ptp(values), 1e-300)
    lags = np.where(history.hinted, np.inf, (values - values[best]) / scale)
    merits = lags + np.exp(rng.uniform(*np.log(_PENALTIES))) * repairs
    centre, held, goal = int(merits.argmin()), {}, values[best]
    number, first = _detour(lags + _DETOUR_PENALTY * repairs, len(values) - misses + _STALL)
    if first <= len(values):
        held = _displaced(grid, members, history.points[best], best, number)
        centre = first + int(merits[first:].argmin()) if first < len(values) else best
        goal = min(
            goal + _SLACK * scale, values[first:][history.feasible[first:]].min(initial=np.inf)
        )
    return Focus(centre, np.array([[goal]]), np.full((CHAINS, 1), goal), held)


def along_front(history: History, front: Floats, rng: np.random.Generator) -> Focus:
    """Start from a member of the front, more often at its ends and beside its wide gaps."""
    extent = extent_of(front)
    some = front[np.unique(np.linspace(0, len(front) - 1, 1000).astype(int))]
    gaps = np.sort(cdist(some / extent, some / extent), axis=1)[:, :4].sum(axis=1) + 1e-9
    gaps[some.argmin(axis=0)] += _ENDS * gaps.sum()
    member = some[rng.choice(len(some), p=gaps / gaps.sum())]
    centre = _row_of(history, member, extent)
    radii = np.exp(rng.uniform(*np.log(_RADII), (CHAINS, 1)))
    goals = member + extent * radii * rng.uniform(-0.5, 1, (CHAINS, len(extent)))
    # Members are kept less often the farther they lie, since the step seldom goes there.
    remoteness = np.abs((front - member) / extent).sum(axis=1) * rng.random(len(front)) ** 2
    remoteness[front.argmin(axis=0)] = 0
    return Focus(centre, front[np.argsort(remoteness, kind="stable")[:_MOST_MEMBERS]], goals, {})


def towards_preferred(history: History, front: Floats, aim: Aim, rng: np.random.Generator) -> Focus:
    """Start from the preferred design, and try to beat the plane of designs that score as well.

    Some steps go to the front's ends instead, since those set the scale of the score.
    """
    extent, rates = extent_of(front), aim.rates(front.min(axis=0), front.max(axis=0))
    if not rates.any() or rng.random() < 2 * _ENDS:
        return along_front(history, front, rng)
    member, normal = front[(front @ rates).argmin()], rates * extent
    radii = np.exp(rng.uniform(*np.log(_RADII), (2 * CHAINS, 1)))
    offsets = radii * rng.normal(size=(len(radii), len(extent)))
    offsets -= np.outer(offsets @ normal, normal) / (normal @ normal)
    plane = member + extent * offsets
    goals = (plane + extent * radii)[:CHAINS]
    return Focus(_row_of(history, member, extent), np.vstack([member, plane]), goals, {})


def _row_of(history: History, member: Floats, extent: Floats) -> int:
    distances = np.abs((history.objectives - member) / extent).sum(axis=1)
    return int(np.where(history.feasible, distances, np.inf).argmin())


def _detour(lags: Floats, first: int) -> tuple[int, int]:
    """Replay the detours since row `first`. Return the present one's number and its first row.

    `lags` tells how far each design is behind the best. One ordinary step follows each detour.
    """
    number = 0
    for row in range(first, len(lags)):
        if row >= first:
            made = lags[first : row + 1]
            stalled = len(made) - 1 - made.argmin() >= _DETOUR_PATIENCE
            if stalled or (len(made) > 1 and made.min() > 0.01 + _LAG / len(made) ** 2 * 4):
                number, first = number + 1, row + 1 + _REST
    return number, first


def _displaced(
    grid: Grid, members: Members, best: Positions, row: int, number: int
) -> dict[int, int]:
    """Return the member that a detour holds, and where. Each gets its turn, in a random order."""
    turn, place = divmod(number, len(members))
    member = int(grid.rng(7, row, turn).permutation(len(members))[place])
    rng, catalogue = grid.rng(8, row, number), members.catalogues[members.kinds[member]]
    sizes, size = catalogue.table[:, 0], catalogue.coordinates(best[[member]])[0, 0]
    # A member that hardly counts is brought into play. Any other is shrunk, often to nothing.
    is_idle = size - sizes.min() < rng.uniform(0.3, 1.2)
    wanted = size + (rng.uniform(0.8, 2.2) if is_idle else -rng.uniform(0.8, 4))
    misfits = np.where(catalogue.levels == best[member], np.inf, np.abs(sizes - wanted))
    return {member: int(catalogue.levels[misfits.argmin()])}
