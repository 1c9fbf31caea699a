"""A guided search that follows an Optuna study's trials, for as long as their form stays the same.

An objective may suggest a parameter only in some trials. A point still has a position for every
parameter, and is a repeat if it agrees with an earlier trial in all that this trial suggested.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import product
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from odsql.optuna.scales import Scale
from odsql.search.base import Method, Outcome, Point, Settings, Space
from odsql.search.guided import Guided
from odsql.search.sample import Sample

Suggested = tuple[int | None, ...]
"""A trial's position on each axis, or None where it did not suggest that parameter."""

_MOST_LISTED = 100_000  # Looking for a free point in a larger grid would slow every trial down.


class Form(NamedTuple):
    """What the trials of a study have shown of its problem so far."""

    study: tuple[str, datetime | None]
    """Its name, and when its first trial began, since a new study may have an old one's name."""
    distributions: Mapping[str, BaseDistribution]
    dependent: frozenset[str]
    """The parameters whose ranges depend on those suggested before them."""
    signs: tuple[int, ...]
    """For each objective, 1 if it is minimised and -1 if it is maximised."""
    constraints: tuple[str, ...]


class TrialSearch:
    def __init__(self, form: Form, seed: int) -> None:
        self.form = form
        self._scales = {name: Scale(each) for name, each in form.distributions.items()}
        axes = tuple(scale.axis for scale in self._scales.values())
        self._space = Space(axes, (False,) * len(form.signs), (True,) * len(form.constraints))
        self._settings = Settings(seed=seed)
        self._known: dict[Point, Outcome] = {}
        self._running: dict[int, Point] = {}
        """The point of each unfinished trial, by its number."""
        self._finished: set[int] = set()
        self._outcomes: dict[Suggested, Outcome] = {}
        self._branches = {(True,) * len(axes)}
        """The sets of parameters that complete trials have suggested."""
        self._ranges: dict[tuple[str, ...], dict[Suggested, Any]] = {}
        """For some parameters in the order of a trial, the last one's range after the others."""
        self._guided: Method | None = None
        self._state: dict[str, Any] | None = None

    def follow(self, trials: Sequence[FrozenTrial]) -> None:
        """Take in the trials that have finished, and those that others have started."""
        for trial in trials:
            if trial.state.is_finished() and trial.number not in self._finished:
                self._finish(trial)
            elif trial.state == TrialState.RUNNING and trial.number not in self._running:
                suggested = self._suggested(trial)
                if suggested and tuple(at is not None for at in suggested) in self._branches:
                    self._running[trial.number] = _filled(suggested, None)
                    self._restart()

    def propose(self, number: int) -> dict[str, Any]:
        """Return the parameters for the trial of this number, or none if every point is taken."""
        self._running.pop(number, None)
        for point in self._points():
            outcome = self._earlier(point)
            if outcome is None:
                self._running[number] = point
                scales = self._scales.items()
                return {n: scale.value(at) for (n, scale), at in zip(scales, point, strict=True)}
            self._tell(point, outcome)
        return {}

    def is_exhausted(self) -> bool:
        if self._space.size > _MOST_LISTED:
            return False
        running = set(self._running.values())
        points = product(*(range(axis.size) for axis in self._space.axes))
        return all(point in running or self._earlier(point) is not None for point in points)

    def _points(self) -> Iterator[Point]:
        """Yield the guided search's points. When it has ended or must wait, fill the gaps."""
        if self._guided is None:
            self._guided = Guided(self._space, self._settings, *self._taken(), self._state)
        while proposals := self._guided.propose(1):
            yield proposals[0].point
        self._restart()
        sample = Sample(self._space, self._settings, *self._taken(), None)
        while proposals := sample.propose(1):
            yield proposals[0].point

    def _taken(self) -> tuple[list[tuple[Point, Outcome]], list[Point]]:
        running = dict.fromkeys(self._running.values())
        return list(self._known.items()), [point for point in running if point not in self._known]

    def _finish(self, trial: FrozenTrial) -> None:
        self._finished.add(trial.number)
        suggested, proposed = self._suggested(trial), self._running.pop(trial.number, None)
        point = _filled(suggested, proposed) if suggested else None
        if point != proposed:
            self._restart()
        if suggested and point:
            self._outcomes[suggested] = outcome = self._outcome(trial)
            if trial.state == TrialState.COMPLETE:
                self._branches.add(tuple(at is not None for at in suggested))
            self._tell(point, outcome)
            self._note_ranges(trial, point)

    def _note_ranges(self, trial: FrozenTrial, point: Point) -> None:
        names = tuple(name for name in trial.params if name in self._scales)
        positions = dict(zip(self._scales, point, strict=True))
        for place, name in enumerate(names):
            if name in self.form.dependent:
                ranges = self._ranges.setdefault(names[: place + 1], {})
                ranges[tuple(map(positions.get, names[:place]))] = trial.distributions[name]

    def _is_out_of_range(self, point: Point) -> bool:
        """Return whether a trial has shown that the objective cannot suggest this point."""
        positions = dict(zip(self._scales, point, strict=True))
        for (*before, name), ranges in self._ranges.items():
            own = ranges.get(tuple(map(positions.get, before)))
            if own and not own.low <= self._scales[name].value(positions[name]) <= own.high:
                return True
        return False

    def _tell(self, point: Point, outcome: Outcome) -> None:
        if point not in self._known:
            self._known[point] = outcome
            if self._guided:
                self._guided.tell(point, outcome)

    def _restart(self) -> None:
        """Have the search made again, since a method is told only of points that it proposed."""
        if self._guided:
            self._state = self._guided.state()
            self._guided = None

    def _earlier(self, point: Point) -> Outcome | None:
        """Return the outcome of the finished trial that this point would repeat, if any.

        A point outside a dependent range counts as failed.
        """
        for branch in self._branches:
            suggested = tuple(at if used else None for at, used in zip(point, branch, strict=True))
            if suggested in self._outcomes:
                return self._outcomes[suggested]
        return Outcome() if self._is_out_of_range(point) else None

    def _suggested(self, trial: FrozenTrial) -> Suggested | None:
        """Return a trial's positions, or None if a value lies outside today's distributions."""
        found = {
            n: s.position(trial.params[n]) for n, s in self._scales.items() if n in trial.params
        }
        return None if None in found.values() else tuple(map(found.get, self._scales))

    def _outcome(self, trial: FrozenTrial) -> Outcome:
        """Return a trial's outcome. A pruned trial counts as failed, as does an infinite value."""
        if trial.state != TrialState.COMPLETE or not all(map(math.isfinite, trial.values)):
            return Outcome()
        values = (sign * value for sign, value in zip(self.form.signs, trial.values, strict=True))
        margins = (trial.constraints.get(name, 0.0) for name in self.form.constraints)
        return Outcome(tuple(values), tuple(0.0 if m == -math.inf else m for m in margins))


def _filled(suggested: Suggested, proposed: Point | None) -> Point:
    """Return a trial's point. What it did not suggest is as it was proposed, or else at 0."""
    others = proposed or (0,) * len(suggested)
    return tuple(other if at is None else at for at, other in zip(suggested, others, strict=True))
