"""The sampler's side of Optuna's interface."""

import secrets
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from typing import Any
from zlib import crc32

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.samplers._base import _process_constraints_after_trial
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from odsql.optuna.ranges import searched_ranges
from odsql.optuna.scales import Scale
from odsql.optuna.search import Form, TrialSearch

_LOCK = threading.Lock()
"""Lets one of Optuna's threads into a search at a time. A sampler's own lock would not pickle."""


class GuidedSampler(BaseSampler):
    """Chooses trials by odsql's guided search, and repeats none while the grid has others left.

    It keeps nothing but what the Optuna study holds, and writes no odsql study.

    Args:
        seed: seeds the random choices. With None, each sampler gets a seed of its own.
        constraints_func: maps a trial to its constraints' values, which hold at 0 or less.
            Constraints from `Trial.set_constraint` need no such function.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        self._seed = secrets.randbits(32) if seed is None else seed % 2**64
        self._constraints_func = constraints_func
        self._search: TrialSearch | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_search": None}

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return searched_ranges(study.get_trials(deepcopy=False))[0]

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with _LOCK:
            trials = study.get_trials(deepcopy=False)
            _, dependent = searched_ranges(trials)
            values = self._following(study, trials, search_space, dependent).propose(trial.number)
        if not values:
            warnings.warn("Every combination has been tried, so one is repeated.", stacklevel=2)
        return values

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Draw at random a parameter that no earlier trial has shown, or shown with this range."""
        scale = Scale(param_distribution)
        random = np.random.default_rng([self._seed, trial.number, crc32(param_name.encode())])
        return scale.value(int(random.integers(scale.axis.size)))

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the constraints, and end `Study.optimize` when every combination has been tried."""
        if self._constraints_func:
            _process_constraints_after_trial(self._constraints_func, study, trial, state)
        with _LOCK:
            # The study marks the trial as finished only after this call.
            trials = study.get_trials(deepcopy=False)
            ended = copy(next(each for each in reversed(trials) if each.number == trial.number))
            ended.state, ended.values = state, values
            trials = [ended if each.number == trial.number else each for each in trials]
            ranges, dependent = searched_ranges(trials)
            if ranges and self._following(study, trials, ranges, dependent).is_exhausted():
                with suppress(RuntimeError):  # `Study.tell` has no loop to stop.
                    study.stop()

    def _following(
        self,
        study: Study,
        trials: list[FrozenTrial],
        ranges: dict[str, BaseDistribution],
        dependent: frozenset[str],
    ) -> TrialSearch:
        """Return the search, up to date with `trials`. A new form of problem gets a new one."""
        signs = tuple(1 if each == StudyDirection.MINIMIZE else -1 for each in study.directions)
        constraints = sorted({name for trial in trials for name in trial.constraints})
        identity = study.study_name, trials[0].datetime_start
        form = Form(identity, ranges, dependent, signs, tuple(constraints))
        if self._search is None or self._search.form != form:
            self._search = TrialSearch(form, self._seed)
        self._search.follow(trials)
        return self._search
