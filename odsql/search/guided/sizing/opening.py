"""The first designs of a sizing search, which are made before there is a model."""

from collections.abc import Iterator
from itertools import chain, count, islice

import numpy as np

from odsql.search.base import Point
from odsql.search.guided.history import History
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.observations import Observations
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER
from odsql.search.guided.space import SearchSpace, Stream, as_points

_MIDDLE = 0.65  # Catalogues are usually chosen so that the largest members needed lie about here.
_SCATTER = 0.08  # This share of the size range stands out from the shifts in the members' forces.
_LEVELS = 0.3, 0.9  # Nearer to an end of the catalogues, designs could scatter to one side only.
_SCATTERED = 3  # So many scattered designs tell whether a list follows the order of an array.
_HINTED_STEPS = 5  # Hints get so many steps to reach a feasible design by themselves.
_MOST_FAILURES = 6  # If more designs fail before two give results, other generators take over.
_TRIES = 20  # If so many opening designs are taken or inadmissible, the next will be too.
_TRIALS = 200  # So many designs near an inadmissible one are screened for one that is admissible.


def wanted(history: History, seen: Observations | None) -> int:
    """Return how many evaluations the opening takes, as far as the results so far tell."""
    if not any(history.space.graded) and all(history.space.exact):
        return 1
    designs, failures = 2, min(int(history.failed.sum()), _MOST_FAILURES)
    if seen:
        unowned = (seen.responses.objective == CONSTRAINT) & (seen.responses.owner == NO_OWNER)
        designs += _SCATTERED * (2 * unowned.sum() > seen.points.shape[1])
    return 0 if seen and seen.hinted.any() else designs + failures


def next_design(
    space: SearchSpace, history: History, members: Members, seen: Observations | None
) -> Point | None:
    """Return the costly end of every catalogue, which is the likeliest to pass, and then designs
    that span the sizes."""
    # With one objective, hints may make the costly end needless. A front always reaches it.
    is_hinted = seen and seen.hinted.any() and history.objectives == 1
    is_spared = is_hinted and (history.feasible or len(history) < _HINTED_STEPS)
    designs: Iterator[Point | None] = iter([] if is_spared else [members.costliest])
    if len(history) + len(history.pending) * bool(seen) < wanted(history, seen):
        designs = chain(designs, _spanning(space, members, seen))
    if not is_spared and not members.costliest:
        designs = chain([_uniform(space, members, 1.0)], designs)
    designs = islice(designs, len(history.pending) + _TRIES)
    return next((each for each in designs if each and not history.taken(each)), None)


def _spanning(
    space: SearchSpace, members: Members, seen: Observations | None
) -> Iterator[Point | None]:
    """Yield designs that show how responses depend on size, or None for an inadmissible one.

    In the first, all members are alike. In the others they are scattered around the size at which
    the limits are expected to bind, which shows whose size each response follows.
    """
    yield _uniform(space, members, _MIDDLE)
    level = (1 + _MIDDLE) / 2
    if seen and (limited := seen.responses.objective == CONSTRAINT).any():
        shares = members.shares(seen.designs[:2])
        worst = seen.responses.logs[:2, limited].max(axis=1)
        if np.ptp(shares) > 0 and (slope := np.diff(worst)[0] / np.diff(shares)[0]) < 0:
            level = float(np.clip(shares[0] - worst[0] / slope, *_LEVELS))
    for number in count():
        rng = space.rng(Stream.SPANNING, number)
        signs = rng.choice([-1, 1], (_TRIALS, len(members)))
        offsets = _SCATTER * signs * rng.uniform(0.5, 1.5, signs.shape)
        # Later trials fall or rise along the arrays, as a rule on tapering demands.
        offsets[1::3].sort(axis=1)
        offsets[2::3] = -np.sort(-offsets[2::3], axis=1)
        yield _first_admissible(space, members, level + offsets)


def _uniform(space: SearchSpace, members: Members, share: float) -> Point | None:
    """Return an admissible design whose members of each kind are alike, at about that size."""
    offsets = space.rng(Stream.UNIFORM).normal(size=(_TRIALS, len(members.catalogues)))
    offsets *= np.linspace(0, 0.6, _TRIALS)[:, None]
    return _first_admissible(space, members, share + offsets[:, members.kinds])


def _first_admissible(space: SearchSpace, members: Members, shares: np.ndarray) -> Point | None:
    for some in (shares[:1], shares[1:]):
        if len(found := space.admissible(members.at(some))):
            return as_points(found)[0]
    return None
