"""What the policy asks of a generator."""

from typing import Any, NamedTuple

import numpy as np

from odsql.search.base import Point, Proposal
from odsql.search.guided.history import History
from odsql.search.guided.space import SearchSpace


class Turn(NamedTuple):
    """How the search stands when a generator is asked for a design."""

    misses: int
    """The evaluations that the search has chosen since the front last improved."""
    own_misses: int
    """This generator's turns since it last gained."""
    rng: np.random.Generator
    """It depends only on the seed and on how many points are checked and pending."""


class Generator:
    """One way of proposing designs.

    A proposal may depend only on the seed, the history and what `state` returns, so that a resumed
    search goes on as it would have.
    """

    name: str

    def __init__(self, space: SearchSpace, history: History) -> None:
        self.space, self.history = space, history

    def claim(self) -> float:
        """Return its weight for turns before any gain is seen, or 0 where it does not apply."""
        raise NotImplementedError

    def propose(self, turn: Turn) -> Proposal | None:
        """Return an admissible point that is not taken, or None to pass the turn on."""
        raise NotImplementedError

    def structure(self) -> str:
        """Return a phrase for what it has found in the problem and does with that, if anything."""
        return ""

    def opening(self) -> Point | None:
        """Return a point that it needs before it can model. Only the highest claim is asked."""
        return None

    def tell(self, point: Point, gained: bool) -> None:
        """Learn how its own proposal turned out. The history already holds the result."""

    def state(self) -> Any:
        """Return small JSON data for `restore`."""
        return None

    def restore(self, state: Any) -> None:
        """Go on from a state that was saved with the history's first rows, or all of them."""
