"""Choosing the rows and columns that a report holds, from the temporary table `report_rows`."""

import math
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from itertools import combinations
from typing import Any

from odsql.reports.contents import FateCode, Levels, Points
from odsql.reports.quantity import Quantity
from odsql.sql import Connection, query
from odsql.tables import Table, format_cell

MOST_DRAWN = dict.fromkeys(list(FateCode)[FateCode.FAILED :], 1_000) | {FateCode.DOMINATED: 4_000}
"""The most rows of each fate with which a browser stays quick. Failed, incomplete and rejected
variants appear only in the grid, which also gets the best rows of each of its cells."""

CELLS = 450_000
"""The most values that a page holds, as rows times columns. Each takes up to 11 bytes."""


def count_fates(connection: Connection) -> dict[FateCode, int]:
    found = dict(connection.execute("select fate, count(*) from report_rows group by 1").fetchall())
    return {fate: found.get(fate, 0) for fate in FateCode}


def is_thinned(counts: Mapping[FateCode, int]) -> bool:
    return any(counts[fate] > most for fate, most in MOST_DRAWN.items())


def gather_points(
    connection: Connection,
    columns: Sequence[Quantity],
    objectives: Sequence[Quantity],
    needed: Collection[Quantity],
    levels: Sequence[tuple[Levels, str]] = (),
    cells: int = CELLS,
) -> Points:
    """Fetch the rows, with the `needed` columns and as many others as fit in `cells` values.

    `levels` has each side of the grid with the SQL for a row's level on it.
    """
    counts = count_fates(connection)
    levelled = [f"{level} as {side.key}" for side, level in levels]
    if levels and is_thinned(counts):
        _choose_best_in_cells(connection, objectives, [side.key for side, _ in levels], levelled)
    else:
        connection.execute("create or replace temp table report_best (id bigint)")
    limits = [min(counts[fate], MOST_DRAWN.get(fate, counts[fate])) for fate in FateCode]
    _choose_drawn(connection, objectives, limits)
    omitted = _without_room(connection, columns, needed, cells // max(1, sum(limits)))
    kept = [column for column in columns if column not in omitted]
    selected = ", ".join([*(column.key for column in kept), *levelled])
    rows = Table.fetch(connection, query("report/kept", columns=selected))
    fields = {name: rows[name] for name in rows.columns}
    return Points(
        columns=kept,
        objectives=list(objectives),
        fields=fields | {each.key: list(map(for_browser, fields[each.key])) for each in kept},
        counts=counts,
        omitted=[column.name for column in omitted],
    )


def _without_room(
    connection: Connection, columns: Sequence[Quantity], needed: Collection[Quantity], room: int
) -> list[Quantity]:
    """Return the columns that do not fit in `room` values a row. An array counts its members."""
    sizes = ", ".join(f"max(len({c.key}))" if c.is_array else "max(1)" for c in columns)
    [found] = connection.execute(f"select {sizes} from report_rows").fetchall()
    widths = {column: size or 1 for column, size in zip(columns, found, strict=True)}
    room -= sum(widths[column] for column in needed)
    omitted = []
    for column in (each for each in columns if each not in needed):
        if widths[column] <= room:
            room -= widths[column]
        else:
            omitted.append(column)
    return omitted


def _choose_drawn(
    connection: Connection, objectives: Sequence[Quantity], limits: list[int]
) -> None:
    keys = [objective.key for objective in objectives]
    cuts = max(2, int(MOST_DRAWN[FateCode.DOMINATED] ** (1 / len(keys))))
    drawn = query(
        "report/drawn",
        values=", ".join(f"if(isfinite({key}), {key}, null) as {key}" for key in keys),
        extremes=", ".join(f"arg_min(id, {key}), arg_max(id, {key})" for key in keys),
        bounds=", ".join(f"min({key}) as {key}_low, max({key}) as {key}_high" for key in keys),
        cells=", ".join(f"floor(({k} - {k}_low) / ({k}_high - {k}_low) * {cuts})" for k in keys),
    )
    connection.execute(drawn, {"limits": limits})


def _choose_best_in_cells(
    connection: Connection, objectives: Sequence[Quantity], keys: list[str], levelled: list[str]
) -> None:
    pairs = combinations(keys, min(2, len(keys)))
    best = query(
        "report/best_in_cells",
        levels=", ".join(levelled),
        best=", ".join(f"arg_min(id, {o.sign} * {o.key}) filter (fate <= 1)" for o in objectives),
        pairs=", ".join(f"(fate, {', '.join(pair)})" for pair in pairs),
    )
    connection.execute(best)


def for_browser(value: Any) -> Any:
    """Return a number if a browser can hold it without loss, and otherwise text."""
    kind = type(value)
    if kind is list or kind is tuple:
        return list(map(for_browser, value))
    if value is None or (kind is float and math.isfinite(value)):
        return value
    if kind is int and abs(value) <= 2**53:
        return int(value)
    return float(value) if kind is Decimal else format_cell(value)
