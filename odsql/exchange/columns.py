"""What each column of a user's table of results means for the study."""

from dataclasses import replace
from typing import Any

from odsql.errors import InputError, nearest_name
from odsql.evaluators.result_rows import ResultReader
from odsql.evaluators.values import declared_outputs
from odsql.exchange.optimisers import translated
from odsql.problem.column import Column
from odsql.problem.names import is_reserved, split_name
from odsql.problem.problem import Problem
from odsql.problem.read_variants import scenario_column
from odsql.problem.scenarios import GOVERNING
from odsql.problem.uncertainty import DRAWS
from odsql.problem.variant_table import VariantColumns
from odsql.run.preflight import model_of
from odsql.store.rows import Answer
from odsql.store.writer import StudyWriter
from odsql.tables import Loaded, SourceTable
from odsql.tables.names import aliased

_STATUS_COLUMNS = ("status", "error", "odsql_error", "seconds")


def under_own_names(table: Loaded, problem: Problem) -> Loaded:
    """Rename the columns of another optimiser's table. Those to drop get reserved names.

    Each keeps its own name as an alias, by which the marks of its rows are still found.
    """
    names: dict[str, str] = {}
    for place, (own, name) in enumerate(
        zip(table.columns, translated(table.columns, problem), strict=True)
    ):
        name = f"odsql_dropped_{place}" if name is None or name.lower() in names else name
        names[name.lower()] = name if name == own else aliased(name, own)
    renamed = dict(zip(table.columns, names.values(), strict=True))
    units = {renamed[column]: unit for column, unit in table.units.items() if column in renamed}
    return replace(table, columns=tuple(renamed.values()), units=units)


def _member_columns(table: Loaded, column: Column) -> str | list[str] | None:
    """Find the columns of a list's members. Those of a table's are named by key, in any order."""
    if not (column.member_keys and column.is_output):
        return table.finder.find_array(column.name, column.is_array)
    names = [column.member_name(index + 1) for index in range(len(column.member_keys))]
    found = table.finder.assigned(names)
    if found and (lacking := [name for name in names if name not in found]):
        raise InputError(
            f"{table.source.label} has no column '{lacking[0]}'. Add it, if only empty."
        )
    return [found[name] for name in names] if found else None


class ResultColumns:
    """Finds the columns of a table's inputs and results, and reads batches of its rows."""

    def __init__(self, writer: StudyWriter, table: Loaded, *, nearest: bool) -> None:
        problem, outputs, known = writer.problem, writer.columns.outputs, writer.columns.by_name
        self.variants = VariantColumns(table, problem.variables, problem.settings, nearest=nearest)
        if GOVERNING in table.columns or DRAWS in table.columns:
            raise InputError(
                f"The rows of {table.source.label} are designs over their scenarios or draws, and "
                "not single results. Export the view `evaluations` instead."
            )
        inputs = set(self.variants.columns.values())
        inputs |= set(filter(None, [scenario_column(problem, table.columns)]))
        inputs |= {"seed"} if problem.has_seed else set()
        names = ["evaluation_id", *_STATUS_COLUMNS, *(column.name for column in known.values())]
        single = table.finder.assigned(names, inputs)
        columns: dict[str, str | list[str]] = dict(single)
        for column in known.values():
            members = _member_columns(table, column)
            if isinstance(members, list) and not any(m.lower() in known for m in members):
                columns[column.name] = members
        self.keyed = {
            name for name, own in columns.items() if isinstance(own, list) and name in outputs
        }
        """The outputs and variables that have a column for each member."""
        self.keyed |= {
            m.variable.name for m in problem.members.values() if m.name in self.variants.columns
        }
        self.ids = single.get("evaluation_id")
        self.catalogue_columns = {
            name: single[name]
            for name in problem.inputs
            if name in single and split_name(name)[1] and not known[name.lower()].is_array
        }
        """The columns that repeat a catalogue's cells, by their names as inputs."""
        named = {name: columns[name] for name in outputs if name in columns}
        others = (columns[name] for name in columns.keys() - {*named, *_STATUS_COLUMNS})
        ignored = inputs.union(*([each] if isinstance(each, str) else each for each in others))
        ignored |= set(filter(is_reserved, table.columns)) - set(map(single.get, _STATUS_COLUMNS))
        needed = problem.numbers | problem.objectives_in_order.keys()
        self._reader = ResultReader(
            table,
            {outputs[name][-1]: own for name, own in named.items()},
            ignored,
            declared_outputs(model_of(writer)),
            numeric=[outputs[name][-1] for name in problem.outputs if name.lower() in needed],
            results=[outputs[name][-1] for name in problem.outputs if name in named],
        )
        read = {name for objective in problem.objectives.values() for name in objective.outputs}
        read = read.union(*(constraint.outputs for constraint in problem.constraints))
        missing = [name for name in outputs if name.lower() in read and name not in named]
        self._lack: InputError | None = None
        """Why the table can give only failures."""
        if missing:
            name = outputs[missing[0]][-1]
            likely = nearest_name(name, self._reader.outputs)
            advice = (
                "An export has only the curves that it names, and `odsql recover` takes them all."
                if writer.columns[missing[0]].is_curve
                else f"Rename {repr(likely) if likely else 'the column that holds it'}, or "
                "add an empty column of that name if it was not measured."
            )
            self._lack = InputError(
                f"{table.source.label} has no column '{name}', which an objective or a constraint "
                f"needs. {advice}"
            )
            if self._reader.outputs or not single.keys() & {"status", "error"}:
                raise self._lack
        table.require_units(problem.units)

    def answers(self, batch: SourceTable) -> list[Answer]:
        """Return each row's result. A row that holds none has the status 'pending'."""
        rows = self._reader.read(batch)
        if rows.faults:
            raise InputError(rows.faults[min(rows.faults)])
        if self._lack and "ok" in rows.status:
            raise self._lack
        outputs: list[dict[str, Any]] = [{} for _ in rows.status]
        for name, cells in rows.outputs.items():
            for own, cell in zip(outputs, cells, strict=True):
                if cell is not None:
                    own[name] = cell
        return list(map(Answer, rows.status, outputs, rows.error, rows.seconds))
