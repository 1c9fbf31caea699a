"""Reading the catalogues that a problem names."""

from collections.abc import Collection
from pathlib import Path

from odsql.errors import InputError, log
from odsql.plain import plain
from odsql.problem.spec import ProblemSpec, VariableSpec
from odsql.tables import ReadOptions, SourceTable, as_numbers, read_table


def with_catalogues(problem: ProblemSpec, folder: Path, numbers: Collection[str]) -> ProblemSpec:
    """The problem with its catalogues' rows in place of their file names.

    `numbers` are the names, such as 'tube.area', that its formulas compute with.
    """
    variables = dict(problem.variables)
    for name, given in problem.variables.items():
        if isinstance(given.catalogue, str):
            try:
                table = _read(folder / given.catalogue, name, given, numbers)
            except InputError as error:
                raise InputError(f"variables.{name}: {error}") from None
            rows = [{column: plain(cell) for column, cell in row.items()} for row in table]
            variables[name] = given.model_copy(update={"catalogue": rows})
    return problem.model_copy(update={"variables": variables})


def _read(path: Path, name: str, variable: VariableSpec, numbers: Collection[str]) -> SourceTable:
    table = read_table(path, ReadOptions.of(variable.read))
    computed = [column for column in table.columns if f"{name}.{column}".lower() in numbers]
    flags = {c for c, kind in zip(table.columns, table.types, strict=True) if kind == "BOOLEAN"}
    table = as_numbers(table, {*computed, *_numeric_order(table, variable)} - flags)
    for column in computed:
        if None in table[column]:
            place = table.place(table[column].index(None))
            log.warning("%s has no %s, so formulas that read it fail there.", place, column)
    return table


def _numeric_order(table: SourceTable, variable: VariableSpec) -> list[str]:
    """Return `order_by` if its cells begin with digits: as text, '100' would precede '20'."""
    order, key = (variable.order_by or "").lower(), (variable.key or table.columns[0]).lower()
    return [
        column
        for column in table.columns
        if key != column.lower() == order
        if any(str(cell)[:1].isdigit() for cell in table[column])
    ]
