"""Storing results from a table: those that were asked for, and earlier work."""

import gc
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from odsql import sql
from odsql.decision.scope import describe
from odsql.errors import InputError, count, log
from odsql.exchange.ask import pending
from odsql.exchange.columns import ResultColumns, under_own_names
from odsql.exchange.row_cases import RowCases, catalogue_fault, is_same, mismatch, row_values
from odsql.exchange.values import checked_values, held_values
from odsql.problem.names import member_name
from odsql.problem.read_variants import in_named_scenarios, scenario_column
from odsql.problem.spec import Setting
from odsql.problem.stage import Stage
from odsql.problem.values import overlaid
from odsql.problem.variables import Range, as_type
from odsql.problem.variant_table import VariantRows
from odsql.run.shapes import ShapeCheck
from odsql.store.case import Case
from odsql.store.rows import Answer, Evaluation
from odsql.store.writer import StudyWriter
from odsql.tables import Loaded, ReadOptions, SourceTable, format_column, load_table
from odsql.tables.formatting import SHOWN_MEMBERS

_MOST_NAMED = 10
"""The most rows that get a notice of their own for being left out."""


@dataclass
class Told:
    """How many rows were stored, replaced a result, were known already, or were left out."""

    stored: int = 0
    replaced: int = 0
    known: int = 0
    skipped: int = 0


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
        table = under_own_names(load_table(engine, source, "results", options), writer.problem)
        teller = _Teller(writer, table, origin, stage, given or {}, replace, nearest)
        for batch in table.batches(engine):
            teller.store(batch)
    for stray in teller.strays:
        log.warning("Not stored: %s", stray)
    if teller.assumed:
        log.warning(
            "The table names no scenario, so its rows count for %s. For another, add a column "
            "odsql_scenario, or give --set scenario=NAME.",
            describe(teller.assumed),
        )
    if teller.shape_fault:
        log.warning("%s", teller.shape_fault)
    for variable, moves in teller.moves.items():
        log.warning(
            "%s: moved %s to the nearest step of %g, by %.3g on average and %.3g at most.",
            *(variable.name, count(len(moves), "value"), variable.stride),
            *(math.fsum(moves) / len(moves), max(moves)),
        )
    table.source.skipped(teller.crowded, "its step has a result already")
    table.source.skipped(teller.empty, "no result")
    told = teller.told
    log.info(
        "%s stored, %d replaced, %d known already, %d left out.",
        *(count(told.stored, "result"), told.replaced, told.known, told.skipped),
    )
    return told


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
        self._writer, self._origin, self._replace = writer, origin, replace
        self._problem, self._source = writer.problem, table.source
        self._columns = ResultColumns(writer, table, nearest=nearest)
        own = self._problem.stage(stage or 1)
        defaults = self._default_values(own, is_chosen=stage is not None)
        scenario, given = self._problem.split_scenario(given, "set")
        checked = checked_values(self._problem, given, "set")
        self._parameters = own.parameters | checked
        defaults = overlaid(defaults, self._problem.scenarios.get(scenario or "", {}), checked)
        asked = writer.cases(pending(writer)) if origin == "tell" else []
        names_scenarios = scenario_column(self._problem, table.columns)
        self._mend = "Keep one."
        """The advice for two rows that disagree on one evaluation."""
        if self._problem.scenarios and not names_scenarios:
            self._mend = (
                "If they are of different scenarios, add a column odsql_scenario that names each "
                f"row's, such as '{next(iter(self._problem.scenarios))}'. Otherwise keep one."
            )
        named = scenario or names_scenarios
        stated = {*self._columns.variants.columns, *checked}
        self.assumed = {
            name: defaults[name]
            for name in self._problem.scenario_parameters
            if origin == "import" and not named and name not in stated and name in defaults
        }
        """The parameters that tell the scenarios apart, where nothing gave them."""
        self._cases = RowCases(self._problem, own.number, defaults, asked)
        self._lines: dict[int, int] = {}
        """The line of the table that gave each evaluation."""
        self._moved: set[int] = set()
        """The lines of the present batch whose numbers were moved to a step."""
        self._shapes = ShapeCheck(writer)
        self.shape_fault: str | None = None
        self.told = Told()
        self.strays: list[str] = []
        self.empty: list[int] = []
        self.crowded: list[int] = []
        """The lines that were moved to a variant that has a result already."""
        self.moves: dict[Range, list[float]] = defaultdict(list)

    def store(self, batch: SourceTable) -> None:
        answers, rows = self._columns.answers(batch), self._columns.variants.read(batch)
        values = in_named_scenarios(self._problem, batch, rows.whole(), self._parameters)
        lines, indices = batch.lines, []
        ids = batch[self._columns.ids] if self._origin == "tell" and self._columns.ids else None
        for index, answer in enumerate(answers):
            if answer.status == "pending":
                self.empty.append(lines[index])
                self.told.skipped += 1
            elif ids and ids[index] is not None:
                if stored := self._numbered(ids[index], row_values(values, index), lines[index]):
                    self._reconcile(stored, answer, lines[index])
            elif index in rows.strays:
                self._leave_out(lines[index], rows.strays[index])
            else:
                indices.append(index)
        cases = dict(zip(indices, self._cases.of(batch, values, indices), strict=True))
        for name, column in self._columns.catalogue_columns.items():
            for index, cell in enumerate(batch[column]):
                if index in cases and (fault := catalogue_fault(cases[index], name, cell)):
                    self._leave_out(lines[index], fault)
                    del cases[index]
        if any(rows.moves.values()):
            cases = self._nearest_of_each(cases, rows, answers, batch)
        results = [(case, answers[index]) for index, case in cases.items()]
        self._store_cases(results, [lines[index] for index in cases])
        if not self.shape_fault and self._writer.columns.has_list_outputs:
            succeeded = ((i, each) for i, each in enumerate(answers) if each.status == "ok")
            faults = ((i, self._shapes.fault(answer.outputs)) for i, answer in succeeded)
            self.shape_fault = next((f"{batch.place(i)}: {f}" for i, f in faults if f), None)

    def _leave_out(self, line: int, why: str) -> None:
        self.told.skipped += 1
        if len(self.strays) < _MOST_NAMED:
            self.strays.append(f"{self._source.place(line)}: {why}")

    def _nearest_of_each(
        self, cases: dict[int, Case], rows: VariantRows, answers: list[Answer], batch: SourceTable
    ) -> dict[int, Case]:
        """Of the rows that were moved to one variant, keep the success that was moved least."""
        distances = dict.fromkeys(cases, 0.0)
        for member, moves in rows.moves.items():
            assert isinstance(member.variable, Range)
            for index in moves.keys() & cases.keys():
                distances[index] += (moves[index] / member.variable.stride) ** 2
                self.moves[member.variable].append(moves[index])
        self._moved = {batch.lines[index] for index in cases if distances[index]}
        best: dict[str, int] = {}
        for index in sorted(
            cases, key=lambda i: (distances[i] > 0, answers[i].status != "ok", distances[i])
        ):
            best.setdefault(cases[index].identity, index)
        kept = {
            i: case for i, case in cases.items() if not distances[i] or best[case.identity] == i
        }
        self.crowded += [batch.lines[index] for index in cases if index not in kept]
        self.told.skipped += len(cases) - len(kept)
        return kept

    def _store_cases(self, results: list[tuple[Case, Answer]], lines: list[int]) -> None:
        new = self._writer.record_new(results, self._origin) if results else {}
        self.told.stored += len(new)
        self._lines.update((number, lines[place]) for place, number in new.items())
        others = [place for place in range(len(results)) if place not in new]
        self._writer.find([results[place][0] for place in others])
        for place in others:
            case, answer = results[place]
            if found := self._writer.find([case])[0]:
                own = self._writer.reuse(case, found)
                if found.evaluation_id in self._lines:
                    self._lines.setdefault(own.evaluation_id, self._lines[found.evaluation_id])
                self._reconcile(own, answer, lines[place])
            else:
                self._lines[self._writer.record(case, self._origin, answer).evaluation_id] = lines[
                    place
                ]
                self.told.stored += 1

    def _reconcile(self, stored: Evaluation, answer: Answer, line: int) -> None:
        """Complete a pending evaluation, add to one that agrees, or replace one that conflicts."""
        writer, place = self._writer, self._source.place(line)
        if stored.status == "pending":
            writer.amend(stored._replace(origin=self._origin), answer)
            self.told.stored += 1
        elif not (difference := _difference(stored, answer)):
            own = json.loads(stored.outputs)
            added = {name: value for name, value in answer.outputs.items() if own.get(name) is None}
            for each in writer.sharing([stored]) if added else ():
                writer.amend(each, Answer(each.status, own | added, each.error, each.seconds))
            self.told.known += 1
        elif line in self._moved and (stored.evaluation_id in self._lines or not self._replace):
            self.crowded.append(line)
            self.told.skipped += 1
            return
        elif earlier := self._lines.get(stored.evaluation_id):
            other = self._source.place(earlier)
            raise InputError(f"{place} and {other} are one variant, but {difference}. {self._mend}")
        elif not self._replace:
            raise InputError(
                f"{place} conflicts with stored evaluation {stored.evaluation_id}: {difference}. "
                "Nothing was stored. To let the table win, give --replace."
            )
        else:
            stored = writer.replace(stored, self._origin, answer)
            self.told.replaced += 1
        self._lines[stored.evaluation_id] = line

    def _numbered(self, number: Any, given: dict[str, Setting], line: int) -> Evaluation | None:
        """Return the evaluation that a row names by its id, or the one that has replaced it."""
        writer, place, whole = self._writer, self._source.place(line), as_type(number, "BIGINT")
        found = writer.numbered([whole] if isinstance(whole, int) and abs(whole) < 2**63 else [])
        if not found:
            raise InputError(
                f"{place}: there is no evaluation {number}. See `odsql ask --pending`."
            )
        if name := mismatch(self._problem, writer.cases(found)[0], given):
            raise InputError(
                f"{place}: evaluation {number} does not have {name} = {given[name]}. If the table "
                "was sorted in part or comes from another study, remove its evaluation_id column."
            )
        if found[0].retracted:
            same = "variant_id = ? and inputs = ? and model_version = ? and not retracted"
            [old] = found
            found = writer.evaluations(same, [old.variant_id, old.inputs, old.model_version])
        if not found:
            self._leave_out(line, f"evaluation {number} was forgotten. `odsql import` takes it.")
        return found[0] if found else None

    def _default_values(self, stage: Stage, *, is_chosen: bool) -> dict[str, Setting]:
        """Return the values for what a table lacks. Where the stages differ, one must be chosen."""
        problem = self._problem
        if is_chosen or len(problem.stages) == 1:
            return held_values(self._writer.reader(), stage) | stage.parameters
        return {
            name: value
            for name, value in stage.parameters.items()
            if name not in problem.inputs
            or all(other.parameters[name] == value for other in problem.stages)
        }


def _difference(stored: Evaluation, answer: Answer) -> str | None:
    if (stored.status == "ok") != (answer.status == "ok"):
        return f"the status is {answer.status} against {stored.status}"
    own = json.loads(stored.outputs)
    for name, value in answer.outputs.items():
        if own.get(name) is not None and not is_same(own[name], value):
            return _contrast(name, value, own[name])
    return None


def _contrast(name: str, new: Any, old: Any) -> str:
    """Spell two values that differ. Of two lists, only the first member that differs is given."""
    if isinstance(new, list | tuple) and isinstance(old, list | tuple):
        if len(new) != len(old):
            return f"{name} has {count(len(new), 'member')} against {len(old):,}"
        for index, pair in enumerate(zip(new, old, strict=True), 1):
            if not is_same(*pair):
                return _contrast(member_name(name, index), *pair)
    ours, theirs = (cell or "empty" for cell in format_column([new, old], SHOWN_MEMBERS))
    return f"{name} is {ours} against {theirs}"
