"""`expand`: check the neighbourhood of every nondominated variant (section 5, test 5)."""

from heapq import heappop, heappush

from odsql.search.base import Point, Settings, Space
from odsql.search.path import PathSearch, Steps


class Expand(PathSearch):
    def __init__(self, space: Space, settings: Settings) -> None:
        super().__init__(space, settings)
        self._waiting: list[tuple[tuple[float, ...], Point]] = []

    def joined(self, point: Point) -> None:
        heappush(self._waiting, (self.rank(point, range(len(self.space.exact))), point))

    def path(self) -> Steps[str]:
        centre = yield from self.first_centre()
        self.strides = self.coarsest()
        yield from self.explore(centre)
        while True:
            yield from self._expand_front()
            if not self.refine():
                return "local"
            for point in self.front.points:
                self.joined(point)

    def _expand_front(self) -> Steps[None]:
        """Explore round each member, least first objective first, and only then reach further."""
        expanded: list[Point] = []
        while self._waiting or expanded:
            if self._waiting:
                centre = heappop(self._waiting)[1]
                if centre in self.front.points:
                    yield from self.explore(centre)
                    expanded += [centre] * (self.settings.reach > 1)
            elif (centre := expanded.pop(0)) in self.front.points:
                yield from self.reach_out(centre)
