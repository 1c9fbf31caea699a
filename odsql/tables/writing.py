"""Exports: rows to a file in the format of its ending, whole or not at all."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path

import duckdb

from odsql.files import output_path, replacing
from odsql.sql import Connection, borrow, literal, quote, reason
from odsql.tables.engine import Members, TypedRows, create_table, heading
from odsql.tables.flat import Exported, csv_lines, flattened, selected, spread_rows
from odsql.tables.names import UNITS_KEY, unique_names
from odsql.tables.values import json_lines

_ENDINGS = (".csv", ".tsv", ".parquet", ".json", ".jsonl", ".ndjson", ".xlsx")
_DELIMITERS = {".csv": ",", ".tsv": "\t"}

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
            _write_workbook(connection, flattened(connection, columns), path, size)
        else:
            with path.open("w", encoding="utf-8", newline="") as file:
                file.writelines(_lines(connection, columns, path.suffix))
    except duckdb.IOException as error:
        raise OSError(reason(error)) from None
    connection.execute("drop table odsql_export")
    return int(size)


def _lines(connection: Connection, columns: list[Exported], ending: str) -> Iterator[str]:
    if ending in _DELIMITERS:
        return csv_lines(connection, flattened(connection, columns), _DELIMITERS[ending])
    names, rows = [each.name for each in columns], selected(connection, [c.sql for c in columns])
    return json_lines(names, rows, as_array=ending == ".json", keep_non_finite=True)


def _write_workbook(connection: Connection, columns: list[Exported], path: Path, size: int) -> None:
    from odsql.tables.spreadsheet import check_size, write_workbook

    units = {name: column.unit for column in columns for name in column.headings}
    check_size(size, len(units))
    write_workbook(units, spread_rows(connection, columns), path)


def _write_parquet(connection: Connection, columns: list[Exported], path: Path) -> None:
    units = {column.name: column.unit for column in columns if column.unit}
    # DuckDB would write its 128-bit integers, such as any sum of integers, as doubles.
    exact = ", ".join(
        f"{each.sql}{'::decimal(38, 0)' * each.type.endswith('HUGEINT')} as {quote(each.name)}"
        for each in columns
    )
    connection.execute(
        f"copy (select {exact} from odsql_export) to {literal(path)} "
        f"(format parquet, kv_metadata {{{UNITS_KEY}: {literal(json.dumps(units))}}})"
    )
