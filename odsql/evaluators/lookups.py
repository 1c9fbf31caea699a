"""Rewrites a formula's lookups, so that they pass over empty cells as Excel's do.

IronCalc takes an empty key for 0, in all but an exact `MATCH`. In a table with spare rows it would
then pick one of those. It also looks up or tests only one value at a time, so formulas
that ask for several are found here, to be refused.
"""

import re
from collections.abc import Callable, Collection

_QUOTED = re.compile(r""""(?:[^"]|"")*"|'(?:[^']|'')*'|\[[^\]]*\]""")
_TOKEN = re.compile(rf"{_QUOTED.pattern}|[\w.]*\(|.", re.DOTALL)
_VAST = re.compile(r"[\d.]{16,}|[\d.]+E\+?\d{2,}", re.IGNORECASE)
"""Looking such a constant up is the usual way to find the last number, in whatever order."""
_SOUGHT = {
    r"X?MATCH|[VHX]?LOOKUP|IS(?!REF|PMT)[A-Z]+": slice(1),
    r"SEARCH|FIND": slice(2),
    r"(SUM|AVERAGE)IF": slice(1, 2),
    r"COUNTIFS?": slice(1, None, 2),
    r"(SUM|AVERAGE|MIN|MAX)IFS": slice(2, None, 2),
}
"""The arguments of these functions that are values to look up or to test, or criteria."""


def seeking_several(formula: str, ranges: Collection[str]) -> str | None:
    """Return a function that is given several values at once, if there is one.

    `ranges` are the names that stand for several cells, in lower case.
    """
    found: list[str] = []

    def without_calls(function: str, arguments: list[str], text: str) -> str:
        for functions, sought in _SOUGHT.items():
            for each in arguments[sought] if re.fullmatch(functions, function) else ():
                words = re.findall(r"[:{]|[\w.]+", _QUOTED.sub("", each).lower())
                found.extend(function for word in words if word in ":{" or word in ranges)
        return "" if function else text

    _rewritten(formula, without_calls)
    return next(iter(found), None)


def passing_blanks(formula: str) -> str:
    """Return a formula that means the same, with each lookup made by `MATCH` or `XMATCH`."""

    def by_match(function: str, arguments: list[str], text: str) -> str:
        return _REWRITES[function](*map(str.strip, arguments)) if function in _REWRITES else text

    return _rewritten(formula, by_match)


def _rewritten(formula: str, rewrite: Callable[[str, list[str], str], str]) -> str:
    """Rewrite each pair of brackets, innermost first, from its function, arguments and text."""
    opened: list[tuple[str, list[str]]] = [("", [""])]
    for token in _TOKEN.findall(formula):
        if token == "{" or token.endswith("("):
            opened.append((token, [""]))
        elif token == ",":
            opened[-1][1].append("")
        elif token in ")}" and len(opened) > 1:
            head, arguments = opened.pop()
            text = f"{head}{','.join(arguments)}{token}"
            opened[-1][1][-1] += rewrite(head[:-1].upper(), arguments, text)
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


def _match(value: str, keys: str, mode: str = "1") -> str:
    exact = f"MATCH({value},{keys},0)"
    if mode.upper() in ("", "0", "FALSE", "FALSE()"):
        return exact
    found = _nearest(value, keys, "-1" if mode == "1" else f"-({mode})", "-1")
    if _VAST.fullmatch(value):
        found = f"XMATCH(0,0*{_filled(keys)},-1,-1)"
    return found if mode == "1" else f"IF({mode},{found},{exact})"


def _ascending(mode: str) -> str:
    """Any mode of `VLOOKUP` that is true means keys in rising order, also a negative one."""
    return mode if mode.upper() in ("", "0", "1", "FALSE", "FALSE()") else f"IF({mode},1,0)"


def _counted(place: str) -> str:
    """`INDEX` would take a place of 0 for all of them, where a lookup gives an error."""
    return place if re.fullmatch(r"[1-9]\d*", place) else f"IF(({place})<1,-1,{place})"


def _vlookup(value: str, table: str, column: str, mode: str = "1") -> str:
    row = _match(value, f"CHOOSECOLS({table},1)", _ascending(mode))
    return f"INDEX({table},{row},{_counted(column)})"


def _hlookup(value: str, table: str, row: str, mode: str = "1") -> str:
    column = _match(value, f"CHOOSEROWS({table},1)", _ascending(mode))
    return f"INDEX({table},{_counted(row)},{column})"


def _lookup(value: str, keys: str, results: str = "") -> str:
    if results:
        return f"INDEX({results},{_match(value, keys)})"
    rows, columns = f"ROWS({keys})", f"COLUMNS({keys})"
    return f"IF({columns}>{rows},{_hlookup(value, keys, rows)},{_vlookup(value, keys, columns)})"


def _xmatch(value: str, keys: str, mode: str = "", order: str = "") -> str:
    """Only these newer lookups find an empty key, for an empty value."""
    direction = {"": "1", "1": "1", "-1": "-1"}.get(order) or f"IF(({order})=-1,-1,1)"
    nearest = _nearest(value, keys, mode, direction)
    blanks = f'(({keys})="")*(({keys})=0)'  # IronCalc's ISBLANK takes only one cell
    same = f"XMATCH({value},IF({blanks},NA(),{keys}),{mode or 0},{direction})"
    exact = f"IF(ISBLANK({value}),XMATCH(1,{blanks},0,{direction}),{same})"
    by_mode = {"": exact, "0": exact, "2": exact, "-1": nearest, "1": nearest}
    return by_mode.get(mode) or f"IF(ABS({mode})=1,{nearest},{exact})"


def _xlookup(
    value: str, keys: str, results: str, otherwise: str = "", mode: str = "", order: str = ""
) -> str:
    place = _xmatch(value, keys, mode, order)
    found = f"IF(COLUMNS({keys})=1,INDEX({results},{place},0),INDEX({results},0,{place}))"
    if not otherwise:
        return found
    return f"IF(AND(ISNA({place}),NOT(ISNA({value}))),{otherwise},{found})"


_REWRITES: dict[str, Callable[..., str]] = {
    "MATCH": _match,
    "VLOOKUP": _vlookup,
    "HLOOKUP": _hlookup,
    "LOOKUP": _lookup,
    "XMATCH": _xmatch,
    "XLOOKUP": _xlookup,
}
