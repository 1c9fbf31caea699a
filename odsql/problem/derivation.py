"""A problem's formulas as SQL, for given types of its columns."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import TypeVar

from odsql.errors import InputError
from odsql.problem.criteria import Constraint, Derived, Objective
from odsql.problem.formulas import Columns, Compiler, Condition, Formula, condition, peaks
from odsql.problem.stock import StockList
from odsql.sql import quote

T = TypeVar("T")


class Derivation:
    """The SQL of the derived columns and the constraints.

    An output may turn out to have a type or a length that a formula cannot take. Its evaluation
    is paid for by then, so the formula is NULL, and its error is kept in `faults`.
    """

    def __init__(
        self,
        derived: Mapping[str, Derived],
        objectives: Mapping[str, Objective],
        constraints: Sequence[Constraint],
        columns: Columns,
    ) -> None:
        self._compiler = compiler = Compiler(columns)
        self.faults: list[InputError] = []
        self._derived = sorted(derived.values(), key=lambda each: each.level)
        numbers = {name for name, objective in objectives.items() if objective.derived}
        self._sql = {
            each.name: self._tried(compiler.define, each.formula, each.name, each.name in numbers)
            for each in self._derived
        }
        for objective in (each for each in objectives.values() if not each.derived):
            self._tried(compiler.number, objective.formula)
        self.conditions = [self._condition(each) for each in constraints]
        self.columns = compiler.columns
        """The given columns and the derived ones."""

    def with_derived(self, typed: str, *, evaluated: bool) -> str:
        """Return SQL that adds the derived columns to a query. Some need it to be `evaluated`."""
        wanted = (each for each in self._derived if evaluated or not each.outputs)
        for _, level in groupby(wanted, key=lambda each: each.level):
            added = (f"{self._sql[each.name]} as {quote(each.name)}" for each in level)
            typed = f"select *, {', '.join(added)} from ({typed})"
        return typed

    def peaks(self, objective: Objective) -> str | None:
        """Return SQL for the values whose maximum is the minimised objective, if it has several."""
        try:
            return peaks(self._compiler, objective.formula, objective.maximise)
        except InputError:
            return None

    def _condition(self, constraint: Constraint) -> Condition:
        formula = constraint.formula
        compile_ = partial(
            condition, self._compiler, averaged=constraint.over == "mean" or constraint.limits_mean
        )
        compiled = self._tried(compile_, formula, constraint.tolerance)
        if "mean" in (constraint.over, constraint.statistic) and not compiled.margin:
            fault = "this only passes or fails, so it has no mean. Compare two numbers."
            self.faults.append(formula.error(fault))
        return compiled._replace(holds=formula.sql) if isinstance(formula, StockList) else compiled

    def _tried(self, compile_: Callable[..., T], formula: Formula, *arguments: object) -> T:
        try:
            return compile_(formula, *arguments)
        except InputError as fault:
            self.faults.append(fault)
            return compile_(Formula("null", formula.where), *arguments)
