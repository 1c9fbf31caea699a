"""Outputs as plain values, held to what `[outputs]` declares."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from odsql.evaluators.base import Model
from odsql.execution.failures import storable
from odsql.plain import plain

Value = bool | int | float | str
_INTEGER = re.compile(r"[+-]?[0-9]{1,19}")
_REAL = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?|nan|inf|infinity)")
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


Declared = Mapping[str, Output]


def declared_outputs(model: Model) -> Declared:
    return {
        name: Output(spec.unit, spec.type, spec.file, spec.pattern, spec.take)
        for name, spec in model.outputs.items()
    }


def as_output(name: str, value: Any) -> Value | None:
    """Return `value` as a bool, int, float, str or None that the study can store."""
    found = plain(value, otherwise=lambda _: [])
    if isinstance(found, list):
        raise Failure(
            f"Output '{name}' is of type {type(value).__name__}. Give one number, text or boolean."
        )
    if isinstance(found, int) and not -(2**63) <= found < 2**63:
        return float(str(found))
    return storable(found) if isinstance(found, str) else cast("Value | None", found)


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
    """Return the number, boolean or text that a program meant by `text`."""
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    if output.type == "text":
        return text
    found = number(text)
    return _BOOLEANS.get(text.lower(), text) if found is None else found


def conform(name: str, value: Value | None, output: Output) -> Value | None:
    """Return `value` in the declared type. Text where a unit is declared must spell a number."""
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


def clean(returned: Any, declared: Declared) -> dict[str, Value | None]:
    """Return a mapping of outputs as plain values, the declared ones under their declared names."""
    if not hasattr(returned, "items"):
        what = "nothing" if returned is None else f"a value of type {type(returned).__name__}"
        raise Failure(f"The evaluator returned {what}. Return named outputs: {{'mass': 12.5}}.")
    spelling = {name.casefold(): name for name in declared}
    outputs: dict[str, Value | None] = {}
    seen: dict[str, str] = {}
    for key, value in returned.items():
        if not isinstance(key, str) or not key.strip():
            raise Failure(f"An output is named {key!r}. Name each output with text.")
        folded = key.strip().casefold()
        if folded in seen:
            raise Failure(f"Outputs '{seen[folded]}' and '{key}' differ only in case. Rename one.")
        seen[folded] = key
        if name := spelling.get(folded):
            outputs[name] = conform(name, as_output(name, value), declared[name])
        else:
            outputs[storable(key.strip())] = as_output(key, value)
    return outputs


def checked(returned: Any, declared: Declared) -> dict[str, Value | None]:
    """Clean an evaluation's outputs, and fail if there are none or a declared one is missing."""
    outputs = clean(returned, declared)
    missing = [name for name in declared if name not in outputs]
    if missing:
        given = ", ".join(list(outputs)[:20]) or "none"
        raise Failure(f"Missing output: {', '.join(missing)}. The evaluator gave: {given}.")
    if not outputs:
        raise Failure("The evaluator gave no outputs.")
    return outputs
