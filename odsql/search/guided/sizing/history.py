"""The evaluated designs, as the arrays that one decision of the sizing search reads."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from odsql.search.base import Floats, Outcome, Point, Positions, Space
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.owners import find_owners
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER, Responses

FIRST_ROWS = 20
"""So many of the first designs include the opening, which spans the catalogues."""
_SUM_PRICE = 0.5  # Mending a sum that is 1% over its limit costs about half a per cent.


class History:
    """Holds n designs whose evaluations gave every output: any hints, and then the scope's own."""

    def __init__(
        self, space: Space, members: Members, rows: Sequence[tuple[Point, Outcome]], hints: int
    ) -> None:
        outcomes = [outcome for _, outcome in rows]
        self.points: Positions = np.array([point for point, _ in rows], np.int64)
        self.designs = members.coordinates(self.points)
        self.hinted = np.arange(len(rows)) < hints
        self.objectives: Floats = np.array([outcome.objectives for outcome in outcomes])
        self.feasible = np.array([outcome.feasible for outcome in outcomes]) & ~self.hinted
        responses, sizes = Responses.of(space, outcomes), self.designs[:, :, 0]
        self.responses = replace(responses, owner=find_owners(sizes, members, responses))
        mean = sizes[:, members.sized].mean(axis=1, keepdims=True)
        # After an import, the costly end comes later than the first rows.
        first = np.union1d(np.arange(len(rows))[:FIRST_ROWS], mean.argmax())
        mean, owners = mean[first], self.responses.owner
        against = np.where(owners == NO_OWNER, mean, sizes[first][:, owners])
        self.slopes = _slopes(against, responses.logs[first])
        """How fast each response falls with its owner's size, or else with the mean size."""
        rises = _slopes(mean, self.objectives[first]) < 0
        self._is_costly = rises.any() or space.rules is not None

    @property
    def is_sizing(self) -> bool:
        """Whether larger members cost something, or may break a rule, and help most responses."""
        falls = self.slopes > 0
        limited = self.responses.objective == CONSTRAINT
        is_wanted = falls[~limited].any() or 2 * falls[limited].sum() >= max(limited.sum(), 1)
        return bool(self._is_costly and is_wanted)

    @property
    def repairs(self) -> Floats:
        """Roughly the share of its cost that making each design feasible would add."""
        limited = self.responses.objective == CONSTRAINT
        excess = np.maximum(self.responses.logs[:, limited], 0)
        owned = self.responses.owner[limited] != NO_OWNER
        shares = excess[:, owned].sum(axis=1) / self.points.shape[1]
        shares += _SUM_PRICE * excess[:, ~owned].max(axis=1, initial=0)
        return np.asarray(shares)


def _slopes(sizes: Floats, values: Floats) -> Floats:
    """Return how fast each column of `values` falls with `sizes`, by least squares."""
    sizes = sizes - sizes.mean(axis=0)
    return np.asarray(-(sizes * values).sum(axis=0) / (0.01 + (sizes**2).sum(axis=0)))
