"""The part of objective space that no front member dominates, as disjoint boxes.

There is one box for each local upper bound (Lacour, Klamroth and Fonseca's decomposition).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odsql.search.base import Floats

_MOST_CELLS = 50_000  # Beyond so many numbers, integrating over the boxes outlasts a whole round.
_MOST_MEMBERS = 400  # Boxes are split once for each member, so the time grows as the square.


@dataclass(frozen=True)
class Region:
    members: Floats
    """The front, (F, J)."""
    defining: Floats | None
    """(B, J, J): row k of a box is the member that bounds it in objective k. None when the
    boxes would be too many."""

    @classmethod
    def of(cls, members: Floats) -> "Region":
        if len(members) > _MOST_MEMBERS:
            return cls(members, None)
        defining: Floats | None = np.where(np.eye(members.shape[1]), np.inf, -np.inf)[None]
        for member in members:
            defining = _split(defining, member)
        return cls(members, defining)

    def plus(self, member: Floats) -> "Region":
        if (self.members <= member).all(axis=1).any():
            return self
        kept = self.members[~(member <= self.members).all(axis=1)]
        return Region(np.vstack([kept, member]), _split(self.defining, member))

    @cached_property
    def boxes(self) -> tuple[Floats, Floats] | None:
        """The boxes' lower and upper corners, each (B, J)."""
        if self.defining is None:
            return None
        earlier = ~np.tri(self.members.shape[1], dtype=bool)
        lower = np.where(earlier, self.defining, -np.inf).max(axis=1)
        upper = self.defining.diagonal(axis1=1, axis2=2)
        solid = (lower < upper).all(axis=1)
        return lower[solid], upper[solid]


def _split(defining: Floats | None, member: Floats) -> Floats | None:
    if defining is None:
        return None
    cut = member[0] < defining[:, 0, 0]
    for objective in range(1, len(member)):
        cut &= member[objective] < defining[:, objective, objective]
    old = defining[cut]
    others = np.where(np.eye(len(member), dtype=bool), -np.inf, old).max(axis=1)
    boxes, objectives = np.nonzero(member >= others)
    new = old[boxes]
    new[np.arange(len(new)), objectives] = member
    split = np.concatenate([defining[~cut], new])
    return split if split.size <= _MOST_CELLS else None
