"""Reading the catalogues that a problem names, and keeping the rows that pass a `where`."""

import json
from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from pathlib import Path

from odsql.errors import InputError, count, log, suggest
from odsql.plain import plain
from odsql.problem.formulas import Column, Compiler, Formula, condition
from odsql.problem.formulas.syntax import rows_of
from odsql.problem.names import split_name, unaliased
from odsql.problem.spec import ProblemSpec, Setting, VariableSpec
from odsql.problem.variables import Row, sql_constant, sql_type
from odsql.sql import quote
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
                computed |= {split_name(n)[1] or n for n in filtered}
            try:
                if source not in tables:
                    tables[source] = read_catalogue(folder / given.catalogue, given.read, given.key)
                aliases = tables[source].aliases
                given = given.model_copy(update={"aliases": aliases}) if aliases else given
                computed |= {
                    aliases[alias].lower() for alias in aliases if alias.lower() in computed
                }
                rows = _rows(_with_numbers(tables[source], given, computed))
            except InputError as error:
                raise InputError(f"variables.{name}: {error}") from None
            variables[name] = given.model_copy(update={"catalogue": rows})
    return problem.model_copy(update={"variables": variables})


def columns_of(rows: Sequence[Row]) -> list[str]:
    """Return the names of the rows' columns, in the order in which they first appear."""
    return list(dict.fromkeys(chain.from_iterable(rows)))


def rows_where(
    name: str,
    spec: VariableSpec,
    rows: Sequence[Row],
    types: Mapping[str, str],
    parameters: Mapping[str, Setting],
) -> list[int]:
    """Return the numbers of the rows that pass the variable's `where`, from 0."""
    if spec.where is None:
        return list(range(len(rows)))
    aliases = {**spec.aliases, **{f"{name.lower()}.{a}": c for a, c in spec.aliases.items()}}
    formula = Formula(spec.where, f"variables.{name}.where", aliases)
    columns = {
        n.lower(): Column(f"odsql_{n}", sql_type(v), len(v) if isinstance(v, tuple) else None)
        for n, v in parameters.items()
    }
    for column, kind in types.items():
        columns[column.lower()] = columns[f"{name}.{column}".lower()] = Column(column, kind)
    for unknown in (n for n in formula.names if n.lower() not in columns):
        advice = suggest(unknown, [*types, *parameters])
        if any(unknown in row.values() for row in rows):
            advice = f"Put text in quotes, as in '{unknown}'."
        raise formula.error(f"the catalogue has no column '{unknown}'. {advice}")
    holds = condition(Compiler(columns), formula).holds
    read = {columns[n.lower()].name for n in formula.names}
    cells = {column: [row[column] for row in rows] for column in types if column in read}
    cells["odsql_row"] = list(range(len(rows)))
    shape = {column: [types.get(column, "BIGINT")] for column in cells}
    selected = [f"unnest(odsql_cells.{quote(column)}) as {quote(column)}" for column in cells]
    selected += [
        f"{sql_constant(v, sql_type(v))} as {quote(f'odsql_{n}')}" for n, v in parameters.items()
    ]
    table = f"select {', '.join(selected)} from (select from_json(?, ?) as odsql_cells)"
    query = f"select odsql_row from ({table}) where {holds} order by odsql_row"
    kept = [number for (number,) in rows_of(query, json.dumps(cells), json.dumps(shape))]
    if not kept:
        raise formula.error(f"none of the catalogue's {count(len(rows), 'row')} passes. Loosen it.")
    return kept


def _rows(table: SourceTable) -> list[Row]:
    columns = [table[name] for name in table.columns]
    columns = [c if set(map(type, c)) <= _PLAIN else list(map(plain, c)) for c in columns]
    return [dict(zip(table.columns, cells, strict=True)) for cells in zip(*columns, strict=True)]


def _with_numbers(table: SourceTable, variable: VariableSpec, numbers: set[str]) -> SourceTable:
    computed = [column for column in table.columns if column.lower() in numbers]
    flags = {c for c, kind in zip(table.columns, table.types, strict=True) if kind == "BOOLEAN"}
    table = as_numbers(table, {*computed, *_numeric_order(table, variable)} - flags)
    for column in computed:
        if None in table[column] and not variable.where:
            place = table.place(table[column].index(None))
            log.warning("%s has no %s, so formulas that read it fail there.", place, column)
    return table


def _numeric_order(table: SourceTable, variable: VariableSpec) -> list[str]:
    """Return `order_by` if its cells begin with digits: as text, '100' would precede '20'."""
    order = unaliased(variable.order_by or "", variable.aliases).lower()
    key = (variable.key or table.columns[0]).lower()
    return [
        column
        for column in table.columns
        if key != column.lower() == order
        if any(str(cell)[:1].isdigit() for cell in table[column])
    ]
