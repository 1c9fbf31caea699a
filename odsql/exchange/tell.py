"""Storing results from a table: those that were asked for, and earlier work."""

import gc
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from odsql import sql
from odsql.errors import InputError, count, log
from odsql.exchange.asked_order import AskedOrder
from odsql.exchange.columns import ResultColumns, under_own_names
from odsql.exchange.draw_rows import DrawRows, stated_draws
from odsql.exchange.ledger import Ledger, Told
from odsql.exchange.row_cases import (
    Cells,
    Requests,
    catalogue_fault,
    mismatch,
    row_cases,
    row_values,
)
from odsql.problem.case import Case
from odsql.problem.problem import Problem
from odsql.problem.read_variants import always_given, in_named_scenarios, scenario_column
from odsql.problem.scenarios import Scenario
from odsql.problem.spec import Setting
from odsql.problem.values import overlaid
from odsql.problem.variables import Range, as_type
from odsql.problem.variant_table import VariantRows
from odsql.store.draw_lists import draw_for_results
from odsql.store.naming import held_values
from odsql.store.rows import Answer, Evaluation
from odsql.store.writer import StudyWriter
from odsql.tables import Loaded, ReadOptions, SourceTable, load_table

_MOST_NAMED = 10
"""The most rows that get a notice of their own for being left out."""


def tell(
    writer: StudyWriter,
    source: object,
    options: ReadOptions,
    origin: str,
    stage: int | None,
    given: Mapping[str, object] | None,
    replace: bool,
    nearest: bool = False,
) -> Told:
    """Store every usable row, or on a fault none. `origin` is 'tell' or 'import'.

    With `nearest`, a number between two steps of a range counts for the nearer one.
    """
    if not writer.problem.spec.evaluator:
        raise InputError(f"'{writer.problem.name}' has no [evaluator], so it has no outputs.")
    with sql.borrow() as engine, _without_garbage_collection():
        table = load_table(engine, source, "results", options, inputs=always_given(writer.problem))
        table = under_own_names(table, writer.problem)
        teller = _Teller(writer, table, origin, stage, given or {}, replace, nearest)
        for batch in table.batches(engine):
            teller.store(batch)
        teller.close()
    teller.remark()
    return teller.ledger.told


