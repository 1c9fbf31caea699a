"""Finding what each row of a table of results is about: a case, or an evaluation asked for."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

from odsql.errors import InputError
from odsql.exchange.asked_order import AskedOrder
from odsql.plain import plain
from odsql.problem.case import Case, identity_of
from odsql.problem.matching import is_same_number
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.uncertainty import DRAW
from odsql.problem.values import Settings, has_gap, overlaid
from odsql.problem.variables import CLOSE, as_type
from odsql.store.rows import Answer, Evaluation
from odsql.store.writer import StudyWriter
from odsql.tables import SourceTable

Cells = Mapping[str, Sequence[Setting]]
"""The values of whole variables and parameters in each row of a batch, by name."""

_ADVICE = "Fill it in, or give --stage or --set NAME=VALUE."


def row_cases(
    problem: Problem,
    stage: int,
    defaults: Settings,
    batch: SourceTable,
    cells: Cells,
    indices: Sequence[int],
) -> list[Case]:
    """Return the cases of the rows at `indices`, with `defaults` for what they leave out."""
    names = [*problem.variables, *problem.parameters]
    columns = [
        [cells[name][i] for i in indices] if name in cells else [defaults.get(name)] * len(indices)
        for name in names
    ]
    rows = list(map(dict, map(zip, repeat(names), zip(*columns, strict=True))))
    suspect = (each for each in columns if not {tuple, type(None)}.isdisjoint(map(type, each)))
    gaps = sorted({place for each in suspect for place, cell in enumerate(each) if has_gap(cell)})
    for place in gaps:
        rows[place] = overlaid(defaults, rows[place])
    cases = problem.cases(rows, stage)
    for place in gaps:
        _require_whole(problem, rows[place], batch.place(indices[place]))
    return cases


def _require_whole(problem: Problem, values: Settings, place: str) -> None:
    if missing := [name for name in problem.parameters if has_gap(values.get(name))]:
        problem.require_values({**problem.parameters, **values}, f"It is missing in {place}.")
        if unclear := [name for name in missing if name in problem.scenario_parameters]:
            raise InputError(
                f"{place}: the scenarios differ in {', '.join(unclear)}. Add a column "
                "odsql_scenario that names each row's, or give --set scenario=NAME."
            )
        raise InputError(f"{place}: the stages differ in {', '.join(missing)}. {_ADVICE}")
    problem.require_values(values, f"It is missing in {place}. {_ADVICE}")


class _Request(NamedTuple):
    evaluation: Evaluation
    values: Settings
    """Its variables, and the inputs that were handed out."""
    is_current: bool
    """Whether the problem as it is now would ask for the same."""


class Requests:
    """The evaluations that `ask` handed out, for rows that give values in place of their ids."""

    def __init__(self, writer: StudyWriter, order: AskedOrder) -> None:
        self._writer, self._problem, self._order = writer, writer.problem, order
        asked = writer.evaluations("origin in ('ask', 'tell') and not retracted")
        self._requests = [
            _Request(each, order.as_now(each, values), self._is_current(each, values))
            for each, values in zip(asked, writer.values(asked), strict=True)
        ]
        self._answered: set[int] = set()
        self._by_values: dict[tuple[str, ...], dict[tuple[Setting, ...], list[_Request]]] = {}

    def answered(
        self,
        given: Settings,
        scenario: Settings | None,
        answer: Answer,
        draw: int | None,
        place: str,
    ) -> Evaluation | None:
        """Return the evaluation that a row answers, if its values leave no doubt of that.

        `scenario` has the present parameters of the scenario that the row names, if it names one.
        """
        found = [each for each in self._agreeing(given) if self._names_all(each, given)]
        if self._problem.uncertainty.noise:
            found = self._replicates(found, scenario, answer, draw)
        waiting = [each for each in found if each.evaluation.status == "pending"]
        if stale := [each for each in waiting if not each.is_current]:
            if len(waiting) > 1 or scenario is not None:
                raise InputError(
                    f"{place}: evaluation {stale[0].evaluation.evaluation_id} of this variant was "
                    "asked for before the problem was edited, so it is unclear which inputs the "
                    "result had. Add the column evaluation_id that `odsql ask` gave, or store "
                    "results of the problem as it is now with `odsql import`."
                )
            return stale[0].evaluation
        fitting = [
            each for each in waiting if not mismatch(self._problem, each.values, scenario or {})
        ]
        if len(fitting) == 1:
            return fitting[0].evaluation
        # A table that is told once more after an edit must not count for the new inputs.
        earlier = (each.evaluation for each in found if not (each.is_current or fitting))
        return next((each for each in earlier if self._has_result(each, answer)), None)

    def _has_result(self, evaluation: Evaluation, answer: Answer) -> bool:
        return self._writer.has_outputs(
            evaluation, self._order.as_asked(evaluation, answer.outputs)
        )

    def _replicates(
        self, found: list[_Request], scenario: Settings | None, answer: Answer, draw: int | None
    ) -> list[_Request]:
        """Of the replicates of one case, keep the one that a row is: by its number, or else the
        one that has its result, or else the first that no row has answered."""
        own = [each for each in found if not mismatch(self._problem, each.values, scenario or {})]
        if len({identity_of({**each.values, DRAW: 1}) for each in own}) != 1:
            return found
        own = [each for each in own if each.evaluation.evaluation_id not in self._answered]
        own = [each for each in own if draw in (None, each.values.get(DRAW, 1))]
        same = [each for each in own if self._has_result(each.evaluation, answer)]
        kept = (same or [each for each in own if each.evaluation.status == "pending"])[:1]
        self._answered.update(each.evaluation.evaluation_id for each in kept)
        return kept

    def _is_current(self, evaluation: Evaluation, values: Settings) -> bool:
        problem = self._problem
        if evaluation.outdated or evaluation.model_version != problem.version:
            return False
        stage = problem.stage(min(evaluation.stage, len(problem.stages)))
        values = {
            n: value for n, value in values.items() if n not in problem.uncertainty.parameters
        }
        return any(not mismatch(problem, values, each.parameters) for each in stage.scenarios)

    def _names_all(self, request: _Request, given: Settings) -> bool:
        """Return whether a row gives all that the request's stage varies."""
        stages = self._problem.stages
        members = stages[min(request.evaluation.stage, len(stages)) - 1].members
        return all(m.of(given) is not None or m.of(request.values) is None for m in members)

    def _agreeing(self, given: Settings) -> list[_Request]:
        always = self._problem.unconditional
        names = tuple(name for name in given if name in always and not has_gap(given[name]))
        if names not in self._by_values:
            self._by_values[names] = defaultdict(list)
            for request in self._requests:
                self._by_values[names][tuple(map(request.values.get, names))].append(request)
        found = self._by_values[names].get(tuple(given[name] for name in names), [])
        return [each for each in found if not mismatch(self._problem, each.values, given)]


def row_values(cells: Cells, index: int) -> dict[str, Setting]:
    """Return the values that one row gives."""
    return {name: column[index] for name, column in cells.items() if column[index] is not None}


def mismatch(problem: Problem, own: Settings, values: Settings) -> str | None:
    """Return the first name whose value is not its `own`. An inactive variable fits any value."""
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


def catalogue_fault(problem: Problem, case: Case, name: str, cell: Any) -> str | None:
    """Say how a row's cell contradicts the catalogue, if it does."""
    own, cell = problem.cell(name, case.values), plain(cell)
    if cell is None or own is None or is_same(own, cell):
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
