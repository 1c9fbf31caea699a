"""Follows a search's gains, to advise on stopping and to stop it when its patience runs out."""

import time
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from odsql.decision.advice import standing
from odsql.decision.candidates import Criterion
from odsql.errors import count, log
from odsql.problem.stage import Stage
from odsql.run.dispatch import Limits
from odsql.run.result import Progress
from odsql.search.base import Method, Outcome, Point, Proposal

_SHARE = 0.02  # The advice is renewed as often as takes this share of the run's time.


class Monitor:
    """A method that passes everything on to another, and keeps `progress` advised."""

    def __init__(
        self,
        method: Method,
        stage: Stage,
        progress: Progress,
        limits: Limits,
        cost: int,
    ) -> None:
        """Each outcome that it is told has taken up to `cost` evaluations."""
        self._method, self._progress, self._limits = method, progress, limits
        self._objectives = [Criterion(each.name, each.maximise) for each in stage.objectives]
        self._evaluations = cost
        self._patience: int | None = None
        self._stalled = False
        self._front = np.empty((0, len(stage.objectives)))
        self._least_violation = inf
        self._gains: list[tuple[int, tuple[float, ...]]] = []
        """Each feasible result that no earlier one matched, with the count of evaluations then."""
        self._stored = self._now = self._gained_at = self._awaited = 0
        self._began, self._due, self._cost = time.monotonic(), 0.0, 0.0
        self._evaluated_before = progress.evaluated
        self._said: set[str] = set()

    @property
    def stop_reason(self) -> str | None:
        return "stalled" if self._stalled else self._method.stop_reason

    def resume(self, known: Sequence[tuple[Point, Outcome]], stored: int) -> None:
        """Take in what is known from the `stored` evaluations that the method begins with."""
        for number, (_, outcome) in enumerate(known, start=1):
            self._see(outcome, number * stored // len(known))
        self._stored, self._now = stored - self._progress.checked, stored

    def stop_after(self, patience: int, searched: int) -> None:
        """Stop after so many evaluations without a gain. Of the stored ones, only the `searched`
        that runs of this stage checked count: imported results do not use up the patience."""
        self._patience, self._gained_at = patience, max(self._gained_at, self._now - searched)

    def propose(self, limit: int) -> list[Proposal]:
        if self._patience is not None:
            left = self._patience - (self._now - self._gained_at)
            self._stalled, limit = left <= 0, min(limit, left - self._awaited)
        proposals = self._method.propose(limit) if limit > 0 else []
        self._awaited += len(proposals)
        checks = self._progress.closing_checks = getattr(self._method, "closing_checks", None)
        if structure := getattr(self._method, "structure", None):
            self._say_once("structure", f"The search uses: {structure}.")
        if checks:
            self._say_once(
                "closing",
                f"Only closing checks remain: about {count(checks, 'neighbour')} of the front. "
                "They seldom find anything, so stopping now loses little.",
            )
        self._advise()
        return proposals

    def tell(self, point: Point, outcome: Outcome) -> None:
        self._awaited = max(self._awaited - 1, 0)
        self._method.tell(point, outcome)
        if outcome.admissible:
            # Results may be told in a batch, and one variant may have taken several scenarios.
            self._now = min(self._now + self._evaluations, self._stored + self._progress.checked)
            self._see(self._design(point, outcome), self._now)

    def state(self) -> dict[str, Any] | None:
        return self._method.state()

    def _design(self, point: Point, outcome: Outcome) -> Outcome:
        """Return the outcome of the design that a point belongs to."""
        return outcome

    def _say_once(self, topic: str, text: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            log.info("%s", text)

    def _advise(self) -> None:
        """Renew the advice and the time left in `progress`, unless that was done just now."""
        progress, began = self._progress, time.thread_time()
        if time.monotonic() < self._due or not self._now:
            return
        order, values = (np.array([gain[at] for gain in self._gains]) for at in (0, 1))
        progress.seconds_left = self._seconds_left()
        advice = replace(
            standing(self._objectives, order, values, self._now, self._untried),
            seconds_left=progress.seconds_left,
            closing_checks=progress.closing_checks,
        )
        progress.advice, progress.expected_gain = str(advice), advice.expected_gain
        progress.outlook = advice.sentences(with_hypervolume=False)
        # The cheaper of the last two counts, since the first pays for an import.
        costs = self._cost, time.thread_time() - began
        self._due, self._cost = time.monotonic() + min(costs) / _SHARE, costs[1]

    def _untried(self) -> int:
        return int(getattr(self._method, "untried", 0))

    def _see(self, outcome: Outcome, number: int) -> None:
        """Note whether a result is a gain. Until one is feasible, coming nearer to that is."""
        if outcome.feasible and outcome.objectives:
            values = np.array(outcome.objectives)
            if (self._front <= values).all(axis=1).any():
                return
            self._front = np.vstack([self._front[(self._front < values).any(axis=1)], values])
            self._gains.append((number, outcome.objectives))
        elif outcome.violation >= self._least_violation:
            return
        self._least_violation, self._gained_at = outcome.violation, number

    def _seconds_left(self) -> float | None:
        """Return the time to the nearest limit, at the run's pace so far."""
        progress, limits, now = self._progress, self._limits, time.monotonic()
        remaining = [progress.closing_checks, limits.more]
        remaining.append(None if progress.total is None else progress.total - progress.checked)
        evaluated = progress.evaluated - self._evaluated_before
        pace = (now - self._began) / evaluated if evaluated else inf
        times = [left * pace for left in remaining if left is not None and pace < inf]
        seconds = min([*times, max(limits.deadline - now, 0)])
        return None if seconds == inf else seconds
