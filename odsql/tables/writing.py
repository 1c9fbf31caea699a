"""Exports: rows to a file in the format of its ending, whole or not at all."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, count
from os import PathLike
from pathlib import Path

import duckdb

from odsql.files import output_path, replacing
from odsql.sql import Connection, borrow, literal, quote, reason
from odsql.tables.engine import TypedRows, create_table, heading
from odsql.tables.members import is_list_type, spread
from odsql.tables.names import UNITS_KEY
from odsql.tables.rendering import Rows, csv_lines, json_array, json_objects

_ENDINGS = (".csv", ".tsv", ".parquet", ".json", ".jsonl", ".ndjson", ".xlsx")
_FLAT = (".csv", ".tsv", ".xlsx")
"""These formats have no lists."""
_BATCH = 10_000


def write_query(
    connection: Connection,
    sql: str,
    path: str | PathLike[str],
    *,
    units: Mapping[str, str | None] | None = None,
) -> int:
    """Write the rows of a query to `path`, and return their number.

    Parquet and Excel keep the units. DuckDB's errors in the query pass through.
    """
    known = {name: unit for name, unit in (units or {}).items() if unit}
    with _draft(path) as draft:
        if draft.suffix == ".parquet":
            return _write_parquet(connection, sql, draft, known)
        columns, types = heading(connection.execute(sql))
        if draft.suffix in _FLAT and any(map(is_list_type, types)):
            whole = connection.fetchall()  # The header depends on the lengths of the lists.
            _write_rows(*spread(columns, types, whole, known), draft)
            return len(whole)
        rows = chain.from_iterable(iter(lambda: connection.fetchmany(_BATCH), []))
        numbers = count()
        _write_rows(columns, (row for row, _ in zip(rows, numbers, strict=False)), known, draft)
    return next(numbers)


def write_table(table: TypedRows, path: str | PathLike[str]) -> None:
    """Write `table` to `path`, as `write_query` would."""
    with _draft(path) as draft:
        if draft.suffix == ".parquet":
            with borrow() as engine:
                create_table(engine, "result", table)
                _write_parquet(engine, "from result", draft, table.units)
        elif draft.suffix in _FLAT:
            _write_rows(*spread(table.columns, table.types, table.rows, table.units), draft)
        else:
            _write_rows(table.columns, table.rows, table.units, draft)


@contextmanager
def _draft(path: str | PathLike[str]) -> Iterator[Path]:
    with replacing(output_path(path, _ENDINGS)) as draft:
        try:
            yield draft
        except duckdb.IOException as error:
            raise OSError(reason(error)) from None


def _write_rows(columns: Sequence[str], rows: Rows, units: dict[str, str], path: Path) -> None:
    if path.suffix == ".xlsx":
        from odsql.tables.spreadsheet import write_workbook

        write_workbook(columns, rows, path, units)
        return
    if path.suffix in (".csv", ".tsv"):
        text = csv_lines(columns, rows, "," if path.suffix == ".csv" else "\t")
    else:
        objects = json_objects(columns, rows, keep_non_finite=True)
        text = json_array(objects) if path.suffix == ".json" else (f"{o}\n" for o in objects)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(text)


def _write_parquet(connection: Connection, sql: str, path: Path, units: dict[str, str]) -> int:
    rows = f"from query({literal(sql)})"
    columns, types = heading(connection.execute(f"{rows} limit 0"))
    # DuckDB would write its 128-bit integers, such as any sum of integers, as doubles.
    exact = ", ".join(
        f"#{position}{'::decimal(38, 0)' * kind.endswith('HUGEINT')} as {quote(name)}"
        for position, (name, kind) in enumerate(zip(columns, types, strict=True), 1)
    )
    kept = json.dumps({name: units[name] for name in columns if name in units})
    [(written,)] = connection.execute(
        f"copy (select {exact} {rows}) to {literal(path)} "
        f"(format parquet, kv_metadata {{{UNITS_KEY}: {literal(kept)}}})"
    ).fetchall()
    return int(written)
