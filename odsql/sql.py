"""The engine's settings, the loader of `queries/`, and all quoting."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from string import Template

import duckdb

Connection = duckdb.DuckDBPyConnection


def connect() -> Connection:
    """An in-memory engine that downloads nothing and sees no Python variables."""
    engine = duckdb.connect(
        config={"autoinstall_known_extensions": False, "python_enable_replacements": False}
    )
    engine.execute("set enable_progress_bar = false")
    return engine


def query(name: str, /, **fragments: str) -> str:
    """The text of `queries/NAME.sql`, with each `${fragment}` filled in.

    Fragments are SQL, built with `quote` and `literal`. A bare `$name` is left for DuckDB to bind.
    """
    return _template(name).substitute(fragments)


def quote(name: str) -> str:
    """`name` as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def literal(value: object) -> str:
    """`value` as an SQL constant, for views and other places that cannot bind one."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return f"({value})" if value < 0 else str(value)
    if isinstance(value, float):
        return f"'{float(value)!r}'::double"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return "'" + str(value).replace("'", "''") + "'"


def all_of(tests: Sequence[str]) -> str:
    """Return SQL for whether every test is true. DuckDB plans a long `and` in quadratic time."""
    if len(tests) <= 20:
        return " and ".join(tests) or "true"
    return f"list_bool_and([{', '.join(f'coalesce({test}, false)' for test in tests)}])"


def reason(error: duckdb.Error) -> str:
    """DuckDB's message without its echo of the statement, which a user did not write."""
    return str(error).split("\nLINE ")[0].strip()


class _Fragments(Template):
    pattern = r"\$\{(?P<braced>\w+)\}|(?P<named>(?!))|(?P<escaped>(?!))|(?P<invalid>(?!))"  # type: ignore[assignment]


@cache
def _template(name: str) -> Template:
    return _Fragments((files("odsql.queries") / f"{name}.sql").read_text(encoding="utf-8"))
