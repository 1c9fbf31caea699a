"""SQL that reads the catalogues from the stored problem, which holds each of them once."""

import json

from odsql.problem.definition import definition
from odsql.problem.problem import Problem
from odsql.problem.variables import Listed
from odsql.sql import all_of, literal, query, quote

_MOST_SCANNED = 1000
"""Rows. In a longer catalogue, a join finds an array's members faster than a scan for each."""


def rows_of(problem: Problem, catalogue: Listed) -> str:
    """Return a query for a variable's rows of its catalogue, in the variable's order."""
    cells = ", ".join(f"unnest(c.{quote(name)}) as {quote(name)}" for name in catalogue.columns)
    return f"select {cells} from ({_lists(problem, catalogue)}) as c"


def with_cells(problem: Problem, typed: str) -> str:
    """Return SQL that adds columns like "tube.area" to a query that has the variables."""
    for name, catalogue in problem.catalogues.items():
        key, value = f"c.{quote(str(catalogue.key))}", f"t.{quote(name)}"
        if not catalogue.count:
            cells = (f"c.{quote(c)} as {quote(f'{name}.{c}')}" for c in catalogue.columns)
            typed = (
                f"select t.*, {', '.join(cells)} from ({typed}) as t "
                f"left join ({rows_of(problem, catalogue)}) as c on {value} = {key}"
            )
            continue
        cells = (
            f"list_transform(odsql_rows, lambda odsql_r: odsql_c.{quote(c)}[odsql_r]) "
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
        tests.append(test)
    return all_of(tests)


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
