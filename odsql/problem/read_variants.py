"""The variants that a user's table names, for the commands that take one in place of values."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from odsql.errors import InputError
from odsql.problem.names import NUMBER, design_number
from odsql.problem.problem import Problem
from odsql.problem.scenarios import GOVERNING, scenario_named
from odsql.problem.spec import Setting
from odsql.problem.uncertainty import DRAWS
from odsql.problem.variant_table import VariantColumns
from odsql.tables import ReadOptions, SourceTable, read_table


class NamedVariant(NamedTuple):
    place: str
    """Where it stands, such as 'variants.csv, line 7'."""
    values: dict[str, Any]
    """Its variables and parameters, and under `variant_id` a design that gives the others."""
    stage: int | None = None


def always_given(problem: Problem) -> list[str]:
    """Name what every case has a value of. A cell that seemed empty would get the default."""
    return [*problem.unconditional, *problem.parameters]


def scenario_column(problem: Problem, columns: Iterable[str]) -> str | None:
    """Return the column of a table that names each row's scenario, if it has one."""
    return next((each for each in columns if each.strip().lower() in problem.scenario_keys), None)


def in_named_scenarios(
    problem: Problem,
    table: SourceTable,
    values: dict[str, list[Setting]],
    defaults: Mapping[str, Setting],
) -> dict[str, list[Setting]]:
    """Add to a table's `values` the parameters of the scenario that each row names.

    A cell that a row fills itself says what was evaluated, and stays.
    """
    if not (column := scenario_column(problem, table.columns)):
        return values
    filled = {n: list(values.get(n) or [None] * len(table)) for n in problem.scenario_parameters}
    for index, given in enumerate(table[column]):
        lacking = [name for name, cells in filled.items() if cells[index] is None]
        if given is not None and lacking:
            own = problem.scenarios[scenario_named(given, problem.scenarios, table.place(index))]
            for name in lacking:
                filled[name][index] = own.get(name, defaults.get(name))
    return values | filled


def read_variants(
    problem: Problem, source: Any, options: ReadOptions | None = None
) -> list[NamedVariant]:
    """Read a variant from each row of a file, of standard input ('-') or of a data frame.

    An empty cell gives no value. A column `variant_id` names the design that gives what a row
    lacks, and a column `stage` its stage. Other columns that name nothing are ignored.
    """
    table = read_table(source, options, inputs=always_given(problem))
    columns = VariantColumns(table, problem.variables, problem.settings)
    numbers, stages = (_numbers(table, name) for name in (NUMBER, "stage"))
    if not any(numbers):
        columns.require_a_variable(table)
    table.require_units({n: unit for n, unit in problem.units.items() if n not in problem.outputs})
    rows = columns.read(table)
    if rows.strays:
        index = min(rows.strays)
        raise InputError(f"{table.place(index)}: {rows.strays[index]}")
    whole = in_named_scenarios(problem, table, rows.whole(), problem.parameters)
    if GOVERNING in table.columns:  # A front's rows stand for every scenario.
        whole = {n: cells for n, cells in whole.items() if n not in problem.scenario_parameters}
    if DRAWS in table.columns:  # They also stand for every draw.
        whole = {n: cells for n, cells in whole.items() if n not in problem.uncertainty.parameters}
    variants = []
    for index, (number, stage) in enumerate(zip(numbers, stages, strict=True)):
        values = {name: cells[index] for name, cells in whole.items() if cells[index] is not None}
        # A row that is whole needs no number, and may well come from another study.
        if number is not None and problem.lacking(problem.parameters | values):
            values[NUMBER] = number
        variants.append(NamedVariant(table.place(index), values, stage))
    return variants


def _numbers(table: SourceTable, name: str) -> list[int | None]:
    """Return the whole numbers in the column of this name, with None for any other cell."""
    column = table.finder.find(name)
    return list(map(design_number, table[column])) if column else [None] * len(table)
