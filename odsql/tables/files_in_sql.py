"""Letting a query name users' files, which are then read as everywhere else in odsql."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import duckdb

from odsql.sql import Connection, literal, quote
from odsql.tables.options import ReadOptions
from odsql.tables.reading import load_table
from odsql.tables.source import Loaded

_QUOTES = ("'", '"')
_BEFORE_TABLE = {"from", "join", "describe", "summarize", "pivot", "unpivot"}
_AFTER_TABLES = {
    *("select", "where", "group", "having", "order", "limit", "qualify", "window"),
    *("union", "except", "intersect", "set", "returning", "values", ";"),
}
_FUNCTIONS_WITH_FROM = {"trim", "extract", "substring", "overlay"}


@dataclass(frozen=True)
class _Token:
    start: int
    text: str
    is_name: bool = False


def with_files(connection: Connection, sql: str, options: ReadOptions | None = None) -> str:
    """Load each file that `sql` uses as a table, and return the query on the loaded tables.

    That is a quoted name of an existing file after FROM or JOIN, or as the first argument of a
    table macro such as `pareto`. DuckDB's own readers, such as `read_csv`, are left alone.
    """
    tokens = [_Token(0, ""), *_tokens(sql), _Token(len(sql), "")]
    places = list(_table_places(connection, tokens))
    tables: dict[str, Loaded] = {}
    edits: dict[int, str] = {}
    for index, is_argument in reversed(places):
        token, following = tokens[index], tokens[index + 1]
        mark = token.text[0]
        file = token.text[1:-1].replace(mark * 2, mark)
        if not _is_file(file):
            continue
        if file not in tables:
            name = f"odsql_file_{hashlib.sha256(file.encode()).hexdigest()[:12]}"
            tables[file] = load_table(connection, file, name, options)
        edits[index] = literal(tables[file].name) if is_argument else quote(tables[file].name)
        may_be_named = tokens[index - 1].text in ("from", "join", ",")
        if may_be_named and not following.is_name and following.text != "as":
            edits[index] += f" as {quote(Path(file).name.lstrip('.').partition('.')[0])}"
    # SQL would read iy as Iy. In a join, the name may belong to another table.
    if len(tables) == 1 and all(token.text != "join" for token in tokens):
        aliases = next(iter(tables.values())).aliases
        for index, token in enumerate(tokens):
            written = sql[token.start : token.start + len(token.text)].strip('"')
            if token.is_name and written in aliases:
                edits.setdefault(index, quote(aliases[written]))
    for index in sorted(edits, reverse=True):
        start = tokens[index].start
        sql = sql[:start] + edits[index] + sql[start + len(tokens[index].text) :]
    return sql


def _is_file(name: str) -> bool:
    """Return whether `name` is a file's. Without an ending or folder it is always a table's."""
    try:
        path = Path(name).expanduser()
        return name == "-" or (bool(path.suffix or path.parent.name) and path.is_file())
    except (OSError, RuntimeError, ValueError):
        return False


def _tokens(sql: str) -> Iterator[_Token]:
    data = sql.encode()  # DuckDB counts bytes.
    found = [(len(data[:offset].decode()), kind) for offset, kind in duckdb.tokenize(sql)]
    for (start, kind), (end, _) in pairwise([*found, (len(sql), None)]):
        text = sql[start:end].strip()
        if kind == duckdb.token_type.operator:
            yield from (_Token(start + i, char) for i, char in enumerate(text) if char.strip())
        elif kind != duckdb.token_type.comment:
            is_name = kind == duckdb.token_type.identifier
            yield _Token(start, text if text.startswith(_QUOTES) else text.lower(), is_name)


def _table_places(connection: Connection, tokens: list[_Token]) -> Iterator[tuple[int, bool]]:
    """Yield the index of each token that names a table, and whether a macro is given it."""
    words = [token.text for token in tokens]
    among_tables = [False]
    callers = [""]
    copying = False
    for index, (before, word) in enumerate(pairwise(words), 1):
        if word.startswith(_QUOTES):
            if among_tables[-1] and (before in _BEFORE_TABLE or before == ","):
                yield index, False
            elif before == "(" and word[0] == "'" and _takes_table(connection, callers[-1]):
                yield index, True
        elif word in ("(", "[", "{"):
            among_tables.append(False)
            callers.append(before)
        elif word in (")", "]", "}") and len(callers) > 1:
            among_tables.pop()
            callers.pop()
        elif word in _BEFORE_TABLE:
            is_operand = before == "distinct" or callers[-1] in _FUNCTIONS_WITH_FROM
            among_tables[-1] = not is_operand and not (copying and len(callers) == 1)
        elif word in _AFTER_TABLES:
            among_tables[-1] = False
        if before in ("", ";"):
            copying = word == "copy"


def _takes_table(connection: Connection, function: str) -> bool:
    if not function.isidentifier():
        return False
    found = connection.execute(
        "select 1 from duckdb_functions() where function_type = 'table_macro' "
        "and lower(function_name) = ?",
        [function],
    )
    return function == "query_table" or bool(found.fetchall())
