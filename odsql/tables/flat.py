"""The columns of an export, and how they are written where a format has no lists."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from odsql.errors import InputError
from odsql.sql import Connection, literal, query, quote
from odsql.tables.cells import needs_quotes
from odsql.tables.options import MAX_COLUMNS

_FORMULA = r"^(?:'*[=@\t\r]|'+[+-]|[+-][0-9.]*[^0-9.])"
"""Text that a spreadsheet would run, or that looks as if it had been guarded against that."""


@dataclass(frozen=True)
class Exported:
    """A column to write, whose `sql` reads the temporary table odsql_export."""

    name: str
    sql: str
    type: str
    unit: str | None
    keys: Sequence[str] = ()
    """The names of an array's members, where they are not numbered."""


def spread(connection: Connection, columns: list[Exported]) -> list[Exported]:
    """Give each member of an array a column, such as 'post[1]'.

    Lists that differ in length are no array. Like other nested values, they are written as JSON.
    """
    taken = {column.name.lower() for column in columns}
    flat: list[Exported] = []
    for column in columns:
        members = _members(connection, column, MAX_COLUMNS - len(flat))
        if members and taken.isdisjoint(member.name.lower() for member in members):
            flat += members
        elif re.search(r"^(STRUCT|MAP)|]$", column.type):
            flat.append(replace(column, sql=f"to_json({column.sql})::varchar", type="VARCHAR"))
        else:
            flat.append(column)
    return flat


def _members(connection: Connection, column: Exported, room: int) -> list[Exported]:
    kind, _, brackets = column.type.partition("[")
    if not brackets or "[" in brackets or kind.startswith(("STRUCT", "MAP")):
        return []
    lengths = f"select min(len({column.sql})), max(len({column.sql})) from odsql_export"
    [(least, most)] = connection.execute(lengths).fetchall()
    if not most or least != most:
        return []
    if most > room:
        raise InputError(
            f"With a column for each of the {most:,} members of {column.name}, there would be "
            f"over {MAX_COLUMNS:,} columns. Export to .parquet or .json instead."
        )
    keys = column.keys if len(column.keys) == most else range(1, most + 1)
    return [
        Exported(f"{column.name}[{key}]", f"{column.sql}[{index}]", kind, column.unit)
        for index, key in enumerate(keys, 1)
    ]


def write_csv(connection: Connection, columns: list[Exported], path: Path, size: int) -> None:
    """Write `size` rows so that no text starts a formula, or can be taken for anything else."""
    delimiter = "," if path.suffix == ".csv" else "\t"
    header = delimiter.join(_heading(column.name, len(columns) == 1) for column in columns) + "\n"
    if not size:
        path.write_text(header, encoding="utf-8", newline="")
        return
    quoted, guarded = _doubtful(connection, columns)
    cells = [column.sql for column in columns]
    for place in guarded:
        cells[place] = f"regexp_replace({cells[place]}::varchar, {literal(_FORMULA)}, '''\\0')"
    forced = ", ".join(f"c{place}" for place in quoted)
    connection.execute(
        query(
            "tables/write_csv",
            cells=", ".join(f"{cell} as c{place}" for place, cell in enumerate(cells)),
            file=literal(path),
            delimiter=literal(delimiter),
            header=literal(header),
            force_quote=f", force_quote ({forced})" if quoted else "",
        )
    )


def _heading(name: str, alone: bool) -> str:
    guarded = re.sub(_FORMULA, r"'\g<0>", name)
    return quote(guarded) if needs_quotes(name, alone=alone) else guarded


def _doubtful(connection: Connection, columns: list[Exported]) -> tuple[set[int], set[int]]:
    """Return the places of the columns that have text in need of quotes, and of a guard."""
    places = [i for i, each in enumerate(columns) if re.match("VARCHAR|ENUM|JSON", each.type)]
    cells = ", ".join(f"{columns[place].sql}::varchar" for place in places)
    sql = query("tables/texts", cells=cells, places=literal(places))
    quoted: set[int] = set()
    guarded: set[int] = set()
    for text, found_in in connection.execute(sql).fetchall() if places else ():
        if not quoted.issuperset(found_in) and needs_quotes(text, alone=len(columns) == 1):
            quoted.update(found_in)
        if re.match(_FORMULA, text):
            guarded.update(found_in)
    return quoted, guarded
