"""A user's formula, parsed and checked for what SQL would misread or must not do."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache, partial

from odsql import sql
from odsql.errors import InputError, log, suggest
from odsql.problem.formulas.arithmetic import ARITHMETIC, DOMAINS, ORDERINGS
from odsql.problem.formulas.arrays import REDUCERS
from odsql.problem.formulas.chains import TOKEN, ends_operand, in_groups
from odsql.problem.formulas.syntax import MAX_DEPTH, FormulaError, Node, parse, value_of

__all__ = ["MAX_DEPTH", "MAX_LENGTH", "Formula"]

MAX_LENGTH = 20_000

_BRACKETED = re.compile(r"""'[^']*'|"[^"]*"|(?<=[\w"])\[\s*([^\[\]']+?)\s*\]""")
_OPENING = {")": "(", "]": "["}
_OF_NUMBERS = {*ARITHMETIC, *DOMAINS, "abs", "exp", "pow", "pi", "greatest", "least"}
_OF_NUMBERS |= {"sum", "max", "min", "avg", "diff"}
# Listing DuckDB's functions takes 0.1 s, which formulas with only these are spared.
_EVERYDAY = {*_OF_NUMBERS, *REDUCERS, "if", "list_value", "round", "floor", "ceil"}
_MISREAD = {
    "log": "SQL's log(x) is to base 10. Write ln(x) or log10(x).",
    "max": "max(x) takes one array. For the larger of two numbers, write greatest(a, b).",
    "min": "min(x) takes one array. For the smaller of two numbers, write least(a, b).",
}
_NEW_IN_DUCKDB_2 = re.compile(
    r"binom|switch|overlay|days_in_month|decimal_division|(get|make)_type|path_join|ago"
    r"|parse_formatted_bytes|hive_partition_component|index_key|invoke"
    r"|struct_(keys|values)|(collate|st|variant)_.*"
    r"|json_(deep_merge|insert|merge_patch_diff|normalize|remove|replace|set|strip_nulls)"
)


class Formula:
    """An SQL expression over one variant, which can reach no file, network or table.

    `meant` gives the name that each name stands for, such as `tube.D [mm]` for `tube.D`.
    `keys`, in lower case, may name members without quotes, as in pipe[P-101].
    """

    def __init__(
        self,
        text: str,
        where: str,
        meant: Callable[[str], str] | None = None,
        keys: Collection[str] = (),
    ) -> None:
        self.text, self.where = text, where
        try:
            if len(text) > MAX_LENGTH:
                raise FormulaError(
                    f"a formula may have {MAX_LENGTH:,} characters. Use an evaluator."
                )
            text = _BRACKETED.sub(partial(_quoted_key, keys), text) if keys else text
            self.tree = parse(in_groups(text))
            _refuse_misreadings(text)
            self.tree = _renamed(self.tree, meant) if meant else self.tree
            nodes = list(self.tree.walk())
            for call in (node for node in nodes if node.is_call):
                _check_call(call)
        except FormulaError as fault:
            raise self.error(str(fault)) from None
        self.names = list(dict.fromkeys(node.text for node in nodes if node.op == "name"))
        uses = Counter(node.text.lower() for node in nodes if node.op == "name")
        self.whole = set(uses - Counter(filter(None, map(extreme_of, nodes))))
        """The names, in lower case, of which it reads more than their `min` or `max`."""
        self.numbers = {name.lower() for node in nodes for name in _numeric_operands(node)}
        """The names, in lower case, that the formula uses as numbers."""

    def error(self, fault: str) -> InputError:
        shown = self.text if len(self.text) <= 120 else self.text[:117] + "..."
        return InputError(f'{self.where} = "{shown}": {fault}')


def extreme_of(node: Node) -> str | None:
    """Return the name, in lower case, if the node is the `min` or `max` of just a name."""
    is_extreme = node.op in ("min", "max") and [each.op for each in node.operands] == ["name"]
    return node.operands[0].text.lower() if is_extreme else None


def _quoted_key(keys: Collection[str], found: re.Match[str]) -> str:
    """Put a key in quotes. A plain number needs none, and may be meant for another array."""
    is_key = found[1] and found[1].lower() in keys and not re.fullmatch(r"[1-9]\d*", found[1])
    return f"[{sql.literal(found[1])}]" if is_key else found[0]


def _renamed(node: Node, meant: Callable[[str], str]) -> Node:
    if node.op == "name":
        return replace(node, text=meant(node.text))
    return replace(node, operands=tuple(_renamed(each, meant) for each in node.operands))


def _check_call(call: Node) -> None:
    name, form = call.op, call.form or {}
    if name == "log" or (name in _MISREAD and len(call.operands) > 1):
        raise FormulaError(_MISREAD[name])
    if name in REDUCERS and (form["distinct"] or form["filter"] or form["order_bys"]["orders"]):
        raise FormulaError(f"{name}() takes an array, without distinct, filter or order by.")
    if name in _EVERYDAY:
        return
    if name not in _functions():
        allowed = [*REDUCERS, "diff", *(each for each, pure in _functions().items() if pure)]
        raise FormulaError(f"there is no function '{name}'. {suggest(name, allowed)}")
    if not _functions()[name]:
        raise FormulaError(f"{name}() does not depend on one variant's values alone.")
    if _NEW_IN_DUCKDB_2.fullmatch(name):
        _warn_of_new_function(name)


@cache
def _warn_of_new_function(name: str) -> None:
    log.warning("DuckDB 1.4 has no %s(), so this study's views need DuckDB 2.", name)


def _refuse_misreadings(text: str) -> None:
    tokens = ["(", "(", *TOKEN.findall(text)]
    for place, token in enumerate(tokens):
        if token in ("--", "/*"):
            raise FormulaError(f"SQL reads {token} as a comment. Write a - (-b) for a sign.")
        if token in ("^", "**"):
            base = _start_of_operand(tokens, place - 1)
            if tokens[base - 1] in ("^", "**"):
                raise FormulaError("SQL reads a^b^c as (a^b)^c. Write a^(b^c) or (a^b)^c.")
            if tokens[base - 1] == "-" and not ends_operand(tokens[base - 2]):
                raise FormulaError("SQL reads -x^2 as (-x)^2. Write -(x^2), or (-x)^2.")


def _start_of_operand(tokens: list[str], place: int) -> int:
    """Return where the operand that ends at `place` begins, as at f in f(x) or a in a[3].b."""
    if tokens[place].startswith(".") and tokens[place - 1] == "]":
        place -= 1
    while (closing := tokens[place]) in _OPENING:
        depth = 0
        while depth := depth + (tokens[place] == closing) - (tokens[place] == _OPENING[closing]):
            place -= 1
        if not ends_operand(tokens[place - 1]):
            break
        place -= 1
    return place


def _numeric_operands(node: Node) -> list[str]:
    has_text = any(operand.type == "VARCHAR" for operand in node.operands)
    if has_text or not (node.op in _OF_NUMBERS or node.op in (*ORDERINGS, "between")):
        return []
    picked = (each.operands[0] if each.op in ("[i]", "[i:j]") else each for each in node.operands)
    return [operand.text for operand in picked if operand.op == "name"]


@cache
def _functions() -> dict[str, bool]:
    """Return every built-in function, and whether its value depends on its arguments alone."""
    return dict(json.loads(value_of(sql.query("problem/pure_functions"))))
