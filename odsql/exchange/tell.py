"""Storing results from a table: those that were asked for, and earlier work."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from odsql.errors import InputError, count, log
from odsql.evaluators.values import Failure, clean, declared_outputs
from odsql.exchange.ask import pending
from odsql.plain import plain
from odsql.problem.names import is_reserved
from odsql.problem.spec import Value
from odsql.problem.variables import CLOSE, as_type
from odsql.run.inputs import checked_values, held_values, require_variables
from odsql.run.preflight import model_of
from odsql.store.ledger import Case, Ledger
from odsql.store.rows import Evaluation, Variant
from odsql.tables import ReadOptions, SourceTable, as_numbers, match_column, read_table

_STATUSES = {
    **dict.fromkeys(("ok", "done", "success", "true"), "ok"),
    **dict.fromkeys(("failed", "fail", "failure", "error", "false"), "failed"),
    "timeout": "timeout",
    "pending": "pending",
}
_NUMBERS = ("DOUBLE", "BIGINT")


@dataclass
class Told:
    """How many rows were stored, replaced a result, were known already, or were left out."""

    stored: int = 0
    replaced: int = 0
    known: int = 0
    skipped: int = 0


class _Answer(NamedTuple):
    status: str
    outputs: dict[str, Value | None]
    error: str | None
    seconds: float | None


class _OffGridError(InputError):
    """A row's variant is not one of the problem's."""


def tell(
    ledger: Ledger,
    source: object,
    options: ReadOptions,
    origin: str,
    stage: int | None,
    given: Mapping[str, object] | None,
    replace: bool,
) -> Told:
    """Store every usable row, or on a fault none. `origin` is 'tell' or 'import'."""
    if not ledger.problem.spec.evaluator:
        raise InputError(f"'{ledger.problem.name}' has no [evaluator], so it has no outputs.")
    table = read_table(source, options)
    sheet = _Sheet(ledger, table, origin, stage, given or {})
    table = as_numbers(table, sheet.numeric_columns(table))
    table.require_units(ledger.problem.units)
    told, strays, empty = Told(), [], []
    for index, row in enumerate(table):
        answer = sheet.answer(row, table.place(index))
        try:
            if answer.status == "pending":
                empty.append(table.lines[index])
            else:
                sheet.store(row, table.place(index), answer, replace, told)
        except _OffGridError as stray:
            strays.append(str(stray))
    for stray_row in strays[:10]:
        log.warning("Not stored: %s", stray_row)
    table.source.skipped(empty, "no result")
    told.skipped = len(strays) + len(empty)
    log.info(
        "%s stored, %d replaced, %d known already, %d left out.",
        *(count(told.stored, "result"), told.replaced, told.known, told.skipped),
    )
    return told


class _Sheet:
    """What each column of a user's table means for the study."""

    def __init__(
        self,
        ledger: Ledger,
        table: SourceTable,
        origin: str,
        stage: int | None,
        given: Mapping[str, object],
    ) -> None:
        self._ledger, self._origin = ledger, origin
        problem = self._problem = ledger.problem
        self._stage = problem.stage(stage or 1)
        special = ["evaluation_id", "status", "error", "seconds"]
        known = [*special, *(column.name for column in ledger.columns.by_name.values())]
        self._columns = _columns(known, table.columns)
        self._inputs = [
            n for n in (*problem.variables, *self._stage.parameters) if n in self._columns
        ]
        self._outputs = self._output_columns(table)
        self._declared = declared_outputs(model_of(ledger))
        own = ledger.columns.outputs
        self._results = {key for name in problem.outputs for key in own[name]} & set(self._outputs)
        """The outputs that the problem names. A note in another column is no result."""
        self._defaults = self._default_values(stage) | checked_values(problem, given, "set")
        self._by_id = origin == "tell" and "evaluation_id" in self._columns
        self._pending = pending(ledger) if origin == "tell" else []
        self._evaluations = {e.evaluation_id: e for e in ledger.copy.rows(Evaluation)}
        self._designs = {v.variant_id: v.design for v in ledger.copy.rows(Variant)}
        self._places: dict[int, str] = {}

    def numeric_columns(self, table: SourceTable) -> list[str]:
        """Those that hold text, though the problem takes them for numbers."""
        problem = self._problem
        needed = problem.numbers | problem.objectives_in_order.keys()
        needed |= {n for n, column in problem.columns.items() if column.type in _NUMBERS}
        texts = {c for c, kind in zip(table.columns, table.types, strict=True) if kind == "VARCHAR"}
        return [
            column
            for name, column in self._columns.items()
            if column in texts and name.lower() in needed
            if name in self._inputs or name in problem.outputs
        ]

    def answer(self, row: Mapping[str, Any], place: str) -> _Answer:
        outputs = {key: plain(row[column]) for key, column in self._outputs.items()}
        try:
            outputs = clean({k: v for k, v in outputs.items() if v is not None}, self._declared)
        except Failure as failure:
            raise InputError(f"{place}: {failure} Correct it.") from None
        has_result = bool(outputs.keys() & (self._results or outputs.keys()))
        word, error, seconds = (self._cell(row, name) for name in ("status", "error", "seconds"))
        status = "ok" if has_result else "failed" if error else "pending"
        if word is not None and (status := _STATUSES.get(str(word).strip().lower(), "")) == "":
            raise InputError(f"{place}: the status '{word}' is none of ok, failed and timeout.")
        if status == "pending" and has_result:
            status = "ok"
        duration = float(seconds) if isinstance(seconds, int | float) else None
        return _Answer(status, outputs, None if error is None else str(error), duration)

    def store(
        self, row: Mapping[str, Any], place: str, answer: _Answer, replace: bool, told: Told
    ) -> None:
        ledger = self._ledger
        stored, case = self._find(row, place)
        if stored and stored.status == "pending":
            stored = ledger.complete(stored._replace(origin=self._origin), *answer)
            told.stored += 1
        elif stored and not (difference := _difference(stored, answer)):
            outputs = answer.outputs | json.loads(stored.outputs)
            for each in ledger.sharing(stored):
                ledger.complete(each, each.status, outputs, each.error, each.seconds)
            told.known += 1
        elif stored and (earlier := self._places.get(stored.evaluation_id)):
            raise InputError(f"{place} and {earlier} are one variant, but {difference}. Keep one.")
        elif stored and not replace:
            raise InputError(
                f"{place} conflicts with stored evaluation {stored.evaluation_id}: {difference}. "
                "Nothing was stored. To let the table win, give --replace."
            )
        elif stored:
            ledger.retract(stored)
            fresh = stored._replace(
                evaluation_id=ledger.next_id("evaluation"),
                origin=self._origin,
                finished_at=None,
                folder=None,
            )
            stored = ledger.complete(fresh, *answer)
            told.replaced += 1
        else:
            assert case
            stored = ledger.store(case, self._origin, *answer)
            told.stored += 1
        self._evaluations[stored.evaluation_id] = stored
        self._places[stored.evaluation_id] = place

    def _find(self, row: Mapping[str, Any], place: str) -> tuple[Evaluation | None, Case | None]:
        cells = {name: cell for name in self._inputs if (cell := self._cell(row, name)) is not None}
        if self._by_id and (number := self._cell(row, "evaluation_id")) is not None:
            return self._numbered(number, cells, place), None
        try:
            values = checked_values(self._problem, cells, place)
        except InputError as error:
            raise _OffGridError(str(error)) from None
        asked = [e for e in self._pending if not self._mismatch(e, values)]
        if len(asked) == 1 and values.keys() >= set(self._problem.stage(asked[0].stage).vary):
            return self._evaluations[asked[0].evaluation_id], None
        values = self._defaults | values
        advice = "Fill it in, or give --stage or --set NAME=VALUE."
        require_variables(self._problem, values, f"It is missing in {place}. {advice}")
        if missing := [name for name in self._stage.parameters if name not in values]:
            raise InputError(f"{place}: the stages differ in {', '.join(missing)}. {advice}")
        case = self._ledger.case(values, self._stage.number)
        self._check_catalogues(row, case, place)
        return self._ledger.look_up(case), case

    def _numbered(self, number: object, cells: Mapping[str, Value], place: str) -> Evaluation:
        found = self._evaluations.get(as_type(number, "BIGINT"))  # type: ignore[arg-type]
        if found is None:
            raise InputError(
                f"{place}: there is no evaluation {number}. See `odsql ask --pending`."
            )
        if name := self._mismatch(found, cells):
            raise InputError(
                f"{place}: evaluation {number} does not have {name} = {cells[name]}. If the table "
                "was sorted in part or comes from another study, remove its evaluation_id column."
            )
        if not found.retracted:
            return found
        later = (e for e in self._evaluations.values() if e[1:3] == found[1:3] and not e.retracted)
        if successor := next((e for e in later if e.model_version == found.model_version), None):
            return self._ledger.sharing(successor)[0]
        raise _OffGridError(f"{place}: evaluation {number} was forgotten. `odsql import` takes it.")

    def _mismatch(self, evaluation: Evaluation, values: Mapping[str, Value]) -> str | None:
        own = json.loads(evaluation.inputs) | json.loads(
            self._designs.get(evaluation.variant_id, "{}")
        )
        for name, given in values.items():
            # Two values of a variable may be nearly alike, as 'm' and 'M' are.
            variable = self._problem.variables.get(name)
            if variable and (position := variable.find(given)) is not None:
                if own.get(name, given) != variable.value(position):
                    return name
            elif name in own and not _same(own[name], given):
                return name
        return None

    def _check_catalogues(self, row: Mapping[str, Any], case: Case, place: str) -> None:
        for name, value in case.inputs.items():
            cell = self._cell(row, name)
            if "." in name and cell is not None and not _same(value, cell):
                raise _OffGridError(f"{place}: {name} is {cell}, but {value} in the catalogue.")

    def _cell(self, row: Mapping[str, Any], name: str) -> Value | None:
        return plain(row[self._columns[name]]) if name in self._columns else None

    def _output_columns(self, table: SourceTable) -> dict[str, str]:
        """The evaluator's name for each column that is no input, derived column or view's own."""
        outputs = self._ledger.columns.outputs
        named = {
            outputs[name][-1]: self._columns[name] for name in outputs if name in self._columns
        }
        taken = set(self._columns.values())
        others = {c: c for c in table.columns if c not in taken and not is_reserved(c)}
        needed = {name for goal in self._problem.objectives.values() for name in goal.outputs}
        needed = needed.union(*(constraint.outputs for constraint in self._problem.constraints))
        missing = [n for n in outputs if n.lower() in needed and n not in self._columns]
        if missing and (named or others or not self._columns.keys() & {"status", "error"}):
            table.column(missing[0])
        return named | others

    def _default_values(self, stage: int | None) -> dict[str, Value]:
        problem = self._problem
        if stage is not None or len(problem.stages) == 1:
            return held_values(self._ledger, self._stage) | self._stage.parameters
        return {
            name: value
            for name, value in self._stage.parameters.items()
            if name not in problem.inputs
            or all(other.parameters[name] == value for other in problem.stages)
        }


def _columns(names: list[str], columns: tuple[str, ...]) -> dict[str, str]:
    """The table's column for each name that has one. An exact spelling goes first."""
    found = {name: name for name in names if name in columns}
    for name in names:
        free = [column for column in columns if column not in found.values()]
        if name not in found and (column := match_column(name, free)):
            found[name] = column
    return found


def _same(stored: object, given: object) -> bool:
    if isinstance(stored, int) and isinstance(given, int):
        return stored == given
    if isinstance(stored, int | float) and isinstance(number := as_type(given, "DOUBLE"), float):
        both_nan = math.isnan(stored) and math.isnan(number)
        return both_nan or math.isclose(stored, number, rel_tol=CLOSE)
    return str(stored).casefold() == str(given).casefold()


def _difference(stored: Evaluation, answer: _Answer) -> str | None:
    if (stored.status == "ok") != (answer.status == "ok"):
        return f"the status is {answer.status} against {stored.status}"
    own = json.loads(stored.outputs)
    for name, value in answer.outputs.items():
        if own.get(name) is not None and not _same(own[name], value):
            return f"{name} is {value} against {own[name]}"
    return None
