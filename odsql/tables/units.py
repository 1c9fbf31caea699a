"""Telling a unit from other text, in a row of units or beside a number."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from odsql.tables.cells import is_missing

_SYMBOL = (
    r"(?:[pnu\xb5\u03bcmcdhkKMGT]?(?:m|g|s|N|Pa|J|Wh?|Hz|V|Ah?|VA|[lL]|t|K|bar|rad|mol|Nm|eV|B|Ω|F))"
    r"|°[CF]?|%|‰|[$€£¥]|[kM]?(?:EUR|USD|GBP|PLN|CHF|CZK|SEK|JPY|CNY|INR|€|\$)|zł|h|d|a|dB|C"
    r"|(?i:in|ft|yd|mi|lbs?|lbf|kips?|[kp]si|ps[fc]|deg[CF]?|min|sec|hrs?|hours?|days?|years?|yr"
    r"|rpm|ppm|pcs|hp|mph|ohm|tonnes?|tons?|cycles|kg|mm|kn|mpa|gpa|eur|usd|units?|CO2e?)"
)
_POWER = r"(?:\^?-?[1-6]|\*\*-?[1-6]|⁻?[¹²³⁴⁶])?"
_UNIT = re.compile(rf"(?:1/)?(?:{_SYMBOL}){_POWER}(?:[ /*.·-]\(?(?:{_SYMBOL}){_POWER}\)?)*")
_CASELESS = re.compile(r"\bMM|(?<=M)PA|[^MP]|Pa")
"""What means the same in either case. An M or a P may be a prefix, whose case gives its size."""
_BRACKETED = re.compile(r"\[(.*)\]|\((.*)\)")
_NO_UNIT = re.compile(r"[\[(]?[-\u2010-\u2015\u2212][\])]?|\[1?\]")
_BESIDE_NUMBER = re.compile(r"([$€£¥]?)\s*(.*?[\d.])\s*([^\d\s.,].*)?", re.DOTALL)


def unit_in(cell: Any) -> str | None:
    """Return the unit that `cell` names, '' for a mark such as '-', or else None."""
    if is_missing(cell):
        return ""
    if not isinstance(cell, str):
        return None
    if bracketed := _BRACKETED.fullmatch(cell.strip()):
        inside = bracketed[bracketed.lastindex or 1].strip()
        if inside == "1" or is_missing(inside):
            return ""
        return None if re.fullmatch(r"[\d.,\s-]+", inside) else inside
    return cell.strip() if _UNIT.fullmatch(cell.strip()) else None


def plain_unit(unit: str) -> str:
    """Return a spelling in which 'kg/m²' and 'kg / m^2' are alike, but not 't' and 'T'."""
    return re.sub(r"[\s^*·.]", "", unicodedata.normalize("NFKC", unit))


def same_unit(one: str, other: str) -> bool:
    """Return whether a table means the problem's unit, as 'KG' means 'kg'. 'mW' is not 'MW'."""
    first, second = (_CASELESS.sub(lambda s: s[0].lower(), plain_unit(u)) for u in (one, other))
    return first == second


def says_no_unit(cell: Any) -> bool:
    """Return whether `cell` is the mark of a quantity without a unit, such as '[-]'."""
    return isinstance(cell, str) and bool(_NO_UNIT.fullmatch(cell.strip()))


def without_shared_unit(cells: Iterable[Any]) -> tuple[list[Any], str] | None:
    """Split off the unit, if all cells have the same one, as in '12 kg' or '$12'."""
    bare: list[Any] = []
    units = set()
    for cell in cells:
        if is_missing(cell):
            bare.append(None)
            continue
        found = _BESIDE_NUMBER.fullmatch(cell.strip()) if isinstance(cell, str) else None
        if not found:
            return None
        bare.append(found[2])
        units.add(found[1] + (found[3] or ""))
    if len(units) == 1 and _UNIT.fullmatch(unit := units.pop()):
        return bare, unit
    return None
