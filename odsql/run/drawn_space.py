"""A stage's grid where parameters are uncertain or the model is noisy."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np

from odsql.problem.case import Case
from odsql.problem.stage import Stage
from odsql.problem.uncertainty import DRAW
from odsql.problem.values import Settings
from odsql.run.draws import draws_are_free, rules_of
from odsql.run.space import StageSpace, Stored
from odsql.search.base import Outcome, Point
from odsql.search.draws.conditions import Conditions
from odsql.search.draws.standings import MOST_DRAWS
from odsql.store.draw_lists import DrawLists
from odsql.store.rows import Evaluation
from odsql.store.writer import StudyWriter

_EXPLORED = 100  # A search with models explores in so many draws, which shows them the tails.
_FREE = 200  # It takes so many where they cost nothing, unless the problem says how many.


class DrawnSpace(StageSpace):
    """The point of a case ends with the position of its draw.

    Where `draws_are_free`, it does not: one evaluation has an outcome over them all.
    """

    def __init__(
        self, writer: StudyWriter, stage: Stage, held: Settings, seed: int, *, explores: bool
    ) -> None:
        super().__init__(writer.reader(), stage, held)
        problem = writer.problem
        self.draws_are_free, self.rules = draws_are_free(problem), rules_of(writer.columns, stage)
        self._coordinates.append(f"{DRAW} - 1")
        least = problem.uncertainty.draws
        if explores and not self.draws_are_free:
            least = max(MOST_DRAWS * least, _EXPLORED)
        elif explores and not problem.spec.uncertainty.draws:
            least = max(least, _FREE)
        self._lists = DrawLists(writer, seed)
        self._drawn = [self._lists.values(each.parameters, least) for each in stage.scenarios]

    def cases(self, points: Sequence[Point]) -> list[Case]:
        """A point without a draw stands for its first."""
        rows, length = [], len(self.stage.members) + len(self._coordinates)
        for point in points:
            scenario, draw = self._scenario(point), point[-1] * (len(point) == length)
            rows.append(self._lists.row(self._row(point), self._drawn[scenario], draw))
        return self._lists.cases(rows, self.stage.number)

    def outcomes(
        self, points: Sequence[Point], cases: Sequence[Case], evaluations: Sequence[Evaluation]
    ) -> list[Outcome]:
        if not self.draws_are_free:
            return super().outcomes(points, cases, evaluations)
        lists = [self._drawn[self._scenario(point)] for point in points]
        each = [
            (point, case._replace(values=self._lists.row(case.values, drawn, draw)), stored)
            for point, case, stored, drawn in zip(points, cases, evaluations, lists, strict=True)
            for draw in range(len(drawn))
        ]
        found = iter(super().outcomes(*zip(*each, strict=True)))
        return [self.rules.outcome(list(islice(found, len(drawn)))) for drawn in lists]

    def stored(self, *, whole: bool = False) -> Stored:
        stored = super().stored(whole=True)
        if not self.draws_are_free:
            return stored
        draws = defaultdict(list)
        for case, outcome in stored.known:
            draws[case[:-1]].append(outcome)
        known = [(point, self.rules.outcome(each)) for point, each in draws.items()]
        pending = list(dict.fromkeys(case[:-1] for case in stored.pending))
        return Stored(known, pending, len(known) + len(pending))

    def conditions(self) -> Conditions:
        """Return the scenarios, with as many draws in each as the study has in any."""
        problem, scenarios = self._reader.problem, self.stage.scenarios
        least = max(len(self._lists.values(each.parameters, 1)) for each in scenarios)
        self._drawn = [self._lists.values(each.parameters, least) for each in scenarios]
        return Conditions(
            self.rules,
            np.array(list(map(problem.uncertainty.numbers, self._drawn))),
            np.array([problem.uncertainty.sample(each.parameters) for each in scenarios]),
            over=list(map(self._over, self.stage.objectives)),
            averaged=self._averaged,
        )

    @property
    def _given(self) -> list[str]:
        return list(dict.fromkeys([*super()._given, *self._reader.problem.uncertainty.parameters]))
