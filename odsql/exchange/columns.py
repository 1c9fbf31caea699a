"""What each column of a user's table of results means for the study."""

from collections.abc import Mapping
from typing import Any

from odsql.errors import InputError
from odsql.evaluators.result_rows import ResultReader
from odsql.evaluators.values import declared_outputs
from odsql.problem.names import is_reserved, split_name
from odsql.run.preflight import model_of
from odsql.store.rows import Answer
from odsql.store.writer import StudyWriter
from odsql.tables import Placed, SourceTable, as_numbers, match_column

_STATUS_COLUMNS = ("status", "error", "seconds")


class ResultColumns:
    """Finds the columns of a table's inputs and results, and reads batches of its rows."""

    def __init__(self, writer: StudyWriter, table: Placed) -> None:
        problem = self._problem = writer.problem
        outputs = writer.columns.outputs
        known = (column.name for column in writer.columns.by_name.values())
        self.columns = _matched(["evaluation_id", *_STATUS_COLUMNS, *known], table.columns)
        """The table's column for each name of the study's that has one."""
        self.inputs = [
            n for n in (*problem.variables, *problem.spec.parameters) if n in self.columns
        ]
        self.catalogue_columns = [
            n for n in problem.inputs if split_name(n)[1] and n in self.columns
        ]
        named = {outputs[name][-1]: self.columns[name] for name in outputs if name in self.columns}
        ignored = {*self.columns.values(), *filter(is_reserved, table.columns)}
        ignored -= {self.columns.get(name) for name in _STATUS_COLUMNS}
        needed = problem.numbers | problem.objectives_in_order.keys()
        numeric = [outputs[name][-1] for name in problem.outputs if name.lower() in needed]
        own = {key: named[key] for name in problem.outputs for key in outputs[name] if key in named}
        ignored -= {column for key, column in named.items() if key not in own}
        declared = declared_outputs(model_of(writer))
        self._reader = ResultReader(table, own, ignored, declared, numeric)
        read = {name for goal in problem.objectives.values() for name in goal.outputs}
        read = read.union(*(constraint.outputs for constraint in problem.constraints))
        missing = [name for name in outputs if name.lower() in read and name not in self.columns]
        if missing and (self._reader.outputs or not self.columns.keys() & {"status", "error"}):
            table.column(missing[0])
        table.require_units(problem.units)

    def answers(self, batch: SourceTable) -> list[Answer]:
        """Return each row's result. A row that holds none has the status 'pending'."""
        rows = self._reader.read(batch)
        if rows.faults:
            raise InputError(rows.faults[min(rows.faults)])
        outputs: list[dict[str, Any]] = [{} for _ in rows.status]
        for name, cells in rows.outputs.items():
            for own, cell in zip(outputs, cells, strict=True):
                if cell is not None:
                    own[name] = cell
        return list(map(Answer, rows.status, outputs, rows.error, rows.seconds))

    def cells(self, batch: SourceTable) -> Mapping[str, list[Any]]:
        """Return the cells of the ids and the inputs, with numbers that were text as numbers."""
        texts = [
            self.columns[name]
            for name in self.inputs
            if self._problem.columns[name.lower()].type in ("DOUBLE", "BIGINT")
            if batch.types[batch.columns.index(self.columns[name])] == "VARCHAR"
        ]
        batch = as_numbers(batch, texts) if texts else batch
        batch.require_units(self._problem.units)
        names = [
            n for n in ("evaluation_id", *self.inputs, *self.catalogue_columns) if n in self.columns
        ]
        return {name: batch[self.columns[name]] for name in names}


def _matched(names: list[str], columns: tuple[str, ...]) -> dict[str, str]:
    """Return the table's column for each name that has one. An exact spelling goes first."""
    free = dict.fromkeys(columns)
    found = {name: name for name in names if free.pop(name, name) is None}
    for name in names:
        if name not in found and (column := match_column(name, list(free))):
            found[name] = column
            del free[column]
    return found
