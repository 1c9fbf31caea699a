"""Reading results from the rows of a table, for `import`, `tell` and the table evaluator."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta
from operator import mul
from typing import Any

from odsql.errors import InputError
from odsql.evaluators.values import Declared, Failure, Output, as_output, conform, from_text
from odsql.plain import plain
from odsql.tables import Placed, SourceTable, as_numbers, is_number_type, match_column
from odsql.tables.cells import is_word
from odsql.tables.marks import Mark, is_status, marking_columns, row_marks
from odsql.tables.names import as_written

_STORED_AS = {
    "failed": "failed",
    "timeout": "timeout",
    "infeasible": "failed",
    # The numbers of such a row are provisional, and the variant is not at fault.
    "unfinished": "pending",
    "estimated": "pending",
}
_READY = {None: ("DOUBLE", "BIGINT"), "number": ("DOUBLE", "BIGINT"), "integer": ("BIGINT",)}
"""For each declared type, the types of column whose cells need no conversion."""


@dataclass(frozen=True)
class ResultRows:
    """The results in a table, by column. Each list has one item for each row."""

    status: list[str]
    """'ok', 'failed' or 'timeout'; 'pending' for a row that holds no result."""
    outputs: dict[str, list[Any]]
    error: list[str | None]
    seconds: list[float | None]
    faults: dict[int, str]
    """A message for each row that cannot be read, by its index. Its other fields mean nothing."""


class ResultReader:
    """Decides which columns hold the status, error, seconds and outputs, and reads them."""

    def __init__(
        self,
        table: Placed,
        named: Mapping[str, str | list[str]],
        ignored: Collection[str],
        declared: Declared,
        *,
        numeric: Collection[str] = (),
        results: Collection[str] = (),
    ) -> None:
        """`named` gives the column of each output that the problem names, or its members' columns.

        Any other column is an output under its own name, unless it is `ignored`. An output must
        hold numbers if it is declared so, or if its name is in `numeric`. A row has a result if it
        has one of the outputs `results`, by default any: a note in another column is no result.
        """
        taken = {*ignored}.union(*([c] if isinstance(c, str) else c for c in named.values()))
        free = [column for column in table.columns if column not in taken]
        self.status, self.error, self.seconds = found = [
            match_column(name, free)
            for name in ("status", "odsql_error" if "odsql_error" in free else "error", "seconds")
        ]
        self.outputs = {**named, **{c: c for c in free if c not in found and c not in named}}
        """The column of each output, or a list of the columns of its members."""
        # The verdicts in odsql's own export are not marks: the problem's constraints judge afresh.
        verdict = None if "variant_id" in table.columns else match_column("feasible", ignored)
        others = (c for c in table.columns if c in free or c == verdict or as_written(c) != c)
        self._marking = marking_columns(c for c in others if c not in named.values())
        self._results = list(results or self.outputs)
        self._is_from_ax = not {"arm_name", "trial_index"}.isdisjoint(
            map(as_written, table.columns)
        )
        self._declared = declared
        self._numeric = {*numeric} | {
            name
            for name, output in declared.items()
            if output.type in ("number", "integer") or (output.unit and not output.type)
        }

    def keep_as_outputs(self, *columns: str | None) -> None:
        """Also read these columns as outputs, which formulas know as `output_seconds` and so on."""
        kept = {column: column for column in columns if column}
        self._results = self._results or list(kept)
        self.outputs |= kept

    def read(self, table: SourceTable) -> ResultRows:
        """Read the table that was given at first, or one batch of its rows."""
        size = len(table)
        errors, seconds = (
            table[column] if column else [None] * size for column in (self.error, self.seconds)
        )
        marks = row_marks(
            table, dict.fromkeys(filter(None, [self.status, *self._marking])), self.status
        )
        stated = [mark and mark.standing for mark in marks]
        faults = {
            index: f"{table.place(index)}: the status '{table[index][mark.column]}' is not a "
            "known one. Change it to ok, failed, timeout or pending."
            for index, mark in enumerate(marks)
            if mark and mark.standing == "unknown"
        }
        statuses = [column for column in self._marking if is_status(column, table[column])]
        names = [name for name, column in self.outputs.items() if column not in statuses]
        outputs = {name: self._output(table, name, stated, faults) for name in names}
        empty = list(range(size))
        for name in outputs.keys() & self._results:
            empty = [index for index in empty if outputs[name][index] is None]
        status = [_STORED_AS.get(each or "", "ok") for each in stated]
        for index in empty:
            if stated[index] in (None, "pending"):
                status[index] = "failed" if errors[index] and not stated[index] else "pending"
        messages = list(map(_message, errors, marks))
        return ResultRows(status, outputs, messages, list(map(_seconds, seconds)), faults)

    def _output(
        self, table: SourceTable, name: str, stated: list[str | None], faults: dict[int, str]
    ) -> list[Any]:
        """Return an output's values. A list is absent where all its members' cells are empty."""
        columns = self.outputs[name]
        if isinstance(columns, str):
            return self._cells(table, name, columns, stated, faults)
        members = (self._cells(table, name, column, stated, faults) for column in columns)
        rows = map(list, zip(*members, strict=True))
        return [row if row.count(None) < len(row) else None for row in rows]

    def _cells(
        self,
        table: SourceTable,
        name: str,
        column: str,
        stated: list[str | None],
        faults: dict[int, str],
    ) -> list[Any]:
        """Return a column as values of an output. A bad cell is no fault in a row that failed."""
        output, counts = self._declared.get(name, Output()), (None, "ok", "pending")
        cells, column_type = table[column], table.type(column)
        if column_type == "VARCHAR" and output.type != "text" and (lists := _lists(cells, output)):
            cells = lists
        elif name in self._numeric and column_type == "VARCHAR":
            pairs = zip(cells, stated, strict=True)
            cells = [None if said not in counts and is_word(c) else c for c, said in pairs]
            try:
                numbers = as_numbers(table.only({column: cells}), [column])
            except InputError as error:
                for index, cell in enumerate(cells):
                    if is_word(cell) and name not in self._declared:
                        faults.setdefault(index, str(error))
                if not any(map(is_word, cells)):
                    raise
            else:
                if self._is_from_ax and numbers.units.get(column) == "%":
                    raise InputError(
                        f"{table.source.label} has '{column}' in per cent of Ax's baseline. "
                        "Import the absolute values, as Ax's `experiment.to_df()` gives them."
                    )
                if output.unit:
                    numbers.require_units({column: output.unit})
                cells, [column_type] = numbers[column], numbers.types
        if column_type in _READY.get(output.type, ()):
            return cells
        if column_type.endswith("]") and not is_number_type(column_type.partition("[")[0]):
            cells = [None if cell is None else str(cell) for cell in cells]
        for index, cell in enumerate(cells):
            try:
                cells[index] = conform(name, as_output(name, plain(cell)), output)
            except Failure as failure:
                cells[index] = None
                if stated[index] in counts:
                    faults.setdefault(index, f"{table.place(index)}: {failure} Correct it.")
        return cells


def _lists(cells: list[Any], output: Output) -> list[Any] | None:
    """Read a column of text in which lists are written out, as in '[0.0,1.0]', if it is one."""
    if not any(cell and cell.lstrip().startswith("[") for cell in cells):
        return None
    read = [from_text(cell, output) if cell else None for cell in cells]
    return read if any(isinstance(each, list) for each in read) else None


def _seconds(cell: Any) -> float | None:
    """Return a duration in seconds. pandas writes one as '0 days 00:00:01.5'."""
    if cell is None or isinstance(cell, int | float):
        return None if cell is None else float(cell)
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    found = re.fullmatch(r"(\d+) days? (\d+):(\d+):(\d+\.?\d*)", str(cell))
    return found and sum(map(mul, map(float, found.groups()), (86_400, 3_600, 60, 1)))


def _message(error: Any, mark: Mark | None) -> str | None:
    if error is None and mark and mark.standing == "infeasible":
        return (
            f"The column '{as_written(mark.column)}' marks it as infeasible. Without that column, "
            "the problem's own constraints would judge it."
        )
    return None if error is None else str(error)
