"""Checking users' SQL expressions, and compiling them to compute as an engineer expects."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import duckdb

from odsql import sql
from odsql.errors import InputError, suggest
from odsql.problem import syntax
from odsql.problem.syntax import Node, children, fill, name_of, scalar, slots, statement

MAX_LENGTH = 20_000
MAX_DEPTH = 200

_TOKEN = re.compile(r"""'[^']*'|(?:"[^"]*"|[\d.]+[eE][-+]\d+|[\w.])+|\*\*|--|/\*|\S""")
# Outside quotes, SQL would read the ^- of 10^-3 as one operator.
_SIGN_AFTER_OPERATOR = re.compile(r"""('[^']*'|"[^"]*")|[\^%](?=[-+])""")
_BEFORE_A_VALUE = {"and", "or", "not", "when", "then", "else", "case", "between", "in"}
_ARITHMETIC = {"+", "-", "*", "/", "//", "%", "^", "**"}
_EVERYDAY = _ARITHMETIC | {"if", "abs", "sqrt", "exp", "ln", "pow", "pi", "greatest", "least"}
_FORMS = {"BETWEEN", "CASE", "CAST", "COLUMN_REF", "COMPARISON", "CONJUNCTION", "CONSTANT"}
_FORMS |= {"FUNCTION", "OPERATOR"}
_MISREAD = {
    "log": "SQL's log(x) is to base 10. Write ln(x) or log10(x)",
    "max": "max(a, b) is an aggregate in SQL. Write greatest(a, b)",
    "min": "min(a, b) is an aggregate in SQL. Write least(a, b)",
}
# Each comparison as the amount by which it is missed, and how that may compare with a slack.
_COMPARISONS = {
    "COMPARE_LESSTHANOREQUALTO": ("{a} - {b}", "<= "),
    "COMPARE_GREATERTHANOREQUALTO": ("{b} - {a}", "<= "),
    "COMPARE_LESSTHAN": ("{a} - {b}", "< -"),
    "COMPARE_GREATERTHAN": ("{b} - {a}", "< -"),
    "COMPARE_EQUAL": ("abs({a} - {b})", "<= "),
    "COMPARE_NOTEQUAL": ("abs({a} - {b})", "> "),
}
_LITERALS = {"STRING": "VARCHAR", "NUMERIC": "DOUBLE"}
_NUMERIC = re.compile(r'DOUBLE|FLOAT|DECIMAL.*|U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|"?NULL"?')


class Column(NamedTuple):
    """What a name in a formula stands for. An output that was never seen has no type yet."""

    name: str
    type: str | None


Columns = Mapping[str, Column]
"""The columns by lower-case name. A catalogue's columns have names like 'tube.area'."""


class Condition(NamedTuple):
    """A compiled constraint. `holds` is NULL, and so violated, when an operand is missing."""

    holds: str
    margin: str | None
    """By how much a comparison is missed; None for a constraint that only passes or fails."""


