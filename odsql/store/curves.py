"""Keeping long curves apart from the other outputs, so that no query parses them in passing.

In an evaluation's outputs, such a curve is a reference like {"digest": "9f3a...", "points": 10000}
to a row of the table `curves`. It also has the `min` and the `max`, which is all that most formulas
read. Curves that are alike, as time axes are, share one row.
"""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from odsql import sql
from odsql.store.rows import Curve

_LONG = 200
"""A curve of up to so many points stays among the other outputs."""
_TOGETHER = 100
"""So many curves of one length are inserted by one statement, in which each is a column."""


def packed(outputs: Mapping[str, Any], keys: Collection[str]) -> tuple[dict[str, Any], list[Curve]]:
    """Return the outputs with references in place of the long curves `keys`, and those curves."""
    referring, curves = dict(outputs), []
    for key in keys:
        if isinstance(points := outputs.get(key), list | np.ndarray) and len(points) > _LONG:
            array = np.asarray(points, dtype="<f8")
            curves.append(Curve(hashlib.sha256(array.tobytes()).hexdigest()[:32], array))
            extremes = {"min": float(array.min()), "max": float(array.max())}
            referring[key] = {"digest": curves[-1].digest, "points": len(points), **extremes}
        elif isinstance(points, np.ndarray):
            referring[key] = points.tolist()
    return referring, curves


def references(outputs: Mapping[str, Any]) -> dict[str, str]:
    """Return the digest of each output that is a reference."""
    return {key: value["digest"] for key, value in outputs.items() if isinstance(value, dict)}


def insert_curves(engine: sql.Connection, rows: Iterable[Sequence[Any]]) -> None:
    """Add rows to the working copy's table. An appender would convert each point by itself."""
    by_length = defaultdict(list)
    for digest, points, revision in rows:
        by_length[len(points)].append((digest, np.asarray(points, dtype="<f8"), revision))
    for curves in by_length.values():
        for start in range(0, len(curves), _TOGETHER):
            digests, arrays, revisions = zip(*curves[start : start + _TOGETHER], strict=True)
            engine.register("odsql_points", dict(zip(digests, arrays, strict=True)))
            engine.execute(sql.query("store/add_curves"), [list(digests), list(revisions)])
            engine.unregister("odsql_points")
