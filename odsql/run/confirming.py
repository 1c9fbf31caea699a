"""Sets up and follows the search that explores with single draws and confirms contenders."""

import time
from dataclasses import replace
from math import inf
from typing import Any

from odsql.run.dispatch import Limits
from odsql.run.drawn_space import DrawnSpace
from odsql.run.earlier_draws import earlier_draws
from odsql.run.monitor import Monitor
from odsql.run.result import Progress
from odsql.run.space import StageSpace, Stored
from odsql.search.base import Known, Method, Outcome, Point, Proposal, Settings
from odsql.search.draws.confirming import Confirming
from odsql.search.guided import Guided
from odsql.store.reader import StudyReader

_PATIENT_DESIGNS = 3  # The patience lasts for at least so many designs that turn out to be no gain.
_TIMED = 3  # So many evaluations show a run's pace.


def confirming(
    reader: StudyReader,
    grid: DrawnSpace,
    settings: Settings,
    stored: Stored,
    state: dict[str, Any] | None,
    left: int | None,
    *,
    learns: bool,
) -> Confirming:
    """Return the guided search over draws, for a run that may make `left` more evaluations."""
    uncertainty, conditions = reader.problem.uncertainty, grid.conditions()

    def explorer(
        known: Known, pending: list[Point], state: dict[str, Any] | None, given: Settings
    ) -> tuple[Method, Guided]:
        over = grid.over_scenarios(Stored(list(known), pending, 0), skips=True)
        known, pending = (over.known, over.pending) if over else (known, pending)
        given = replace(given, hints=[*(over.hints if over else ()), *given.hints])
        method = Guided(grid.space, given, known, pending, state)
        return (over.wrap(method) if over else method), method

    if learns and uncertainty.parameters:
        earlier, values = earlier_draws(reader, grid)
        others = list(uncertainty.numbers(values))
        conditions = replace(conditions, earlier=earlier, others=others)
    return Confirming(grid.space, settings, conditions, explorer, *stored[:2], state, left)


class ConfirmingMonitor(Monitor):
    """Counts a design as a gain only once it is confirmed, and plans for the time that is left."""

    def __init__(
        self, method: Confirming, grid: StageSpace, progress: Progress, limits: Limits
    ) -> None:
        super().__init__(method, grid.stage, progress, limits, 1)
        self._search, self._axes = method, len(grid.stage.members)

    def stop_after(self, patience: int, searched: int) -> None:
        super().stop_after(max(patience, _PATIENT_DESIGNS * self._search.cost), searched)

    def propose(self, limit: int) -> list[Proposal]:
        evaluated, now = self._progress.evaluated - self._evaluated_before, time.monotonic()
        if self._limits.deadline < inf and evaluated >= _TIMED:
            self._search.expect(evaluated * (self._limits.deadline - now) / (now - self._began))
        if not len(self._front):
            self._gained_at = self._now
        return super().propose(limit)

    def _design(self, point: Point, outcome: Outcome) -> Outcome:
        return self._search.standings.designs.get(point[: self._axes], Outcome())
