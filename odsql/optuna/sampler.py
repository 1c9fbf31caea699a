"""The sampler's side of Optuna's interface."""

import secrets
import threading
import warnings
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from zlib import crc32

import numpy as np
from optuna import Study, TrialPruned
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.samplers._base import _process_constraints_after_trial
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from odsql.optuna.ranges import searched_ranges
from odsql.optuna.scales import Scale
from odsql.optuna.search import Form, TrialSearch
from odsql.optuna.tree import TrialTree, Values

_LOCK = threading.Lock()
"""Lets one of Optuna's threads into a search at a time. A sampler's own lock would not pickle."""


@dataclass
class _Memory:
    """What a sampler has worked out from a study's trials, and could work out again."""

    study: tuple[str, datetime | None]
    """Its name, and when its first trial began, since a new study may have an old one's name."""
    tree: TrialTree = field(default_factory=TrialTree)
    search: TrialSearch | None = None
    plans: dict[int, Values] = field(default_factory=dict)
    """The values that the search has proposed for each running trial, by its number."""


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
        self._is_threaded = False
        self._memory: _Memory | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_memory": None}

    def reseed_rng(self) -> None:
        """Keep the seed, since threads share the search. Optuna calls this only under `n_jobs`."""
        self._is_threaded = True

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return none: each value is settled when it is asked for, and its range is known."""
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Return the planned value, or a random one, or the nearest that makes the trial new."""
        scale = Scale(param_distribution)
        fixed = {**_fixed_for_all(study), **trial.system_attrs.get("fixed_params", {})}
        random = np.random.default_rng([self._seed, trial.number, crc32(param_name.encode())])
        drawn = scale.value(int(random.integers(scale.axis.size)))
        with _LOCK:
            memory = self._planned(study, trial, fixed)
            wanted = {param_name: drawn, **memory.plans[trial.number]}
            return memory.tree.choose(trial, param_name, scale, wanted, fixed)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the constraints, and end `Study.optimize` when every combination has been tried."""
        if self._constraints_func:
            _process_constraints_after_trial(self._constraints_func, study, trial, state)
        with _LOCK:
            # The study marks the trial as finished only after this call.
            trials = _all_trials(study)
            ended = copy(next(each for each in reversed(trials) if each.number == trial.number))
            ended.state, ended.values = state, values
            memory = self._following(
                study, [ended if each.number == trial.number else each for each in trials]
            )
            was_planned = memory.plans.pop(trial.number, None) is not None
            is_repeat = was_planned and memory.tree.is_repeat(trial.number)
            is_queued = any(each.state == TrialState.WAITING for each in trials)
            if not is_queued and memory.tree.is_exhausted(_fixed_for_all(study)):
                _stop(study)
        if is_repeat:
            warnings.warn("Every combination has been tried, so one is repeated.", stacklevel=2)

    def _following(self, study: Study, trials: list[FrozenTrial]) -> _Memory:
        """Return what is known of the study, up to date with `trials`."""
        identity = study.study_name, trials[0].datetime_start
        if self._memory is None or self._memory.study != identity:
            self._memory = _Memory(identity)
        self._memory.tree.follow(trials)
        return self._memory

    def _planned(self, study: Study, trial: FrozenTrial, fixed: Values) -> _Memory:
        """Have the search propose the trial's values, when the first of them is asked for."""
        if self._memory and trial.params and trial.number in self._memory.plans:
            return self._memory
        trials = _all_trials(study)
        memory = self._following(study, trials)
        # Another thread may have taken the last combination since this trial was started.
        is_spare = self._is_threaded and "fixed_params" not in trial.system_attrs
        if is_spare and memory.tree.is_exhausted(fixed) and _stop(study):
            raise TrialPruned("Every combination has been tried.")
        memory.plans[trial.number] = {}
        if ranges := {n: each for n, each in searched_ranges(trials).items() if n not in fixed}:
            signs = tuple(1 if each == StudyDirection.MINIMIZE else -1 for each in study.directions)
            constraints = sorted({name for each in trials for name in each.constraints})
            form = Form(ranges, fixed, signs, tuple(constraints))
            if memory.search is None or memory.search.form != form:
                memory.search = TrialSearch(form, memory.tree, self._seed)
            memory.search.follow(trials)
            memory.plans[trial.number] = memory.search.propose(trial.number)
        return memory


def _all_trials(study: Study) -> list[FrozenTrial]:
    """Return every trial. Under Hyperband, the study's own method gives only one bracket's."""
    return Study.get_trials(study, deepcopy=False)


def _fixed_for_all(study: Study) -> Values:
    """Return the values of a `PartialFixedSampler`, which does not tell the sampler inside it."""
    return getattr(study.sampler, "_fixed_params", {})


def _stop(study: Study) -> bool:
    """End `Study.optimize`, and return whether it was running. `Study.ask` has no loop to end."""
    try:
        study.stop()
    except RuntimeError:
        return False
    return True
