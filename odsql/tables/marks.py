"""What a table's own program says of each row: a result, or failed, unfinished and the like.

Every command that takes results or candidates from a table asks `row_marks`, so that a row which
is marked as no result reaches no front by any road.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from odsql.sql import Connection, query, quote
from odsql.tables.cells import is_missing, parse_number
from odsql.tables.engine import create_table
from odsql.tables.names import as_written
from odsql.tables.source import Loaded
from odsql.tables.table import Table

NO_RESULT = ("failed", "timeout", "unfinished", "estimated", "infeasible")
"""The standings of the rows that belong on no front. Where a row has several, the first counts."""

_WORDS = {
    "ok": "ok done success successful succeeded true complete completed finished converged passed",
    "failed": "failed fail failure error errored false crash crashed diverged memout",
    "timeout": "timeout timedout",
    "pending": "pending",
    "unfinished": "running waiting queued new candidate staged dispatched suspended stale "
    "pruned earlystopped abandoned cancelled canceled killed terminating",
    "estimated": "estimated predicted",
    "infeasible": "infeasible",
}
_STANDINGS = {word: standing for standing, words in _WORDS.items() for word in words.split()}
_EVERYDAY_WORDS = {"true", "false", "new", "candidate", "staged", "suspended", "pending"}
"""A column that has only these may well be about something else, such as the state of a part."""
_ORDER = (*NO_RESULT, "unknown", "pending", "ok")


class Mark(NamedTuple):
    standing: str
    """One of `NO_RESULT`, 'ok', 'pending', or 'unknown' for a word that is no known status."""
    column: str


def _word(text: str) -> str:
    # Python prints the members of an enumeration as 'TrialState.COMPLETE'.
    return re.sub(r"^\w*(state|status|statustype)\.|[\s_-]", "", text.lower())


def _status(text: str) -> str | None:
    return _STANDINGS.get(word, "unknown") if (word := _word(text)) else None


def _feasibility(text: str) -> str | None:
    return "infeasible" if _word(text) in ("false", "no", "0", "0.0") else None


def _margins(text: str) -> str | None:
    """Judge one margin, or a list such as '(1.0, -2.0)'. A margin holds at 0 or less."""
    parts = re.split(r",\s+", re.sub(r"np\.\w+|[\[\]()]|,(?=\))", "", text))
    margins = (parse_number(part.replace(",", "."), ".") for part in parts if not is_missing(part))
    return "infeasible" if any(margin and margin > 0 for margin in margins) else None


def _interface(text: str) -> str | None:
    return "estimated" if text.startswith("APPROX_INTERFACE") else None


_JUDGES: dict[str, Callable[[str], str | None]] = {
    r"(trial|run|job|solver)?[ _]?(status|state)": _status,
    r"(is[ _]?)?feasible": _feasibility,  # Ax, and odsql itself
    r"system_attrs_constraints(:.+)?": _margins,  # Optuna
    r"interface": _interface,  # Dakota
}


def _judge(column: str) -> Callable[[str], str | None] | None:
    name = as_written(column)
    return next((j for p, j in _JUDGES.items() if re.fullmatch(p, name, re.IGNORECASE)), None)


def marking_columns(columns: Iterable[str]) -> list[str]:
    """Return the columns whose names say that they may hold marks."""
    return list(filter(_judge, columns))


def is_status(column: str, cells: Iterable[Any]) -> bool:
    """Return whether a column is named like a status, and has a word that only a status has."""
    if _judge(column) is not _status:
        return False
    words = map(_word, set(map(str, cells)))
    return any(word in _STANDINGS and word not in _EVERYDAY_WORDS for word in words)


def row_marks(table: Table, columns: Iterable[str], status: str | None = None) -> list[Mark | None]:
    """Return the gravest mark of each row in `columns`. `status` is known to be a status."""
    marks: list[Mark | None] = [None] * len(table)
    for column in columns:
        judge = _status if column == status else _judge(column)
        is_in_doubt = judge is _status and column != status
        if not judge or (is_in_doubt and not is_status(column, table[column])):
            continue
        texts = ["" if cell is None else str(cell) for cell in table[column]]
        said = {text: Mark(standing, column) for text in set(texts) if (standing := judge(text))}
        marks = list(map(_graver, marks, map(said.get, texts)))
    return marks


def _graver(one: Mark | None, other: Mark | None) -> Mark | None:
    if one is None or other is None:
        return one or other
    return min(one, other, key=lambda mark: _ORDER.index(mark.standing))


def only_results(connection: Connection, table: Loaded) -> Loaded:
    """Return `table` without the rows that are marked as no result, with a notice of each kind."""
    columns = marking_columns(table.columns)
    if not columns:
        return table
    cells = connection.execute(f"select {', '.join(map(quote, columns))} from {quote(table.name)}")
    marks = row_marks(Table(columns, cells.fetchall()), columns)
    left_out: dict[Mark, list[int]] = defaultdict(list)
    kept: list[int] = []
    for index, mark in enumerate(marks):
        (left_out[mark] if mark and mark.standing in NO_RESULT else kept).append(index)
    if not left_out:
        return table
    for mark, indices in left_out.items():
        reason = f"marked as {mark.standing} in the column '{mark.column}'"
        table.source.skipped([table.lines[index] for index in indices], reason)
    name = f"{table.name}_results"
    create_table(connection, "odsql_kept", Table(["place"], zip(kept), types=["BIGINT"]))
    connection.execute(query("tables/kept_rows", name=quote(name), table=quote(table.name)))
    return replace(table, name=name, lines=[table.lines[index] for index in kept])
