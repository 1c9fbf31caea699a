"""Moving rows between Python and DuckDB."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

from odsql.sql import Connection, literal, quote
from odsql.tables.names import unique_names
from odsql.tables.values import to_text

Rows = Iterable[Sequence[Any]]
Members = Mapping[str, Sequence[str]]


class TypedRows(Protocol):
    """What a writer needs of a `Table`. `Table.save` calls the writers, so they lie below it."""

    @property
    def columns(self) -> Sequence[str]: ...
    @property
    def types(self) -> Sequence[str]: ...
    @property
    def units(self) -> dict[str, str]: ...
    @property
    def members(self) -> Members: ...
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
        appender.append_rows(_with_text(table))


def _with_text(table: TypedRows) -> Rows:
    """Return the rows, with text for any other value in a column of mixed kinds."""
    texts = [place for place, kind in enumerate(table.types) if kind == "VARCHAR"]
    if all(isinstance(row[place], str | None) for row in table.rows for place in texts):
        return table.rows
    rows = list(map(list, table.rows))
    for row, place in product(rows, texts):
        row[place] = None if row[place] is None else to_text(row[place])
    return rows


def file_literal(path: Path) -> str:
    """Quote `path` for DuckDB's readers, which would take '*', '?' and '[' for a pattern."""
    return literal(re.sub(r"[*?\[]", r"[\g<0>]", str(path.absolute())))


@contextmanager
def as_file(content: str | bytes) -> Iterator[str]:
    """Yield the SQL literal of a temporary file that holds `content`, with text in UTF-8."""
    with TemporaryDirectory(prefix="odsql-") as folder:
        path = Path(folder, "rows")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        yield file_literal(path)
