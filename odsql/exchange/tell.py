"""Storing results from a table: those that were asked for, and earlier work."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from odsql import sql
from odsql.errors import InputError, count, log
from odsql.exchange.ask import pending
from odsql.exchange.columns import ResultColumns
from odsql.exchange.values import checked_values, held_values, require_variables
from odsql.plain import plain
from odsql.problem.spec import Setting
from odsql.problem.variables import CLOSE, as_type
from odsql.store.case import Case, Values
from odsql.store.rows import Answer, Evaluation
from odsql.store.writer import StudyWriter
from odsql.tables import Placed, ReadOptions, SourceTable, load_table

_ADVICE = "Fill it in, or give --stage or --set NAME=VALUE."


@dataclass
class Told:
    """How many rows were stored, replaced a result, were known already, or were left out."""

    stored: int = 0
    replaced: int = 0
    known: int = 0
    skipped: int = 0


class _OffGridError(InputError):
    """A row's variant is not one of the problem's."""


def tell(
    writer: StudyWriter,
    source: object,
    options: ReadOptions,
    origin: str,
    stage: int | None,
    given: Mapping[str, object] | None,
    replace: bool,
) -> Told:
    """Store every usable row, or on a fault none. `origin` is 'tell' or 'import'."""
    if not writer.problem.spec.evaluator:
        raise InputError(f"'{writer.problem.name}' has no [evaluator], so it has no outputs.")
    with sql.connect() as engine:
        table = load_table(engine, source, "results", options)
        teller = _Teller(writer, table, origin, stage, given or {}, replace)
        for batch in table.batches(engine):
            teller.store(batch)
    for stray in teller.strays:
        log.warning("Not stored: %s", stray)
    table.source.skipped(teller.empty, "no result")
    told = teller.told
    log.info(
        "%s stored, %d replaced, %d known already, %d left out.",
        *(count(told.stored, "result"), told.replaced, told.known, told.skipped),
    )
    return told


class _Teller:
    """Finds the case or the evaluation that each row is about, and stores the row's result."""

    def __init__(
        self,
        writer: StudyWriter,
        table: Placed,
        origin: str,
        stage: int | None,
        given: Mapping[str, object],
        replace: bool,
    ) -> None:
        self._writer, self._origin, self._replace = writer, origin, replace
        self._problem, self._source = writer.problem, table.source
        self._stage = self._problem.stage(stage or 1)
        self._columns = ResultColumns(writer, table)
        self._defaults = self._default_values(stage) | checked_values(self._problem, given, "set")
        self._asked = writer.cases(pending(writer)) if origin == "tell" else []
        self._checked = lru_cache(maxsize=100_000, typed=True)(self._check)
        self._lines: dict[int, int] = {}
        """The line of the table that gave each evaluation."""
        self.told = Told()
        self.strays: list[str] = []
        self.empty: list[int] = []

    def store(self, batch: SourceTable) -> None:
        cells = self._columns.cells(batch)
        rows = zip(*cells.values(), strict=True) if cells else [()] * len(batch)
        results: list[tuple[Case, Answer]] = []
        lines = []
        for line, row, answer in zip(batch.lines, rows, self._columns.answers(batch), strict=True):
            given = {name: cell for name, cell in zip(cells, row, strict=True) if cell is not None}
            if answer.status == "pending":
                self.empty.append(line)
                self.told.skipped += 1
                continue
            try:
                if self._origin == "tell" and "evaluation_id" in given:
                    self._reconcile(self._numbered(given, line), answer, line)
                else:
                    results.append((self._case(given, line), answer))
                    lines.append(line)
            except _OffGridError as stray:
                self.strays += [str(stray)][: 10 - len(self.strays)]
                self.told.skipped += 1
        self._store_cases(results, lines)

    def _store_cases(self, results: list[tuple[Case, Answer]], lines: list[int]) -> None:
        new = self._writer.record_new(results, self._origin) if results else {}
        self.told.stored += len(new)
        self._lines.update((number, lines[place]) for place, number in new.items())
        others = [place for place in range(len(results)) if place not in new]
        self._writer.find([results[place][0] for place in others])
        for place in others:
            case, answer = results[place]
            if found := self._writer.find([case])[0]:
                self._reconcile(self._writer.reuse(case, found), answer, lines[place])
            else:
                self._lines[self._writer.record(case, self._origin, answer)[0]] = lines[place]
                self.told.stored += 1

    def _reconcile(self, stored: Evaluation, answer: Answer, line: int) -> None:
        """Complete a pending evaluation, add to one that agrees, or replace one that conflicts."""
        writer, place = self._writer, self._source.place(line)
        if stored.status == "pending":
            writer.amend(stored._replace(origin=self._origin), answer)
            self.told.stored += 1
        elif not (difference := _difference(stored, answer)):
            own = json.loads(stored.outputs)
            for each in writer.sharing([stored]) if answer.outputs.keys() - own.keys() else ():
                writer.amend(
                    each, Answer(each.status, answer.outputs | own, each.error, each.seconds)
                )
            self.told.known += 1
        elif earlier := self._lines.get(stored.evaluation_id):
            other = self._source.place(earlier)
            raise InputError(f"{place} and {other} are one variant, but {difference}. Keep one.")
        elif not self._replace:
            raise InputError(
                f"{place} conflicts with stored evaluation {stored.evaluation_id}: {difference}. "
                "Nothing was stored. To let the table win, give --replace."
            )
        else:
            stored = writer.replace(stored, self._origin, answer)
            self.told.replaced += 1
        self._lines[stored.evaluation_id] = line

    def _check(self, name: str, cell: object, place: str = "") -> Setting:
        return checked_values(self._problem, {name: plain(cell)}, place)[name]

    def _case(self, cells: Mapping[str, Any], line: int) -> Case:
        problem, names = self._problem, [name for name in self._columns.inputs if name in cells]
        try:
            values = {name: self._checked(name, cells[name]) for name in names}
        except (InputError, TypeError):  # The second time names the line, and takes any cell.
            try:
                values = {n: self._check(n, cells[n], self._source.place(line)) for n in names}
            except InputError as error:
                raise _OffGridError(str(error)) from None
        asked = [case for case in self._asked if not self._mismatch(case, values)]
        if len(asked) == 1 and values.keys() >= set(problem.stage(asked[0].stage).vary):
            return asked[0]
        values = self._defaults | values
        if len(values) < len(problem.variables) + len(self._stage.parameters):
            place = self._source.place(line)
            require_variables(problem, values, f"It is missing in {place}. {_ADVICE}")
            missing = ", ".join(name for name in self._stage.parameters if name not in values)
            raise InputError(f"{place}: the stages differ in {missing}. {_ADVICE}")
        case = Case.of(problem, values, self._stage.number)
        for name in self._columns.catalogue_columns:
            if name in cells and not _same(own := case.inputs[name], cell := plain(cells[name])):
                place = self._source.place(line)
                raise _OffGridError(f"{place}: {name} is {cell}, but {own} in the catalogue.")
        return case

    def _numbered(self, cells: Mapping[str, Any], line: int) -> Evaluation:
        """Return the evaluation that a row names by its id, or the one that has replaced it."""
        writer, place, number = self._writer, self._source.place(line), cells["evaluation_id"]
        whole = as_type(number, "BIGINT")
        found = writer.numbered([whole] if isinstance(whole, int) and abs(whole) < 2**63 else [])
        if not found:
            raise InputError(
                f"{place}: there is no evaluation {number}. See `odsql ask --pending`."
            )
        given = {name: plain(cells[name]) for name in self._columns.inputs if name in cells}
        if name := self._mismatch(writer.cases(found)[0], given):
            raise InputError(
                f"{place}: evaluation {number} does not have {name} = {given[name]}. If the table "
                "was sorted in part or comes from another study, remove its evaluation_id column."
            )
        if found[0].retracted:
            same = "variant_id = ? and inputs = ? and model_version = ? and not retracted"
            found = writer.evaluations(same, [*found[0][1:3], found[0].model_version])
        if not found:
            raise _OffGridError(
                f"{place}: evaluation {number} was forgotten. `odsql import` takes it."
            )
        return found[0]

    def _mismatch(self, case: Case, values: Values) -> str | None:
        """Return the first name whose value is not the case's."""
        own = {**case.inputs, **case.variant}
        for name, given in values.items():
            # Two values of a variable may be nearly alike, as 'm' and 'M' are.
            variable = self._problem.variables.get(name)
            if variable and (position := variable.find(given)) is not None:
                if own.get(name, given) != variable.value(position):
                    return name
            elif name in own and not _same(own[name], given):
                return name
        return None

    def _default_values(self, stage: int | None) -> dict[str, Setting]:
        problem = self._problem
        if stage is not None or len(problem.stages) == 1:
            return held_values(self._writer.reader(), self._stage) | self._stage.parameters
        return {
            name: value
            for name, value in self._stage.parameters.items()
            if name not in problem.inputs
            or all(other.parameters[name] == value for other in problem.stages)
        }


def _same(stored: object, given: object) -> bool:
    if isinstance(stored, int) and isinstance(given, int):
        return stored == given
    if isinstance(stored, int | float) and isinstance(number := as_type(given, "DOUBLE"), float):
        both_nan = math.isnan(stored) and math.isnan(number)
        return both_nan or math.isclose(stored, number, rel_tol=CLOSE)
    return str(stored).casefold() == str(given).casefold()


def _difference(stored: Evaluation, answer: Answer) -> str | None:
    if (stored.status == "ok") != (answer.status == "ok"):
        return f"the status is {answer.status} against {stored.status}"
    own = json.loads(stored.outputs)
    for name, value in answer.outputs.items():
        if own.get(name) is not None and not _same(own[name], value):
            return f"{name} is {value} against {own[name]}"
    return None
