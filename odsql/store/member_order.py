"""Keeping stored lists from being paired with other members after a table is edited.

A list is stored by position, under a stamp that stands for the keys that its table had then. While
keys are only mended in their places, the stamp follows them. Once rows are moved, added or removed,
what was stored under it is put aside, until the rows are as they were.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from odsql.problem.case import STAMP
from odsql.problem.problem import Problem

FACT = "members"

_Keys = dict[str, list[str]]
"""The keys of the members of each variable and output that belongs to a table."""


def followed(fact: Mapping[str, Any] | None, problem: Problem) -> dict[str, Any] | None:
    """Return the keys that each stamp stands for, now that the problem is applied."""
    if not (fact or problem.stored_keys):
        return None
    before: _Keys = fact["now"] if fact else {}
    present = {name: list(keys) for name, keys in problem.stored_keys.items()}
    # What was stored before a list had keys has no stamp, and takes the first that it gets.
    stamps = {}
    for stamp, own in (fact["stamps"] if fact else {"": {}}).items():
        mended = (n for n in own.keys() & present if own[n] == before[n])
        stamps[stamp] = (
            present | own | {n: present[n] for n in mended if _in_place(own[n], present[n])}
        )
    return {
        "now": before | present,
        "stamps": stamps | ({stamp_of(problem.stamp): present} if present else {}),
    }


class MemberOrder:
    """Says which stored lists no longer have their members where the problem has them."""

    def __init__(self, fact: Mapping[str, Any] | None, problem: Problem) -> None:
        self._problem, self._stamps = problem, fact["stamps"] if fact else {}
        self._moved = {
            stamp: [name for name, keys in own.items() if keys != fact["now"][name]]
            for stamp, own in (fact["stamps"] if fact else {}).items()
            if fact
        }

    def moved(self, stamp: str, *, outputs: bool) -> str | None:
        """Name a variable, or with `outputs` also an output, whose members have moved since."""
        names = self._moved.get(stamp, list(self._problem.stored_keys))
        known = [*self._problem.variables, *(self._problem.outputs if outputs else ())]
        return next((name for name in names if name in known), None)

    def keys(self, stamp: str) -> _Keys:
        """Return the keys that were in force under a stamp, of the lists that have moved since."""
        return {name: self._stamps[stamp][name] for name in self._moved.get(stamp, ())}

    def moved_stamps(self, *, outputs: bool) -> list[str]:
        return [stamp for stamp in self._moved if self.moved(stamp, outputs=outputs)]


def stamp_of(stored: Mapping[str, Any]) -> str:
    """Return the stamp of a stored variant, of an evaluation's inputs, or of a run's scope."""
    return str(stored.get(STAMP, ""))


def _in_place(old: Sequence[str], new: Sequence[str]) -> bool:
    """Return whether every key that both have is in the same place, and no row came or went."""
    kept = set(old) & set(new)
    pairs = zip(old, new, strict=False)
    return len(old) == len(new) and all(a == b or not {a, b} & kept for a, b in pairs)
