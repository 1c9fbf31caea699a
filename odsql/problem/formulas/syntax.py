"""Parsing expressions with DuckDB's own parser, in an engine that can reach no file or network."""

import json
import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import duckdb

from odsql import sql

MAX_DEPTH = 200

_Tree = dict[str, Any]
"""A node as `json_serialize_sql` gives it."""

_ALLOWED = {"BETWEEN", "CASE", "CAST", "COMPARISON", "CONJUNCTION", "FUNCTION", "OPERATOR"}
_OPERATORS = {
    "COMPARE_LESSTHANOREQUALTO": "<=",
    "COMPARE_GREATERTHANOREQUALTO": ">=",
    "COMPARE_LESSTHAN": "<",
    "COMPARE_GREATERTHAN": ">",
    "COMPARE_EQUAL": "=",
    "COMPARE_NOTEQUAL": "<>",
    "COMPARE_BETWEEN": "between",
    "COMPARE_IN": "in",
    "CONJUNCTION_AND": "and",
    "CONJUNCTION_OR": "or",
    "OPERATOR_NOT": "not",
    "OPERATOR_COALESCE": "coalesce",
    "OPERATOR_IS_NULL": "is null",
    "OPERATOR_IS_NOT_NULL": "is not null",
    "ARRAY_EXTRACT": "[i]",
    "ARRAY_SLICE": "[i:j]",
    "ARRAY_CONSTRUCTOR": "list_value",
}
_CONSTANTS = {"NUMERIC": "DOUBLE", "INTEGER": "INTEGER", "STRING": "VARCHAR", "BOOLEAN": "BOOLEAN"}
# Outside quotes, SQL would read the ^- of 10^-3 as one operator.
_SIGN_AFTER_OPERATOR = re.compile(r"""('[^']*'|"[^"]*")|[\^%](?=[-+])""")
_lock = threading.Lock()


class FormulaError(Exception):
    """What is wrong with a formula. `Formula.error` adds which formula it is."""


@dataclass(frozen=True, eq=False)
class Node:
    """One operation of a formula."""

    op: str
    """'name', 'constant', a function's name in lower case, or an operator such as '<='."""
    operands: tuple["Node", ...] = ()
    text: str = ""
    """The name, or the constant as it was written."""
    type: str = ""
    """The SQL type of a constant."""
    form: _Tree | None = None
    """DuckDB's node, with placeholders for the operands."""

    @property
    def is_call(self) -> bool:
        return self.form is not None and self.form["class"] == "FUNCTION"

    def walk(self) -> Iterator["Node"]:
        """Yield every node of the tree, each after its operands."""
        pending = [(self, False)]
        while pending:
            node, ready = pending.pop()
            if ready:
                yield node
            else:
                pending += [(node, True), *((each, False) for each in reversed(node.operands))]


def parse(text: str) -> Node:
    """Return the tree of one scalar expression."""
    try:
        parsed = _statement(_SIGN_AFTER_OPERATOR.sub(lambda m: m[1] or f"{m[0]} ", text))
    except RecursionError:
        raise too_deep() from None
    if parsed["error"] and "expression depth" in parsed["error_message"]:
        raise too_deep()
    if parsed["error"]:
        raise FormulaError(
            f"{parsed['error_message'].splitlines()[0]}. A formula is an SQL expression; "
            'a name that is an SQL keyword or has spaces needs double quotes, as in "order".'
        )
    select = parsed["statements"][0]["node"] if len(parsed["statements"]) == 1 else {}
    chosen = select.get("select_list", [])
    bare = {**_statement("1")["statements"][0]["node"], "select_list": chosen}
    if select != bare or len(chosen) != 1 or chosen[0].get("alias"):
        raise FormulaError("this is not one expression. Is an operator such as * missing?")
    return _node(chosen[0], 0)


def too_deep() -> FormulaError:
    return FormulaError(f"a formula may nest {MAX_DEPTH} operations. Use an evaluator.")


