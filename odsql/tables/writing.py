"""Exports: rows to a file in the format of its ending, whole or not at all."""

import json
import re
from collections.abc import Mapping, Sequence
from itertools import chain
from os import PathLike
from pathlib import Path

import duckdb

from odsql.files import output_path, replacing
from odsql.sql import Connection, borrow, literal, quote, reason
from odsql.tables.engine import Members, Rows, TypedRows, create_table, heading
from odsql.tables.flat import Exported, spread, write_csv
from odsql.tables.names import UNITS_KEY, unique_names
from odsql.tables.values import json_lines

_ENDINGS = (".csv", ".tsv", ".parquet", ".json", ".jsonl", ".ndjson", ".xlsx")
_BATCH = 10_000

Units = Mapping[str, str | None]


def write_query(
    connection: Connection,
    sql: str,
    path: str | PathLike[str],
    *,
    units: Units | None = None,
    members: Members | None = None,
) -> int:
    """Write the rows of a query to `path`, and return their number.

    Parquet and Excel keep the units. DuckDB's errors in the query pass through.
    """
    with replacing(output_path(path, _ENDINGS)) as draft:
        rows = connection.sql(re.sub(r";(?:[\s;]|--[^\n']*+)*+\Z", "", sql))
        rows.query("odsql_rows", "create or replace temp table odsql_export as from odsql_rows")
        return _write(connection, unique_names(rows.columns), draft, units or {}, members or {})


def write_table(table: TypedRows, path: str | PathLike[str]) -> None:
    """Write `table` to `path`, as `write_query` would."""
    with replacing(output_path(path, _ENDINGS)) as draft, borrow() as engine:
        create_table(engine, "odsql_export", table)
        _write(engine, table.columns, draft, table.units, table.members)


def _write(
    connection: Connection, names: Sequence[str], path: Path, units: Units, members: Members
) -> int:
    """Write the temporary table odsql_export under these names, and drop it."""
    _, types = heading(connection.execute("from odsql_export limit 0"))
    [(size,)] = connection.execute("select count(*) from odsql_export").fetchall()
    columns = [
        Exported(name, f"#{position}", kind, units.get(name), members.get(name, ()))
        for position, (name, kind) in enumerate(zip(names, types, strict=True), 1)
    ]
    try:
        if path.suffix == ".parquet":
            _write_parquet(connection, columns, path)
        elif path.suffix == ".xlsx":
            _write_workbook(connection, spread(connection, columns), path, size)
        elif path.suffix in (".csv", ".tsv"):
            write_csv(connection, spread(connection, columns), path, size)
        else:
            rows, is_array = _rows(connection, columns), path.suffix == ".json"
            with path.open("w", encoding="utf-8", newline="") as file:
                file.writelines(json_lines(names, rows, as_array=is_array, keep_non_finite=True))
    except duckdb.IOException as error:
        raise OSError(reason(error)) from None
    connection.execute("drop table odsql_export")
    return int(size)


def _rows(connection: Connection, columns: list[Exported]) -> Rows:
    connection.execute(f"select {', '.join(column.sql for column in columns)} from odsql_export")
    return chain.from_iterable(iter(lambda: connection.fetchmany(_BATCH), []))


def _units(columns: list[Exported]) -> dict[str, str]:
    return {column.name: column.unit for column in columns if column.unit}


def _write_workbook(connection: Connection, columns: list[Exported], path: Path, size: int) -> None:
    from odsql.tables.spreadsheet import check_size, write_workbook

    check_size(size, len(columns))
    names = [column.name for column in columns]
    write_workbook(names, _rows(connection, columns), path, _units(columns))


def _write_parquet(connection: Connection, columns: list[Exported], path: Path) -> None:
    # DuckDB would write its 128-bit integers, such as any sum of integers, as doubles.
    exact = ", ".join(
        f"{each.sql}{'::decimal(38, 0)' * each.type.endswith('HUGEINT')} as {quote(each.name)}"
        for each in columns
    )
    connection.execute(
        f"copy (select {exact} from odsql_export) to {literal(path)} "
        f"(format parquet, kv_metadata {{{UNITS_KEY}: {literal(json.dumps(_units(columns)))}}})"
    )
