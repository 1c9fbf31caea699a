"""The range to search of each parameter, which need not be the same in every trial.

A user may edit a range between two calls of `optimize`, and then the latest counts. An objective
may also compute a range from the parameters before it. Such a *dependent* range changes from trial
to trial, and is searched over all that it has covered.
"""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from itertools import groupby
from math import gcd
from typing import Any

from optuna.distributions import BaseDistribution, IntDistribution
from optuna.trial import FrozenTrial

_BRIEF = 3  # Nobody edits a range that has served fewer trials than this.


def searched_ranges(trials: Sequence[FrozenTrial]) -> dict[str, BaseDistribution]:
    """Return the distribution of each parameter that has several values."""
    shown: dict[str, list[Any]] = defaultdict(list)
    for trial in trials:
        for name, distribution in trial.distributions.items():
            shown[name].append(distribution)
    ranges = {n: _covering(each) if _is_dependent(each) else each[-1] for n, each in shown.items()}
    return {name: each for name, each in ranges.items() if not each.single()}


def _is_dependent(shown: list[Any]) -> bool:
    spells = [len(list(spell)) for _, spell in groupby(shown)]
    return any(length < _BRIEF for length in spells[:-1])


def _covering(shown: list[Any]) -> Any:
    """Return the latest distribution, widened to cover all. Optuna lets no category vary."""
    widest = copy(shown[-1])
    widest.low, widest.high = min(each.low for each in shown), max(each.high for each in shown)
    if isinstance(widest, IntDistribution):
        widest.step = gcd(*(n for each in shown for n in (each.step, each.low - widest.low)))
    elif widest.step and any(
        each.step != widest.step or _is_between(each.low, widest) for each in shown
    ):
        widest.step = None
    return widest


def _is_between(value: float, distribution: Any) -> bool:
    """Return whether `value` lies between two steps of a distribution of floats."""
    steps = (value - distribution.low) / distribution.step
    return bool(abs(steps - round(steps)) > 1e-6)
