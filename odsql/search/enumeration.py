"""`enumerate`: every point of the grid, with the last variable changing fastest."""

from collections.abc import Iterable
from itertools import islice

from odsql.search.base import Outcome, Point, Proposal, Settings, Space
from odsql.search.existing import every_point


class GivenPoints:
    """Proposes the given points in order, whatever their outcomes."""

    def __init__(self, points: Iterable[Point]) -> None:
        self.stop_reason: str | None = None
        self._points = iter(points)

    def propose(self, limit: int) -> list[Proposal]:
        if not (proposals := [Proposal(point) for point in islice(self._points, limit)]):
            self.stop_reason = "complete"
        return proposals

    def tell(self, point: Point, outcome: Outcome) -> None:
        """No outcome changes what comes next."""

    def state(self) -> None:
        return None


class Enumeration(GivenPoints):
    def __init__(self, space: Space, settings: Settings) -> None:
        super().__init__(tuple(row.tolist()) for chunk in every_point(space) for row in chunk)
