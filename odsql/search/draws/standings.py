"""Where each variant stands on its way to being confirmed. That follows from its draws alone."""

from odsql.search.base import Outcome, Point
from odsql.search.draws.conditions import Conditions
from odsql.search.draws.log import DrawLog
from odsql.search.nondominated import Nondominated
from odsql.search.scenario_outcomes import combined

MOST_DRAWS = 3
"""A design whose mean is not yet proved gets up to this many times the usual draws."""
_MORE = 0.4  # It gets this share of them at a time.


class Standings:
    def __init__(self, conditions: Conditions, log: DrawLog) -> None:
        self.log, self._conditions, self._rules = log, conditions, conditions.rules
        self.designs: dict[Point, Outcome] = {}
        """The outcome of each variant that has all the draws that a design needs."""
        self._lost: set[Point] = set()
        self._tried: dict[Point, None] = {}
        for variant in dict.fromkeys(map(conditions.variant, log.results)):
            self.judge(variant)

    def judge(self, variant: Point) -> None:
        """Take in the latest draws of a variant."""
        conditions, rules = self._conditions, self._rules
        draws = [self.log.outcomes(point) for point in conditions.points(variant)]
        if all(outcome.admissible for each in draws for outcome in each):
            self._tried[variant] = None
        self._lost.discard(variant)
        if any(rules.is_lost(each, conditions.averaged) for each in draws):
            self._lost.add(variant)
        if min(map(len, draws)) >= rules.draws:
            reduced = dict(enumerate(map(rules.outcome, draws)))
            self.designs[variant] = combined(reduced, conditions.over, {}, conditions.averaged)

    def variants(self) -> list[Point]:
        """Return the admissible variants that have a result, the earliest first."""
        return list(self._tried)

    def is_new(self, variant: Point) -> bool:
        """Say whether a variant has had at most one draw, which has not ruled it out."""
        taken = sum(len(self.log.taken(point)) for point in self._conditions.points(variant))
        return taken <= 1 and variant not in self._lost

    def is_lost(self, variant: Point) -> bool:
        return variant in self._lost

    def front(self) -> list[Point]:
        """Return the designs that are on the front."""
        front = Nondominated(len(self._conditions.over))
        for variant, outcome in self.designs.items():
            if outcome.feasible:
                front.add(variant, outcome)
        return list(front.points)

    def under_way(self) -> list[Point]:
        """Return the variants whose last draws are being evaluated."""
        running = dict.fromkeys(map(self._conditions.variant, self.log.running))
        return [v for v in running if v not in self._lost and self._is_all_taken(v)]

    def wasted(self) -> int:
        """Count the draws beyond each one's first that went to variants off the front."""
        front, conditions = set(self.front()), self._conditions
        results = self.log.results.items()
        return sum(len(draws) - 1 for p, draws in results if conditions.variant(p) not in front)

    def wanted(self, variant: Point) -> int:
        """Return how many draws in each scenario would next decide on a variant."""
        usual, design = self._rules.draws, self.designs.get(variant)
        if design is None or design.feasible or None not in self._rules.chances:
            return usual
        had = min(len(self.log.results[point]) for point in self._conditions.points(variant))
        return min(had + max(round(_MORE * usual), 1), MOST_DRAWS * usual)

    def cost(self, variant: Point) -> int:
        """Return how many evaluations that takes, or 0 if there is nothing to decide."""
        points = self._conditions.points(variant)
        design = self.designs.get(variant)
        if variant in self._lost or (design and design.feasible) or self._is_waiting(variant):
            return 0
        if not any(point in self.log.results for point in points):
            return self._conditions.cost
        return sum(len(self.log.lacking(point, self.wanted(variant))) for point in points)

    def _is_all_taken(self, variant: Point) -> bool:
        points = self._conditions.points(variant)
        return all(len(self.log.taken(point)) >= self._rules.draws for point in points)

    def _is_waiting(self, variant: Point) -> bool:
        points = self._conditions.points(variant)
        return any(p in self.log.running for p in points) and self._is_all_taken(variant)
