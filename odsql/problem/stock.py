"""Constraints that list the only combinations that exist: a stock list, or a table of results."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from odsql.errors import InputError
from odsql.problem.formulas import Formula
from odsql.problem.spec import ConstraintSpec, ListedRows, ProblemSpec, Setting
from odsql.problem.variables import Listed, Member, Variable, common_type
from odsql.problem.variant_table import VariantColumns, VariantRows
from odsql.sql import literal, query, quote
from odsql.tables import ReadOptions, read_table

Combinations = dict[str, list[Any]]
"""Equally long lists of values, by the names of members and parameters."""


class StockList(Formula):
    """The formula of a constraint that holds where a table lists the variant's combination.

    An inactive variable fits any row. Only an inactive one fits an empty cell.
    """

    def __init__(self, name: str, rows: ListedRows, members: Mapping[str, Member]) -> None:
        super().__init__("true", f"constraints.{name}")
        self.text = f"listed in {rows.file or 'its table'}"
        self.combinations, self.implied = rows.combinations, rows.implied
        self._members = members
        self.names = [members[n].variable.name if n in members else n for n in self.combinations]

    @property
    def sql(self) -> str:
        """SQL for whether the constraint holds, in a query with the variables and parameters."""
        cells, tests = [], []
        for number, (name, values) in enumerate(self.combinations.items()):
            member, cell = self._members.get(name), f"odsql_listed_{number}"
            kind = member.variable.type if member else common_type(values) or "VARCHAR"
            listed = f"""from_json({literal(json.dumps(values))}, '["{kind}"]')"""
            cells.append(f"unnest({listed}) as {cell}")
            own = member.sql if member else quote(name)
            is_optional = member and member.variable.when
            tests.append(f"({own} is null or {own} = {cell})" if is_optional else f"{own} = {cell}")
        return query("views/listed", cells=", ".join(cells), tests=" and ".join(tests))


def with_stock_lists(
    spec: ProblemSpec,
    folder: Path,
    variables: Mapping[str, Variable],
    settings: Sequence[Mapping[str, Any]],
) -> ProblemSpec:
    """Return the problem with the combinations that its constraints and its evaluator list.

    `settings` are the parameters' defaults, and then what each stage and scenario overrides.
    """
    constraints = dict(spec.constraints)
    for name, given in spec.constraints.items():
        if given.table is not None:
            try:
                combinations = _stocked(given, folder, variables)
            except InputError as error:
                raise InputError(f"constraints.{name}: {error}") from None
            file = given.table if isinstance(given.table, str) else None
            rows = ListedRows(file=file, combinations=combinations, implied=False)
            constraints[name] = given.model_copy(update={"table": rows})
    if spec.evaluator and spec.evaluator.table:
        with suppress(InputError):  # The evaluator's own check reports a table that is unusable.
            if evaluated := _evaluated(spec, folder, variables, _parameter_values(settings)):
                name = "table"
                while name in map(str.lower, constraints):
                    name = f"evaluator_{name}"
                rows = ListedRows(file=spec.evaluator.table, combinations=evaluated, implied=True)
                constraints[name] = ConstraintSpec(table=rows)
    return spec.model_copy(update={"constraints": constraints}) if constraints else spec


def _stocked(spec: ConstraintSpec, folder: Path, variables: Mapping[str, Variable]) -> Combinations:
    source = folder / spec.table if isinstance(spec.table, str) else spec.table
    table = read_table(source, ReadOptions.of(spec.read), refuse_errors=True)
    columns = VariantColumns(table, variables, {})
    columns.require_a_variable(table)
    table.require_units({name: v.unit for name, v in variables.items() if v.unit})
    rows = columns.read(table)
    for member, values in rows.members.items():
        if not member.variable.when and None in values:
            raise InputError(
                f"{table.place(values.index(None))} has no {member.name}. Fill it in, or give "
                "each value that exists a row of its own."
            )
    if len(rows.strays) == len(table):
        why = f": in {table.place(0)}, {rows.strays[0]}" if table else ". It has no rows."
        raise InputError(f"{table.source.label} lists no combination of the variables{why}")
    lines = [table.lines[index] for index in sorted(rows.strays)]
    table.source.skipped(lines, "not among the variables' values")
    return _distinct(rows)


def _evaluated(
    spec: ProblemSpec,
    folder: Path,
    variables: Mapping[str, Variable],
    parameters: Mapping[str, list[Setting]],
) -> Combinations | None:
    """Return the combinations in the evaluator's table, or None if it has all that there are."""
    assert spec.evaluator
    inputs = {name.strip().lower() for name in spec.evaluator.inputs or ()}

    def is_input(name: str) -> bool:
        variable = variables.get(name)
        key = f"{name}.{variable.key}" if isinstance(variable, Listed) else name
        return not inputs or not inputs.isdisjoint({name.lower(), key.lower()})

    path = folder / str(spec.evaluator.table)
    table = read_table(path, ReadOptions.of(spec.evaluator.read), quiet=True)
    rows = VariantColumns(
        table,
        {name: variable for name, variable in variables.items() if is_input(name)},
        {name: values for name, values in parameters.items() if is_input(name)},
    ).read(table)
    combinations = _distinct(rows)
    sizes = [member.variable.size for member in rows.members]
    sizes += [len({*parameters[name], *combinations[name]}) for name in rows.parameters]
    filled = sum(None not in row for row in zip(*combinations.values(), strict=True))
    return combinations if sizes and filled < math.prod(sizes) else None


def _parameter_values(settings: Sequence[Mapping[str, Any]]) -> dict[str, list[Setting]]:
    """Return the values that each scalar parameter takes in the problem, its default first."""
    folded = [{name.lower(): value for name, value in each.items()} for each in settings]
    values = {n: [each[n.lower()] for each in folded if n.lower() in each] for n in settings[0]}
    return {n: own for n, own in values.items() if {list, tuple}.isdisjoint(map(type, own))}


def _distinct(rows: VariantRows) -> Combinations:
    """Return each combination once, in an order that does not depend on the table's."""
    columns = {member.name: values for member, values in rows.members.items()} | rows.parameters
    listed = enumerate(zip(*columns.values(), strict=True))
    kept = sorted({row for index, row in listed if index not in rows.strays}, key=repr)
    return {name: [row[place] for row in kept] for place, name in enumerate(columns)}
