"""Judging again which of the stored results fit the problem."""

from typing import NamedTuple

from odsql import sql
from odsql.store._working_copy import WorkingCopy
from odsql.store.columns import json_paths
from odsql.store.rows import Evaluation
from odsql.store.shapes import UNFIT, Lengths, Shapes


class Alike(NamedTuple):
    """Some stored results that have the same lengths and the same verdict."""

    lengths: Lengths
    error: str | None
    votes: int
    """How many of them count towards the usual lengths."""
    ids: list[int]


def stored_shapes(copy: WorkingCopy, shapes: Shapes, version: str) -> list[Alike]:
    """Return the successes of a model version, and the results that failed for their lengths."""
    if not copy.last_id(Evaluation):
        return []
    query = sql.query("store/result_shapes", paths=json_paths([*shapes.keys, ""]))
    rows = copy.connection().execute(query, {"version": version, "unfit": UNFIT}).fetchall()
    groups = []
    for sizes, *rest in rows:
        pairs = zip(shapes.keys.values(), sizes, strict=False)
        groups.append(Alike({name: size for name, size in pairs if size is not None}, *rest))
    return groups


def rejudged(copy: WorkingCopy, shapes: Shapes, groups: list[Alike]) -> list[Evaluation]:
    """Return the evaluations whose verdict has changed, with their new one."""
    changed = []
    for group in groups:
        if (error := shapes.fault(group.lengths)) != group.error:
            which = "evaluation_id in (select unnest(?::bigint[]))"
            for stored in copy.rows(Evaluation, which, [group.ids]):
                changed.append(stored._replace(status="failed" if error else "ok", error=error))
    return sorted(changed)
