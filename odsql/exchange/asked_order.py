"""Pairing a row's members with those of an evaluation from before their table was reordered."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from odsql.errors import InputError
from odsql.store.member_order import FACT, MemberOrder, stamp_of
from odsql.store.rows import Evaluation
from odsql.store.writer import StudyWriter


class AskedOrder:
    """Moves the members of the lists that a table gives by key, which are read in today's order.

    A list in one cell has no keys, and is taken to be in the order in which it was asked for.
    """

    def __init__(self, writer: StudyWriter, keyed: Collection[str]) -> None:
        self._order = MemberOrder(writer.facts.get(FACT), writer.problem)
        self._now = {name: k for name, k in writer.problem.stored_keys.items() if name in keyed}
        self._names = {own: n for n in self._now for own in writer.columns.outputs.get(n, [n])}
        """The variable or output that each name in a row's values or result stands for."""

    def as_asked(self, evaluation: Evaluation, row: Mapping[str, Any]) -> dict[str, Any]:
        """Return a row's values or outputs with their members where the evaluation has them."""
        moves = self._moves(evaluation, row)
        return {**row, **{name: _placed(row[name], now, then) for name, then, now in moves}}

    def as_now(self, evaluation: Evaluation, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return an evaluation's values with their members where a row has them."""
        moves = self._moves(evaluation, values)
        return {**values, **{name: _placed(values[name], then, now) for name, then, now in moves}}

    def require_members(self, evaluation: Evaluation, row: Mapping[str, Any], place: str) -> None:
        """Refuse a row that has other members than the evaluation."""
        for name, then, now in self._moves(evaluation, row):
            given = {key for key, cell in zip(now, row[name], strict=False) if cell is not None}
            if odd := sorted(set(then).difference(now) | given.difference(then)):
                raise InputError(
                    f"{place}: evaluation {evaluation.evaluation_id} was asked for before "
                    f"{name}[{odd[0]}] was added or removed. Put the rows of its table back and "
                    "run `odsql update`, or store results of the problem as it is now with "
                    "`odsql import`."
                )

    def _moves(
        self, evaluation: Evaluation, values: Mapping[str, Any]
    ) -> list[tuple[str, Sequence[str], Sequence[str]]]:
        """Return each list in `values` that has moved, with its keys then and now."""
        then = self._order.keys(stamp_of(json.loads(evaluation.first_inputs))) if self._now else {}
        return [
            (own, then[name], self._now[name])
            for own, name in self._names.items()
            if name in then and isinstance(values.get(own), list | tuple)
        ]


def _placed(members: Any, keys: Sequence[str], wanted: Sequence[str]) -> Any:
    return type(members)(map(dict(zip(keys, members, strict=False)).get, wanted))
