"""`walk`: the paper's ortho-diagonal algorithm (section 4)."""

from dataclasses import replace
from itertools import combinations

from odsql.search.base import Point
from odsql.search.nondominated import Nondominated
from odsql.search.path import PathSearch, Steps


class Walk(PathSearch):
    def path(self) -> Steps[str]:
        objectives = range(len(self.space.exact))
        depth = min(self.settings.depth or len(objectives), len(objectives))
        start = yield from self.first_centre()
        corners = []
        for j in objectives:
            corners.append((yield from self.descend(start, [j])))
        if len(objectives) > 2 and depth > 1:
            for i, j in combinations(objectives, 2):  # steps 12 and 13
                yield from self.descend(corners[i], [j, i])
            for size in range(2, depth):  # steps 14 and 15
                for subset in combinations(objectives, size):
                    yield from self._widen(subset, corners)
        return "corner"

    def _widen(self, subset: tuple[int, ...], corners: list[Point]) -> Steps[None]:
        """Descend from the inner points of a partial set towards each of the other corners."""
        for point in self._partial_set(subset):
            if point not in corners:
                for j in range(len(corners)):
                    if j not in subset:
                        yield from self.descend(point, [j, *subset])

    def _partial_set(self, subset: tuple[int, ...]) -> list[Point]:
        partial = Nondominated(len(subset))
        for point in self.front.points:
            seen = self.rank(point, subset)[1:]
            partial.add(point, replace(self.known[point], objectives=seen))
        return sorted(partial.points, key=lambda point: self.rank(point, subset))
