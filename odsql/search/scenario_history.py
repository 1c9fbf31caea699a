"""What the variants so far say of a new one: which scenario to try, and what the rest would give.

It depends on the results alone, so a resumed run guesses as the first would have.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import islice

import numpy as np

from odsql.search.base import Floats, Outcome, Point, Space
from odsql.search.scenario_outcomes import Over, combined, corrected

Results = Mapping[int, Outcome]
"""A variant's outcomes, by the positions of their scenarios."""

_RECENT = 300  # Only so many variants count, which bounds the cost, and the search has moved on.
_EXAMPLES = 3  # Which scenario governs changes across the grid, so only the nearest are averaged.
_PRIOR = (
    0.25  # The weight of an even chance beside the evidence, so that each scenario gets a turn.
)
_GOVERNS = 0.5  # The severity of a scenario that is the worst in everything but fails nothing.


class ScenarioHistory:
    def __init__(
        self, space: Space, scenarios: int, over: Sequence[Over], averaged: Collection[int] = ()
    ) -> None:
        self._combined = partial(combined, over=over, averaged=averaged)
        self._scenarios, self._over, self._graded = scenarios, over, space.graded
        # One step along an axis without an order is as far as the whole of one with an order.
        self._spans = np.array([max(a.size - 1, 1) if a.ordered else 1 for a in space.axes])
        self._severities: dict[Point, Floats] = {}
        self._complete: dict[Point, Results] = {}

    def add(self, point: Point, results: Results, beaten: Collection[int] = ()) -> None:
        """Note each scenario's severity for a variant: 1 if it rules that out, and NaN if unknown.

        `beaten` are the scenarios that would each have shown the variant to be dominated.
        """
        severity = np.full(self._scenarios, np.nan)
        passed = [scenario for scenario, each in results.items() if each.feasible]
        failed = [s for s, each in results.items() if each.admissible and not each.feasible]
        failed += beaten
        if passed and len(results) > 1:
            severity[passed] = 0 if failed else _GOVERNS * self._shares(results, passed)
        severity[failed] = 1
        if not np.isnan(severity).all():
            self._severities[point] = severity
        if len(results) == self._scenarios and all(each.objectives for each in results.values()):
            self._complete[point] = results

    def likeliest(self, point: Point, among: list[int]) -> int:
        """Return the severest scenario on average, where the nth nearest variant weighs 1/n."""
        if not self._severities or len(among) == 1:
            return among[0]
        nearest = self._nearest(point, self._severities)
        severities = np.array([self._severities[other] for other, _ in nearest])[:, among]
        weights = 1 / np.arange(1, len(nearest) + 1)
        evidence = weights @ ~np.isnan(severities)
        means = (weights @ np.nan_to_num(severities) + _PRIOR / 2) / (evidence + _PRIOR)
        return among[int(np.argmax(means))]

    def estimate(self, point: Point, results: Results, exact: Mapping[int, float]) -> Outcome:
        """Return a variant's outcome over all the scenarios, estimated if some were skipped.

        The worst so far is too good, and would lure a method's models towards such variants.
        """
        so_far = self._combined(results, exact=exact)
        if len(results) == self._scenarios or not self._complete:
            return so_far
        examples = []
        for other, distance in self._nearest(point, self._complete)[:_EXAMPLES]:
            whole = self._complete[other]
            part = self._combined({scenario: whole[scenario] for scenario in results}, exact=exact)
            examples.append((1 / max(distance, 1e-30), part, self._combined(whole, exact=exact)))
        return corrected(so_far, examples, self._graded)

    def _nearest(self, point: Point, others: Mapping[Point, object]) -> list[tuple[Point, float]]:
        """Return the recent of `others` with their squared distances, the nearest first."""
        points = list(islice(reversed(list(others)), _RECENT))
        gaps = np.minimum(np.abs(np.array(points) - point) / self._spans, 1)
        return sorted(zip(points, (gaps**2).sum(axis=1).tolist(), strict=True), key=lambda p: p[1])

    def _shares(self, results: Results, scenarios: list[int]) -> Floats:
        """Return for each scenario the share of the constraints and objectives that it governs."""
        rows = []
        for scenario in scenarios:
            goals = zip(results[scenario].objectives or (), self._over, strict=True)
            # A named scenario governs its objective, and none governs a mean.
            ranks = (value if over == "worst" else over == scenario for value, over in goals)
            rows.append([*results[scenario].margins, *ranks])
        values = np.array(rows, dtype=float)
        values = values[:, values.max(axis=0) > values.min(axis=0)]
        shares: Floats = (values == values.max(axis=0)).sum(axis=1) / max(values.shape[1], 1)
        return shares
