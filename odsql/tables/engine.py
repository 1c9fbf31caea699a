"""Moving rows between Python and DuckDB."""

from collections.abc import Sequence
from typing import Any, Protocol

from odsql.sql import Connection, quote
from odsql.tables.names import unique_names


class TypedRows(Protocol):
    """What a writer needs of a `Table`. `Table.save` calls the writers, so they lie below it."""

    @property
    def columns(self) -> Sequence[str]: ...
    @property
    def types(self) -> Sequence[str]: ...
    @property
    def units(self) -> dict[str, str]: ...
    @property
    def rows(self) -> list[tuple[Any, ...]]: ...


def heading(result: Connection) -> tuple[list[str], list[str]]:
    """Return the column names and type names of the query that was just executed."""
    described = result.description or []
    names = unique_names([column[0] for column in described])
    return names, [str(column[1]).replace('"NULL"', "INTEGER") for column in described]


def create_table(connection: Connection, name: str, table: TypedRows) -> None:
    """Copy `table` into the temporary table `name`."""
    columns = (f"{quote(c)} {kind}" for c, kind in zip(table.columns, table.types, strict=True))
    connection.execute(f"create or replace temp table {quote(name)} ({', '.join(columns)})")
    with connection.appender(quote(name)) as appender:
        appender.append_rows(table.rows)
