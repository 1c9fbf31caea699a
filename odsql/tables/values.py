"""Python values as DuckDB types, as exact text, and as JSON."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from odsql.plain import native

_NUMBER_TYPE = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(\d+, ?\d+\)")
_TYPES: dict[type, str] = {
    bool: "BOOLEAN",
    date: "DATE",
    time: "TIME",
    timedelta: "INTERVAL",
    bytes: "BLOB",
    UUID: "UUID",
}
_DECIMAL_DIGITS = 38
_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def is_number_type(name: str) -> bool:
    """Return whether the DuckDB type called `name` holds numbers."""
    return _NUMBER_TYPE.fullmatch(name) is not None


def type_of(values: Iterable[Any]) -> str:
    """Return the DuckDB type that holds all of `values` exactly, or else VARCHAR."""
    present = [value for value in values if value is not None]
    kinds = set(map(type, present))
    if any(hasattr(kind, "tolist") for kind in kinds):
        present = list(map(native, present))
        kinds = set(map(type, present))
    if not kinds:
        return "VARCHAR"
    if kinds <= {int, float, Decimal}:
        return _number_type(present, kinds)
    if all(issubclass(kind, datetime) for kind in kinds):
        return "TIMESTAMP WITH TIME ZONE" if any(v.tzinfo for v in present) else "TIMESTAMP"
    if kinds == {date, datetime}:
        return "TIMESTAMP"
    if kinds <= {list, tuple}:
        return type_of(item for value in present for item in value) + "[]"
    return _TYPES.get(kinds.pop(), "VARCHAR") if len(kinds) == 1 else "VARCHAR"


def _number_type(numbers: list[Any], kinds: set[type]) -> str:
    if kinds == {int}:
        size = max(max(numbers), -min(numbers) - 1)
        return "BIGINT" if size < 2**63 else "HUGEINT" if size < 2**127 else "DOUBLE"
    too_long = int in kinds and any(type(n) is int and abs(n) > 2**53 for n in numbers)
    if float in kinds and not too_long:
        return "DOUBLE"
    decimals = [Decimal(str(number)) for number in numbers]
    if not all(number.is_finite() for number in decimals):
        return "DOUBLE"
    scale = max(0, *(-int(number.as_tuple().exponent) for number in decimals))
    whole = max(1, *(number.adjusted() + 1 for number in decimals))
    return f"DECIMAL({_DECIMAL_DIGITS},{scale})" if whole + scale <= _DECIMAL_DIGITS else "DOUBLE"


def to_text(value: Any) -> str:
    """Return `value` spelled so that nothing of it is lost. None is empty."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else float.__repr__(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return str(value)
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime) and value.tzinfo:
        return str(value.astimezone(UTC))
    if isinstance(value, list | tuple | Mapping):
        return _to_json(_for_json(value, keep_non_finite=False))
    if isinstance(value, bytes):
        return "".join(f"\\x{byte:02X}" for byte in value)
    if hasattr(value, "tolist"):
        return to_text(value.tolist())
    return "" if value is None else str(value)


def json_lines(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], *, as_array: bool, keep_non_finite: bool
) -> Iterator[str]:
    """Yield an object for each row. NaN and infinities become null, or text if they are kept."""
    before = "[\n  " if as_array else ""
    for row in rows:
        values = (_for_json(value, keep_non_finite) for value in row)
        yield before + _to_json(dict(zip(columns, values, strict=True))) + "\n" * (not as_array)
        before = ",\n  " if as_array else ""
    if as_array:
        yield "\n]\n" if before.startswith(",") else "[]\n"


def _for_json(value: Any, keep_non_finite: bool) -> Any:
    value = native(value)
    if isinstance(value, Decimal):
        value = int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return to_text(value) if keep_non_finite else None
    if isinstance(value, list | tuple):
        return [_for_json(item, keep_non_finite) for item in value]
    if isinstance(value, Mapping):
        return {to_text(key): _for_json(item, keep_non_finite) for key, item in value.items()}
    return value if value is None or isinstance(value, str | int | float) else to_text(value)
