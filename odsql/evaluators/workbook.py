"""The `workbook` evaluator: a spreadsheet, recalculated in memory. Its file is never written."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from odsql.errors import InputError, suggest
from odsql.evaluators.accepting import Expected
from odsql.evaluators.base import Evaluator, Model
from odsql.evaluators.digest import by_label
from odsql.evaluators.recalculation import (
    ENDLESS,
    Calculator,
    Cell,
    address,
    area,
    checked,
    is_same,
    library,
    opened,
    write,
)
from odsql.evaluators.values import Failure
from odsql.execution.base import Evaluate, Inputs, Job, Pool, Result
from odsql.execution.failures import failed
from odsql.problem.names import split_name

if TYPE_CHECKING:
    from ironcalc import Model as Book

    from odsql.execution.factory import Placement

Places = dict[str, list[Cell]]


class WorkbookEvaluator(Evaluator):
    KEYS = ("timeout", "cells")

    def check(self, remote: bool) -> None:
        self._job()

    def parts(self) -> dict[str, str | Path]:
        outputs = {name: output.cell for name, output in self.model.outputs.items() if output.cell}
        cells = {name.lower(): cell for name, cell in (self.model.spec.cells | outputs).items()}
        return {"cells": repr(sorted(cells.items())), **self.live_parts()}

    def live_parts(self) -> dict[str, Path]:
        return by_label([self.model.here / str(self.model.spec.workbook)], self.model.here)

    def open_pool(self, placement: "Placement") -> Pool:
        return placement.open(self._job(), self.model.spec.timeout)

    def _job(self) -> "WorkbookJob":
        model = self.model
        content, unrepeatable, whole_columns = checked(model.here / str(model.spec.workbook))
        book = opened(content)
        layout = _Layout(model, book)
        inputs = layout.inputs()
        outputs = layout.outputs()
        required = frozenset({*model.outputs, *model.needed})
        for cell, function in unrepeatable.items():
            if name := _depends_on(book, cell, {name: outputs[name] for name in required}):
                raise InputError(
                    f"{model.spec.workbook}: '{name}' depends on {function} in "
                    f"{address(book, cell)}, so no result could be repeated. Put a value there."
                )
        ragged = frozenset(
            name for name, output in model.outputs.items() if output.ragged or output.against
        )
        return WorkbookJob(
            book.to_bytes(), whole_columns, inputs, outputs, required, ragged, Expected.of(model)
        )


def _depends_on(book: "Book", cell: Cell, outputs: Places) -> str | None:
    """Put an error in a cell for good, and name an output that this changes."""
    before = {each: book.get_cell_value(*each) for cells in outputs.values() for each in cells}
    book.update_cell_with_formula(*cell, "=NA()")
    book.evaluate()
    changed = {each for each in before if not is_same(book.get_cell_value(*each), before[each])}
    return next((name for name in sorted(outputs) if changed.intersection(outputs[name])), None)


class _Layout:
    """Finds the cells of a model's inputs and outputs."""

    def __init__(self, model: Model, book: "Book") -> None:
        self._model, self._book, self._file = model, book, model.spec.workbook
        self._cells = {name.lower(): cell for name, cell in model.spec.cells.items()}
        self._names: dict[str, set[str]] = {}
        self._spellings: dict[str, str] = {}
        for defined in book.get_defined_name_list():
            self._names.setdefault(defined["name"].lower(), set()).add(defined["formula"])
            self._spellings[defined["name"].lower()] = defined["name"]

    def inputs(self) -> Places:
        """An input that should have reached the workbook, and does not, is refused."""
        model = self._model
        places: Places = {}
        known = [*model.inputs, *model.names, *model.outputs, *model.needed]
        for name in self._cells.keys() - {each.lower() for each in known}:
            raise InputError(f"[evaluator] cells: '{name}' is no input. {suggest(name, known)}")
        for name in model.inputs:
            variable, column = split_name(name)
            spellings = [name, f"{variable}_{column}"] if column else [name]
            # A catalogue variable on its own stands for its key.
            spellings += [variable] * (column == model.keys.get(variable, 0))
            if cells := self._find(spellings):
                self._check_input(name, cells, places)
                places[name] = cells
        for name in model.inputs:
            if name not in places and self._is_wanted(name, places):
                raise InputError(
                    f"{self._file} has no cell named '{name}'. Name one so, give it under "
                    f"[evaluator] cells, or list under `inputs` only what the workbook reads. "
                    f"{suggest(name, self._spellings.values())}"
                )
        return places

    def outputs(self) -> Places:
        """Without `[outputs]`, each name of a formula is one."""
        model, places = self._model, {}
        for name in dict.fromkeys((*model.outputs, *model.needed)):
            given = model.outputs[name].cell if name in model.outputs else None
            if not (cells := self._area(name, given) if given else self._find([name])):
                raise InputError(
                    f"{self._file} has no cell named '{name}'. Name one so, or give it a `cell` "
                    f"under [outputs]. {suggest(name, self._spellings.values())}"
                )
            places[name] = cells
        taken = {name.lower() for name in (*places, *model.inputs, *model.names)}
        for name, references in {} if model.outputs else self._names.items():
            cells = area(self._book, min(references)) if len(references) == 1 else None
            is_free = name not in taken and not name.startswith("_") and "." not in name
            if cells and is_free and self._book.get_cell_formula(*cells[0]):
                places[self._spellings[name]] = cells
        return places

    def _find(self, spellings: list[str]) -> list[Cell] | None:
        folded = [name.lower() for name in spellings]
        if name := next(filter(self._cells.__contains__, folded), None):
            return self._area(name, self._cells[name])
        name = next(filter(self._names.__contains__, folded), None)
        return self._area(name, name) if name else None

    def _area(self, name: str, reference: str) -> list[Cell]:
        """`reference` is an address, or a defined name."""
        meant, *others = sorted(self._names.get(reference.lower(), [reference]))
        if others:
            raise InputError(
                f"{self._file}: '{reference}' names both {meant} and {others[0]}. Rename one."
            )
        if not (cells := area(self._book, meant)):
            sheets = ", ".join(sheet["name"] for sheet in self._book.get_worksheets_properties())
            raise InputError(
                f"{self._file}: '{name}' is at {meant}, which is no cell, row or column there. "
                f"Write it as Sheet!B2 or Sheet!B2:B9. The sheets are {sheets}."
            )
        return cells

    def _check_input(self, name: str, cells: list[Cell], others: Places) -> None:
        where = f"{self._file}: '{name}' goes to {address(self._book, cells[0])}"
        length = self._model.lengths.get(split_name(name)[0], 1)
        if len(cells) != length:
            raise InputError(f"{where}, of {len(cells)} cells, but it needs {length}.")
        for cell in cells:
            if re.search(r"[^\W\d]", formula := self._book.get_cell_formula(*cell) or ""):
                raise InputError(
                    f"{where}, and would replace the formula {formula}. Put a value there."
                )
        for other in (other for other in others if set(others[other]) & set(cells)):
            raise InputError(f"{where}, and so does '{other}'. Give each its own cell.")

    def _is_wanted(self, name: str, places: Places) -> bool:
        """Return whether an input must have a cell. A catalogue may have columns to spare."""
        model, (variable, column) = self._model, split_name(name)
        if name.lower() in (each.lower() for each in model.spec.inputs or ()):
            return True
        if not any(split_name(other)[0] == variable for other in places):
            return variable not in model.in_formulas or model.spec.inputs is not None
        # A value under the column's name alone was surely meant to follow the catalogue.
        namesake = area(self._book, min(self._names.get(column.lower(), [""])))
        if not namesake or any(namesake == cells for cells in places.values()):
            return False
        return model.spec.inputs is None and not self._book.get_cell_formula(*namesake[0])


