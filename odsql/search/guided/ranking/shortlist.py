"""The best candidates of one round, from which its proposals are picked one by one."""

import numpy as np

from odsql.search.base import Floats, Point, Proposal
from odsql.search.guided.acquisition import Acquisition
from odsql.search.guided.history import History
from odsql.search.guided.neighbours import open_neighbours
from odsql.search.guided.ranking.candidates import NO_CENTRE, ScoredMoves
from odsql.search.guided.ranking.posterior import Posterior
from odsql.search.guided.ranking.surrogate import GlobalSurrogate, Promise
from odsql.search.guided.space import SearchSpace, as_points

_SIZE = 150  # Several times a round's picks, yet small enough for a full covariance matrix.
_MOST_PENDING = 100  # Pending points join that matrix, so only the newest are taken into account.
_NEIGHBOURS = 1000  # A closing round ranks about as many candidates as any other round.
_EASY_VALUES = 1500  # Comparing so many values of a front with candidates costs less than models.
_EASY_AXES = 40  # With more axes, candidates cost so much to predict that there are fewer.
_LEAST_EFFORT = 0.25  # A smaller share of the usual shortlist would not last for one round.
_COUNTED = 10_000  # Counting neighbours screens each, and a larger count changes no decision.


class Shortlist:
    """A round's candidates. They depend only on the arguments, so a resumed run gets the same."""

    def __init__(
        self,
        space: SearchSpace,
        history: History,
        surrogate: GlobalSurrogate,
        leads: list[Point],
        rng: np.random.Generator,
        *,
        closing: bool,
    ) -> None:
        acquisition = Acquisition(history, rough=surrogate.rough, tuning=space.tuning)
        ease = _EASY_VALUES / max(acquisition.boxes.front.size, 1), _EASY_AXES / len(space.sizes)
        effort = float(np.clip(min(ease), _LEAST_EFFORT, 1))
        candidates = ScoredMoves(space, history, surrogate, acquisition)
        self._unchecked = 0
        if closing:
            found = open_neighbours(space, history, enough := int(effort * _NEIGHBOURS))
            every = open_neighbours(space, history, _COUNTED) if len(found) >= enough else found
            self._unchecked = len(every)
            candidates.add(space.positions(list(found)), np.array(list(found.values()), np.int64))
        else:
            candidates.add(space.positions(leads), np.full(len(leads), NO_CENTRE))
            candidates.explore(rng, effort)
        best = candidates.best(int(effort * _SIZE))
        self._centres = candidates.centres[best]
        self._open = np.ones(len(best), bool)
        self._seen = len(history)

        awaited = space.positions(list(history.pending)[-_MOST_PENDING:])
        points = np.concatenate([candidates.points[best], awaited])
        exact = np.concatenate([candidates.exact[best], space.screen(awaited).objectives])
        self._points = as_points(points)
        self._index = {point: index for index, point in enumerate(self._points)}
        joint = surrogate.jointly(points, exact)
        none = np.empty((len(joint.mean), 0, len(points)))
        self._known = Posterior(surrogate, acquisition, *joint, none)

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

    def catch_up(self, history: History) -> bool:
        """Take in the results since the last call. Return False if they need a new round."""
        self._open &= ~np.fromiter(map(history.taken, self._points[: len(self._open)]), bool)
        for row in range(self._seen, len(history)):
            known, index = self._known, self._index.get(tuple(history.points[row].tolist()))
            if index is None:
                if row in history.front:
                    return False
                continue
            warped, acquisition = known.surrogate.result(history, row), known.acquisition
            if warped is None or (history.passed[row] and not len(acquisition.boxes.front)):
                return False
            if history.passed[row]:
                acquisition = acquisition.plus(history.outputs[row, : history.objectives])
            self._known = known.told(index, warped, acquisition)
        self._seen = len(history)
        return True

    def promise(self, history: History) -> Promise:
        """Score each candidate, given the pending ones. One that is taken scores -inf."""
        expected = self._known
        for point in filter(self._index.__contains__, history.pending):
            expected = expected.assuming(self._index[point])
        scores = (np.maximum(score[: len(self._open)], -1e300) for score in expected.promise())
        return Promise(*(np.where(self._open, score, -np.inf) for score in scores))

    def take(self, scores: Floats, history: History) -> Proposal:
        """Return the candidate with the highest of these scores."""
        index = int(scores.argmax())
        row = self._centres[index]
        centre = None if row == NO_CENTRE else tuple(history.points[row].tolist())
        return Proposal(self._points[index], centre)
