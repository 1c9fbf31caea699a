"""Runs any method over scenarios.

The method proposes variants, and is told one outcome for each. The run sees *cases* instead: points
with one more coordinate, the scenario's position. So budgets, workers and `ask` count evaluations
without knowing of scenarios.
"""

from collections import deque
from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from math import ceil, inf
from typing import Any

import numpy as np

from odsql.search.base import Hints, Known, Method, Outcome, Point, Proposal, Space
from odsql.search.nondominated import Nondominated
from odsql.search.scenario_history import Results, ScenarioHistory
from odsql.search.scenario_outcomes import Over, combined

_FEWEST_EARLIER = 4  # Fewer variants that lack a scenario are soon completed, and hint at little.


class OverScenarios:
    """A `Method` on cases, around one on variants, which `wrap` supplies.

    With `skips`, a variant's scenarios run one at a time, the likeliest to fail first, until it is
    ruled out. Otherwise they are all proposed at once. `known` and `pending` are stored cases.
    The constraints at the positions `averaged` limit a mean, so one scenario rules nothing out.

    Variants from before a scenario was added become `hints`. Their front is checked again for as
    long as most of it holds, and the others only if the method proposes them or has ended.
    """

    def __init__(
        self,
        space: Space,
        scenarios: int,
        over: Sequence[Over],
        known: Known = (),
        pending: Iterable[Point] = (),
        *,
        skips: bool = False,
        averaged: Collection[int] = (),
    ) -> None:
        self.stop_reason: str | None = None
        self._space, self._scenarios, self._over, self._skips = space, scenarios, over, skips
        self._results: dict[Point, dict[int, Outcome]] = {}
        self._running: dict[Point, set[int]] = {}
        self._exact: dict[Point, dict[int, float]] = {}
        self._centres: dict[Point, Point | None] = {}
        self._front = Nondominated(len(over))
        self._history = ScenarioHistory(space, scenarios, over, averaged)
        self._averaged = averaged
        for case, outcome in known:
            # Variants are kept in the order of their last results, in which they were settled.
            self._results[case[:-1]] = self._results.pop(case[:-1], {}) | {case[-1]: outcome}
        for case in pending:
            self._results.setdefault(case[:-1], {})
            self._running.setdefault(case[:-1], set()).add(case[-1])
        self._screen(list(self._results))
        outcomes = {}
        for point in self._results:
            self._learn(point)
            outcomes[point] = self._estimate(point) if self._results[point] else Outcome()
        self._earlier = self._before_a_scenario(known) if skips else {}
        self._deferred = {
            point: None
            for point, results in self._earlier.items()
            if len(results) == len(self._results[point]) and point not in self._running
        }
        earlier = [(point, self._combined(point, each)) for point, each in self._earlier.items()]
        self.hints = [Hints("from before a scenario was added", earlier)] if earlier else []
        former = Nondominated(len(over))
        for point, outcome in (pair for pair in earlier if pair[1].feasible):
            former.add(point, outcome)
        self._former_front = [
            p
            for p, o in earlier
            if o.feasible and o.objectives and not former.dominates(o.objectives)
        ]
        outcomes = {point: each for point, each in outcomes.items() if point not in self._deferred}
        self._open = dict.fromkeys(p for p in outcomes if not self._is_settled(p))
        """The variants whose outcome the method still awaits."""
        self.known = [pair for pair in outcomes.items() if pair[0] not in self._open]
        """The stored variants that need no further evaluation, with their outcomes."""
        self.pending = list(self._open)
        """The other stored variants, whose outcomes the method will be told later."""
        # A variant sorts before those that it dominates, which may then need nothing more.
        self._ready = deque(
            sorted(self._open, key=lambda p: self._least_objectives(p, self._results[p]))
        )

    def wrap(self, method: Method) -> Method:
        self._method = method
        return self

    def propose(self, limit: int) -> list[Proposal]:
        cases: list[Proposal] = []
        while len(cases) < limit and (self._ready or self._open_more(limit - len(cases))):
            point = self._ready.popleft()
            if self._tell_if_settled(point) or (scenario := self._next_scenario(point)) is None:
                continue
            self._running.setdefault(point, set()).add(scenario)
            cases.append(Proposal((*point, scenario), self._centres.pop(point, None)))
            if self._next_scenario(point) is not None:
                self._ready.appendleft(point)
        self.stop_reason = None if self._ready else self._method.stop_reason
        return cases

    def tell(self, point: Point, outcome: Outcome) -> None:
        """Take a case's result, which may also come from elsewhere without being proposed."""
        variant, scenario = point[:-1], point[-1]
        if variant not in self._results or variant in self._deferred:
            self._begin([variant])
        self._results[variant][scenario] = outcome
        self._running.get(variant, set()).discard(scenario)
        self._learn(variant)
        if not self._tell_if_settled(variant) and self._next_scenario(variant) is not None:
            self._ready.appendleft(variant)

    def state(self) -> dict[str, Any] | None:
        """The method's own. Where each variant stands follows from the stored cases."""
        return self._method.state()

    def _open_more(self, wanted: int) -> bool:
        """Ask the method for enough variants to give `wanted` cases, and say if it had any."""
        done = [p for p in self._former_front if p not in self._deferred and p not in self._open]
        holds = 2 * sum(self._so_far(point).feasible for point in done) >= len(done)
        if holds and self._reopen(self._former_front):
            return True
        proposals = self._method.propose(wanted if self._skips else ceil(wanted / self._scenarios))
        if not proposals and self._method.stop_reason:
            return self._reopen(self._deferred)
        self._begin([point for point, _ in proposals])
        for point, centre in proposals:
            first = next(iter(self._results.get(centre or (), ())), 0)
            self._centres[point] = centre and (*centre, first)
            self._ready.append(point)
        return bool(proposals)

    def _before_a_scenario(self, known: Known) -> dict[Point, dict[int, Outcome]]:
        """Return the results from before some scenario had any, if a search went on without it."""
        earlier: dict[Point, dict[int, Outcome]] = {}
        unseen = set(range(self._scenarios))
        for case, outcome in known:
            if not (unseen := unseen - {case[-1]}):
                break
            earlier.setdefault(case[:-1], {})[case[-1]] = outcome
        passed_over = (
            len(results) == len(self._results[point]) and self._so_far(point).feasible
            for point, results in earlier.items()
            if point not in self._running
        )
        return earlier if sum(passed_over) >= _FEWEST_EARLIER else {}

    def _reopen(self, points: Iterable[Point]) -> bool:
        """Take up the best deferred variant of these that is not settled, if there is one."""
        left = [
            point for point in points if point in self._deferred and not self._is_settled(point)
        ]
        if left:
            self._ready.append(min(left, key=lambda p: self._least_objectives(p, self._results[p])))
            self._begin([self._ready[-1]])
        return bool(left)

    def _begin(self, points: list[Point]) -> None:
        for point in points:
            self._deferred.pop(point, None)
            self._results.setdefault(point, {})
            self._open[point] = None
        self._screen(points)

    def _screen(self, points: list[Point]) -> None:
        """Note the objectives that need no evaluation, which formulas give over all scenarios."""
        if points and self._space.screen and any(self._space.exact):
            objectives = self._space.screen(np.array(points, dtype=np.int64)).objectives
            for point, row in zip(points, objectives.tolist(), strict=True):
                self._exact[point] = dict(compress(enumerate(row), self._space.exact))

    def _next_scenario(self, point: Point) -> int | None:
        """Return the scenario of an open variant that may start now, if there is one."""
        running = self._running.get(point, ())
        taken = {*self._results[point], *running}
        left = [scenario for scenario in range(self._scenarios) if scenario not in taken]
        if not left or (self._skips and running):
            return None
        return self._history.likeliest(point, left) if self._skips else left[0]

    def _learn(self, point: Point) -> None:
        if self._skips:
            results = self._results[point]
            suspects = results if self._is_dominated(point, results) else {}
            beaten = [s for s in suspects if self._is_dominated(point, {s: results[s]})]
            self._history.add(point, results, beaten)
            if len(self._results[point]) == self._scenarios and self._so_far(point).feasible:
                self._front.add(point, self._so_far(point))

    def _tell_if_settled(self, point: Point) -> bool:
        """Tell the method of a variant, once, if it is settled, and say whether it is."""
        if point in self._open and self._is_settled(point):
            del self._open[point]
            self._method.tell(point, self._estimate(point))
        return point not in self._open

    def _is_settled(self, point: Point) -> bool:
        results = self._results[point].values()
        if len(results) == self._scenarios or not all(each.admissible for each in results):
            return True
        if not (self._skips and results):
            return False
        so_far = self._so_far(point)
        broken = (i for i, margin in enumerate(so_far.margins) if margin > 0)
        fails = so_far.objectives is None or any(i not in self._averaged for i in broken)
        return fails or self._is_dominated(point, self._results[point])

    def _so_far(self, point: Point) -> Outcome:
        return self._combined(point, self._results[point])

    def _combined(self, point: Point, results: Results) -> Outcome:
        return combined(results, self._over, self._exact.get(point, {}), self._averaged)

    def _estimate(self, point: Point) -> Outcome:
        return self._history.estimate(point, self._results[point], self._exact.get(point, {}))

    def _is_dominated(self, point: Point, results: Results) -> bool:
        return self._front.dominates(self._least_objectives(point, results))

    def _least_objectives(self, point: Point, results: Results) -> tuple[float, ...]:
        """Return the best that each objective can still be once every scenario is evaluated.

        A worst value can only grow. A mean can fall without limit, as can a value not yet seen.
        """
        exact = self._exact.get(point, {})
        if not results or (so_far := combined(results, self._over, exact).objectives) is None:
            return (inf,) * len(self._over)
        return tuple(
            value if j in exact or over == "worst" or over in results else -inf
            for j, (value, over) in enumerate(zip(so_far, self._over, strict=True))
        )
