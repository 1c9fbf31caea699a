"""The variants that a user's table names, for the commands that take one in place of values."""

from typing import Any, NamedTuple

from odsql.errors import InputError
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.variant_table import VariantColumns
from odsql.tables import ReadOptions, read_table


class NamedVariant(NamedTuple):
    place: str
    """Where it stands, such as 'variants.csv, line 7'."""
    values: dict[str, Setting]
    """The row's variables and parameters, as `Problem.values_of` gives them."""


def parameter_values(problem: Problem) -> dict[str, list[Setting]]:
    """Return the values that each parameter takes in the problem, its default first."""
    settings = [problem.parameters, *(stage.parameters for stage in problem.stages)]
    return {name: [each[name] for each in settings] for name in problem.parameters}


def read_variants(
    problem: Problem, source: Any, options: ReadOptions | None = None
) -> list[NamedVariant]:
    """Read a variant from each row of a file, of standard input ('-') or of a data frame.

    An empty cell gives no value, and columns that name no variable or parameter are ignored.
    """
    table = read_table(source, options)
    columns = VariantColumns(table, problem.variables, parameter_values(problem))
    columns.require_a_variable(table)
    table.require_units({n: unit for n, unit in problem.units.items() if n not in problem.outputs})
    rows = columns.read(table)
    if rows.strays:
        index = min(rows.strays)
        raise InputError(f"{table.place(index)}: {rows.strays[index]}")
    whole = rows.whole()
    return [
        NamedVariant(table.place(i), {n: c[i] for n, c in whole.items() if c[i] is not None})
        for i in range(len(table))
    ]
