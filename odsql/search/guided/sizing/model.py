"""Predicts every response near one evaluated design, the centre."""

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.history import History
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.process import Processes
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER, Responses
from odsql.search.guided.sizing.shares import expected_shares
from odsql.search.guided.sizing.trends import OwnTrend, SumTrend, Trend

_ROWS = 60  # A fit costs the cube of this, and farther designs add little near the centre.
_FEWEST_SUMS = 8  # So many responses without an owner are fitted, even if they never governed.
_MOST_SUMS = 40  # Each costs as much as several responses with an owner.
_MOST_OWNED = 400  # With more, as under several checks of each member, the slackest are left out.
_WIDEST = 0.45  # Far from the data the errors are large, but seldom in the hoped-for direction.
_LEAST_SLOPE = 0.2  # The trends' priors are in proportion to their slopes, which must not vanish.


class LocalModel:
    """Gives responses with an owner the `OwnTrend`, and the others the `SumTrend`."""

    def __init__(self, members: Members, history: History, centre: int) -> None:
        self._origin = history.designs[centre]
        offsets = history.designs - self._origin
        nearest = np.argsort((offsets**2).sum(axis=(1, 2)), kind="stable")
        hints = nearest[history.hinted[nearest]][: _ROWS // 2]
        own = nearest[~history.hinted[nearest] & (nearest != centre)]
        rows = np.concatenate([own[: _ROWS - len(hints)], hints])
        kept = _critical(history.responses, np.append(centre, rows))
        self.responses = responses = history.responses.only(kept)
        self.centre: Floats = responses.logs[centre]
        """The logs of the modelled `responses` at the centre."""
        self._parts: list[tuple[np.ndarray, Processes]] = []
        owned = responses.owner != NO_OWNER
        for part in filter(np.any, (owned, ~owned)):
            groups, owners = responses.group[part], responses.owner[part]
            if part is owned:
                groups = groups * len(members) + members.kinds[owners]
            slopes = _medians(history.slopes[kept][part], groups)
            if part is owned:
                trend: Trend = OwnTrend(owners, slopes, members.dimensions)
            else:
                shares = expected_shares(members, history, centre)
                trend = SumTrend(members.kinds, slopes, members.dimensions, shares)
            logs = responses.logs[rows][:, part].T
            fit = Processes(trend, offsets[rows], logs, self.centre[part], history.hinted[rows])
            fit.fit(groups)
            self._parts.append((part, fit))

    def assume(self, designs: Floats) -> None:
        """Take pending designs (n, N, d) to turn out as predicted."""
        for _, fit in self._parts:
            fit.assume(designs - self._origin)

    def predict(self, designs: Floats) -> tuple[Floats, Floats]:
        """Return the means and variances (M, n) of the logs at designs (n, N, d)."""
        return self._joined([fit.predict(designs - self._origin) for _, fit in self._parts])

    def predict_moves(self, options: Floats) -> tuple[Floats, Floats]:
        """Return those (M, N * k) where just one member takes one of its `options` (N, k, d)."""
        moves = options - self._origin[:, None]
        return self._joined([fit.predict_moves(moves) for _, fit in self._parts])

    def powers(self, member: int, kind: int) -> Floats:
        """Return the powers (k, d) of a member's strengths: in its own responses, and then in the
        sum that is nearest to its limit."""
        found, dimensions = [], self._origin.shape[1]
        for part, fit in self._parts:
            if isinstance(fit.trend, OwnTrend):
                found.append(fit.trend.parameters[self.responses.owner[part] == member])
            else:
                worst = self.centre[part].argmax()
                found.append(fit.trend.parameters[[worst], kind * dimensions :][:, :dimensions])
        return np.concatenate(found)

    def _joined(self, predictions: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        mean, variance = np.empty((2, len(self.centre), predictions[0][0].shape[1]))
        for (part, _), prediction in zip(self._parts, predictions, strict=True):
            mean[part], variance[part] = prediction
        return np.minimum(mean, 20), variance / (1 + variance / _WIDEST**2)


def _critical(responses: Responses, rows: Positions) -> Positions:
    """Return the responses to fit: those that govern in one of `rows`, or nearly in the first."""
    logs, owned = responses.logs[rows], responses.owner != NO_OWNER
    tightest = np.argsort(-logs[:, owned].max(axis=0), kind="stable")
    kept = [np.flatnonzero(owned)[tightest[:_MOST_OWNED]]]
    for objective in np.unique(responses.objective[~owned]):
        sums = np.flatnonzero(~owned & (responses.objective == objective))
        slack = logs[:, sums].max(axis=1, keepdims=True) - logs[:, sums]
        governs = slack.min(axis=0) == 0
        # Of those that fail at the centre, another may govern once the worst is mended.
        failing = (logs[0, sums] > 0).sum() if objective == CONSTRAINT else 0
        count = np.clip(governs.sum() + 2 + failing // 2, _FEWEST_SUMS, _MOST_SUMS)
        kept.append(sums[np.lexsort([slack[0], ~governs])[:count]])
    return np.sort(np.concatenate(kept))


def _medians(slopes: Floats, groups: Positions) -> Floats:
    result = np.empty(len(slopes))
    for group in np.unique(groups):
        median = np.median(slopes[groups == group])
        result[groups == group] = np.copysign(max(abs(median), _LEAST_SLOPE), median)
    return result
