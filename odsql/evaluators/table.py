"""The `table` evaluator: results that exist already, looked up by their inputs."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, NamedTuple

from odsql.errors import InputError, log
from odsql.evaluators.base import Evaluator, Model
from odsql.evaluators.digest import by_label
from odsql.evaluators.result_rows import ResultReader
from odsql.evaluators.values import declared_outputs, number
from odsql.execution.base import Inputs, Pool, Result
from odsql.execution.factory import Placement
from odsql.execution.failures import failed
from odsql.problem.matching import is_same_number
from odsql.problem.names import member_name, split_name
from odsql.problem.variables import CLOSE
from odsql.problem.variant_table import VariantColumns
from odsql.tables import ReadOptions, SourceTable, read_table


class TableEvaluator(Evaluator):
    KEYS = ("read",)

    def check(self, remote: bool) -> None:
        RowFinder(self.model)

    def parts(self) -> dict[str, str | Path]:
        return {**by_label([self.model.here / str(self.model.spec.table)], self.model.here)}

    def open_pool(self, placement: Placement) -> Pool:
        """Look variants up in this thread, wherever the user would have them evaluated."""
        finder = RowFinder(self.model)
        finder.tell_of_unmatched()
        return Placement().open_in_process(finder)


class _Key(NamedTuple):
    """One of the inputs by which a row is found."""

    name: str
    member: int | None
    """For a member of an array, its index from 1."""
    cells: list[Hashable]
    key_of: Callable[[Any], Hashable]
    """Turns the input's value into the form that `cells` have."""


class RowFinder:
    """Finds a variant's row by the columns that are named after inputs. The others are outputs."""

    def __init__(self, model: Model) -> None:
        assert model.spec.table is not None
        self._name = model.spec.table
        table = self._table = read_table(model.here / self._name, ReadOptions.of(model.spec.read))
        self._keys, inputs = _keys(table, model)
        if not self._keys:
            raise InputError(
                f"{self._name} has no column named after an input ({', '.join(model.names)}). "
                f"Its columns are {', '.join(table.columns[:20])}."
            )
        declared = declared_outputs(model)
        named: dict[str, str | list[str]] = {}
        for name in dict.fromkeys((*model.outputs, *model.needed)):
            is_array = name in model.outputs and model.outputs[name].of is not None
            if found := table.finder.find_array(name, is_array):
                named[name] = found
            elif name in model.outputs:
                table.column(name)
        reader = ResultReader(table, named, inputs, declared, results=named)
        reader.keep_as_outputs(reader.seconds, None if reader.status else reader.error)
        self._results = reader.read(table)
        table.require_units({name: output.unit for name, output in declared.items() if output.unit})
        if not reader.outputs:
            raise InputError(f"{self._name} has only columns of inputs. Add those of the outputs.")
        self._indexes: dict[tuple[int, ...], dict[tuple[Hashable, ...], list[int]]] = {}
        matched = {split_name(key.name)[0] for key in self._keys}
        self._unmatched = [name for name in model.names if name not in matched]
        for name in model.inputs:
            own = split_name(name)[0]
            if own not in matched and _varies(model, name):
                raise InputError(
                    f"{self._name} has no column for '{own}', so all its values would get the same "
                    "result. Add one, or leave it out of [evaluator] `inputs`."
                )

    def tell_of_unmatched(self) -> None:
        if self._unmatched:
            names = ", ".join(self._unmatched)
            log.warning("%s has no column for %s, which changes no result.", self._name, names)

    def __call__(self, inputs: Inputs, folder: Path | None) -> Result:
        values = [_input(inputs, key) for key in self._keys]
        variant = ", ".join(
            f"{member_name(key.name, key.member) if key.member else key.name}={value}"
            for key, value in zip(self._keys, values, strict=True)
        )
        # An inactive variable has an empty cell. If no row has that, it fits any.
        active = tuple(place for place, value in enumerate(values) if value is not None)
        rows = self._rows(tuple(range(len(values))), values) or self._rows(active, values)
        if not rows:
            return failed(f"{self._name} has no row with {variant}.")
        first, *others = rows
        result = self._result(first)
        for other in others:
            if repr(self._result(other)) != repr(result):
                missing = ", ".join(self._unmatched)
                advice = f"Add a column for {missing}, or remove one" if missing else "Remove one"
                raise InputError(
                    f"{self._table.place(first)} and {self._table.lines[other]} give different "
                    f"results for {variant}. {advice}."
                )
        return result

    def _rows(self, places: tuple[int, ...], values: list[Any]) -> list[int]:
        """Return the rows that have these values for the keys at `places`."""
        keys = [self._keys[place] for place in places]
        if places not in self._indexes:
            self._indexes[places] = defaultdict(list)
            cells = zip(*(key.cells for key in keys), strict=True)
            for index, row in enumerate(cells if keys else [()] * len(self._table)):
                self._indexes[places][row].append(index)
        wanted = tuple(key.key_of(values[at]) for key, at in zip(keys, places, strict=True))
        return self._indexes[places].get(wanted, [])

    def _result(self, index: int) -> Result:
        rows = self._results
        if index in rows.faults:
            raise InputError(rows.faults[index])
        if (status := rows.status[index]) == "ok":
            return Result("ok", {name: cells[index] for name, cells in rows.outputs.items()})
        said = "has no result for it" if status == "pending" else f"marks it as {status}"
        error = rows.error[index] or f"{self._name} {said}."
        return failed(error, status="timeout" if status == "timeout" else "failed")


