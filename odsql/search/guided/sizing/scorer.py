"""Ranks designs by the local model and the search's acquisition."""

import numpy as np
from scipy.spatial.distance import cdist

from odsql.search.base import Floats, Point, Positions
from odsql.search.guided.acquisition import LOGISTIC, Acquisition, Prediction
from odsql.search.guided.history import History
from odsql.search.guided.sizing.annealing import WIDTH
from odsql.search.guided.sizing.focuses import Focus
from odsql.search.guided.sizing.model import LocalModel
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER
from odsql.search.guided.space import SearchSpace, as_points
from odsql.surrogates.warps import Warp

_MOST_PENDING = 30  # Each pending design makes the model larger, so only the latest are assumed.
_FATAL = 2  # So many failures beyond every analysed overload are no coincidence.
_NO_GAIN = -500.0  # Designs that cannot gain are alike in that, so the safest of them is best.


class Scorer:
    """The surrogate of the members, with the pending designs taken to turn out a little worse."""

    def __init__(
        self, space: SearchSpace, history: History, model: LocalModel, focus: Focus
    ) -> None:
        self._space, self._history, self.model, self.focus = space, history, model, focus
        limited, owned = model.responses.objective == CONSTRAINT, model.responses.owner != NO_OWNER
        self.limited = np.concatenate([np.flatnonzero(owned), np.flatnonzero(limited & ~owned)])
        """The responses that constraints limit, of which the first `owned` have owners."""
        self.owned = int(owned.sum())
        self._acquisition = Acquisition(history, focus.front, tuning=space.tuning)
        if history.pending:
            self.assume(space.positions(list(history.pending)[-_MOST_PENDING:]))

    def predict(self, points: Positions, exact: Floats) -> Prediction:
        return self.prediction(*self.model.predict(self.model.members.coordinates(points)), exact)

    def assume(self, points: Positions) -> None:
        pending = self.predict(points, self._space.screen(points).objectives)
        hedge = self._space.tuning.hedge * pending.margin_deviations
        self._acquisition = self._acquisition.assuming(
            pending._replace(margins=pending.margins + hedge)
        )
        if len(pending.objectives) == 1:
            goals = np.minimum(self.focus.goals, self._acquisition.ideal)
            self.focus = self.focus._replace(goals=goals)
        self.model.assume(self.model.members.coordinates(points), self._space.tuning.hedge)

    def prediction(self, logs: Floats, variances: Floats, exact: Floats) -> Prediction:
        """Gather the responses' logs and variances (M, n) into objectives and margins."""
        responses, deviations = self.model.responses, WIDTH / LOGISTIC * np.sqrt(variances)
        values, warps = np.where(np.isfinite(exact), exact, 1e100).T, [Warp()] * exact.shape[1]
        errors = np.zeros_like(values)
        for index in np.flatnonzero(~np.array(self._space.space.exact)):
            rows = np.flatnonzero(responses.objective == index)
            worst = rows[logs[rows].argmax(axis=0)], np.arange(len(exact))
            values[index] = np.log(responses.unit[rows[0]]) + logs[worst]
            errors[index], warps[index] = deviations[worst], Warp(1, responses.zero[rows[0]])
        # A response that stays at exactly its limit passes.
        margins = logs[self.limited] - 1e-5, deviations[self.limited] + 2e-6
        return Prediction(values, errors, warps, *margins, self.owned)

    def scores(self, prediction: Prediction, boldness: float) -> Floats:
        """Return the log chance of passing, plus `boldness` times the log of the expected gain."""
        scores = self._acquisition(prediction)
        # A design that fails by little still teaches more than one that fails by much.
        gain = np.maximum(scores.gain, _NO_GAIN) - prediction.margins.max(axis=0, initial=0)
        return np.asarray(boldness * gain + scores.feasibility)

    def best(self, found: Positions, boldness: float, chance: float = 0.0) -> Point | None:
        """Return the untaken, admissible design with the best score, if any has that `chance` of
        joining the front."""
        space, seen, members = self._space, self.model.seen, self.model.members
        distinct = dict.fromkeys(as_points(space.nearest(found)))
        points = space.positions([point for point in distinct if not self._history.taken(point)])
        admissible, exact = space.screen(points)
        if not admissible.any():
            return None
        points = points[admissible]
        prediction = self.predict(points, exact[admissible])
        if chance and self._acquisition(prediction).chance.max() < np.log(chance):
            return None
        scores = self.scores(prediction, boldness)
        if len(seen.failed):
            designs = members.coordinates(points)
            to_failure = _nearest(designs, members.coordinates(seen.failed))
            scores -= space.tuning.near_failure * (to_failure < _nearest(designs, seen.designs))
            scores[self._overloads_fatally(prediction)] = -np.inf
        return as_points(points)[scores.argmax()] if scores.max() > -np.inf else None

    def _overloads_fatally(self, prediction: Prediction) -> np.ndarray:
        """Return which designs are overloaded as far as several that failed, and as none that was
        analysed. Many solvers do not converge beyond some overload."""
        model = self.model
        failed = model.predict(model.members.coordinates(model.seen.failed))[0]
        overloads = np.sort(failed[self.limited].max(axis=0, initial=0))
        overloads = overloads[overloads > model.responses.logs[:, self.limited].max(initial=0)]
        return np.asarray(
            overloads.searchsorted(prediction.margins.max(axis=0, initial=0)) >= _FATAL
        )


def _nearest(designs: Floats, others: Floats) -> Floats:
    """Return each design's distance from the nearest of the others."""
    ours, theirs = (each.reshape(len(each), designs[0].size) for each in (designs, others))
    return np.asarray(cdist(ours, theirs).min(axis=1, initial=np.inf))