def as_written(node: Node, *operands: str) -> str:
    """Return SQL for the node's operation as DuckDB spells it, on other operands."""
    template = _template(json.dumps(node.form))
    return re.sub(r"odsql_(\d+)", lambda found: operands[int(found[1])], template)


@lru_cache(maxsize=1000)
def type_of(expression: str, columns: str = "1") -> str:
    """Return the SQL type of an expression over some typed columns."""
    try:
        return str(value_of(f"select typeof({expression}) from (select {columns})")).strip('"')
    except duckdb.Error as error:
        raise FormulaError(sql.reason(error).split("\n")[0]) from None


def value_of(query: str, *values: str) -> Any:
    return rows_of(query, *values)[0][0]


def rows_of(query: str, *values: str) -> list[tuple[Any, ...]]:
    with _lock:
        return _engine().execute(query, values).fetchall()


def _node(tree: _Tree, depth: int) -> Node:
    if depth > MAX_DEPTH:
        raise too_deep()
    if tree["class"] == "COLUMN_REF":
        return Node("name", text=".".join(tree["column_names"]))
    if tree["class"] == "CONSTANT":
        return _constant(tree)
    if tree["class"] not in _ALLOWED:
        raise FormulaError(f"a formula reads one variant, and has no {tree['class'].lower()}.")
    operands = []
    for number, (holder, key) in enumerate(_slots(tree)):
        operands.append(_node(holder[key], depth + 1))
        holder[key] = _placeholder(number) | {"alias": holder[key].get("alias", "")}
    if tree["type"] == "STRUCT_EXTRACT":
        if member := _column_of_member(*operands):
            return member
        tree["type"] = "ARRAY_EXTRACT"  # s.a is s['a'], which DuckDB can print with a placeholder.
    op = tree.get("function_name", "").lower() or _OPERATORS.get(tree["type"], tree["class"])
    form = {key: part for key, part in tree.items() if not key.startswith("query_location")}
    return Node(str(op), tuple(operands), form=form)


def _constant(tree: _Tree) -> Node:
    kind, text = tree["literal"]["kind"], tree["literal"].get("text", "")
    if kind in _CONSTANTS or kind == "NULL_LITERAL":
        return Node("constant", text=text, type=_CONSTANTS.get(kind, "NULL"))
    return Node("CONSTANT", form=tree)


def _column_of_member(member: Node, column: Node) -> Node | None:
    """Read `post[3].area` as `post.area[3]`, and `post[3:].area` as `post.area[3:]`."""
    if member.op not in ("[i]", "[i:j]") or member.operands[0].op != "name":
        return None
    array, *indices = member.operands
    name = Node("name", text=f"{array.text}.{column.text}")
    return Node(member.op, (name, *indices), form=member.form)


def _slots(holder: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the list or dict, and the key, of each expression directly below a node."""
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        part = holder[key]
        if isinstance(part, dict) and "class" in part:
            if key != "type_expr":
                yield holder, key
        elif isinstance(part, dict | list):
            yield from _slots(part)


def _placeholder(number: int) -> _Tree:
    return {"class": "COLUMN_REF", "type": "COLUMN_REF", "column_names": [f"odsql_{number}"]}


def _statement(expression: str) -> _Tree:
    """Return the tree of `select EXPRESSION`, or under 'error_message' why there is none."""
    return dict(json.loads(_serialised(expression)))


@lru_cache(maxsize=1000)
def _serialised(expression: str) -> str:
    return str(value_of("select json_serialize_sql(?)", f"select {expression}"))


@lru_cache(maxsize=1000)
def _template(form: str) -> str:
    whole = _statement("1")
    whole["statements"][0]["node"]["select_list"] = [json.loads(form)]
    return str(value_of("select json_deserialize_sql(?)", json.dumps(whole)))[len("SELECT ") :]


@lru_cache
def _engine() -> sql.Connection:
    engine = sql.connect()
    engine.execute("set enable_external_access = false; set threads = 1")
    return engine