@dataclass(frozen=True)
class WorkbookJob(Job):
    book: bytes
    whole_columns: dict[Cell, str]
    inputs: Places
    outputs: Places
    required: frozenset[str]
    """The outputs in which an error fails the evaluation."""
    ragged: frozenset[str]
    """The lists that end at their last cell that is not empty."""
    expected: Expected

    def load(self) -> Evaluate:
        return partial(self._evaluate, Calculator(opened(self.book), self.whole_columns))

    def _evaluate(self, calculator: Calculator, inputs: Inputs, folder: Path | None) -> Result:
        began, book = time.perf_counter(), calculator.book
        for name, cells in self.inputs.items():
            values = _values(inputs, name)
            for place, cell in enumerate(cells):
                write(book, cell, values[place] if place < len(values) else None)
        if not calculator.evaluate():
            return failed(f"In the workbook, {ENDLESS}")
        found = {name: self._read(book, name) for name in self.outputs}
        errors = (found[n] for n in found if n in self.required and isinstance(found[n], Failure))
        error = next(errors, None)
        result = failed(str(error)) if error else self.expected.accept(found)
        return replace(result, seconds=time.perf_counter() - began)

    def _read(self, book: "Book", name: str) -> Any:
        cells, error = self.outputs[name], library().CellType.ErrorValue
        values = [book.get_cell_value(*cell) for cell in cells]
        for cell, value in zip(cells, values, strict=True):
            if book.get_cell_type(*cell) == error:
                return Failure(f"Output '{name}' is {value} in {address(book, cell)}.")
        values = [None if value == "" else value for value in values]
        while name in self.ragged and values and values[-1] is None:
            values.pop()
        return values if len(cells) > 1 else next(iter(values), None)


def _values(inputs: Inputs, name: str) -> list[Any]:
    """Return what a name like 'tube.area' holds, as one value for each member."""
    variable, column = split_name(name)
    value = inputs[variable]
    if column and isinstance(value, Mapping):
        value, column = value[column], ""
    members = list(value) if isinstance(value, list | tuple) else [value]
    return [row and row[column] for row in members] if column else members
