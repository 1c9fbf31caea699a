"""SQL that reads the catalogues from the stored problem, which holds each of them once."""

import json

from odsql.problem.definition import definition
from odsql.problem.problem import Problem
from odsql.problem.variables import Listed, Variable, sql_constant
from odsql.sql import all_of, literal, query, quote

_MOST_SCANNED = 1000
"""Rows. In a longer catalogue, a join finds an array's members faster than a scan for each."""


def rows_of(problem: Problem, catalogue: Listed) -> str:
    """Return a query for a variable's rows of its catalogue, in the variable's order."""
    cells = ", ".join(
        f"unnest(odsql_c.{quote(name)}) as {quote(name)}" for name in catalogue.columns
    )
    return f"select {cells} from ({_lists(problem, catalogue)}) as odsql_c"


def with_cells(problem: Problem, typed: str) -> str:
    """Return SQL that adds columns like "tube.area" and "pipes.length" to a query of variants."""
    for name, catalogue in problem.catalogues.items():
        key, value = f"odsql_c.{quote(str(catalogue.key))}", f"odsql_t.{quote(name)}"
        if not catalogue.count:
            cells = (f"odsql_c.{quote(c)} as {quote(f'{name}.{c}')}" for c in catalogue.columns)
            typed = (
                f"select odsql_t.*, {', '.join(cells)} from ({typed}) as odsql_t "
                f"left join ({rows_of(problem, catalogue)}) as odsql_c on {value} = {key}"
            )
            continue
        cells = (
            f"list_transform(odsql_rows, lambda odsql_r: odsql_lists.{quote(c)}[odsql_r]) "
            f"as {quote(f'{name}.{c}')}"
            for c in catalogue.columns
        )
        lists = _lists(problem, catalogue)
        rows = f"list_transform({value}, lambda odsql_k: list_position({key}, odsql_k))"
        if catalogue.size > _MOST_SCANNED:
            rows = f"({query('views/member_rows', value=value, key=key, lists=lists)})"
        typed = query(
            "views/member_cells", cells=", ".join(cells), rows=rows, typed=typed, lists=lists
        )
    for name, table in problem.tables.items():
        own = (f"odsql_table.{quote(c)} as {quote(f'{name}.{c}')}" for c in table.columns)
        shape = {"tables": {name: {"columns": {c: [kind] for c, kind in table.types.items()}}}}
        stored = query("views/member_table", table=quote(name), shape=literal(json.dumps(shape)))
        typed = f"select * exclude (odsql_table), {', '.join(own)} from ({typed}), ({stored})"
    return typed


def in_domain(problem: Problem) -> str:
    """Return SQL for whether a row of `with_cells` is a variant of the present problem."""
    tests = []
    rules = {rule.variable.name: rule for rule in problem.activity.rules}
    for name, variable in problem.variables.items():
        value, rule, catalogue = quote(name), rules.get(name), problem.catalogues.get(name)
        found = quote(f"{name}.{catalogue.key}") if catalogue else value

        def is_valid(cell: str) -> str:
            return f"{cell} is not null" if catalogue else variable.sql_contains(cell)  # noqa: B023

        if rule and rule.by_member:
            valid = f"coalesce({is_valid('odsql_m[2]')}, false)"
            valid = f"case when odsql_m[1] then {valid} else odsql_m[3] is null end"
            members = f"list_zip({rule.sql}, {found}, {value})"
            test = f"list_bool_and(list_transform({members}, lambda odsql_m: {valid}))"
        elif variable.count:
            members = f"list_filter({found}, lambda odsql_m: {is_valid('odsql_m')})"
            test = f"len({members}) = {variable.count} and len({value}) = {variable.count}"
        else:
            test = is_valid(found)
        if rule and not rule.by_member:
            test = f"case when {rule.sql} then {test} else {value} is null end"
        tests += [test, *([_passes_where(variable)] if variable.allowed else [])]
    return all_of(tests)


def _passes_where(variable: Variable) -> str:
    """Return SQL for whether each member that has a value has one that it may take."""
    groups = {own: number for number, own in enumerate(dict.fromkeys(variable.allowed), start=1)}
    values = json.dumps([[variable.value(position) for position in own] for own in groups])
    allowed = f"""from_json({literal(values)}, '[["{variable.type}"]]')[odsql_m[2]]"""
    numbers = sql_constant([groups[own] for own in variable.allowed], "BIGINT[]")
    passes = f"odsql_m[1] is null or list_contains({allowed}, odsql_m[1])"
    members = f"list_zip({quote(variable.name)}, {numbers})"
    return f"list_bool_and(list_transform({members}, lambda odsql_m: {passes}))"


def _lists(problem: Problem, catalogue: Listed) -> str:
    """Return a query for one row, with a list for each of the catalogue's columns."""
    stored = definition(problem)["variables"][catalogue.name]["catalogue"]
    columns = {name: [kind] for name, kind in catalogue.columns.items()}
    shape = {
        "catalogues": {stored["table"]: {"columns": columns}},
        "variables": {catalogue.name: {"catalogue": {"rows": ["BIGINT"]}}},
    }
    kept = "list_select(odsql_table.{0}, odsql_rows)" if "rows" in stored else "odsql_table.{0}"
    return query(
        "views/catalogue",
        lists=", ".join(f"{kept} as {{0}}".format(quote(name)) for name in columns),
        table=stored["table"],
        variable=quote(catalogue.name),
        shape=literal(json.dumps(shape)),
    )
