"""Chooses which few rows the members are to share, where formulas charge for each row in use."""

from itertools import combinations_with_replacement, product

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.separable import PRICE, Separable
from odsql.search.guided.space import SearchSpace

_MOST_KINDS = 20  # Every pair of kinds is probed, so among more only the members of one kind are.
_PASSES = 3  # The palettes of later passes hardly differ.
_EXCESS = PRICE / 5  # A palette is rated as if the members could mend a sum at this price.


def find_pools(space: SearchSpace, members: Members) -> tuple[list[np.ndarray], Positions]:
    """Return each set of members (N,) whose distinct rows some objective or rule counts, and the
    rules that do.

    Two members are counted together if sharing a row saves the same, whichever rows are tried.
    """
    kinds, pool, counts = members.kinds, np.full(len(members.catalogues), -1), np.empty(0, int)
    pairs = combinations_with_replacement(np.unique(kinds[members.sized]).tolist(), 2)
    for ours, theirs in (p for p in pairs if p[0] == p[1] or len(pool) <= _MOST_KINDS):
        first, second = np.flatnonzero(kinds == ours)[0], np.flatnonzero(kinds == theirs)[-1]
        if first != second and len(found := _savings(space, members, first, second)):
            joined = np.isin(pool, np.setdiff1d(pool[[ours, theirs]], -1))
            pool[joined] = pool[ours] = pool[theirs] = ours
            counts = np.union1d(counts, found - len(space.space.exact))
    return [pool[kinds] == each for each in np.unique(pool[pool >= 0])], counts[counts >= 0]


def _savings(space: SearchSpace, members: Members, first: int, second: int) -> Positions:
    """Return which of the objectives and then the rules fall when two members share a row."""
    base = members.at(np.ones((1, len(members))))[0]
    names, rows = members.names(members.options(base)), members.options(base)
    common = np.setdiff1d(np.intersect1d(names[first], names[second]), names[:, 0])
    if len(common) < 3:
        return np.empty(0, np.int64)
    a, b, c = common[[0, len(common) // 2, -1]]
    points = np.tile(base, (8, 1))
    pairs = np.array([*product((a, b), repeat=2), *product((a, c), repeat=2)])
    for member, wanted in zip((first, second), pairs.T, strict=True):
        points[:, member] = rows[member, (names[member] == wanted[:, None]).argmax(axis=1)]
    values, rules = space.screen(points).objectives, space.space.rules
    values = np.nan_to_num(np.hstack([values, rules(points)]) if rules else values, posinf=0)
    one, other = np.array([-1, 1, 1, -1]) @ values.reshape(2, 4, -1)
    return np.flatnonzero((one > 1e-9 * np.abs(values).max(axis=0)) & np.isclose(one, other))


def choose_palette(
    problem: Separable, names: Positions, start: Positions, count: int, rng: np.random.Generator
) -> Positions:
    """Return the `names` of so many rows, beginning with those in `start`: a k-median problem.

    `names` (N, k) names each option's row, and has -1 for an option that needs no place. One row
    after another is swapped for the best of all. For that, each member takes the row with its
    least priced cost, and the result is rated by its true sums.
    """
    each, rows = np.arange(len(names)), names.max() + 2
    costs, shares = np.full((len(names), rows), np.inf), np.zeros((len(names), rows))
    free = np.where(names < 0, problem.costs, np.inf).argmin(axis=1)
    for table, own in ((costs, problem.costs), (shares, problem.shares)):
        table[each[:, None], names] = own
        table[:, -1] = np.where(names[each, free] < 0, own[each, free], table[:, -1])
    table_problem = problem._replace(costs=np.minimum(costs, 1e3), shares=shares)
    typical = problem.multipliers(roughly=True)
    typical += 0.1 * typical.mean() if typical.any() else 0.02
    palette = np.append(rng.permutation(start), np.full(count, -1))[:count]
    best = np.inf, palette
    for _ in range(_PASSES):
        priced = table_problem.priced(
            typical * np.exp(rng.normal(0, 0.5) + rng.normal(0, 0.5, len(typical)))
        )
        for place in rng.permutation(count):
            others = np.append(np.delete(palette, place), -1)
            kept = others[priced[:, others].argmin(axis=1), None]
            choices = np.where(priced < priced[each[:, None], kept], np.arange(rows), kept)
            merits = _merits(table_problem, choices)
            palette = np.where(np.arange(count) == place, merits.argmin(), palette)
            best = min(best, (merits.min(), palette), key=lambda pair: pair[0])
    return best[1]


def _merits(problem: Separable, choices: Positions) -> Floats:
    """Rate the designs that are the columns of `choices`."""
    costs, shares = (np.take_along_axis(t, choices, 1) for t in (problem.costs, problem.shares))
    excess = (problem.levels[:, None] + problem.weights @ shares).max(axis=0, initial=0)
    return np.asarray(costs.sum(axis=0) + _EXCESS * excess)
