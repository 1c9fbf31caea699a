"""Keeping long curves apart from the other outputs, so that no query parses them in passing.

In an evaluation's outputs, such a curve is a reference like {"digest": "9f3a...", "points": 10000}
to a row of the table `curves`. It also has the `min` and the `max`, which is all that most formulas
read. Curves that are alike, as time axes are, share one row.
"""

import hashlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from odsql.store.rows import Curve

_LONG = 200
"""A curve of up to so many points stays among the other outputs."""


def packed(outputs: Mapping[str, Any], keys: Collection[str]) -> tuple[dict[str, Any], list[Curve]]:
    """Return the outputs with references in place of the long curves `keys`, and those curves."""
    referring, curves = dict(outputs), []
    for key in keys:
        if isinstance(points := outputs.get(key), list) and len(points) > _LONG:
            array = np.array(points, dtype="<f8")
            curves.append(Curve(hashlib.sha256(array.tobytes()).hexdigest()[:32], array))
            extremes = {"min": float(array.min()), "max": float(array.max())}
            referring[key] = {"digest": curves[-1].digest, "points": len(points), **extremes}
    return referring, curves


def references(outputs: Mapping[str, Any]) -> dict[str, str]:
    """Return the digest of each output that is a reference."""
    return {key: value["digest"] for key, value in outputs.items() if isinstance(value, dict)}
