"""The best candidates of one round, from which its proposals are picked one by one."""

from collections.abc import Collection

import numpy as np

from odsql.search.base import Floats, Outcome, Point, Proposal
from odsql.search.guided.archive import Archive
from odsql.search.guided.belief import Belief
from odsql.search.guided.candidates import NO_CENTRE, Candidates
from odsql.search.guided.grid import Grid, as_points
from odsql.search.guided.models import Models
from odsql.search.guided.region import Region
from odsql.search.guided.scores import Scores

_SIZE = 150
_MOST_PENDING = 100
_NEIGHBOURS = 1000
_MOST_VALUES = 12_000


class Shortlist:
    """Its making depends on its arguments alone, so a resumed search can make it again."""

    def __init__(
        self,
        grid: Grid,
        archive: Archive,
        models: Models,
        pending: Collection[Point],
        rng: np.random.Generator,
        *,
        closing: bool,
    ) -> None:
        def taken(point: Point) -> bool:
            return point in archive.checked or point in pending

        members = archive.front_values
        # Every candidate is compared with every member, so a large front gets fewer of both.
        effort = float(np.clip(_MOST_VALUES / 8 / max(members.size, 1), 0.25, 1))
        if members.size > _MOST_VALUES:
            members = rng.permutation(members)[: _MOST_VALUES // archive.objectives]
        region = Region.of(members)
        candidates = Candidates(grid, models, region, taken)
        if closing:
            found = grid.open_neighbours(archive, taken, int(effort * _NEIGHBOURS))
            candidates.add(grid.positions(list(found)), np.array(list(found.values()), np.int64))
        else:
            candidates.explore(archive, rng, effort)
        best = candidates.best(int(effort * _SIZE))
        self._centres = candidates.centres[best]
        self._archive = archive
        self._open = np.ones(len(best), bool)

        awaited = grid.positions(list(pending)[-_MOST_PENDING:])
        points = np.concatenate([candidates.points[best], awaited])
        exact = np.concatenate([candidates.exact[best], grid.screen(awaited).objectives])
        self._points = as_points(points)
        self._index = {point: index for index, point in enumerate(self._points)}
        mean, covariance = models.predict_jointly(points, exact)
        self._known = Belief(
            models, region, mean, covariance, np.empty((len(mean), 0, len(points)))
        )
        self._awaited = list(range(len(best), len(points)))
        self._expected: Belief | None = None

    @property
    def used(self) -> int:
        return int((~self._open).sum())

    @property
    def empty(self) -> bool:
        return not self._open.any()

    def scores(self) -> Scores:
        """Each candidate's scores, given the pending ones; -inf once taken."""
        if self._expected is None:
            self._expected = self._known
            for index in self._awaited:
                self._expected = self._expected.assuming(index)
        return Scores(
            *(
                np.where(self._open, np.maximum(score[: len(self._open)], -1e300), -np.inf)
                for score in self._expected.scores()
            )
        )

    def take(self, scores: Floats) -> Proposal:
        """The candidate with the highest of these scores, which is then pending."""
        index = int(scores.argmax())
        self._awaited.append(index)
        self._expected = None
        row = self._centres[index]
        centre = None if row == NO_CENTRE else tuple(self._archive.points[row].tolist())
        return Proposal(self._points[index], centre)

    def close(self, point: Point) -> None:
        """Offer a point no more, whoever has proposed it."""
        if (index := self._index.get(point)) is not None:
            self._open[index : index + 1] = False

    def tell(self, point: Point, outcome: Outcome) -> bool:
        """Take in the archive's newest result. False when the models need more than an update."""
        index = self._index.get(point)
        if index is None:
            return bool(self._archive.front[-1] != len(self._archive) - 1)
        self.close(point)
        self._awaited = [other for other in self._awaited if other != index]
        outputs, feasible = self._archive.row(outcome), outcome.feasible
        first = feasible and not len(self._known.region.members)
        if first or not self._known.models.foresee(outputs):
            return False
        self._known = self._known.told(index, outputs, feasible=feasible)
        self._expected = None
        return True
