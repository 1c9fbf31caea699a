"""The first designs of a sizing search, which are made before there is a model."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from odsql.search.base import Point
from odsql.search.guided.sizing.history import History
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.responses import CONSTRAINT
from odsql.search.guided.space import SearchSpace, Stream, as_points

_MIDDLE = 0.65  # Catalogues are usually chosen so that the largest members needed lie about here.
_SCATTER = 0.08  # This share of the size range stands out from the shifts in the members' forces.
_LEVELS = 0.3, 0.9  # Nearer to an end of the catalogues, designs could scatter to one side only.
_TRIALS = 200  # So many designs near an inadmissible one are screened for one that is admissible.


def costliest(grid: SearchSpace, members: Members) -> Point | None:
    """Return the design at the costly end of every catalogue, which is the likeliest to pass."""
    point = np.array([[members.catalogues[kind].levels[-1] for kind in members.kinds]])
    return next(iter(as_points(grid.admissible(point))), None) or _uniform(grid, members, 1.0)


def spanning(
    grid: SearchSpace, members: Members, history: History | None
) -> Iterator[Point | None]:
    """Yield designs that show how responses depend on size, or None for an inadmissible one.

    In the first, all members are alike. In the others they are scattered around the size at which
    the limits are expected to bind, which shows whose size each response follows.
    """
    yield _uniform(grid, members, _MIDDLE)
    level = (1 + _MIDDLE) / 2
    if history and (limited := history.responses.objective == CONSTRAINT).any():
        shares = members.shares(history.designs[:2])
        worst = history.responses.logs[:2, limited].max(axis=1)
        if np.ptp(shares) > 0 and (slope := np.diff(worst)[0] / np.diff(shares)[0]) < 0:
            level = float(np.clip(shares[0] - worst[0] / slope, *_LEVELS))
    for number in count():
        rng = grid.rng(Stream.SPANNING, number)
        signs = rng.choice([-1, 1], (_TRIALS, len(members)))
        offsets = _SCATTER * signs * rng.uniform(0.5, 1.5, signs.shape)
        # Later trials fall or rise along the arrays, as a rule on tapering demands.
        offsets[1::3].sort(axis=1)
        offsets[2::3] = -np.sort(-offsets[2::3], axis=1)
        yield _first_admissible(grid, members, level + offsets)


def _uniform(grid: SearchSpace, members: Members, share: float) -> Point | None:
    """Return an admissible design whose members of each kind are alike, at about that size."""
    offsets = grid.rng(Stream.UNIFORM).normal(size=(_TRIALS, len(members.catalogues)))
    offsets *= np.linspace(0, 0.6, _TRIALS)[:, None]
    return _first_admissible(grid, members, share + offsets[:, members.kinds])


def _first_admissible(grid: SearchSpace, members: Members, shares: np.ndarray) -> Point | None:
    for some in (shares[:1], shares[1:]):
        if len(found := grid.admissible(members.at(some))):
            return as_points(found)[0]
    return None