def _keys(table: SourceTable, model: Model) -> tuple[list[_Key], set[str]]:
    """Return the keys, and all columns of inputs. A catalogue's key stands for its whole row."""
    own = {
        name: f"{name}.{model.keys[name]}" if name in model.keys else name for name in model.names
    }
    variables = {n: v for n, v in model.variables.items() if own.get(n) in model.inputs}
    variants = VariantColumns(table, variables, {})
    keys = [
        _Key(own[member.variable.name], member.index, cells, lambda value: value)
        for member, cells in variants.read(table).members.items()
    ]
    taken = set(variants.columns.values())
    columns = table.finder.assigned(model.inputs, taken)
    for name, key in own.items():
        column = table.finder.find(name) if key in model.inputs and name not in variables else None
        columns |= {key: column} if column and column not in taken else {}
    whole = {key.name for key in keys} | columns.keys()
    for name, column in columns.items():
        variable = split_name(name)[0]
        if own[variable] == name or own[variable] not in whole:
            axis = _Axis(table[column])
            keys.append(_Key(name, None, axis.keys, axis.key))
    members = (column for name in model.inputs for column in table.finder.members(name))
    return keys, {*taken, *columns.values(), *members}


def _varies(model: Model, name: str) -> bool:
    """Say whether an input has several values. The members of one list do not count."""
    own = split_name(name)[0]
    is_list = own in model.lengths and own not in model.variables
    return not is_list and len(set(map(repr, model.samples(name)))) > 1


def _input(inputs: Inputs, key: _Key) -> Any:
    """Return the value of a key among an evaluation's inputs, or None if it is inactive."""
    variable, column = split_name(key.name)
    value = inputs[variable]
    value = value[key.member - 1] if key.member and value is not None else value
    if column and isinstance(value, list):
        return [row and row[column] for row in value]
    return value[column] if column and value is not None else value


class _Axis:
    """The values of one input's column. Numbers that differ only by rounding are one value."""

    def __init__(self, cells: list[Any]) -> None:
        self._numbers: list[float] = []
        for value in sorted(
            {key for key in map(_comparable, set(map(str, cells))) if isinstance(key, float)}
        ):
            if not self._numbers or not math.isclose(value, self._numbers[-1], rel_tol=CLOSE):
                self._numbers.append(value)
        keys = {text: self.key(text) for text in set(map(str, cells))}
        self.keys = [keys[str(cell)] for cell in cells]

    def key(self, value: Any) -> Hashable:
        key = _comparable(value)
        if not isinstance(key, float):
            return key
        at = bisect_left(self._numbers, key)
        near = self._numbers[max(0, at - 1) : at + 1]
        return next((one for one in near if is_same_number(key, one)), key)


def _comparable(value: Any) -> float | str:
    """Return a number where one is spelled, so that 8 matches in a column of 8, 10 and M12."""
    text = str(value).strip()
    found = number(text)
    if found is not None and math.isfinite(found):
        return float(found)
    return text.lower() if text.lower() in ("true", "false") else text
