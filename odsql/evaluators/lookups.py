"""Rewrites a formula's approximate lookups, so that they pass over empty cells as Excel's do.

IronCalc takes an empty key for 0. In a table with spare rows it would then pick one of those.
"""

import re
from collections.abc import Callable

_TOKEN = re.compile(r""""(?:[^"]|"")*"|'(?:[^']|'')*'|\[[^\]]*\]|[\w.]*\(|.""", re.DOTALL)
_VAST = re.compile(r"[\d.]{16,}|[\d.]+E\+?\d{2,}", re.IGNORECASE)
"""Looking such a constant up is the usual way to find the last number, in whatever order."""


def passing_blanks(formula: str) -> str:
    """Return a formula that means the same, with each approximate lookup made by `XMATCH`."""
    opened: list[tuple[str, list[str]]] = [("", [""])]
    for token in _TOKEN.findall(formula):
        if token == "{" or token.endswith("("):
            opened.append((token, [""]))
        elif token == ",":
            opened[-1][1].append("")
        elif token in ")}" and len(opened) > 1:
            head, arguments = opened.pop()
            rewrite = _REWRITES.get(head[:-1].upper())
            rewritten = rewrite(*arguments) if rewrite else None
            opened[-1][1][-1] += rewritten or f"{head}{','.join(arguments)}{token}"
        else:
            opened[-1][1][-1] += token
    return ",".join(opened[0][1])


def _filled(keys: str) -> str:
    return f'IF(({keys})="",NA(),{keys})'


def _nearest(value: str, keys: str, side: str, order: str) -> str:
    """The place of the key that equals the value, or is next below (`side` -1) or above it (1)."""
    below = f"XMATCH({value},{_filled(keys)},-1,{order})"
    negated = f"XMATCH(-({value}),0-{_filled(keys)},-1,{order})"
    above = f"IF(ISNUMBER({value}),{negated},XMATCH({value},{keys},1,{order}))"
    return {"-1": below, "1": above}.get(side) or f"IF(({side})<0,{below},{above})"


def _either(mode: str, approximate: str, exact: str) -> str | None:
    if mode.strip().upper() in ("", "0", "FALSE", "FALSE()"):
        return None
    return approximate if mode.strip() == "1" else f"IF({mode},{approximate},{exact})"


def _match(value: str, keys: str, mode: str = "1") -> str | None:
    found = _nearest(value, keys, "-1" if mode.strip() == "1" else f"-({mode})", "-1")
    if _VAST.fullmatch(value.strip()):
        found = f"XMATCH(0,0*{_filled(keys)},-1,-1)"
    return _either(mode, found, f"MATCH({value},{keys},0)")


def _vlookup(value: str, table: str, column: str, mode: str = "1") -> str | None:
    found = f"INDEX({table},{_match(value, f'CHOOSECOLS({table},1)')},{column})"
    return _either(mode, found, f"VLOOKUP({value},{table},{column},FALSE)")


def _hlookup(value: str, table: str, row: str, mode: str = "1") -> str | None:
    found = f"INDEX({table},{row},{_match(value, f'CHOOSEROWS({table},1)')})"
    return _either(mode, found, f"HLOOKUP({value},{table},{row},FALSE)")


def _lookup(value: str, keys: str, results: str = "") -> str:
    if results:
        return f"INDEX({results},{_match(value, keys)})"
    rows, columns = f"ROWS({keys})", f"COLUMNS({keys})"
    return f"IF({columns}>{rows},{_hlookup(value, keys, rows)},{_vlookup(value, keys, columns)})"


def _xmatch(value: str, keys: str, mode: str = "", order: str = "") -> str | None:
    direction = "-1" if order.strip() == "-1" else "1"
    return _nearest(value, keys, mode.strip(), direction) if mode.strip() in ("-1", "1") else None


def _xlookup(
    value: str, keys: str, results: str, otherwise: str = "", mode: str = "", order: str = ""
) -> str | None:
    if not (place := _xmatch(value, keys, mode, order)):
        return None
    found = f"IF(COLUMNS({keys})=1,INDEX({results},{place},0),INDEX({results},0,{place}))"
    return f"IF(ISNA({place}),{otherwise or 'NA()'},{found})"


_REWRITES: dict[str, Callable[..., str | None]] = {
    "MATCH": _match,
    "VLOOKUP": _vlookup,
    "HLOOKUP": _hlookup,
    "LOOKUP": _lookup,
    "XMATCH": _xmatch,
    "XLOOKUP": _xlookup,
}