def _alike(problem: Problem, scenarios: list[Scenario]) -> dict[str, Setting]:
    """Return the inputs that scenarios set, with None for those in which these ones differ."""
    names = (name for name in problem.scenario_parameters if name in problem.inputs)
    values = {name: {each.parameters[name] for each in scenarios} for name in names}
    return {name: own.pop() if len(own) == 1 else None for name, own in values.items()}


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Rows make no cycles, and searching millions of them for one takes a quarter of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Teller:
    """Finds the case or the evaluation that each row is about, and stores the row's result."""

    def __init__(
        self,
        writer: StudyWriter,
        table: Loaded,
        origin: str,
        stage: int | None,
        given: Mapping[str, object],
        replace: bool,
        nearest: bool,
    ) -> None:
        self._writer, self._problem, self._source = writer, writer.problem, table.source
        self._columns = ResultColumns(writer, table, nearest=nearest)
        self._stage = self._problem.stage(stage or 1)
        scenario, given = self._problem.split_scenario(given, "set")
        self._given = self._problem.values_of(given, "set")
        self._named = self._problem.scenarios.get(scenario or "")
        """What the scenario of all rows sets, if `given` names one."""
        defaults = self._default_values(is_chosen=stage is not None)
        own = [
            each for s in ([self._stage] if stage else self._problem.stages) for each in s.scenarios
        ]
        alike = _alike(self._problem, own) if self._named is None else self._named
        self._defaults = overlaid(defaults | alike, self._given)
        self._naming = scenario_column(self._problem, table.columns)
        self._order = AskedOrder(writer, self._columns.keyed)
        self._requests = Requests(writer, self._order) if origin == "tell" else None
        self.ledger = Ledger(writer, table.source, origin, replace=replace)
        has_draws = self._problem.uncertainty.has_draws
        self._draws = DrawRows(writer, self.ledger) if has_draws else None
        self._strays: list[str] = []
        self._empty: list[int] = []
        self._moved: set[int] = set()
        """The lines of the present batch whose numbers were moved to a step."""
        self._moves: dict[Range, list[float]] = defaultdict(list)

    def store(self, batch: SourceTable) -> None:
        answers, rows = self._columns.answers(batch), self._columns.variants.read(batch)
        stated, lines, indices = rows.whole(), batch.lines, []
        cells = in_named_scenarios(
            self._problem, batch, stated, self._stage.parameters | self._given
        )
        ids = batch[self._columns.ids] if self._requests and self._columns.ids else None
        draws = stated_draws(batch)
        if self._draws and self._columns.ids:
            self._draws.see_ids(lines, batch[self._columns.ids])
        for index, answer in enumerate(answers):
            if answer.status == "pending":
                self._empty.append(lines[index])
                self.ledger.told.skipped += 1
            elif ids and ids[index] is not None:
                self._tell(ids[index], row_values(stated, index), answer, lines[index])
            elif index in rows.strays:
                self._leave_out(lines[index], rows.strays[index])
            elif asked := self._asked(batch, index, stated, cells, answer, draws[index]):
                self._tell(asked.evaluation_id, row_values(stated, index), answer, lines[index])
            else:
                indices.append(index)
        found = row_cases(self._problem, self._stage.number, self._defaults, batch, cells, indices)
        cases = dict(zip(indices, found, strict=True))
        self._leave_out_contradictions(cases, batch)
        if any(rows.moves.values()):
            cases = self._nearest_of_each(cases, rows, answers, batch)
        if self._draws:
            cases = {
                i: self._draws.placed(case, answers[i], draws[i], lines[i])
                for i, case in cases.items()
            }
        self._writer.find(list(cases.values()))
        for index, case in cases.items():
            line = lines[index]
            self.ledger.store(case, answers[index], line, is_moved=line in self._moved)

    def close(self) -> None:
        self.ledger.close()
        if self._draws:
            self._draws.keep_ids()
            draw_for_results(self._writer)

    def remark(self) -> None:
        """Say what was stored, and what was not."""
        ledger, told = self.ledger, self.ledger.told
        for stray in self._strays:
            log.warning("Not stored: %s", stray)
        if unfit := [each for each in self._writer.judge().values() if each.status != "ok"]:
            line = ledger.lines.get(unfit[0].evaluation_id)
            first = self._source.place(line) if line else f"evaluation {unfit[0].evaluation_id}"
            failures = count(len(unfit), "failure")
            log.warning("This makes %s, the first in %s: %s", failures, first, unfit[0].error)
        for variable, moves in self._moves.items():
            log.warning(
                "%s: moved %s to the nearest step of %g, by %.3g on average and %.3g at most.",
                *(variable.name, count(len(moves), "value"), variable.stride),
                *(math.fsum(moves) / len(moves), max(moves)),
            )
        if self._draws:
            self._draws.remark()
        self._source.skipped(ledger.crowded, "its step has a result already")
        self._source.skipped(sorted(ledger.retried), "failed, but succeeded in another row")
        self._source.skipped(self._empty, "no result")
        log.info(
            "%s stored, %d replaced, %d known already, %d left out.",
            *(count(told.stored, "result"), told.replaced, told.known, told.skipped),
        )

    def _asked(
        self,
        batch: SourceTable,
        index: int,
        stated: Cells,
        cells: Cells,
        answer: Answer,
        draw: int | None,
    ) -> Evaluation | None:
        """Return the evaluation that was asked for with a row's values, if there is one."""
        if not self._requests:
            return None
        given, scenario = overlaid(self._given, row_values(stated, index)), None
        is_named = self._named is not None or (
            self._naming and batch[self._naming][index] is not None
        )
        if is_named and (unstated := set(self._problem.scenario_parameters) - given.keys()):
            whole = overlaid(self._defaults, row_values(cells, index))
            unstated -= self._problem.uncertainty.parameters.keys()
            scenario = {name: whole.get(name) for name in unstated}
        return self._requests.answered(given, scenario, answer, draw, batch.place(index))

    def _leave_out(self, line: int, why: str) -> None:
        self.ledger.told.skipped += 1
        if len(self._strays) < _MOST_NAMED:
            self._strays.append(f"{self._source.place(line)}: {why}")

    def _leave_out_contradictions(self, cases: dict[int, Case], batch: SourceTable) -> None:
        """Drop the cases whose rows repeat a catalogue's cell with another value."""
        for name, column in self._columns.catalogue_columns.items():
            for index, cell in enumerate(batch[column]):
                case = cases.get(index)
                if case and (fault := catalogue_fault(self._problem, case, name, cell)):
                    self._leave_out(batch.lines[index], fault)
                    del cases[index]

    def _nearest_of_each(
        self, cases: dict[int, Case], rows: VariantRows, answers: list[Answer], batch: SourceTable
    ) -> dict[int, Case]:
        """Of the rows that were moved to one variant, keep the success that was moved least."""
        distances = dict.fromkeys(cases, 0.0)
        for member, moves in rows.moves.items():
            assert isinstance(member.variable, Range)
            for index in moves.keys() & cases.keys():
                distances[index] += (moves[index] / member.variable.stride) ** 2
                self._moves[member.variable].append(moves[index])
        self._moved = {batch.lines[index] for index in cases if distances[index]}
        best: dict[str, int] = {}
        for index in sorted(
            cases, key=lambda i: (distances[i] > 0, answers[i].status != "ok", distances[i])
        ):
            best.setdefault(cases[index].identity, index)
        kept = {
            i: case for i, case in cases.items() if not distances[i] or best[case.identity] == i
        }
        self.ledger.crowded += [batch.lines[index] for index in cases if index not in kept]
        self.ledger.told.skipped += len(cases) - len(kept)
        return kept

    def _tell(self, number: Any, given: dict[str, Setting], answer: Answer, line: int) -> None:
        """Give a result to the evaluation with this id, or to the one that has replaced it."""
        writer, place, whole = self._writer, self._source.place(line), as_type(number, "BIGINT")
        found = writer.numbered([whole] if isinstance(whole, int) and abs(whole) < 2**63 else [])
        if not found:
            raise InputError(
                f"{place}: there is no evaluation {number}. See `odsql ask --pending`."
            )
        self._order.require_members(found[0], given | answer.outputs, place)
        given = self._order.as_asked(found[0], given)
        answer = answer._replace(outputs=self._order.as_asked(found[0], answer.outputs))
        if name := mismatch(self._problem, writer.values(found)[0], given):
            raise InputError(
                f"{place}: evaluation {number} does not have {name} = {given[name]}. If the table "
                "was sorted in part or comes from another study, remove its evaluation_id column."
            )
        if found[0].retracted:
            same = "variant_id = ? and inputs = ? and model_version = ? and not retracted"
            [old] = found
            found = writer.evaluations(same, [old.variant_id, old.inputs, old.model_version])
        if found:
            self.ledger.reconcile(found[0], answer, line)
        else:
            self._leave_out(line, f"evaluation {number} was forgotten. `odsql import` takes it.")

    def _default_values(self, *, is_chosen: bool) -> dict[str, Setting]:
        """Return the values for what a table lacks. Where the stages differ, one must be chosen."""
        problem, stage = self._problem, self._stage
        if is_chosen or len(problem.stages) == 1:
            return held_values(self._writer.reader(), stage) | stage.parameters
        return {
            name: value
            for name, value in stage.parameters.items()
            if name not in problem.inputs
            or all(other.parameters[name] == value for other in problem.stages)
        }