class Formula:
    """A scalar SQL expression that can reach no file, network or table."""

    def __init__(self, text: str, where: str) -> None:
        self.text, self.where = text, where
        self._tree = self._parse()
        self._refuse_misreadings()
        nodes = list(self._nodes(self._tree, 0))
        for node in nodes:
            self._check(node)
        self.names = list(dict.fromkeys(name_of(n) for n in nodes if n["class"] == "COLUMN_REF"))
        self.numbers = {name.lower() for node in nodes for name in _numeric_operands(node)}
        """The names, in lower case, that the formula uses as numbers."""

    def error(self, fault: str) -> InputError:
        shown = self.text if len(self.text) <= 120 else self.text[:117] + "..."
        return InputError(f'{self.where} = "{shown}": {fault}')

    def number(self, columns: Columns) -> str:
        """SQL for the formula as a DOUBLE."""
        text = _render(self._tree, columns)
        if not self._is(text, columns, _NUMERIC.pattern + "|BOOLEAN"):
            raise self.error("this is not a number.")
        return f"try(({text})::double)"

    def condition(self, columns: Columns, tolerance: float = 0.0) -> Condition:
        """SQL for the formula as a constraint, whose sides may differ by `tolerance`."""
        if not self._is(_render(self._tree, columns), columns, 'BOOLEAN|"?NULL"?'):
            raise self.error("this is not true or false. Compare it with a limit, as in 'x <= 0'.")
        holds, margin = self._condition(self._tree, columns, tolerance)
        return Condition(f"try({holds})", margin and f"try({margin})")

    def _condition(self, node: Node, columns: Columns, tolerance: float) -> Condition:
        kind = node["type"]
        if kind == "COMPARE_BETWEEN":
            kind, node = "CONJUNCTION_AND", _between(node)
        if kind in ("CONJUNCTION_AND", "CONJUNCTION_OR", "OPERATOR_NOT"):
            parts = [self._condition(child, columns, tolerance) for child in node["children"]]
            return _combine(kind, parts)
        if kind in _COMPARISONS:
            sides = [_render(node[side], columns) for side in ("left", "right")]
            if all(self._is(side, columns, _NUMERIC.pattern) for side in sides):
                return _compare(kind, sides, tolerance)
        return Condition(f"({_render(node, columns)})::boolean", None)

    def _is(self, text: str, columns: Columns, types: str) -> bool:
        """Whether `text` has one of `types`. It runs on a row of samples to bring out faults."""
        samples = {"VARCHAR": "'text'", "BOOLEAN": "true"}
        row = ", ".join(
            f"{samples.get(column.type, '1')}::{column.type} as {sql.quote(column.name)}"
            for column in (columns[name] for name in {name.lower() for name in self.names})
            if column.type
        )
        try:
            found = scalar(f"select typeof({text}) from (select {row or 1})")
        except duckdb.Error as error:
            for name, kind in (columns[name] for name in sorted(self.numbers)):
                if kind == "VARCHAR":
                    raise self.error(f"'{name}' is text, where a number is needed.") from None
            raise self.error(sql.reason(error).split("\n")[0]) from None
        return re.fullmatch(types, found) is not None

    def _parse(self) -> Node:
        if len(self.text) > MAX_LENGTH:
            raise self.error(f"a formula may have {MAX_LENGTH:,} characters. Use an evaluator.")
        try:
            parsed = statement(_SIGN_AFTER_OPERATOR.sub(lambda m: m[1] or f"{m[0]} ", self.text))
        except RecursionError:
            raise self._too_deep() from None
        if parsed["error"] and "expression depth" in parsed["error_message"]:
            raise self._too_deep()
        if parsed["error"]:
            raise self.error(
                f"{parsed['error_message'].splitlines()[0]}. A formula is an SQL expression; "
                'a name that is an SQL keyword or has spaces needs double quotes, as in "order".'
            )
        node = parsed["statements"][0]["node"] if len(parsed["statements"]) == 1 else {}
        chosen = node.get("select_list", [])
        bare = {**statement("1")["statements"][0]["node"], "select_list": chosen}
        if node != bare or len(chosen) != 1 or chosen[0].get("alias"):
            raise self.error("this is not one expression. Is an operator such as * missing?")
        tree: Node = chosen[0]
        return tree

    def _too_deep(self) -> InputError:
        return self.error(f"a formula may nest {MAX_DEPTH} operations. Use an evaluator.")

    def _nodes(self, node: Node, depth: int) -> Iterator[Node]:
        if depth > MAX_DEPTH:
            raise self._too_deep()
        yield node
        for child in children(node):
            yield from self._nodes(child, depth + 1)

    def _check(self, node: Node) -> None:
        if node["class"] not in _FORMS:
            raise self.error(f"a formula reads one variant, and has no {node['class'].lower()}.")
        name = node.get("function_name", "").lower()
        if name in _MISREAD:
            raise self.error(_MISREAD[name] + ".")
        if name and name not in _EVERYDAY and not _functions().get(name):
            if name in _functions():
                raise self.error(f"{name}() does not depend on one variant's values alone.")
            allowed = (function for function, pure in _functions().items() if pure)
            raise self.error(f"there is no function '{name}'. {suggest(name, allowed)}")

    def _refuse_misreadings(self) -> None:
        tokens = ["(", "(", *_TOKEN.findall(self.text)]
        for place, token in enumerate(tokens):
            if token in ("--", "/*"):
                raise self.error(f"SQL reads {token} as a comment. Write a - (-b) for a sign.")
            if token in ("^", "**"):
                base = _start_of_operand(tokens, place - 1)
                if tokens[base - 1] in ("^", "**"):
                    raise self.error("SQL reads a^b^c as (a^b)^c. Write a^(b^c) or (a^b)^c.")
                if tokens[base - 1] == "-" and not _ends_operand(tokens[base - 2]):
                    raise self.error("SQL reads -x^2 as (-x)^2. Write -(x^2), or (-x)^2.")


def _numeric_operands(node: Node) -> list[str]:
    operands = children(node)
    orders = "THAN" in node["type"] or node["type"] == "COMPARE_BETWEEN"
    has_text = any(each.get("literal", {}).get("kind") == "STRING" for each in operands)
    if has_text or not (_computes(node) or orders):
        return []
    return [name_of(each) for each in operands if each["class"] == "COLUMN_REF"]


def _ends_operand(token: str) -> bool:
    return bool(re.search(r"""[\w.)\]"']$""", token)) and token.lower() not in _BEFORE_A_VALUE


def _start_of_operand(tokens: list[str], place: int) -> int:
    if tokens[place] != ")":
        return place
    depth = 0
    while depth := depth + (tokens[place] == ")") - (tokens[place] == "("):
        place -= 1
    return place - 1 if _ends_operand(tokens[place - 1]) else place


