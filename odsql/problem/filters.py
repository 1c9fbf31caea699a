"""A variable's `where`: which of its values pass, for all members or for each of a table's."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from odsql.errors import count, suggest
from odsql.problem.column import Column
from odsql.problem.column_names import ColumnNames
from odsql.problem.formulas import Compiler, Formula, condition
from odsql.problem.formulas.syntax import rows_of
from odsql.problem.member_tables import MemberTable
from odsql.problem.names import member_name, split_name
from odsql.problem.spec import Setting, VariableSpec
from odsql.problem.variables import Row, sql_constant, sql_type
from odsql.sql import quote

Passing = tuple[int, ...]
"""The numbers of some rows, from 0."""


def passing(
    name: str,
    spec: VariableSpec,
    rows: Sequence[Row],
    types: Mapping[str, str],
    parameters: Mapping[str, Setting],
    table: MemberTable | None,
) -> list[Passing]:
    """Return the rows that pass for each member, or once for all if `where` reads no member's."""
    if spec.where is None:
        return [tuple(range(len(rows)))]
    names = ColumnNames(types, spec.aliases)

    def meant(given: str) -> str:
        owner, column = split_name(given)
        if column and owner.lower() == name.lower():
            return f"{owner}.{names.meant(column)}"
        if column and table and owner.lower() == table.name.lower():
            return f"{owner}.{table.names.meant(column)}"
        is_known = given.lower() in columns and given not in spec.aliases
        return given if is_known else names.meant(given)

    columns = {
        n.lower(): Column(f"odsql_{n}", sql_type(v), len(v) if isinstance(v, tuple) else None)
        for n, v in parameters.items()
    }
    for column, kind in types.items():
        columns[column.lower()] = columns[f"{name}.{column}".lower()] = Column(column, kind)
    own = {f"{table.name}.{c}": cells for c, cells in table.columns.items()} if table else {}
    if table:
        types = {**types, **dict(zip(own, table.types.values(), strict=True))}
        columns |= {column.lower(): Column(column, types[column]) for column in own}
    formula = Formula(spec.where, f"variables.{name}.where", meant)
    for unknown in (n for n in formula.names if n.lower() not in columns):
        advice = suggest(unknown, [*types, *parameters])
        if any(unknown in row.values() for row in rows):
            advice = f"Put text in quotes, as in '{unknown}'."
        raise formula.error(f"there is no column '{unknown}'. {advice}")
    read = {columns[n.lower()].name for n in formula.names}
    own = {column: cells for column, cells in own.items() if column in read}
    members = list(zip(*own.values(), strict=True)) or [()]
    distinct = list(dict.fromkeys(members))
    values = {c: [row[c] for row in rows] for c in types if c in read and c not in own}
    sides = [
        _unnested(values | {"odsql_row": list(range(len(rows)))}, types),
        _unnested(
            dict(zip(own, zip(*distinct, strict=True), strict=True))
            | {"odsql_member": range(len(distinct))},
            types,
        ),
    ]
    constants = (
        f"{sql_constant(v, sql_type(v))} as {quote(f'odsql_{n}')}" for n, v in parameters.items()
    )
    found = rows_of(
        "select odsql_member, list(odsql_row order by odsql_row) "
        f"from (select {', '.join(['*', *constants])} from ({sides[0][0]}), ({sides[1][0]})) "
        f"where {condition(Compiler(columns), formula).holds} group by odsql_member",
        *(text for side in sides for text in side[1:]),
    )
    passed = {distinct[member]: tuple(kept) for member, kept in found}
    for place in (place for place, cells in enumerate(members) if cells not in passed):
        whose = f" for {member_name(name, table.keys[place])}" if table and own else ""
        among = f"catalogue's {count(len(rows), 'row')}" if spec.catalogue else "values"
        raise formula.error(f"none of the {among} passes{whose}. Loosen it.")
    return [passed[cells] for cells in members]


def _unnested(cells: Mapping[str, Any], types: Mapping[str, str]) -> tuple[str, str, str]:
    """Return a query for the rows of some equally long columns, and its two arguments."""
    selected = ", ".join(f"unnest(odsql_cells.{quote(name)}) as {quote(name)}" for name in cells)
    return (
        f"select {selected} from (select from_json(?, ?) as odsql_cells)",
        json.dumps({name: list(column) for name, column in cells.items()}),
        json.dumps({name: [types.get(name, "BIGINT")] for name in cells}),
    )
