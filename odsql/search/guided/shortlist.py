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

_SIZE = 150  # Several times a round's picks, yet small enough for a full covariance matrix.
_MOST_PENDING = 100  # Pending points join that matrix, so only the newest are taken into account.
_NEIGHBOURS = 1000  # A closing round ranks about as many candidates as any other round.
_MOST_VALUES = 12_000  # A front with more objective values is sampled, to bound a round's time.
_EASY_VALUES = 1500  # Up to so many, comparing them with the candidates costs less than the models.
_LEAST_EFFORT = 0.25  # A smaller share of the usual shortlist would not last for one round.
_COUNTED = 10_000  # Counting neighbours screens each, and a larger count changes no decision.


class Shortlist:
    """A round's candidates. They depend only on the arguments, so a resumed run gets the same."""

    def __init__(
        self,
        grid: Grid,
        archive: Archive,
        models: Models,
        pending: Collection[Point],
        leads: list[Point],
        rng: np.random.Generator,
        *,
        closing: bool,
    ) -> None:
        taken, members = archive.taken(pending), archive.front_values
        # Every candidate is compared with every member, so a large front gets fewer of both.
        effort = float(np.clip(_EASY_VALUES / max(members.size, 1), _LEAST_EFFORT, 1))
        if members.size > _MOST_VALUES:
            members = rng.permutation(members)[: _MOST_VALUES // archive.objectives]
        region = Region.of(members)
        candidates = Candidates(grid, models, region, taken)
        self._unchecked = 0
        if closing:
            found = grid.open_neighbours(archive, taken, enough := int(effort * _NEIGHBOURS))
            every = (
                grid.open_neighbours(archive, taken, _COUNTED) if len(found) >= enough else found
            )
            self._unchecked = len(every)
            candidates.add(grid.positions(list(found)), np.array(list(found.values()), np.int64))
        else:
            candidates.add(grid.positions(leads), np.full(len(leads), NO_CENTRE))
            candidates.explore(archive, rng, effort)
        best = candidates.best(int(effort * _SIZE))
        self._centres = candidates.centres[best]
        self._archive, self.rough = archive, models.rough
        self._open = np.ones(len(best), bool)

        awaited = grid.positions(list(pending)[-_MOST_PENDING:])
        points = np.concatenate([candidates.points[best], awaited])
        exact = np.concatenate([candidates.exact[best], grid.screen(awaited).objectives])
        self._points = as_points(points)
        self._index = {point: index for index, point in enumerate(self._points)}
        joint = models.predict_jointly(points, exact)
        self._known = Belief(models, region, *joint, np.empty((len(joint.mean), 0, len(points))))
        self._awaited = list(range(len(best), len(points)))
        self._expected: Belief | None = None

    @property
    def used(self) -> int:
        return int((~self._open).sum())

    @property
    def unchecked(self) -> int:
        """How many of a closing round's neighbours have not been picked."""
        return max(self._unchecked - self.used, 0)

    @property
    def empty(self) -> bool:
        return not self._open.any()

    def scores(self) -> Scores:
        """Score each candidate, given the pending ones. One that is taken scores -inf."""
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
        """Propose the candidate with the highest of these scores, and treat it as pending."""
        index = int(scores.argmax())
        self._awaited.append(index)
        self._expected = None
        row = self._centres[index]
        centre = None if row == NO_CENTRE else tuple(self._archive.points[row].tolist())
        return Proposal(self._points[index], centre)

    def close(self, point: Point) -> None:
        """Remove a point from the open candidates, wherever its proposal came from."""
        if (index := self._index.get(point)) is not None:
            self._open[index : index + 1] = False

    def tell(self, point: Point, outcome: Outcome) -> bool:
        """Take in the archive's newest result. Return False if the models need a new fit."""
        index = self._index.get(point)
        if index is None:
            return bool(self._archive.front[-1] != len(self._archive) - 1)
        self.close(point)
        self._awaited = [other for other in self._awaited if other != index]
        outputs, feasible = self._archive.row(outcome), outcome.feasible
        first = feasible and not len(self._known.region.members)
        if first or not self._known.models.in_range(outputs):
            return False
        self._known = self._known.told(index, outputs, feasible=feasible)
        self._expected = None
        return True
