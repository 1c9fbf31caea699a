"""Whether the lists in a result have lengths that the problem can use.

A result that does not fit is stored as a failure, with its outputs. It is judged again whenever the
problem or the other results change, so mending a formula loses nothing that was paid for.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from odsql.errors import count
from odsql.problem.column import Column
from odsql.store.columns import StudyColumns
from odsql.store.rows import Evaluation

UNFIT = "Its outputs do not fit the problem. "
"""How the error of such a failure begins."""
SINGLE = -1
"""The length of a value that is no list."""

Lengths = dict[str, int]
"""The length of each output that has a value other than text."""


def is_unfit(evaluation: Evaluation) -> bool:
    return evaluation.status == "failed" and (evaluation.error or "").startswith(UNFIT)


def commonest(votes: Iterable[tuple[Lengths, int]]) -> Lengths:
    """Return the length that each list output most often has. Of two alike, the longer counts."""
    tallies: dict[str, Counter[int]] = defaultdict(Counter)
    for lengths, number in votes:
        for name, length in lengths.items():
            tallies[name][length] += number
    most = {n: max((times, length) for length, times in t.items()) for n, t in tallies.items()}
    return {name: length for name, (_, length) in most.items() if length != SINGLE}


class Shapes:
    """Judges lengths by the problem, and by those that are `usual` where it fixes none."""

    def __init__(self, columns: StudyColumns, usual: Lengths) -> None:
        self._columns, self._problem, self.usual = columns, columns.problem, usual
        criteria = (*self._problem.objectives.values(), *self._problem.constraints)
        self._read = {name for each in criteria for name in each.outputs}  # type: ignore[attr-defined]
        self.keys = {key: name for name in self._problem.outputs for key in columns.outputs[name]}
        """The output that each of the evaluator's own names stands for."""
        self._verdicts: dict[tuple[tuple[str, int], ...], str | None] = {}

    def lengths(self, outputs: Mapping[str, object]) -> Lengths:
        return {
            name: _length(value)
            for key, name in self.keys.items()
            if not isinstance(value := outputs.get(key), str | None)
        }

    def fault(self, lengths: Lengths) -> str | None:
        """Return the error of a result with these lengths, or None if it is usable."""
        if (key := tuple(lengths.items())) not in self._verdicts:
            faults = (self._misfit(self._columns[name], lengths) for name in lengths)
            fault = next(filter(None, faults), None) or self._formula_fault(lengths)
            self._verdicts[key] = fault and UNFIT + fault
        return self._verdicts[key]

    def _misfit(self, column: Column, lengths: Lengths) -> str | None:
        name, length = column.name, lengths[column.name]
        has, usual = f"'{name}' has {_members(length)}", self.usual.get(name, SINGLE)
        members = column.of and self._problem.member_count(column.of)
        if members and length != members and (length, usual) != (SINGLE, SINGLE):
            return f"{has}, but '{column.of}', which it is `of`, has {members:,}."
        if column.against:
            points = lengths.get(column.against, self._columns[column.against].length or length)
            if length == SINGLE:
                return f"{has}, but a curve is a list."
            fault = f"{has}, but '{column.against}', which it is `against`, has {_members(points)}."
            return None if length == points else fault
        if members or name.lower() not in self._read or length == usual:
            return None
        may_vary = self._problem.outputs[name].ragged
        if may_vary and SINGLE not in (length, usual):
            return None
        advice = f" If that may vary, write {name} = {{ ragged = true }} under [outputs]."
        return f"{has}, but most results have {_members(usual)}.{advice * (not may_vary)}"

    def _formula_fault(self, lengths: Lengths) -> str | None:
        typed = dict(self._columns.by_name)
        for name, length in lengths.items():
            column = self._columns[name]
            if name.lower() in self._read and not column.is_curve:
                column = column.typed(column.member_type, is_array=length != SINGLE)
                typed[name.lower()] = replace(column, length=None if length == SINGLE else length)
        is_known = typed == self._columns.by_name
        derivation = self._columns.derivation if is_known else self._problem.derivation(typed)
        return next((str(fault) for fault in derivation.faults), None)


def _length(value: object) -> int:
    if isinstance(value, dict):  # a reference to a long curve
        return int(value["points"])
    return len(value) if isinstance(value, list | tuple) else SINGLE


def _members(length: int) -> str:
    return "a single value" if length == SINGLE else count(length, "member")
