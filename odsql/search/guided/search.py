"""The guided search as a `Method`: it opens, gives turns to its generators, and closes."""

from collections.abc import Sequence
from itertools import filterfalse
from typing import Any
from zlib import crc32

from odsql.blas import one_thread
from odsql.search.base import Outcome, Point, Proposal, Settings, Space
from odsql.search.guided import sizing
from odsql.search.guided.generator import Generator, Turn
from odsql.search.guided.history import History
from odsql.search.guided.neighbours import UntriedChoices
from odsql.search.guided.policy import Policy
from odsql.search.guided.ranking import RankedMoves
from odsql.search.guided.solving import TrustRegion
from odsql.search.guided.space import SearchSpace, Stream, as_points
from odsql.search.guided.tuning import Tuning

_FORMAT = 4
_LEADS = 3  # A search with hints opens with so many of their best designs.
_SAID = 0.2  # A generator with this share of the claims is part of what a run says it is doing.


class Guided:
    """A search in three phases.

    It *opens* with the user's start and the designs that the generator with the highest claim
    needs. It *searches* for as long as any generator has something to propose. It *closes* by
    checking the front's neighbours, and a gain among those sends it back to the search.
    """

    tuning = Tuning()
    generators: tuple[type[Generator], ...] = (*sizing.GENERATORS, TrustRegion)
    """Those beside ranked moves and untried choices, on which the closing relies."""

    def __init__(
        self,
        space: Space,
        settings: Settings,
        known: Sequence[tuple[Point, Outcome]],
        pending: Sequence[Point],
        state: dict[str, Any] | None,
    ) -> None:
        self.stop_reason: str | None = None
        self.closing_checks: int | None = None
        """How many neighbours are left to check, once nothing else is."""
        self.structure: str | None = None
        """What the search has found in the problem and is using, once it has opened."""
        self._space = SearchSpace(space, settings, self.tuning)
        self._history = History(space, known, pending, settings.preference, settings.hints)
        self._moves = RankedMoves(self._space, self._history)
        self._choices = UntriedChoices(self._space, self._history)
        others = [kind(self._space, self._history) for kind in self.generators]
        self._generators = {each.name: each for each in (*others, self._moves, self._choices)}
        self._policy = Policy(list(self._generators), self.tuning)
        self._authors: dict[int, str] = {}
        """The generator of each pending point, by the point's checksum."""
        self._start, self._chosen, self._idle = settings.start, 0, False
        if state and state.get("format") == _FORMAT:
            self._restore(state)

    @property
    def untried(self) -> int:
        """How many values of choices and small catalogues no design of the front was tried with."""
        return len(self._choices.untried())

    @property
    def scatters(self) -> bool:
        """Whether its models find scatter that no law explains, as noise would give."""
        return self._moves.scatters

    def propose(self, limit: int) -> list[Proposal]:
        proposals: list[Proposal] = []
        history = self._history
        with one_thread():
            while len(proposals) < limit and not self._idle:
                if proposal := self._next():
                    proposals.append(proposal)
                    history.pending[proposal.point] = None
                self._idle = proposal is None
        if self._idle and not history.pending:
            unfinished = "preferred" if history.aim else "local"
            self.stop_reason = "complete" if self._space.exhausted(history) else unfinished
        return proposals

    def tell(self, point: Point, outcome: Outcome) -> None:
        self._idle = False
        self._credit(point, self._history.add(point, outcome))

    def state(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "rows": len(self._history),
            "checksum": self._checksum(len(self._history)),
            "chosen": self._chosen,
            "authors": list(self._authors.items()),
            "policy": self._policy.state(),
            "generators": {name: each.state() for name, each in self._generators.items()},
        }

    def _restore(self, state: dict[str, Any]) -> None:
        """Go on from a state, if the rows that it was saved with still come first."""
        history, rows = self._history, state["rows"]
        self._chosen = state["chosen"]
        if rows > len(history) or self._checksum(rows) != state["checksum"]:
            return
        self._authors = dict(state["authors"])
        self._policy.restore(state["policy"])
        with one_thread():
            for name, generator in self._generators.items():
                if name in state["generators"]:
                    generator.restore(state["generators"][name])
        # Results that were told to another command are credited as if they were told now.
        then = history.first(rows) if self._authors else None
        for point, outcome in zip(as_points(history.points), history.outcomes, strict=True):
            if then and _key(point) in self._authors:
                self._credit(point, then.add(point, outcome))
        awaited = set(map(_key, history.pending))
        self._authors = {key: name for key, name in self._authors.items() if key in awaited}

    def _credit(self, point: Point, gain: float) -> None:
        if name := self._authors.pop(_key(point), None):
            self._policy.reward(name, gain)
            self._generators[name].tell(point, gain > 0)

    def _checksum(self, rows: int) -> int:
        return crc32(self._space.encoder.nominal.tobytes(), self._history.checksum(rows))

    def _next(self) -> Proposal | None:
        self.closing_checks = None
        claims = {name: each.claim() for name, each in self._generators.items()}
        if point := self._opening(self._generators[max(claims, key=claims.__getitem__)]):
            return Proposal(point)
        if not len(self._history):
            return None
        self.structure = self.structure or self._describe(claims)
        if (proposal := self._search(claims)) is None:
            proposal, self.closing_checks = self._moves.closing_check()
        self._chosen += proposal is not None
        return proposal

    def _opening(self, leader: Generator) -> Point | None:
        """Return the user's start, the best of another scope, or what the `leader` needs."""
        space, history = self._space, self._history
        first, self._start = [self._start] if self._start else [], None
        if len(history) < (_LEADS if leader is self._moves else 1):
            first += self._moves.transfer.leads
        points = as_points(space.admissible(space.positions(first)))
        point = next(filterfalse(history.taken, points), None) or leader.opening()
        return point or (None if len(history) else space.scattered(history))

    def _search(self, claims: dict[str, float]) -> Proposal | None:
        history = self._history
        # Imported rows and the opening do not use up the patience.
        misses = min(history.misses(), self._chosen)
        for name in self._policy.order(claims):
            rng = self._space.rng(Stream.STEP, len(history.checked), len(history.pending))
            if found := self._generators[name].propose(
                Turn(misses, self._policy.misses(name), rng)
            ):
                self._authors[_key(found.point)] = name
                return found
        return None

    def _describe(self, claims: dict[str, float]) -> str:
        names = sorted(claims, key=claims.__getitem__, reverse=True)
        leading = (name for name in names if claims[name] >= _SAID * claims[names[0]])
        return "; ".join(filter(None, (self._generators[name].structure() for name in leading)))


def _key(point: Point) -> int:
    return crc32(repr(point).encode())
