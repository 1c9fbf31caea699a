"""Reading any table of a user's: this module finds its format, and calls that format's reader."""

import gzip
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from odsql.errors import InputError, log
from odsql.sql import Connection, borrow
from odsql.tables.decoding import decode, read_bytes, unify_line_ends
from odsql.tables.delimited import read_delimited
from odsql.tables.engine import as_file, file_literal
from odsql.tables.inference import spells_numbers
from odsql.tables.options import ReadOptions
from odsql.tables.records import BETWEEN_DOCUMENTS, read_json, read_records, rows_of_columns
from odsql.tables.source import Loaded, Source, SourceTable
from odsql.tables.table import Table
from odsql.tables.typed import (
    as_numbers,
    drop,
    fetched,
    load_frame,
    load_parquet,
    store,
    with_numbers,
)
from odsql.tables.values import is_number_type

_Engine = Callable[[], Connection]

_PARQUET = b"PAR1\x15"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GZIP = b"\x1f\x8b"
_JSON = re.compile(BETWEEN_DOCUMENTS + r'(\{\s*["}]|\[\s*[\[{]|\[\s*\]\s*$)')
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


def load_table(
    connection: Connection,
    source: Any,
    name: str,
    options: ReadOptions | None = None,
    *,
    numeric: Iterable[str] = (),
    inputs: Iterable[str] = (),
) -> Loaded:
    """Make the temporary table or view `name` hold the rows of `source`, in their order.

    `source` is a path, '-' for standard input, a pandas, Polars or Arrow table, a Table, a list of
    dicts, or a dict of columns. The columns that `numeric` names come out as numbers or truth
    values, or there is an InputError that names the cell at fault. So there is for a spreadsheet's
    error, such as '#REF!', in the columns that `inputs` names.
    """
    drop(connection, name)
    read = _read(
        lambda: connection,
        source,
        name,
        Source("the table", ReadOptions.of(options), tuple(numeric), inputs=tuple(inputs)),
    )
    return read if isinstance(read, Loaded) else store(connection, read, name)


def read_table(
    source: Any,
    options: ReadOptions | None = None,
    *,
    numeric: Iterable[str] = (),
    inputs: Iterable[str] = (),
    quiet: bool = False,
    refuse_errors: bool = False,
) -> SourceTable:
    """Read `source` as `load_table` does, and return its rows with their `lines` in the file.

    With `quiet`, nothing is said of the rows that are left out. With `refuse_errors`, a
    spreadsheet's error such as '#REF!' is an InputError, and not a missing value.
    """
    notify = log.debug if quiet else log.warning
    asked = Source(
        "the table",
        ReadOptions.of(options),
        tuple(numeric),
        refuses_errors=refuse_errors,
        inputs=tuple(inputs),
        notify=notify,
    )
    with ExitStack() as stack:
        # Starting an engine takes far longer than reading a short workbook.
        engine = cache(lambda: stack.enter_context(borrow()))
        read = _read(engine, source, "source", asked)
        if isinstance(read, SourceTable):
            return read
        rows = fetched(engine(), read.name, read.source)
    return SourceTable(
        read.source, read.lines, read.columns, rows, types=read.types, units=read.units
    )


def read_catalogue(
    path: Path, read: Mapping[str, Any], key: str | None = None, *, refuse_errors: bool = False
) -> SourceTable:
    """Read a catalogue, with numbers for the columns whose numbers were saved as text.

    An evaluator would compute with them unawares. The `key`, by default the first column, stays
    as it is, and so do codes such as '007' and the columns that the option `text` names.
    """
    options = {name: value for name, value in read.items() if name.lower() != "text"}
    table = read_table(path, ReadOptions.of(options), refuse_errors=refuse_errors)
    named: Any = next((value for name, value in read.items() if name not in options), [])
    kept = {table.column(str(name)) for name in (named if isinstance(named, list) else [named])}
    kept.add((key and table.finder.find(key)) or table.columns[0])
    # Beside columns of numbers, text is deliberate. Only in a sheet do the two look alike.
    if not table.source.is_workbook and any(map(is_number_type, table.types)):
        return table
    texts = (c for c in table.columns if table.type(c) == "VARCHAR" and c not in kept)
    return as_numbers(table, [column for column in texts if spells_numbers(table[column])])


def _read(engine: _Engine, given: Any, name: str, source: Source) -> Loaded | SourceTable:
    """Return rows that DuckDB has read into `name`, or rows that Python has read."""
    if isinstance(given, str) and given == "-":
        source = replace(source, label="standard input")
        return _read_bytes(engine, _standard_input(), name, source)
    if isinstance(given, str | PathLike):
        return _read_file(engine, Path(given).expanduser(), name, source)
    if isinstance(given, Table):
        return with_numbers(given, source)
    if isinstance(given, Mapping):
        return read_records(rows_of_columns(given, source), source)
    if isinstance(given, list | tuple):
        return read_records(given, source)
    if hasattr(given, "__arrow_c_stream__") or hasattr(type(given), "columns"):
        return load_frame(engine(), given, name, source)
    raise InputError(
        f"A {type(given).__name__} is not a table. Give a path, a pandas, Polars or Arrow table, "
        "a list of dicts or a dict of columns."
    )


def _standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("'-' reads standard input, but nothing is piped in. Name a file instead.")
    return sys.stdin.buffer.read()


def _read_file(engine: _Engine, path: Path, name: str, source: Source) -> Loaded | SourceTable:
    source = replace(source, label=str(path))
    # A pipe can be read only once, so only a real file is peeked at.
    if os.path.isfile(path) and read_bytes(path, len(_PARQUET)) == _PARQUET:  # noqa: PTH113
        return load_parquet(engine(), file_literal(path), name, source, copy=False)
    return _read_bytes(engine, read_bytes(path), name, source)


def _read_bytes(engine: _Engine, data: bytes, name: str, source: Source) -> Loaded | SourceTable:
    """Choose the reader by the content, since endings are often wrong and a pipe has none."""
    if data.startswith(_GZIP):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{source.label} cannot be unpacked: {error}.") from None
    if data.startswith(_WORKBOOKS):
        from odsql.tables.workbook import read_workbook

        return read_workbook(data, source)
    if data.startswith(_PARQUET):
        with as_file(data) as file:
            return load_parquet(engine(), file, name, source, copy=True)
    text = decode(data, source.label, source.options.encoding)
    del data
    if _JSON.match(text):
        return read_json(engine, unify_line_ends(text), name, source)
    if _MARKUP.match(text):
        raise InputError(f"{source.label} is HTML or XML. Save its table as .xlsx or .csv.")
    return read_delimited(engine(), text, name, replace(source, noun="line"))
