"""Gives turns to the generators by their claims and by what they have lately gained."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import exp, log
from typing import Any

from odsql.search.guided.tuning import Tuning


@dataclass
class _Account:
    """One generator's record."""

    credit: float
    """The recent mean of its rewards, from 0 to 1."""
    turns: int = 0
    misses: int = 0
    """Its turns since it last gained."""
    due: float = 0.0
    """The turns that it has earned and not yet had."""


class Policy:
    """Each generator earns turns in proportion to its claim times the square of its credit.

    A reward is 0 for a miss, a half for a gain of the size that has lately been usual, and nearly
    1 for a far greater one. So a generator that only creeps gives way to one that leaps.
    """

    def __init__(self, names: list[str], tuning: Tuning) -> None:
        self._tuning = tuning
        self._accounts = {name: _Account(tuning.first_credit) for name in names}
        self._usual: float | None = None
        """The recent mean of the logarithms of all gains."""

    def order(self, claims: Mapping[str, float]) -> list[str]:
        """Share out one turn. Return the generator that it is due to, and then those to which
        that may pass it on."""
        weights = {
            name: claim * (self._accounts[name].credit + self._tuning.least_credit) ** 2
            for name, claim in claims.items()
            if claim > 0
        }
        for name, weight in weights.items():
            self._accounts[name].due += weight / sum(weights.values())
        first = max(weights, key=lambda name: self._accounts[name].due)
        self._accounts[first].due -= 1
        return sorted(weights, key=lambda name: (name != first, -weights[name]))

    def misses(self, name: str) -> int:
        return self._accounts[name].misses

    def reward(self, name: str, gain: float) -> None:
        """Credit a generator with the gain of its proposal, which is 0 for a miss."""
        account, reward = self._accounts[name], 0.0
        if gain > 0:
            usual = log(gain) if self._usual is None else self._usual
            reward = 1 / (1 + exp((usual - log(gain)) / 2))
            self._usual = usual + (log(gain) - usual) / self._tuning.memory
        account.turns += 1
        account.misses = 0 if gain > 0 else account.misses + 1
        account.credit += (reward - account.credit) / min(account.turns + 3, self._tuning.memory)

    def state(self) -> dict[str, Any]:
        accounts = {name: asdict(account) for name, account in self._accounts.items()}
        return {"usual": self._usual, "accounts": accounts}

    def restore(self, state: dict[str, Any]) -> None:
        self._usual = state["usual"]
        self._accounts |= {name: _Account(**each) for name, each in state["accounts"].items()}
