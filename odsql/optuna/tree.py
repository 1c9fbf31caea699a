"""What the trials of a study have taken, and what is left.

An objective suggests its parameters one by one, and each answer may decide what it asks next, or
whether it goes on. So its trials form a tree. Choosing each value by that tree repeats no trial,
whatever ranges, conditions, early ends and fixed values there are.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from odsql.optuna.scales import Scale

Values = Mapping[str, Any]
Suggestions = dict[str, tuple[BaseDistribution, Any]]
"""The distribution and value of each of a trial's parameters, in the order of their suggestion."""
_UNCHOSEN = object()
"""Stands for the value that is being chosen."""


@dataclass
class _Node:
    """The trials that agree so far. At a leaf, none of them has asked for another parameter."""

    name: str = ""
    scale: Scale | None = None
    children: dict[int, "_Node"] = field(default_factory=dict)
    trials: set[int] = field(default_factory=set)
    """The numbers of the trials that have come this far and no further."""


class TrialTree:
    def __init__(self) -> None:
        self._root = _Node()
        self._suggestions: dict[int, Suggestions] = {}
        self._places: dict[int, _Node] = {}
        self._finished: dict[int, FrozenTrial] = {}
        self._endings: set[frozenset[str]] = set()
        """The sets of parameters with which trials have been complete."""

    def follow(self, trials: list[FrozenTrial]) -> None:
        """Take in what the study has stored."""
        for trial in trials:
            if trial.number in self._finished:
                continue
            if trial.state.is_finished():
                self._finished[trial.number] = trial
            own = _suggestions(trial)
            if trial.state == TrialState.COMPLETE:
                self._endings.add(frozenset(own))
            # A running trial may have claimed more here than the study has stored.
            if trial.state.is_finished() or len(own) > len(self._suggestions.get(trial.number, ())):
                self._put(trial.number, own)

    def choose(
        self, trial: FrozenTrial, name: str, scale: Scale, wanted: Values, fixed: Values
    ) -> Any:
        """Return the value nearest to the one in `wanted` with which `trial` repeats no other.

        The trial claims the parameters that are known to follow too, or another thread might.
        """
        claimed = _suggestions(trial)
        self._put(trial.number, claimed | {name: (scale.distribution, _UNCHOSEN)})
        node = self._places.get(trial.number)
        claimed[name] = scale.distribution, scale.value(scale.nearest(wanted[name]))
        aims = {**wanted, **fixed}
        while node and node.scale:
            position = node.scale.nearest(aims[node.name]) if node.name in aims else 0
            if node.name not in fixed:
                position = self._nearest_free(node, position, node.scale.axis.size, fixed)
            claimed[node.name] = node.scale.distribution, node.scale.value(position)
            node = node.children.get(position)
        self._put(trial.number, claimed)
        return claimed[name][1]

    def _nearest_free(self, node: _Node, aim: int, size: int, fixed: Values) -> int:
        free = (
            position
            for is_wary in (True, False)
            for position in _outwards(aim, size)
            if self._is_free(node.children.get(position), fixed, is_wary)
        )
        return next(free, aim)

    def is_exhausted(self, fixed: Values) -> bool:
        """Return whether every combination that has the `fixed` values is tried, or running."""
        return not self._is_free(self._root, fixed, is_wary=False)

    def is_whole(self, number: int) -> bool:
        """Return whether a trial has finished, or has the parameters of a complete one."""
        own = self._suggestions.get(number, ())
        return number in self._finished or frozenset(own) in self._endings

    def is_repeat(self, number: int) -> bool:
        return number in self._places and len(self._places[number].trials) > 1

    def finished_with(self, values: Values) -> list[FrozenTrial]:
        """Return the finished trials that these values, or the nearest, would repeat."""
        node: _Node | None = self._root
        while node and node.scale and node.name in values:
            node = node.children.get(node.scale.nearest(values[node.name]))
        numbers = node.trials & self._finished.keys() if node and not node.scale else ()
        return [self._finished[number] for number in sorted(numbers)]

    def _is_free(self, node: _Node | None, fixed: Values, is_wary: bool) -> bool:
        """Return whether a new trial could end below `node`.

        A running trial may or may not have further parameters to come. `is_wary` assumes not.
        """
        if node is None:
            return True
        if node.scale is None:
            return not any(is_wary or self.is_whole(number) for number in node.trials)
        if node.name in fixed:
            position = node.scale.position(fixed[node.name])
            return position is None or self._is_free(node.children.get(position), fixed, is_wary)
        return len(node.children) < node.scale.axis.size or any(
            self._is_free(child, fixed, is_wary) for child in node.children.values()
        )

    def _put(self, number: int, suggestions: Suggestions) -> None:
        """Move a trial to its node, and rebuild the tree if its parameters contradict it."""
        self._suggestions[number] = suggestions
        if old := self._places.pop(number, None):
            old.trials.remove(number)
        if edits := self._place(number, suggestions, is_deciding=True):
            self._root, self._places = _Node(), {}
            for each in dict.fromkeys([number, *sorted(self._suggestions, reverse=True)]):
                own = self._suggestions[each]
                edited = {n: (edits.get(n, given), value) for n, (given, value) in own.items()}
                self._place(each, edited, is_deciding=False)

    def _place(
        self, number: int, suggestions: Suggestions, *, is_deciding: bool
    ) -> dict[str, BaseDistribution]:
        """Walk a trial down the tree. Return the parameter by which it departs from it, if any."""
        node, left = self._root, dict(suggestions)
        while left:
            name = node.name if node.name in left else next(iter(left))
            distribution, value = left.pop(name)
            if node.scale is None:
                node.name, node.scale = name, Scale(distribution)
            if name != node.name or (is_deciding and distribution != node.scale.distribution):
                return {name: distribution}
            if value is _UNCHOSEN:
                if left:  # The objective asks in another order than the tree has.
                    return {name: distribution}
                break
            if (position := node.scale.position(value)) is None:
                return {}
            node = node.children.setdefault(position, _Node())
        node.trials.add(number)
        self._places[number] = node
        return {}


def _suggestions(trial: FrozenTrial) -> Suggestions:
    given = trial.distributions
    return {n: (given[n], value) for n, value in trial.params.items() if not given[n].single()}


def _outwards(start: int, size: int) -> Iterator[int]:
    """Yield every position, the nearest to `start` first."""
    yield start
    for step in range(1, size):
        yield from (each for each in (start + step, start - step) if 0 <= each < size)
