"""Choosing the rows and columns that a report holds, from the temporary table `report_rows`."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import combinations
from typing import Any

from odsql.problem.problem import Problem
from odsql.reports.contents import FateCode, Levels, Points, Quantity
from odsql.sql import Connection, query, quote
from odsql.tables import Table, format_cell, is_number_type

MOST_DRAWN = {FateCode.DOMINATED: 4_000, FateCode.FAILED: 1_000, FateCode.REJECTED: 1_000}
"""The most rows of each fate with which a browser stays quick. Failed and rejected variants appear
only in the grid, which also gets the best rows of each of its cells."""

CELLS = 450_000
"""The most values that a page holds, as rows times columns. Each takes up to 11 bytes."""


def make_columns(
    types: Mapping[str, str],
    units: Mapping[str, str],
    maximised: Collection[str],
    criteria: Collection[str],
    problem: Problem | None = None,
) -> dict[str, Quantity]:
    """Return the columns by name. Those in `criteria` count as numbers, whatever their type."""
    return {
        name: replace(
            quantity(name, problem) if problem else _table_column(name, units.get(name)),
            key=f"c{place}",
            numeric=name in criteria or is_number_type(kind),
            maximise=name in maximised,
        )
        for place, (name, kind) in enumerate(types.items())
    }


def quantity(name: str, problem: Problem) -> Quantity:
    """Describe a column or a parameter in the problem's words. It gets no key for charts."""
    return Quantity(key="", name=name, label=format_cell(name), unit=problem.units.get(name))


def _table_column(name: str, unit: str | None) -> Quantity:
    """Describe a table's column, whose name may end in its unit, as 'price [EUR]' does."""
    parts = None if unit else re.fullmatch(r"(.*\S) +\[([^][]+)\]", name)
    label, unit = parts.groups() if parts else (name, unit)
    return Quantity(key="", name=name, label=format_cell(label), unit=unit)


def renamed(columns: Iterable[Quantity], criteria: Collection[str] = ()) -> str:
    """Return SQL that selects columns of the relation `scope` under their keys."""
    return ", ".join(
        f"scope.{quote(c.name)}{'::double' * (c.name in criteria)} as {c.key}" for c in columns
    )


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
    room = max(0, cells // max(1, sum(limits)) - len(needed))
    omitted = [column for column in columns if column not in needed][room:]
    kept = [column for column in columns if column not in omitted]
    selected = ", ".join([*(column.key for column in kept), *levelled])
    rows = Table.fetch(connection, query("report/kept", columns=selected))
    fields = {name: rows[name] for name in rows.columns}
    return Points(
        columns=kept,
        objectives=list(objectives),
        fields=fields | {each.key: list(map(_for_browser, fields[each.key])) for each in kept},
        counts=counts,
        omitted=[column.name for column in omitted],
    )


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


def _for_browser(value: Any) -> float | str | None:
    """Return a number if a browser can hold it without loss, and otherwise text."""
    kind = type(value)
    if value is None or (kind is float and math.isfinite(value)):
        return value  # type: ignore[no-any-return]
    if kind is int and abs(value) <= 2**53:
        return int(value)
    return float(value) if kind is Decimal else format_cell(value)
