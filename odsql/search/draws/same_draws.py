"""Gives every point that a method proposes the same draws."""

from collections import deque
from collections.abc import Iterable
from math import ceil
from typing import Any

from odsql.search.base import Known, Method, Outcome, Point, Proposal
from odsql.search.draws.log import DrawLog
from odsql.search.draws.statistics import DrawRules


class SameDraws:
    """A `Method` on cases, around one on points, which `wrap` supplies."""

    def __init__(self, rules: DrawRules, known: Known = (), pending: Iterable[Point] = ()) -> None:
        self.stop_reason: str | None = None
        self._rules, self._log = rules, DrawLog(known, pending)
        stored = [*self._log.results, *self._log.running]
        self._open = dict.fromkeys(point for point in stored if not self._is_settled(point))
        """The points whose outcome the method still awaits."""
        self.known = [(p, self._outcome(p)) for p in self._log.results if p not in self._open]
        """The stored points that need no further draw, with their outcomes."""
        self.pending = list(self._open)
        """The other stored points, whose outcomes the method will be told later."""
        self._ready: deque[Proposal] = deque()
        for point in self._open:
            self._queue(Proposal(point))

    def wrap(self, method: Method) -> Method:
        self._method = method
        return self

    def propose(self, limit: int) -> list[Proposal]:
        cases: list[Proposal] = []
        while len(cases) < limit and (self._ready or self._open_more(limit - len(cases))):
            cases.append(self._ready.popleft())
        self.stop_reason = None if self._ready else self._method.stop_reason
        return cases

    def tell(self, point: Point, outcome: Outcome) -> None:
        self._log.add(point, outcome)
        if point[:-1] in self._open and self._is_settled(point[:-1]):
            del self._open[point[:-1]]
            self._method.tell(point[:-1], self._outcome(point[:-1]))

    def state(self) -> dict[str, Any] | None:
        return self._method.state()

    def _open_more(self, wanted: int) -> bool:
        for proposal in self._method.propose(ceil(wanted / self._rules.draws)):
            self._open[proposal.point] = None
            self._queue(proposal)
        return bool(self._ready)

    def _queue(self, proposal: Proposal) -> None:
        point, centre = proposal
        for draw in self._log.lacking(point, self._rules.draws):
            self._log.start((*point, draw))
            self._ready.append(Proposal((*point, draw), (*centre, 0) if centre else None))
            centre = None

    def _is_settled(self, point: Point) -> bool:
        return point not in self._log.running and not self._log.lacking(point, self._rules.draws)

    def _outcome(self, point: Point) -> Outcome:
        return self._rules.outcome(self._log.outcomes(point))
