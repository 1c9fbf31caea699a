"""Sources whose columns already have types: Parquet, data frames and Tables."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import duckdb

from odsql.errors import InputError
from odsql.sql import Connection, quote, reason
from odsql.tables.engine import create_table, heading
from odsql.tables.inference import Grid, infer
from odsql.tables.names import UNITS_KEY, Aliased, aliased, unique_names
from odsql.tables.source import Loaded, Source, SourceTable
from odsql.tables.table import Table
from odsql.tables.values import is_number_type


def load_parquet(
    connection: Connection, file: str, name: str, source: Source, *, copy: bool
) -> Loaded:
    """Make `name` a view of `file`, an SQL literal. With `copy`, make it a table instead."""
    with _refusing(source):
        connection.execute(
            f"create temp {'table' if copy else 'view'} {quote(name)} as "
            f"from read_parquet({file}, hive_partitioning = false)"
        )
        stored = connection.execute(
            f"select decode(value) from parquet_kv_metadata({file}) where key = '{UNITS_KEY}'"
        ).fetchone()
        # Read every value now, so that damage is blamed on the file and not on a later query.
        connection.execute(f"select max(hash(columns(*))) from {quote(name)}")
        schema = connection.execute(f"select name, num_children from parquet_schema({file})")
        names = _top_level(schema.fetchall())
        return _described(connection, name, source, _units(stored[0]) if stored else {}, names)


def _top_level(schema: list[tuple[str, int | None]]) -> list[str]:
    """Return the columns' names from a Parquet schema, which lists its tree depth first."""
    names, nested = [], 0
    for name, children in schema[1:]:
        if not nested:
            names.append(name)
        nested += (children or 0) - bool(nested)
    return names


def _units(text: str) -> dict[str, str]:
    units = json.loads(text)
    if not isinstance(units, dict):
        raise ValueError("Its units are damaged.")
    return {name: str(unit) for name, unit in units.items()}


def load_frame(connection: Connection, frame: Any, name: str, source: Source) -> Loaded:
    """Copy a pandas, Polars or Arrow table. A pandas index that has a name becomes a column."""
    if any(getattr(getattr(frame, "index", None), "names", ())):
        frame = frame.reset_index(allow_duplicates=True)
    if hasattr(type(frame), "collect_schema"):  # Polars
        names = frame.collect_schema()
    else:
        names = getattr(
            frame, "column_names" if hasattr(type(frame), "column_names") else "columns", ()
        )
    with _refusing(source):
        connection.register("odsql_frame", frame)
        try:
            connection.execute(f"create temp table {quote(name)} as from odsql_frame")
        finally:
            connection.unregister("odsql_frame")
    return _described(connection, name, source, {}, list(map(str, names)))


def as_numbers(table: SourceTable, columns: Iterable[str]) -> SourceTable:
    """Convert columns of a table that is already read to numbers, or raise an InputError."""
    return with_numbers(table, replace(table.source, numeric=tuple(columns)), table.lines)


def with_numbers(table: Table, source: Source, lines: Sequence[int] = ()) -> SourceTable:
    """Return `table`, with the columns that the caller needs as numbers read from their text."""
    lines = lines or range(1, len(table) + 1)
    types = dict(zip(table.columns, table.types, strict=True))
    rows, units = table.rows, table.units
    if pending := _pending(types, source):
        grid = Grid({column: table[column] for column in pending}, lines)
        read = infer(grid, replace(source, numeric=tuple(pending)))
        types |= zip(read.columns, read.types, strict=True)
        units |= read.units
        cells = ((read if c in grid.columns else table)[c] for c in types)
        rows = list(zip(*cells, strict=True))
    return SourceTable(source, lines, table.columns, rows, types=types.values(), units=units)


def store(connection: Connection, table: SourceTable, name: str) -> Loaded:
    """Copy rows that were read in Python into the temporary table `name`."""
    with _refusing(table.source):
        create_table(connection, name, table)
    return Loaded(table.source, table.lines, name, table.columns, table.types, table.units)


def fetched(connection: Connection, name: str, source: Source) -> list[tuple[Any, ...]]:
    """Return the rows of the relation `name`, or refuse a value that Python cannot hold."""
    with _refusing(source):
        return connection.execute(f"from {quote(name)}").fetchall()


def drop(connection: Connection, name: str) -> None:
    """Remove the temporary table or view `name`, if there is one."""
    found = connection.execute(
        "select table_type from information_schema.tables "
        "where table_catalog = 'temp' and lower(table_name) = lower(?)",
        [name],
    ).fetchone()
    if found:
        connection.execute(f"drop {'view' if found[0] == 'VIEW' else 'table'} temp.{quote(name)}")


def _pending(types: dict[str, str], source: Source) -> list[str]:
    needed = source.numeric_columns(list(types))
    return [
        name
        for name, kind in types.items()
        if name in needed and (source.options.missing or not is_number_type(kind))
    ]


def _described(
    connection: Connection, name: str, source: Source, units: dict[str, str], given: list[str]
) -> Loaded:
    """Describe the relation `name`. DuckDB has renamed those of the `given` names that repeat."""
    columns, types = heading(connection.execute(f"from {quote(name)} limit 0"))
    if len(given) == len(columns):
        pairs = zip(columns, unique_names(given), strict=True)
        columns = [aliased(c, own.alias) if isinstance(own, Aliased) else c for c, own in pairs]
    source.check_width(len(columns))
    if _pending(dict(zip(columns, types, strict=True)), source):
        rows = fetched(connection, name, source)
        table = with_numbers(Table(columns, rows, types=types, units=units), source)
        drop(connection, name)
        return store(connection, table, name)
    [(size,)] = connection.execute(f"select count(*) from {quote(name)}").fetchall()
    return Loaded(source, range(1, size + 1), name, tuple(columns), tuple(types), units)


@contextmanager
def _refusing(source: Source) -> Iterator[None]:
    try:
        yield
    except (duckdb.InterruptException, InputError):
        raise
    except duckdb.Error as error:
        raise InputError(f"{source.label} cannot be read. {reason(error)}") from None
    except (ValueError, ArithmeticError, LookupError, RuntimeError) as error:
        raise InputError(f"{source.label} cannot be read, and may be damaged: {error}") from None
