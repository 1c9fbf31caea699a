"""The engine's settings, the loader of `queries/`, and all quoting."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from string import Template

import duckdb

Connection = duckdb.DuckDBPyConnection

_SPARE_BYTES = 50_000_000
"""An engine that has taken more memory than this is closed, which gives the memory back."""
_spare: dict[int, list[Connection]] = {}
"""The idle engines, by process, since a forked child must not use its parent's."""
_VIEW_HEADS = re.compile(r"""'[^']*'|"[^"]*"|--.*|(create (?:or replace )?view [\w.]+) as""")
"""Finds the head of each view. It matches text, quoted names and comments only to pass them."""


def connect() -> Connection:
    """An in-memory engine that downloads nothing and sees no Python variables."""
    engine = duckdb.connect(
        config={"autoinstall_known_extensions": False, "python_enable_replacements": False}
    )
    engine.execute("set enable_progress_bar = false")
    return engine


@contextmanager
def borrow() -> Iterator[Connection]:
    """Yield a connection like `connect`'s, on an engine that an earlier block left empty.

    Starting an engine takes longer than most queries on a small study. A block that may change
    the engine's own settings must call `spoil`.
    """
    spare = _spare.setdefault(os.getpid(), [])
    try:
        engine = spare.pop()
    except IndexError:
        engine = connect()
    is_clean = False
    try:
        with engine.cursor() as connection:
            connection.execute("set enable_progress_bar = false; reset threads")
            yield connection
            [(is_clean,)] = connection.execute(
                "select getvariable('odsql_spoilt') is null"
            ).fetchall()
    finally:
        spare.append(engine) if is_clean and _emptied(engine) else engine.close()


def spoil(connection: Connection) -> None:
    """Keep the engine of a borrowed connection from being used again."""
    connection.execute("set variable odsql_spoilt = true")


def _emptied(engine: Connection) -> bool:
    """Drop the engine's databases, which frees their files, unless it should rather be closed."""
    try:
        [(used, attached)] = engine.execute(query("engine_state")).fetchall()
        if used > _SPARE_BYTES:
            return False
        detached = "".join(f"detach {quote(name)}; " for name in attached)
        engine.execute(
            f"attach ':memory:' as odsql_spare; use odsql_spare; {detached}"
            "attach ':memory:' as memory; use memory; detach odsql_spare; set threads = 1"
        )
    except duckdb.Error:
        return False
    return True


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


def bound_when_used(script: str, schema: str = "") -> str:
    """Return a script that is quicker to run, since its views are checked only when they are read.

    With `schema`, that holds only for the views in it.
    """

    def deferred(found: re.Match[str]) -> str:
        is_wanted = found[1] and f"view {schema}" in found[1]
        return f"{found[1]} with (defer_binding) as" if is_wanted else found[0]

    return _VIEW_HEADS.sub(deferred, script)


def reason(error: duckdb.Error) -> str:
    """DuckDB's message without its echo of the statement, which a user did not write."""
    return str(error).split("\nLINE ")[0].strip()


class _Fragments(Template):
    pattern = r"\$\{(?P<braced>\w+)\}|(?P<named>(?!))|(?P<escaped>(?!))|(?P<invalid>(?!))"  # type: ignore[assignment]


@cache
def _template(name: str) -> Template:
    return _Fragments((files("odsql.queries") / f"{name}.sql").read_text(encoding="utf-8"))
