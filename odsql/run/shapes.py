"""Checking that the lists among an evaluation's outputs have lengths that the formulas can take."""

import json
from collections.abc import Mapping
from dataclasses import replace

from odsql.errors import InputError, log
from odsql.sql import query
from odsql.store.writer import StudyWriter

Lengths = dict[str, int | None]
"""The number of members of each output that has a value, or None for a single value."""

_KEPT = "The result is stored."


class ShapeCheck:
    """Compares each result with the problem, and with the first result of the model's version."""

    def __init__(self, writer: StudyWriter) -> None:
        self._writer, self._problem = writer, writer.problem
        self._first: Lengths = {}
        self._passed: set[tuple[tuple[str, int | None], ...]] = set()
        self._warned_of: set[str] = set()
        self._has_first = False

    def stored_fault(self) -> InputError | None:
        """Return what is wrong with the shapes of the first stored result, if anything."""
        version = {"version": self._problem.version}
        found = self._writer.reader().table(query("run/first_outputs"), version).rows
        self._has_first = bool(found)
        return self.fault(json.loads(found[0][0])) if found else None

    def fault(self, outputs: Mapping[str, object]) -> InputError | None:
        """Return what is wrong with the shapes of a successful result, which is stored already."""
        columns = self._writer.columns
        if not (self._first or columns.has_list_outputs or columns.derivation.faults):
            return None
        if not self._has_first and (earlier := self.stored_fault()):
            return earlier
        values = {
            n: next((outputs[k] for k in keys if k in outputs), None)
            for n, keys in columns.outputs.items()
        }
        lengths = {
            name: len(value) if isinstance(value, list | tuple) else None
            for name, value in values.items()
            if value is not None and not isinstance(value, str)
        }
        if (key := tuple(lengths.items())) in self._passed:
            return None
        fault = self._changed(lengths) or self._unlike_owner(lengths) or self._unfit(lengths)
        if not fault:
            self._passed.add(key)
        return fault

    def _changed(self, lengths: Lengths) -> InputError | None:
        problem = self._problem
        read = {name for each in problem.objectives.values() for name in each.outputs}
        read = read.union(*(each.outputs for each in problem.constraints))
        for name, length in lengths.items():
            first = self._first.setdefault(name, length)
            is_ragged = name in problem.outputs and problem.outputs[name].ragged
            if first == length or (is_ragged and None not in (first, length)):
                continue
            change = (
                f"The output '{name}' changed its length: it has {_members(length)}, "
                f"but had {_members(first)} before."
            )
            if name.lower() in read:
                return InputError(
                    f"{change} {_KEPT} If it is wrong, `odsql forget` withdraws it. If the length "
                    f"may vary, write {name} = {{ ragged = true }} under [outputs]."
                )
            if name not in self._warned_of:
                self._warned_of.add(name)
                log.warning("%s No objective or constraint reads it.", change)
        return None

    def _unlike_owner(self, lengths: Lengths) -> InputError | None:
        for name, length in lengths.items():
            owner = self._problem.variables.get(self._writer.columns.by_name[name.lower()].of or "")
            if owner and owner.count and length != owner.count:
                return InputError(
                    f"The output '{name}' has {_members(length)}, but '{owner.name}', which it is "
                    f"`of`, has {owner.count}. {_KEPT} Correct `of`, or correct the evaluator and "
                    "raise `version` under [evaluator]."
                )
        return None

    def _unfit(self, lengths: Lengths) -> InputError | None:
        typed = dict(self._writer.columns.by_name)
        for name, length in lengths.items():
            column = typed[name.lower()]
            column = column.typed(column.member_type, is_array=length is not None)
            typed[name.lower()] = replace(column, length=length)
        for fault in self._problem.derivation(typed).faults:
            return InputError(
                f"{fault} {_KEPT} Correct the formula, or correct the evaluator and raise "
                "`version` under [evaluator]."
            )
        return None


def _members(length: int | None) -> str:
    return "a single value" if length is None else f"{length} member{'s' * (length != 1)}"
