"""Reading long JSON files of flat, evenly typed objects inside DuckDB."""

import json
from dataclasses import replace

import duckdb

from odsql.sql import Connection, literal, query, quote
from odsql.tables.names import unique_names
from odsql.tables.source import Loaded, Source
from odsql.tables.typed import as_file, drop

_INTEGERS = {"UBIGINT", "BIGINT"}
_MOST_STRUCTURES = 10_000


def load_long_json(connection: Connection, text: str, name: str, source: Source) -> Loaded | None:
    """Load the table as Python would read it, or return None if Python has to."""
    is_array = text[:1000].lstrip().startswith("[")
    layout = literal("array" if is_array else "newline_delimited")
    try:
        with as_file(text) as file:
            sql = query("tables/json_keys", file=file, format=layout, most=str(_MOST_STRUCTURES))
            types = _types([json.loads(found) for (found,) in connection.execute(sql).fetchall()])
            if not types or not _suits(types, source):
                return None
            columns = ", ".join(f"{literal(key)}: '{kind}'" for key, kind in types.items())
            [(size,)] = connection.execute(
                f"create temp table {quote(name)} as from read_json({file}, format = {layout}, "
                f"columns = {{{columns}}}, hive_partitioning = false)"
            ).fetchall()
    except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.BinderException):
        return None
    has_gaps = not is_array and size != text.count("\n") + (not text.endswith("\n"))
    if has_gaps or _lost_digits(connection, name, types):
        drop(connection, name)
        return None
    source = source if is_array else replace(source, noun="line")
    return Loaded(source, range(1, size + 1), name, tuple(types), tuple(types.values()), {})


def _types(structures: list[object]) -> dict[str, str] | None:
    """Return each key's type, or None if a key has nested values or values of several kinds."""
    seen: dict[str, set[str]] = {}
    for structure in structures:
        if not isinstance(structure, dict) or len(structures) == _MOST_STRUCTURES:
            return None
        for key, kind in structure.items():
            seen.setdefault(key, set()).add(kind if isinstance(kind, str) else "nested")
    types = {}
    for key, kinds in seen.items():
        kinds = {"BIGINT" if kind in _INTEGERS else kind for kind in kinds - {"NULL"}}
        kinds = {"DOUBLE"} if kinds == {"BIGINT", "DOUBLE"} else kinds or {"VARCHAR"}
        if len(kinds) > 1 or not kinds <= {"BIGINT", "DOUBLE", "BOOLEAN", "VARCHAR"}:
            return None
        types[key] = kinds.pop()
    return types


def _suits(types: dict[str, str], source: Source) -> bool:
    names = list(types)
    source.check_width(len(names))
    if source.options.decimal or unique_names([name.strip() for name in names]) != names:
        return False
    return all(types[name] in ("BIGINT", "DOUBLE") for name in source.numeric_columns(names))


def _lost_digits(connection: Connection, name: str, types: dict[str, str]) -> bool:
    """Return whether a double is so large that it may have been an exact integer."""
    doubles = [quote(key) for key, kind in types.items() if kind == "DOUBLE"]
    large = " or ".join(f"abs({key}) between 2 ** 53 and 2 ** 127" for key in doubles) or "false"
    return bool(connection.execute(f"from {quote(name)} where {large} limit 1").fetchall())
