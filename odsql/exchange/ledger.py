"""Storing the results of one table, each beside what the study already holds of its case."""

import json
from dataclasses import dataclass
from typing import Any

from odsql.errors import InputError, count
from odsql.exchange.row_cases import is_same
from odsql.problem.case import Case
from odsql.problem.column import Column
from odsql.store.rows import Answer, Evaluation
from odsql.store.shapes import is_unfit
from odsql.store.writer import StudyWriter
from odsql.tables import format_column
from odsql.tables.formatting import SHOWN_MEMBERS
from odsql.tables.source import Source

_IF_NOISY = " If the same inputs give different results, set `noise = true` under [uncertainty]."


@dataclass
class Told:
    """How many rows were stored, replaced a result, were known already, or were left out."""

    stored: int = 0
    replaced: int = 0
    known: int = 0
    skipped: int = 0


class Ledger:
    """Stores, completes or replaces evaluations, and counts what it did.

    A success takes the place of a failure, in the table or in the study."""

    def __init__(self, writer: StudyWriter, source: Source, origin: str, *, replace: bool) -> None:
        self._writer, self._source, self._origin = writer, source, origin
        self.replaces = replace
        self._if_noisy = _IF_NOISY * (not writer.problem.uncertainty.noise)
        self.told = Told()
        self.lines: dict[int, int] = {}
        """The line of the table that gave each evaluation."""
        self.crowded: list[int] = []
        """The lines that were moved to a variant that has a result already."""
        self.retried: list[int] = []
        """The lines that failed, of variants that succeeded in another."""
        self._doubts: list[tuple[Evaluation, Answer, int]] = []

    def store(self, case: Case, answer: Answer, line: int, *, is_moved: bool = False) -> None:
        """Store a case's result. One that `is_moved` to a step gives way to any other."""
        if not (found := self._writer.find([case])[0]):
            self.lines[self._writer.record(case, self._origin, answer).evaluation_id] = line
            self.told.stored += 1
            return
        own = self._writer.reuse(case, found)
        if found.evaluation_id in self.lines:
            self.lines.setdefault(own.evaluation_id, self.lines[found.evaluation_id])
        gives_way = is_moved and (own.evaluation_id in self.lines or not self.replaces)
        if gives_way and own.status == "ok" and self.difference(own, answer):
            self.crowded.append(line)
            self.told.skipped += 1
        else:
            self.reconcile(own, answer, line)

    def reconcile(self, stored: Evaluation, answer: Answer, line: int) -> None:
        """Complete a pending evaluation, add to one that agrees, or replace one that conflicts."""
        earlier = self.lines.get(stored.evaluation_id)
        if stored.status == "pending":
            self._writer.amend(stored._replace(origin=self._origin), answer)
            self.told.stored += 1
        elif not (difference := self.difference(stored, answer)):
            self._complete(stored, answer)
            if answer.status != "ok":
                return
        elif answer.status != "ok":
            self._doubts.append((stored, answer, line))
            return
        elif stored.status != "ok" and earlier:
            stored = self._writer.replace(stored, self._origin, answer)
            self._retry(earlier)
        elif earlier:
            one, other = map(self._source.place, (line, earlier))
            advice = "Keep one." + self._if_noisy
            raise InputError(f"{one} and {other} are one variant, but {difference}. {advice}")
        else:
            stored = self._replaced(stored, answer, line)
        self.lines[stored.evaluation_id] = line

    def close(self) -> None:
        """Decide on the failures of stored successes, now that no later row can succeed."""
        for stored, answer, line in self._doubts:
            if stored.evaluation_id in self.lines:
                self._retry(line)
            else:
                self._replaced(stored, answer, line)
                self.lines[stored.evaluation_id] = line

    def _retry(self, line: int) -> None:
        self.retried.append(line)
        self.told.skipped += 1

    def _replaced(self, stored: Evaluation, answer: Answer, line: int) -> Evaluation:
        if stored.status == "ok" and not self.replaces:
            raise InputError(
                f"{self._source.place(line)} conflicts with stored evaluation "
                f"{stored.evaluation_id}: {self.difference(stored, answer)}. Nothing was stored. "
                f"To let the table win, give --replace.{self._if_noisy}"
            )
        self.told.replaced += 1
        return self._writer.replace(stored, self._origin, answer)

    def _complete(self, stored: Evaluation, answer: Answer) -> None:
        own = json.loads(stored.outputs)
        added = {name: value for name, value in answer.outputs.items() if own.get(name) is None}
        for each in self._writer.sharing([stored]) if added else ():
            self._writer.amend(each, Answer(each.status, own | added, each.error, each.seconds))
        self.told.stored += bool(added)
        self.told.known += not added

    def difference(self, stored: Evaluation, answer: Answer) -> str | None:
        """Say how a row's result contradicts a stored one, if it does."""
        if is_unfit(stored) and answer.status != "ok":
            return None
        if (stored.status == "ok" or is_unfit(stored)) != (answer.status == "ok"):
            return f"the status is {answer.status} against {stored.status}"
        own, columns = self._writer.outputs(stored), self._writer.columns.by_name
        for name, value in answer.outputs.items() if answer.status == "ok" else ():
            if own.get(name) is not None and not is_same(own[name], value):
                return _contrast(columns.get(name.lower()) or Column(name, None), value, own[name])
        return None


def _contrast(column: Column, new: Any, old: Any) -> str:
    """Spell two values that differ. Of two lists, only the first member that differs is given."""
    name = column.name
    if isinstance(new, list | tuple) and isinstance(old, list | tuple):
        if len(new) != len(old):
            return f"{name} has {count(len(new), 'member')} against {len(old):,}"
        index = next(i for i, pair in enumerate(zip(new, old, strict=True)) if not is_same(*pair))
        name, new, old = column.member_name(index + 1), new[index], old[index]
    ours, theirs = (cell or "empty" for cell in format_column([new, old], SHOWN_MEMBERS))
    return f"{name} is {ours} against {theirs}"
