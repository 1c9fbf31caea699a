"""`enumerate`: given points in order, by default all, the last variable changing fastest."""

from collections.abc import Iterable
from itertools import islice, product

from odsql.search.base import Outcome, Point, Proposal, Space


class Enumeration:
    def __init__(self, space: Space, points: Iterable[Point] | None = None) -> None:
        self.stop_reason: str | None = None
        if points is None:
            points = product(*(range(axis.size) for axis in space.axes))
        self._points = iter(points)

    def propose(self, limit: int) -> list[Proposal]:
        proposals = [Proposal(point) for point in islice(self._points, limit)]
        if not proposals:
            self.stop_reason = "complete"
        return proposals

    def tell(self, point: Point, outcome: Outcome) -> None:
        """No outcome changes what comes next."""

    def state(self) -> None:
        return None
