"""A guided search that follows an Optuna study's trials, for as long as their form stays the same.

A point has a position for every parameter, also for those that its trial will not suggest.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from odsql.optuna.scales import Scale
from odsql.optuna.tree import TrialTree, Values
from odsql.search.base import Method, Outcome, Point, Settings, Space
from odsql.search.guided import Guided
from odsql.search.sample import Sample

_MOST_REPEATS = 10  # Where so many points in a row are repeats, the tree finds a new one sooner.


class Form(NamedTuple):
    """What the trials of a study have shown of its problem so far."""

    distributions: Mapping[str, BaseDistribution]
    """Those of the parameters to search."""
    fixed: Values
    """The values that the user has fixed. Only the trials that have them count."""
    signs: tuple[int, ...]
    """For each objective, 1 if it is minimised and -1 if it is maximised."""
    constraints: tuple[str, ...]


class TrialSearch:
    def __init__(self, form: Form, tree: TrialTree, seed: int) -> None:
        self.form, self._tree = form, tree
        self._scales = {name: Scale(each) for name, each in form.distributions.items()}
        axes = tuple(scale.axis for scale in self._scales.values())
        self._space = Space(axes, (False,) * len(form.signs), (True,) * len(form.constraints))
        self._settings = Settings(seed=seed)
        self._known: dict[Point, Outcome] = {}
        self._running: dict[int, Point] = {}
        """The point of each unfinished trial, by its number."""
        self._finished: set[int] = set()
        self._guided: Method | None = None
        self._state: dict[str, Any] | None = None

    def follow(self, trials: Sequence[FrozenTrial]) -> None:
        """Take in the trials that have finished, and those that others have started."""
        for trial in trials:
            if trial.number in self._finished:
                continue
            if trial.state.is_finished():
                self._finish(trial)
            elif trial.number not in self._running and self._tree.is_whole(trial.number):
                self._await(trial)

    def propose(self, number: int) -> Values:
        """Return the parameters for the trial of this number, or none if no new point is found."""
        self._running.pop(number, None)
        for point in islice(self._points(), _MOST_REPEATS):
            pairs = zip(self._scales.items(), point, strict=True)
            values = {name: scale.value(position) for (name, scale), position in pairs}
            earlier = self._tree.finished_with({**values, **self.form.fixed})
            if not earlier:
                self._running[number] = point
                return values
            self._tell(point, min(map(self._outcome, earlier), key=_has_failed))
        return {}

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

    def _await(self, trial: FrozenTrial) -> None:
        if point := self._point(trial, None):
            self._running[trial.number] = point
            self._restart()

    def _finish(self, trial: FrozenTrial) -> None:
        self._finished.add(trial.number)
        proposed = self._running.pop(trial.number, None)
        point, outcome = self._point(trial, proposed), self._outcome(trial)
        is_retried = point in self._known and _has_failed(self._known[point]) > _has_failed(outcome)
        if point != proposed or is_retried:
            self._restart()
        if point and is_retried:
            self._known[point], self._state = outcome, None
        elif point:
            self._tell(point, outcome)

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

    def _point(self, trial: FrozenTrial, proposed: Point | None) -> Point | None:
        """Return a trial's point, or None if it lies outside what is searched.

        What the trial did not suggest is as it was proposed, or else at 0.
        """
        given = trial.params
        if not given or any(given.get(n, value) != value for n, value in self.form.fixed.items()):
            return None
        point = dict(zip(self._scales, proposed or (0,) * len(self._scales), strict=True))
        for name in point.keys() & given.keys():
            if (position := self._scales[name].position(given[name])) is None:
                return None
            point[name] = position
        return tuple(point.values())

    def _outcome(self, trial: FrozenTrial) -> Outcome:
        """Return a trial's outcome. A pruned trial counts as failed, as does an infinite value."""
        if trial.state != TrialState.COMPLETE or not all(map(math.isfinite, trial.values)):
            return Outcome()
        values = (sign * value for sign, value in zip(self.form.signs, trial.values, strict=True))
        margins = (trial.constraints.get(name, 0.0) for name in self.form.constraints)
        return Outcome(tuple(values), tuple(0.0 if m == -math.inf else m for m in margins))


def _has_failed(outcome: Outcome) -> bool:
    return outcome.objectives is None
