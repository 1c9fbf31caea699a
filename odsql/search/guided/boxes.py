"""The part of objective space that no design of the front dominates, as disjoint boxes.

There is one box for each local upper bound (Lacour, Klamroth and Fonseca's decomposition).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odsql.search.base import Floats

_MOST_CELLS = 50_000  # Beyond so many numbers, integrating over the boxes outlasts a whole round.
_MOST_DESIGNS = 400  # Boxes are split once for each design, so the time grows as the square.


@dataclass(frozen=True)
class BoxDecomposition:
    front: Floats
    """The front, (F, J)."""
    defining: Floats | None
    """(B, J, J): row k of a box is the design that bounds it in objective k. None when the
    boxes would be too many."""

    @classmethod
    def of(cls, front: Floats) -> "BoxDecomposition":
        if len(front) > _MOST_DESIGNS:
            return cls(front, None)
        defining: Floats | None = np.where(np.eye(front.shape[1]), np.inf, -np.inf)[None]
        for design in front:
            defining = _split(defining, design)
        return cls(front, defining)

    def plus(self, design: Floats) -> "BoxDecomposition":
        if (self.front <= design).all(axis=1).any():
            return self
        kept = self.front[~(design <= self.front).all(axis=1)]
        return BoxDecomposition(np.vstack([kept, design]), _split(self.defining, design))

    @cached_property
    def boxes(self) -> tuple[Floats, Floats] | None:
        """The boxes' lower and upper corners, each (B, J)."""
        if self.defining is None:
            return None
        earlier = ~np.tri(self.front.shape[1], dtype=bool)
        lower = np.where(earlier, self.defining, -np.inf).max(axis=1)
        upper = self.defining.diagonal(axis1=1, axis2=2)
        solid = (lower < upper).all(axis=1)
        return lower[solid], upper[solid]


def _split(defining: Floats | None, design: Floats) -> Floats | None:
    if defining is None:
        return None
    cut = design[0] < defining[:, 0, 0]
    for objective in range(1, len(design)):
        cut &= design[objective] < defining[:, objective, objective]
    old = defining[cut]
    others = np.where(np.eye(len(design), dtype=bool), -np.inf, old).max(axis=1)
    boxes, objectives = np.nonzero(design >= others)
    new = old[boxes]
    new[np.arange(len(new)), objectives] = design
    split = np.concatenate([defining[~cut], new])
    return split if split.size <= _MOST_CELLS else None
