"""Reading the catalogues that a problem names."""

from collections.abc import Collection
from pathlib import Path

from odsql.errors import InputError, log
from odsql.plain import plain
from odsql.problem.column_names import ColumnNames
from odsql.problem.formulas import Formula
from odsql.problem.names import split_name
from odsql.problem.spec import ProblemSpec, VariableSpec
from odsql.problem.variables import Row
from odsql.tables import SourceTable, as_numbers, read_catalogue

_PLAIN = {bool, int, float, str, type(None)}


def with_catalogues(problem: ProblemSpec, folder: Path, numbers: Collection[str]) -> ProblemSpec:
    """Return the problem with its catalogues' rows in place of their file names.

    `numbers` are the names, such as 'tube.area', that its formulas compute with. A file that
    several variables share is read once.
    """
    variables, tables = dict(problem.variables), {}
    for name, given in problem.variables.items():
        if isinstance(given.catalogue, str):
            source = repr((given.catalogue, given.key, given.read))
            computed = {split_name(n)[1] for n in numbers if split_name(n)[0] == name.lower()}
            if given.where:
                filtered = Formula(given.where, f"variables.{name}.where").numbers
                names = (n.removeprefix(f"{name.lower()}.") for n in filtered)
                computed |= set(names)
            try:
                if source not in tables:
                    tables[source] = read_catalogue(folder / given.catalogue, given.read, given.key)
                aliases = tables[source].aliases
                given = given.model_copy(update={"aliases": aliases}) if aliases else given
                rows = _rows(_with_numbers(tables[source], given, computed))
            except InputError as error:
                raise InputError(f"variables.{name}: {error}") from None
            variables[name] = given.model_copy(update={"catalogue": rows})
    return problem.model_copy(update={"variables": variables})


def _rows(table: SourceTable) -> list[Row]:
    columns = [table[name] for name in table.columns]
    columns = [c if set(map(type, c)) <= _PLAIN else list(map(plain, c)) for c in columns]
    return [dict(zip(table.columns, cells, strict=True)) for cells in zip(*columns, strict=True)]


def _with_numbers(table: SourceTable, variable: VariableSpec, numbers: set[str]) -> SourceTable:
    names = ColumnNames(table.columns, table.aliases)
    computed = sorted(names.among(numbers), key=table.columns.index)
    flags = {c for c, kind in zip(table.columns, table.types, strict=True) if kind == "BOOLEAN"}
    table = as_numbers(table, {*computed, *_numeric_order(table, variable, names)} - flags)
    for column in computed:
        gaps = (row for row, cell in enumerate(table[column]) if cell is None or cell != cell)
        if not variable.where and (row := next(gaps, None)) is not None:
            place = table.place(row)
            log.warning("%s has no %s, so formulas that read it fail there.", place, column)
    return table


def _numeric_order(table: SourceTable, variable: VariableSpec, names: ColumnNames) -> list[str]:
    """Return `order_by` if its cells begin with digits: as text, '100' would precede '20'."""
    order = names.meant(variable.order_by or "")
    key = names.meant(variable.key or table.columns[0])
    return [
        column
        for column in table.columns
        if key != column == order
        if any(str(cell)[:1].isdigit() for cell in table[column])
    ]
