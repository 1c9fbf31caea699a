"""The `table` evaluator: results that exist already, looked up by their inputs."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from odsql.errors import InputError, log
from odsql.evaluators.base import Evaluator, Model, input_value
from odsql.evaluators.digest import by_label
from odsql.evaluators.result_rows import ResultReader
from odsql.evaluators.values import declared_outputs, number
from odsql.execution.base import Inputs, Pool, Result
from odsql.execution.factory import Placement
from odsql.execution.failures import failed
from odsql.tables import ReadOptions, match_column, read_table

TOLERANCE = 1e-9


class TableEvaluator(Evaluator):
    KEYS = ("read",)

    def check(self, remote: bool) -> None:
        Lookup(self.model)

    def parts(self) -> dict[str, str | Path]:
        return by_label([self.model.here / str(self.model.spec.table)], self.model.here)

    def open_pool(self, placement: Placement) -> Pool:
        """Look variants up in this thread, wherever the user would have them evaluated."""
        lookup = Lookup(self.model)
        lookup.warn_of_unmatched()
        return Placement().open_in_process(lookup)


class Lookup:
    """Columns that are named after inputs find the row. The others are its outputs."""

    def __init__(self, model: Model) -> None:
        assert model.spec.table is not None
        self._name = model.spec.table
        self._table = read_table(model.here / self._name, ReadOptions.of(model.spec.read))
        declared = declared_outputs(model)
        self._keys = self._key_columns(model)
        named = {name: self._table.column(name) for name in model.outputs}
        inputs = {self._find(name) or "" for name in model.inputs} | {*self._keys.values()}
        reader = ResultReader(self._table, named, inputs, declared, results=named)
        reader.keep_as_outputs(reader.seconds, None if reader.status else reader.error)
        self._results = reader.read(self._table)
        self._table.require_units({n: o.unit for n, o in declared.items() if o.unit})
        if not reader.outputs:
            raise InputError(f"{self._name} has only columns of inputs. Add those of the outputs.")
        self._axes = [_Axis(self._table[column]) for column in self._keys.values()]
        self._rows: dict[tuple[Hashable, ...], list[int]] = defaultdict(list)
        for index, key in enumerate(zip(*(axis.keys for axis in self._axes), strict=True)):
            self._rows[key].append(index)
        self._unmatched = [
            name for name in model.names if all(key.partition(".")[0] != name for key in self._keys)
        ]

    def warn_of_unmatched(self) -> None:
        if self._unmatched:
            names = ", ".join(self._unmatched)
            log.warning("%s has no column for %s: its rows stand for any value.", self._name, names)

    def __call__(self, inputs: Inputs, folder: Path | None) -> Result:
        values = {name: input_value(inputs, name) for name in self._keys}
        key = tuple(map(_Axis.key, self._axes, values.values()))
        variant = ", ".join(f"{name}={value}" for name, value in values.items())
        if key not in self._rows:
            return failed(f"{self._name} has no row with {variant}.")
        first, *others = self._rows[key]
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

    def _find(self, name: str) -> str | None:
        return match_column(name, self._table.columns)

    def _key_columns(self, model: Model) -> dict[str, str]:
        """The column of each input that has one. A catalogue's key stands for its whole row."""
        columns = {name: column for name in model.inputs if (column := self._find(name))}
        for variable, key in model.keys.items():
            name = f"{variable}.{key}"
            if name in model.inputs and (column := self._find(variable) or columns.get(name)):
                columns = {n: c for n, c in columns.items() if not n.startswith(f"{variable}.")}
                columns[name] = column
        if not columns:
            raise InputError(
                f"{self._name} has no column named after an input ({', '.join(model.names)}). "
                f"Its columns are {', '.join(self._table.columns[:20])}."
            )
        return columns

    def _result(self, index: int) -> Result:
        rows = self._results
        if index in rows.faults:
            raise InputError(rows.faults[index])
        if (status := rows.status[index]) == "ok":
            return Result("ok", {name: cells[index] for name, cells in rows.outputs.items()})
        said = "has no result for it" if status == "pending" else f"marks it as {status}"
        error = rows.error[index] or f"{self._name} {said}."
        return failed(error, status="timeout" if status == "timeout" else "failed")


class _Axis:
    """The values of one input's column. Numbers within `TOLERANCE` of each other are one value."""

    def __init__(self, cells: list[Any]) -> None:
        self._numbers: list[float] = []
        for value in sorted({key for key in map(_comparable, cells) if isinstance(key, float)}):
            if not self._numbers or not math.isclose(value, self._numbers[-1], rel_tol=TOLERANCE):
                self._numbers.append(value)
        keys = {cell: self.key(cell) for cell in set(cells)}
        self.keys = [keys[cell] for cell in cells]

    def key(self, value: Any) -> Hashable:
        key = _comparable(value)
        if not isinstance(key, float):
            return key
        at = bisect_left(self._numbers, key)
        near = self._numbers[max(0, at - 1) : at + 1]
        return next((one for one in near if math.isclose(one, key, rel_tol=TOLERANCE)), key)


def _comparable(value: Any) -> float | str:
    """A column of sizes such as 8, 10 and M12 is text in the file, and still matches 8."""
    text = str(value).strip()
    found = number(text)
    if found is not None and math.isfinite(found):
        return float(found)
    return text.lower() if text.lower() in ("true", "false") else text
