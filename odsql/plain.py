"""Converting the values of other libraries to Python's own."""

from collections.abc import Callable
from typing import Any

_EXACT = frozenset({bool, int, float, str, type(None)})


def native(value: Any) -> Any:
    """Return a NumPy scalar or array as a Python value or list, and anything else unchanged."""
    return value.tolist() if hasattr(value, "tolist") and not hasattr(value, "units") else value


def plain(value: Any, otherwise: Callable[[Any], Any] = str) -> Any:
    """Return `value` as exactly a bool, int, float, str or None, or as a list of them.

    Decimals and fractions become floats. What has no such form, such as a date or a quantity
    with a unit, is passed to `otherwise`.
    """
    if type(value := native(value)) in _EXACT:
        return value
    if isinstance(value, list | tuple):
        return [plain(item, otherwise) for item in value]
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int):
        return int(value)
    if getattr(value, "ndim", None) == 0 and hasattr(value, "__len__"):  # as in xarray
        return otherwise(value) if hasattr(value, "units") else plain(value.item(), otherwise)
    is_scalar = not (hasattr(value, "__len__") or hasattr(value, "units"))
    return float(value) if is_scalar and hasattr(value, "__float__") else otherwise(value)
