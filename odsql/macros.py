"""Installing the macros of `queries/macros/` on a DuckDB connection."""

import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files

from odsql.sql import Connection, query

MAX_OBJECTIVES = 20

_CREATE = "create or replace macro"
_OVERLOADS = [(1, 3), (4, 6), (7, MAX_OBJECTIVES)]


def install_macros(connection: Connection, *, temporary: bool = False) -> None:
    """Create `pareto` and its companions in the connection's current database.

    With `temporary`, they last as long as the connection, which may then be read-only.
    """
    script = macro_script()
    if temporary:
        script = script.replace(_CREATE, "create or replace temporary macro")
    connection.execute(script)


@cache
def macro_script() -> str:
    """SQL that creates or replaces every macro, each after those that it calls."""
    names = sorted(
        entry.name.removesuffix(".sql")
        for entry in (files("odsql.queries") / "macros").iterdir()
        if entry.name.endswith(".sql")
    )
    texts = {name: _definition(name) for name in names}
    calls = {
        name: [other for other in names if other != name and re.search(rf"\b{other}\(", text)]
        for name, text in texts.items()
    }
    return "\n".join(texts[name] for name in TopologicalSorter(calls).static_order())


def _definition(name: str) -> str:
    text = re.sub(r"--.*", "", query(f"macros/{name}", front=query("fronts/front")))
    if "{objectives}" not in text:
        return text
    body = text.split(name, 1)[1].strip().removesuffix(";")
    return f"{_CREATE} {name}{', '.join(_overload(body, *sizes) for sizes in _OVERLOADS)};"


def _overload(body: str, fewest: int, most: int) -> str:
    numbers = range(1, most + 1)
    parameters = ", ".join(f"e{n}" if n <= fewest else f"e{n} := 0" for n in numbers)
    return re.sub(
        r"\{\{(.*?)\|(.*?)\}\}",
        lambda each: each[2].join(each[1].replace("#", str(n)) for n in numbers),
        body.replace("{objectives}", parameters),
    )