def _compare(kind: str, sides: list[str], tolerance: float) -> Condition:
    a, b = (f"({side})::double" for side in sides)
    missed, test = _COMPARISONS[kind]
    missed = missed.format(a=a, b=b) + (f" - {sql.literal(float(tolerance))}" if tolerance else "")
    # DuckDB sorts NaN above every number, so it must become NULL to violate whatever is asked.
    margin = f"nullif({missed}, 'nan'::double)"
    holds = f"({margin} {test}1e-12 * least(abs({b}), 1e308))"
    return Condition(holds, None if kind == "COMPARE_NOTEQUAL" else margin)


def _combine(kind: str, parts: list[Condition]) -> Condition:
    if kind == "OPERATOR_NOT":
        return Condition(f"(not {parts[0].holds})", None)
    word, worst = (" and ", "greatest") if kind == "CONJUNCTION_AND" else (" or ", "least")
    margins = [part.margin for part in parts if part.margin]
    margin = f"{worst}({', '.join(margins)})" if len(margins) == len(parts) else None
    return Condition(f"({word.join(part.holds for part in parts)})", margin)


def _between(node: Node) -> Node:
    """`between` as its two comparisons."""
    parts = {"x": node["input"], "lo": node["lower"], "hi": node["upper"]}
    return fill("x >= lo and x <= hi", parts)


def _render(tree: Node, columns: Columns) -> str:
    return syntax.text_of(_in_doubles(syntax.copy(tree), columns))


def _in_doubles(node: Node, columns: Columns, arithmetic: bool = False) -> Node:
    """The same expression in DOUBLE. Whole numbers outside arithmetic stay, as in round(x, 2)."""
    if node["class"] == "COLUMN_REF":
        name, kind = columns[name_of(node).lower()]
        cast = "::double" if kind == "BIGINT" or (kind == "BOOLEAN" and arithmetic) else ""
        return fill(sql.quote(name) + cast if kind else "null" + "::double" * arithmetic, {})
    if (comparison := _as_comparisons(node, columns)) is not node:
        return _in_doubles(comparison, columns, arithmetic)
    compares = node["type"] in _COMPARISONS and _are_numbers(children(node), columns)
    function, literal = node.get("function_name", "").lower(), node.get("literal", {})
    for holder, key in slots(node):
        holder[key] = _in_doubles(holder[key], columns, function in _ARITHMETIC)
    if compares:
        sides = {"a": node["left"], "b": node["right"]}
        node = fill(_compare(node["type"], ["a", "b"], 0).holds, sides)
        node = fill("x::double", {"x": node}) if arithmetic else node
    elif function == "//":
        node = fill("floor(a / b)", dict(zip("ab", children(node), strict=True)))
    elif function in ("greatest", "least"):
        node = fill("if(has_gap, 'nan'::double, x)", {"x": node, "has_gap": _has_gap(node)})
    elif literal.get("kind") == "NUMERIC" or (arithmetic and function not in _ARITHMETIC):
        node = fill("x::double", {"x": node})
    return node


def _as_comparisons(node: Node, columns: Columns) -> Node:
    """`between` and `in` on numbers as plain comparisons, so that they follow the same rules."""
    kind, operands = node["type"], children(node)
    if kind not in ("COMPARE_IN", "COMPARE_BETWEEN") or not _are_numbers(operands, columns):
        return node
    if kind == "COMPARE_BETWEEN":
        return _between(node)
    parts = {f"x{index}": operand for index, operand in enumerate(operands)}
    return fill(" or ".join(f"x0 = {name}" for name in list(parts)[1:]), parts)


def _are_numbers(operands: list[Node], columns: Columns) -> bool:
    """Whether some operand is known to be a number, and none is known to be anything else."""
    kinds = {_plain_type(node, columns) for node in operands}
    return bool(kinds & {"DOUBLE", "BIGINT"}) and not kinds & {"VARCHAR", "BOOLEAN"}


def _plain_type(node: Node, columns: Columns) -> str | None:
    if node["class"] == "COLUMN_REF":
        return columns[name_of(node).lower()].type
    if _computes(node):
        return "DOUBLE"
    return _LITERALS.get(node.get("literal", {}).get("kind"))


def _computes(node: Node) -> bool:
    return node.get("function_name", "").lower() in _EVERYDAY - {"if"}


def _has_gap(call: Node) -> Node:
    """Whether an argument is NULL or NaN, which SQL's greatest and least would pass over."""
    arguments = {f"x{index}": child for index, child in enumerate(children(call))}
    tests = (f"coalesce(isnan({name}::double), true)" for name in arguments)
    return fill(" or ".join(tests) or "true", arguments)


@cache
def _functions() -> dict[str, bool]:
    """Every built-in function, and whether its value depends on its arguments alone."""
    functions: dict[str, bool] = json.loads(scalar(sql.query("problem/pure_functions")))
    return functions
