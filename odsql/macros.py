"""Installing the macros of `queries/macros/` on a DuckDB connection."""

import re
from graphlib import TopologicalSorter
from importlib.resources import files

from odsql.sql import Connection, query


def macro_script() -> str:
    """SQL that creates or replaces every macro, each after those that it calls."""
    names = sorted(
        entry.name.removesuffix(".sql")
        for entry in (files("odsql.queries") / "macros").iterdir()
        if entry.name.endswith(".sql")
    )
    texts = {name: query(f"macros/{name}") for name in names}
    calls = {
        name: [other for other in names if other != name and re.search(rf"\b{other}\(", code)]
        for name, text in texts.items()
        for code in [re.sub(r"--.*", "", text)]
    }
    return "\n".join(texts[name] for name in TopologicalSorter(calls).static_order())


def install_macros(connection: Connection) -> None:
    """Create `pareto` and its companions in the connection's current database."""
    connection.execute(macro_script())
