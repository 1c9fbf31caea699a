"""The draws that each point has had, and those that are under way."""

from collections.abc import Iterable

from odsql.search.base import Known, Outcome, Point


class DrawLog:
    """A *case* is a point with the position of a draw as its last coordinate."""

    def __init__(self, known: Known = (), pending: Iterable[Point] = ()) -> None:
        self.results: dict[Point, dict[int, Outcome]] = {}
        self.running: dict[Point, set[int]] = {}
        self.finished = 0
        """How many cases have a result."""
        for case, outcome in known:
            self.add(case, outcome)
        for case in pending:
            self.start(case)

    @property
    def size(self) -> int:
        """How many cases have a result or are under way."""
        return self.finished + sum(map(len, self.running.values()))

    def start(self, case: Point) -> None:
        self.running.setdefault(case[:-1], set()).add(case[-1])

    def add(self, case: Point, outcome: Outcome) -> None:
        point, draw = case[:-1], case[-1]
        results = self.results.setdefault(point, {})
        self.finished += outcome.admissible and draw not in results
        results[draw] = outcome
        self.running.get(point, set()).discard(draw)
        if not self.running.get(point):
            self.running.pop(point, None)

    def outcomes(self, point: Point) -> list[Outcome]:
        return list(self.results.get(point, {}).values())

    def taken(self, point: Point) -> set[int]:
        """Return the draws of a point that have a result or are under way."""
        return {*self.results.get(point, ()), *self.running.get(point, ())}

    def lacking(self, point: Point, draws: int) -> list[int]:
        """Return those of a point's first so many draws that are not taken."""
        taken = self.taken(point)
        return [draw for draw in range(draws) if draw not in taken]
