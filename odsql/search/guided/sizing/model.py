"""Predicts every response near one evaluated design, the centre."""

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.observations import Observations
from odsql.search.guided.sizing.process import Processes
from odsql.search.guided.sizing.responses import CONSTRAINT, FLOOR, NO_OWNER, Responses
from odsql.search.guided.sizing.shares import expected_shares
from odsql.search.guided.sizing.trends import OwnTrend, SumTrend, Trend

_ROWS = 60  # A fit costs the cube of this, and farther designs add little near the centre.
_FEWEST_SUMS = 8  # So many responses without an owner are fitted, even if they never governed.
_MOST_SUMS = 40  # Each costs as much as several responses with an owner.
_MOST_OWNED = 100  # Of a longer list of owned responses, the slackest follow their trend alone.
_QUICK_ROWS, _QUICK_OWNED = 20, 16  # A quick model reads so many designs, and fits so many.
_WIDEST = 0.45  # Far from the data the errors are large, but seldom in the hoped-for direction.
_LEAST_SLOPE = 0.2  # The trends' priors are in proportion to their slopes, which must not vanish.


class LocalModel:
    """Gives responses with an owner the `OwnTrend`, and the others the `SumTrend`."""

    def __init__(
        self,
        members: Members,
        seen: Observations,
        centre: int,
        known: Positions | None = None,
        *,
        quick: bool = False,
    ) -> None:
        """The responses in `known` need no model. One that is `quick` takes a time in proportion
        to the members: it fits few owned responses, and gives the others their group's powers."""
        self.members, self.seen, self._origin = members, seen, seen.designs[centre]
        offsets = seen.designs - self._origin
        nearest = np.argsort((offsets**2).sum(axis=(1, 2)), kind="stable")
        most = _QUICK_ROWS if quick else _ROWS
        hints = nearest[seen.hinted[nearest]][: most // 2]
        own = nearest[~seen.hinted[nearest] & (nearest != centre)]
        rows = np.concatenate([own[: most - len(hints)], hints])
        kept = np.setdiff1d(np.arange(len(seen.slopes)), [] if known is None else known)
        kept = kept[_critical(seen.responses.only(kept), np.append(centre, rows))]
        self.responses = responses = seen.responses.only(kept)
        self.centre: Floats = responses.logs[centre]
        """The logs of the modelled `responses` at the centre."""
        self._owned = owned = responses.owner != NO_OWNER
        groups = np.where(
            owned, responses.group * len(members) + members.kinds[responses.owner], responses.group
        )
        slopes = _medians(seen.slopes[kept], 2 * groups + owned)
        self._own = OwnTrend(responses.owner[owned], slopes[owned], members.dimensions)
        self._sums: SumTrend | None = None
        self._parts: list[tuple[np.ndarray, Processes]] = []
        fitted = owned & (
            _ranks(-self.centre, 2 * groups + owned) < (_QUICK_OWNED if quick else _MOST_OWNED)
        )
        for part in filter(np.any, (fitted, ~owned)):
            if part is fitted:
                trend: Trend = OwnTrend(responses.owner[part], slopes[part], members.dimensions)
            else:
                shares = expected_shares(members, seen, centre)
                trend = self._sums = SumTrend(
                    members.kinds, slopes[part], members.dimensions, shares
                )
            logs = responses.logs[rows][:, part].T
            fit = Processes(trend, offsets[rows], logs, self.centre[part], seen.hinted[rows])
            fit.fit(groups[part])
            self._parts.append((part, fit))
        for group in np.unique(groups[owned]):
            powers = self._parts[0][1].trend.parameters[groups[fitted] == group]
            self._own.parameters[groups[owned] == group] = np.median(powers, axis=0)
            self._own.parameters[(fitted & (groups == group))[owned]] = powers

    def assume(self, designs: Floats, hedge: float) -> None:
        """Take pending designs (n, N, d) to turn out `hedge` deviations worse than predicted."""
        for _, fit in self._parts:
            fit.assume(designs - self._origin, hedge)

    def predict(self, designs: Floats) -> tuple[Floats, Floats]:
        """Return the means and variances (M, n) of the logs at designs (n, N, d)."""
        offsets = designs - self._origin
        return self._joined(
            [fit.predict(offsets) for _, fit in self._parts], self._own.at(offsets)[0]
        )

    def predict_moves(self, options: Floats) -> tuple[Floats, Floats]:
        """Return those (M, N * k) where just one member takes one of its `options` (N, k, d)."""
        moves = options - self._origin[:, None]
        return self._joined(
            [fit.predict_moves(moves) for _, fit in self._parts], self._own.at_moves(moves)[0]
        )

    def powers(self, member: int, kind: int) -> Floats:
        """Return the powers (k, d) of a member's strengths: in its own responses, and then in the
        sum that is nearest to its limit."""
        found = [self._own.parameters[self.responses.owner[self._owned] == member]]
        if self._sums:
            worst, dimensions = self.centre[~self._owned].argmax(), self.members.dimensions
            found.append(self._sums.parameters[[worst], kind * dimensions :][:, :dimensions])
        return np.concatenate(found)

    def overloads(self, options: Floats, logs: Floats) -> Floats:
        """Return the largest log of each member's own responses with its `options` (N, k, d), by
        the trend alone. The responses have `logs` in the design of the first options."""
        owners, worst = self.responses.owner[self._owned], np.full(options.shape[:2], np.log(FLOOR))
        changes = np.einsum("mkd,md->mk", (options[:, :1] - options)[owners], self._own.parameters)
        np.maximum.at(worst, owners, logs[self._owned, None] + changes)
        return worst

    def sums(self, options: Floats, responses: Positions) -> tuple[Floats, Floats]:
        """Return weights (S, N) and shares (N, k), whose products the options add to some sums."""
        if not (self._sums and len(responses)):
            return np.empty((0, len(options))), np.zeros(options.shape[:2])
        rows, levels = np.cumsum(~self._owned)[responses] - 1, np.exp(self.centre[responses])
        weights, shares = self._sums.separated(options - self._origin[:, None], rows, levels)
        return weights, shares - shares[:, :1]

    def _joined(self, fitted: list[tuple[Floats, Floats]], own: Floats) -> tuple[Floats, Floats]:
        mean, variance = np.zeros((2, len(self.centre), own.shape[1]))
        mean[self._owned] = self.centre[self._owned, None] + own
        for (part, _), prediction in zip(self._parts, fitted, strict=True):
            mean[part], variance[part] = prediction
        return np.minimum(mean, 20), variance / (1 + variance / _WIDEST**2)


def _ranks(values: Floats, groups: Positions) -> Positions:
    """Return each value's place in its group, from the least."""
    order, ranks = np.lexsort([values, groups]), np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - groups[order].searchsorted(groups[order])
    return ranks


def _critical(responses: Responses, rows: Positions) -> Positions:
    """Return the responses to fit: those that govern in one of `rows`, or nearly in the first."""
    logs, owned = responses.logs[rows], responses.owner != NO_OWNER
    kept = [np.flatnonzero(owned)]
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
