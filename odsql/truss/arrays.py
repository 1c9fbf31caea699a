"""Converting users' numbers to arrays, with errors that name the argument at fault."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from odsql.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


def finite(name: str, values: ArrayLike) -> Floats:
    """Return a copy of `values`, which must all be finite numbers."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but a value is missing, NaN or infinite.")
    return array


def positive(name: str, values: ArrayLike, bars: int) -> Floats:
    """Return a positive number for each bar. A single number stands for all bars."""
    array = finite(name, values)
    if array.shape not in ((), (bars,)):
        raise InputError(
            f"{name} has the shape {array.shape}. Give one number, or one for each of {bars} bars."
        )
    if array.min() <= 0:
        raise InputError(f"{name} must be positive, not {array.min():g}.")
    return np.broadcast_to(array, bars)


def at_nodes(name: str, values: ArrayLike, shape: tuple[int, ...], cases: bool = False) -> Floats:
    """Return a number for each node and axis. With `cases`, a stack of those is allowed too."""
    array = finite(name, values)
    if array.shape != shape and not (cases and array.shape[1:] == shape and len(array)):
        raise InputError(
            f"{name} has the shape {array.shape}. Give a row for each node and a column for "
            f"each axis, {shape}{', or a list of such load cases' if cases else ''}."
        )
    return array
