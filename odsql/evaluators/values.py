"""Outputs as plain values, held to what `[outputs]` declares."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from odsql.evaluators.base import Model
from odsql.execution.failures import storable
from odsql.plain import native, plain

Value = bool | int | float | str | list[int | float | None]

LONGEST_LIST = 100_000
LONGEST_TEXT = 10_000_000
_INTEGER = re.compile(r"[+-]?[0-9]{1,19}")
_REAL = re.compile(r"[+-]?(([0-9]++\.?[0-9]*+|\.[0-9]++)([ed][+-]?[0-9]+)?|nan|inf|infinity)")
# Fortran drops the letter to make room for a third digit of the exponent: 1.5-103.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]?\.[0-9]+)([+-][0-9]{3})")
_BOOLEANS = {"true": True, "false": False, ".true.": True, ".false.": False}
_FLAGS = {"t": True, "f": False, "yes": True, "no": False, "1": True, "0": False, **_BOOLEANS}


class Failure(Exception):
    """This evaluation failed. The message is its summary."""


@dataclass(frozen=True)
class Output:
    """An entry of `[outputs]`."""

    unit: str | None = None
    type: str | None = None
    file: str | None = None
    pattern: str | None = None
    take: str = "last"
    is_curve: bool = False


Declared = Mapping[str, Output]


def declared_outputs(model: Model) -> Declared:
    pairs = ((name, spec.against) for name, spec in model.outputs.items() if spec.against)
    curves = {name.lower() for pair in pairs for name in pair}
    return {
        name: Output(
            spec.unit, spec.type, spec.file, spec.pattern, spec.take, name.lower() in curves
        )
        for name, spec in model.outputs.items()
    }


def as_output(name: str, value: Any) -> Value | None:
    """Return `value` as a number, text, boolean, None or list of numbers, if it can be stored."""
    limit, items = (
        (LONGEST_TEXT, "characters") if isinstance(value, str) else (LONGEST_LIST, "values")
    )
    if (size := _size(value)) > limit:
        raise Failure(
            f"Output '{name}' has {size:,} {items}, and the limit is {limit:,}. "
            "Write it to a file, and give the file's name."
        )
    if isinstance(listed := native(value), list) and set(map(type, listed)) == {float}:
        return list(listed)  # A long curve needs no conversion.
    found = plain(value, otherwise=lambda _: {})
    if isinstance(found, dict):
        raise Failure(
            f"Output '{name}' is of type {type(value).__name__}. "
            "Give a number, a text, a boolean or a list of numbers."
        )
    if not isinstance(found, list):
        return storable(found) if isinstance(found, str) else cast("Value | None", _bounded(found))
    members = [number(member) if isinstance(member, str) else member for member in found]
    is_flat = all(isinstance(member, int | float | None) for member in members)
    if not is_flat or members.count(None) > found.count(None):
        raise Failure(f"Output '{name}' is not a flat list of numbers, which a list must be.")
    return [_bounded(int(member) if isinstance(member, bool) else member) for member in members]


def is_ready_curve(value: Any, output: Output | None) -> bool:
    """Say whether it is a NumPy array that the store takes as it is, far sooner than a list."""
    if not (output and output.is_curve and output.type is None):
        return False
    is_doubles = type(value).__name__ == "ndarray" and value.dtype == "float64"
    return is_doubles and value.ndim == 1 and value.size <= LONGEST_LIST


def _size(value: Any) -> int:
    """Count without converting, so that a huge array is refused at once."""
    if isinstance(value, str | list | tuple):
        return len(value)
    size = getattr(value, "size", 1)
    return size if isinstance(size, int) else 1


def _bounded(value: Any) -> Any:
    """Turn an integer that does not fit in 64 bits into a float."""
    if not isinstance(value, int) or -(2**63) <= value < 2**63:
        return value
    return float(value) if value.bit_length() < 1024 else math.inf if value > 0 else -math.inf


def number(text: str) -> int | float | None:
    """Return the number that `text` spells in C or Fortran, or None."""
    text = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text.replace("d", "e"))
    bare = _BARE_EXPONENT.fullmatch(text)
    return float(f"{bare[1]}e{bare[2]}") if bare else None


def from_text(text: str, output: Output) -> Value | None:
    """Return the number, boolean, list or text that a program meant by `text`."""
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    if output.type == "text":
        return text
    if text.startswith("[") and text.endswith("]"):
        words = text[1:-1].replace(",", " ").split()
        numbers = [number(word) for word in words]
        if numbers.count(None) == words.count("null"):
            return numbers
    found = number(text)
    return _BOOLEANS.get(text.lower(), text) if found is None else found


def conform(name: str, value: Value | None, output: Output) -> Value | None:
    """Return `value` in the declared type. Text where a unit is declared must spell a number."""
    if isinstance(value, list):
        if output.type in ("text", "boolean"):
            raise Failure(f"Output '{name}' is a list, which is no {output.type}.")
        is_ready = output.type != "integer"
        return value if is_ready else cast("Value", [conform(name, m, output) for m in value])
    kind = output.type or ("number" if output.unit and isinstance(value, str) else None)
    if isinstance(value, str) and kind != "text" and re.fullmatch(r"\*{3,}", value):
        raise Failure(f"Output '{name}' is '{value}': the number did not fit its printed field.")
    if value is None or kind is None:
        return value
    if kind == "text":
        return str(value).lower() if isinstance(value, bool) else str(value)
    found: Value | None
    if kind == "boolean":
        found = _FLAGS.get(str(value).lower())
    else:
        found = number(value.removesuffix(output.unit or "")) if isinstance(value, str) else value
        if found is not None and kind == "integer":
            found = int(found) if float(found).is_integer() else None
    if found is None:
        unit = f" in {output.unit}" if output.unit else ""
        raise Failure(f"Output '{name}' is {repr(value)[:80]}, which is no {kind}{unit}.")
    return as_output(name, int(found) if kind == "number" and isinstance(found, bool) else found)


def output_name(key: object) -> str:
    if not isinstance(key, str) or not key.strip():
        raise Failure(f"An output is named {repr(key)[:80]}. Name each output with text.")
    return storable(key.strip())
