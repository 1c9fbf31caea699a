"""Arrays in the formats that have no lists: a column for each member, such as 'post[1]'."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from odsql.tables.options import MAX_COLUMNS


class Spread(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    units: dict[str, str]


def is_list_type(name: str) -> bool:
    """Return whether the DuckDB type called `name` is a list of single values."""
    return name.endswith("]") and name.count("[") == 1 and not name.startswith(("STRUCT", "MAP"))


def spread(
    columns: Sequence[str],
    types: Sequence[str],
    rows: Sequence[Sequence[Any]],
    units: dict[str, str],
) -> Spread:
    """Give each member of an array a column. Where the array is NULL, all of them are empty.

    Lists that differ in length are no array, and stay in one column.
    """
    taken = {name.lower() for name in columns}
    members: dict[int, list[str]] = {}
    for place, (name, kind) in enumerate(zip(columns, types, strict=True)):
        if not is_list_type(kind):
            continue
        lengths = {len(row[place]) for row in rows if row[place] is not None}
        if len(lengths) == 1 and 0 < (length := lengths.pop()) <= MAX_COLUMNS - len(taken):
            names = [f"{name}[{index}]" for index in range(1, length + 1)]
            if taken.isdisjoint(map(str.lower, names)):
                members[place] = names
                taken.update(map(str.lower, names))
    if not members:
        return Spread(columns, rows, units)

    def cells(row: Sequence[Any]) -> list[Any]:
        found = list(row)
        for place in reversed(members):
            found[place : place + 1] = row[place] or [None] * len(members[place])
        return found

    owners = {
        member: name for place, name in enumerate(columns) for member in members.get(place, [name])
    }
    own_units = {member: units[name] for member, name in owners.items() if name in units}
    return Spread(list(owners), list(map(cells, rows)), own_units)
