"""Rows that come as mappings: JSON, JSON Lines and lists of dicts."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import duckdb

from odsql.errors import InputError
from odsql.plain import native
from odsql.sql import Connection, literal, query
from odsql.tables.cells import NOT_FINITE, Text
from odsql.tables.engine import as_file
from odsql.tables.inference import Grid, infer
from odsql.tables.names import unique_names
from odsql.tables.parsed import HEAD_LINES, SHORT_LINES, Parsed, Plain
from odsql.tables.plain_records import Keys, plain_records
from odsql.tables.source import Loaded, Source, SourceTable

BETWEEN_DOCUMENTS = r"(?:\s|(?://|#|```).*+)*+"
"""Space, comment lines, and the fence of a block that was copied from a page."""

_SPACE = re.compile(BETWEEN_DOCUMENTS)
_SHAPES = "Give an array of objects, one object a line, or an object of equally long columns."


def read_json(
    engine: Callable[[], Connection], text: str, name: str, source: Source
) -> Loaded | SourceTable:
    """Return the table in a JSON document or in JSON Lines, or load it into the table `name`."""
    by_lines = replace(source, noun="line")
    if text.count("{") > SHORT_LINES and not source.options.decimal:
        is_array = re.match(r"\s*\[", text) is not None
        objects = _Objects(engine(), source if is_array else by_lines)
        if size := objects.parse(text, is_array):
            return objects.read(name, range(HEAD_LINES, size + 1))
    lines, documents = zip(*_documents(text, by_lines), strict=True)
    if len(documents) == 1 and (rows := _rows_in(documents[0], source)) is not None:
        return read_records(rows, source)
    return read_records(documents, by_lines, list(lines))


class _Objects(Parsed):
    """An array of objects, or one object a line, in which a row's `cells` are its JSON."""

    def parse(self, text: str, is_array: bool) -> int:
        """Return the number of objects, or 0 if the text has another shape, gaps or a fault."""
        layout = literal("array" if is_array else "newline_delimited")
        try:
            with as_file(text) as file:
                sql = query("tables/objects", file=file, format=layout)
                [(size,)] = self.connection.execute(sql).fetchall()
        except duckdb.InvalidInputException:
            return 0
        if is_array or 1 < size == text.rstrip().count("\n") + 1:
            return int(size)
        self.connection.execute("drop table odsql_cells")
        return 0

    def row(self, line: int, cells: Any) -> Any:
        try:
            return _DECODER.decode(cells)
        except (ValueError, RecursionError) as error:
            raise self.source.error(line, f"this cannot be read as JSON: {error}.") from None

    def table(
        self, rows: dict[int, Any], source: Source, middle: range
    ) -> tuple[SourceTable, Plain | None]:
        records = list(rows.values())
        paths, table = _read(records, source, list(rows))
        types = dict(zip(paths, table.types, strict=True))
        return table, plain_records(records, types) if middle else None


def read_records(
    records: Sequence[Any], source: Source, lines: Sequence[int] | None = None
) -> SourceTable:
    """Read one row from each mapping. Nested mappings give columns such as 'outputs.mass'."""
    return _read(records, source, lines or range(1, len(records) + 1))[1]


def _read(
    records: Sequence[Any], source: Source, lines: Sequence[int]
) -> tuple[Sequence[Keys], SourceTable]:
    """Return the keys of each column, and the table."""
    for line, record in zip(lines, records, strict=True):
        if not isinstance(record, (dict, Mapping)):
            raise source.error(line, f"{str(record)[:40]} has no column names. {_SHAPES}")
    found = list(_columns(records, (), source))
    if not found:
        raise InputError(f"{source.label} is empty. It needs at least one row with named values.")
    source.check_width(len(found))
    paths, columns = zip(*found, strict=True)
    names = unique_names([".".join(map(str, keys)).strip() for keys in paths])
    return paths, infer(Grid(dict(zip(names, columns, strict=True)), lines), source)


def _columns(records: Sequence[Any], path: Keys, source: Source) -> Iterator[tuple[Keys, Any]]:
    keys = dict.fromkeys(chain.from_iterable(records))
    source.check_width(len(keys))
    for key in keys:
        cells = [record.get(key) for record in records]
        kinds = set(map(type, cells))
        if any(issubclass(kind, dict) for kind in kinds):
            nested = [cell if isinstance(cell, dict) else {} for cell in cells]
            yield from _columns(nested, (*path, key), source)
            cells = [None if isinstance(cell, dict) else cell for cell in cells]
            if all(cell is None for cell in cells):
                continue
        yield (*path, key), cells if kinds <= {int, float} else list(map(_cell, cells))


def _cell(value: Any) -> Any:
    return Text(value) if isinstance(value, str) and value not in NOT_FINITE else native(value)


def _documents(text: str, source: Source) -> Iterator[tuple[int, Any]]:
    """Yield each JSON value in `text`, with the line that it starts on."""
    line, counted, position = 1, 0, 0
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        line += text.count("\n", counted, space.end())
        counted = space.end()
        try:
            document, position = _DECODER.raw_decode(text, counted)
        except json.JSONDecodeError as error:
            fault = f"{error.msg.removesuffix(' at')} at character {error.colno}"
            if text[: error.pos].rstrip().endswith(",") and text.startswith(("]", "}"), error.pos):
                fault = "a comma stands before the closing bracket"
            raise source.error(error.lineno, f"this is not JSON ({fault}). Mend it.") from None
        except (ValueError, RecursionError) as error:
            raise source.error(line, f"the JSON from here on cannot be read: {error}.") from None
        yield line, document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"an object has the name '{repeated}' twice")
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def _rows_in(document: Any, source: Source) -> list[Any] | None:
    """Return the rows of a document that holds a whole table; None if it is itself one row."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else None
    if {"columns", "data"} <= document.keys() <= {"columns", "data", "index"}:
        return _zipped(document["columns"], document["data"], source)
    values = list(document.values())
    tables = [key for key, v in document.items() if v and _all_are(v, dict)]
    if len(tables) > 1:
        raise InputError(f"{source.label} has several tables: {', '.join(tables)}. Keep one.")
    if tables:
        if len(document) > 1:
            source.notify(f"{source.label}: read the rows under '{tables[0]}', and nothing else.")
        return list(document[tables[0]])
    if values and _all_are(values, list):
        return rows_of_columns(document, source)
    if values and _all_are(values, dict):
        labels = list(values[0])
        if labels and all(label.isdigit() for label in labels):  # As pandas writes by default.
            return [{name: cells.get(i) for name, cells in document.items()} for i in labels]
        return [{"key": key} | row for key, row in document.items()]
    return None


def rows_of_columns(columns: Mapping[Any, Any], source: Source) -> list[Any]:
    """Return the rows of a mapping from names to columns."""
    try:
        return _zipped(list(columns), list(zip(*columns.values(), strict=True)), source)
    except (TypeError, ValueError):
        raise InputError(f"{source.label}: the columns differ in length. {_SHAPES}") from None


def _zipped(names: Any, rows: Any, source: Source) -> list[Any]:
    try:
        return [dict(zip(names, row, strict=True)) for row in rows]
    except (TypeError, ValueError):
        raise InputError(f"{source.label}: the rows do not match the columns. {_SHAPES}") from None


def _all_are(values: Any, kind: type) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)
