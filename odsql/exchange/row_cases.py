"""Finding the case that each row of a table of results is about."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from odsql.errors import InputError
from odsql.exchange.values import require_variables
from odsql.plain import plain
from odsql.problem.matching import is_same_number
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.values import overlaid
from odsql.problem.variables import CLOSE, as_type
from odsql.store.case import Case
from odsql.tables import SourceTable

Columns = Mapping[str, Sequence[Setting]]
"""The values of whole variables and parameters in each row of a batch, by name."""

_ADVICE = "Fill it in, or give --stage or --set NAME=VALUE."


class RowCases:
    """Completes the values in rows to cases: by one that was asked for, or else by defaults."""

    def __init__(
        self, problem: Problem, stage: int, defaults: Mapping[str, Setting], asked: Sequence[Case]
    ) -> None:
        self._problem, self._stage, self._defaults, self._asked = problem, stage, defaults, asked
        self._by_values: dict[tuple[str, ...], dict[tuple[Setting, ...], list[Case]]] = {}

    def of(self, batch: SourceTable, columns: Columns, indices: Sequence[int]) -> list[Case]:
        """Return the cases of the rows at `indices`."""
        problem = self._problem
        whole = {
            name: [columns[name][index] for index in indices]
            if name in columns
            else [self._defaults.get(name)] * len(indices)
            for name in (*problem.variables, *problem.parameters)
        }
        if not (self._asked or problem.activity.rules or any(map(_has_gap, whole.values()))):
            return Case.many(problem, whole, self._stage)
        rows = [row_values(columns, index) for index in indices]
        # One query settles the inactive variables of all rows, and is remembered for each.
        problem.activity.settled_rows([overlaid(self._defaults, values) for values in rows])
        return [self._case(values, batch, i) for values, i in zip(rows, indices, strict=True)]

    def _case(self, values: dict[str, Setting], batch: SourceTable, index: int) -> Case:
        problem = self._problem
        if len(asked := self._asked_with(values)) == 1:
            members = problem.stage(asked[0].stage).members
            if all(m.of(values) is not None or m.of(asked[0].variant) is None for m in members):
                return asked[0]
        values, place = overlaid(self._defaults, values), batch.place(index)
        if missing := [name for name in problem.parameters if _has_gap([values.get(name)])]:
            require_variables(problem, problem.parameters | values, f"It is missing in {place}.")
            raise InputError(f"{place}: the stages differ in {', '.join(missing)}. {_ADVICE}")
        require_variables(problem, values, f"It is missing in {place}. {_ADVICE}")
        return Case.of(problem, values, self._stage)

    def _asked_with(self, values: Mapping[str, Setting]) -> list[Case]:
        """Return the pending cases that have these values."""
        variables = self._problem.variables
        names = tuple(
            name
            for name, value in values.items()
            if name in variables and not variables[name].when and not _has_gap([value])
        )
        if names not in self._by_values:
            self._by_values[names] = defaultdict(list)
            for case in self._asked:
                self._by_values[names][tuple(map(case.variant.get, names))].append(case)
        found = self._by_values[names].get(tuple(values[name] for name in names), [])
        return [case for case in found if not mismatch(self._problem, case, values)]


def row_values(columns: Columns, index: int) -> dict[str, Setting]:
    """Return the values that one row gives."""
    return {name: cells[index] for name, cells in columns.items() if cells[index] is not None}


def mismatch(problem: Problem, case: Case, values: Mapping[str, Setting]) -> str | None:
    """Return the first name whose value is not the case's. An inactive variable fits any value."""
    own = {**case.inputs, **case.variant}
    for name, given in values.items():
        stored, variable = own.get(name), problem.variables.get(name)
        both = isinstance(stored, tuple) and isinstance(given, tuple)
        pairs = zip(stored, given, strict=False) if both else [(stored, given)]  # type: ignore[arg-type]
        for one, other in pairs:
            if one is None or other is None or one == other:
                continue
            # Two values of a variable may be nearly alike, as 'm' and 'M' are.
            if (variable and variable.find(other) is not None) or not is_same(one, other):
                return name
    return None


def catalogue_fault(case: Case, name: str, cell: Any) -> str | None:
    """Say how a row's cell contradicts the catalogue, if it does."""
    own, cell = case.inputs.get(name), plain(cell)
    if cell is None or name not in case.inputs or is_same(own, cell):
        return None
    if isinstance(own, float) and isinstance(cell, float) and is_same_number(own, cell):
        return None
    return f"{name} is {cell}, but {own} in the catalogue."


def is_same(stored: object, given: object) -> bool:
    """Return whether a table's cell says what is stored, but for rounding and letter case."""
    if isinstance(stored, list | tuple) and isinstance(given, list | tuple):
        return len(stored) == len(given) and all(map(is_same, stored, given))
    if isinstance(stored, int) and isinstance(given, int):
        return stored == given
    if isinstance(stored, int | float) and isinstance(number := as_type(given, "DOUBLE"), float):
        both_nan = math.isnan(stored) and math.isnan(number)
        return both_nan or math.isclose(stored, number, rel_tol=CLOSE)
    return str(stored).casefold() == str(given).casefold()


def _has_gap(values: Sequence[Any]) -> bool:
    if None in values:
        return True
    return bool(values) and isinstance(values[0], tuple) and any(None in each for each in values)
