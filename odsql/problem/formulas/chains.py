"""Bracketing long sums and products, which SQL would nest as deeply as they have terms."""

import math
import re
from collections.abc import Collection, Iterator

TOKEN = re.compile(r"""'[^']*'|(?:"[^"]*"|[\d.]+[eE][-+]\d+|[\w.])+|\*\*|--|/\*|//|::|->>?|\S""")

_BEFORE_A_VALUE = {"and", "or", "not", "when", "then", "else", "case", "between", "in"}
_POWERS = {"^", "**", "::"}
_LONGEST = 100
"""A chain of up to so many operators is left as it is written."""


def ends_operand(token: str) -> bool:
    return bool(re.search(r"""[\w.)\]"']$""", token)) and token.lower() not in _BEFORE_A_VALUE


def in_groups(text: str) -> str:
    """Return a formula in which a long a + b - c + d ... has become a + b + (0 - c + d) ..."""
    text = _grouped(text, "+ (0 ", {"+", "-"}, {*_POWERS, "*", "/", "//", "%"})
    return _grouped(text, "* (1 ", {"*", "/"}, _POWERS)


def _grouped(text: str, opening: str, operators: Collection[str], tighter: Collection[str]) -> str:
    insertions = []
    for *places, end in _chains(text, operators, tighter):
        if len(places) > _LONGEST:
            size = math.isqrt(len(places))
            first, *others = places[size::size]
            insertions += [(first, opening), *((at, f") {opening}") for at in others), (end, ") ")]
    for at, inserted in sorted(insertions, reverse=True):
        text = text[:at] + inserted + text[at:]
    return text


def _chains(text: str, operators: Collection[str], tighter: Collection[str]) -> Iterator[list[int]]:
    """Yield where the operators of each chain stand, and then where it ends."""
    chains: list[list[int]] = [[]]
    follows_operand = False
    for found in TOKEN.finditer(text):
        token = found[0].lower()
        if token in ("(", "[", "case"):
            chains.append([])
        elif token in (")", "]", "end") and len(chains) > 1:
            yield [*chains.pop(), found.start()]
        elif follows_operand and token in operators:
            chains[-1].append(found.start())
        elif follows_operand and token not in tighter and not token.startswith("."):
            yield [*chains[-1], found.start()]
            chains[-1] = []
        follows_operand = ends_operand(token)
    yield [*chains[0], len(text)]
