"""DuckDB's syntax trees of expressions, from an engine that can reach no file or network."""

import hashlib
import json
import threading
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from odsql import sql

Node = dict[str, Any]

_DEPTH_OF_A_PART = 30
_lock = threading.Lock()


def statement(expression: str) -> Node:
    """The tree of `select EXPRESSION`, or under 'error_message' why there is none."""
    parsed: Node = json.loads(_serialised(expression))
    return parsed


def fill(template: str, parts: Mapping[str, Node]) -> Node:
    """The tree of `template`, with `parts` in place of their names."""
    root: dict[str, Node] = {"tree": statement(template)["statements"][0]["node"]["select_list"][0]}
    unvisited = [root]
    while unvisited:
        for holder, key in slots(unvisited.pop()):
            if holder[key]["class"] == "COLUMN_REF":
                holder[key] = parts.get(name_of(holder[key]), holder[key])
            else:
                unvisited.append(holder[key])
    return root["tree"]


def text_of(tree: Node) -> str:
    """The tree as SQL. DuckDB reads no deep JSON, so a long sum goes in parts."""
    level = [tree := copy(tree)]
    for _ in range(_DEPTH_OF_A_PART):
        level = [child for node in level for child in children(node)]
    parts = {}
    for holder, key in (slot for node in level for slot in slots(node)):
        text = text_of(holder[key])
        name = "odsql_" + hashlib.sha256(text.encode()).hexdigest()
        parts[name], holder[key] = f"({text})", fill(name, {})
    whole = statement("1")
    whole["statements"][0]["node"]["select_list"] = [tree]
    text = scalar("select json_deserialize_sql(?)", json.dumps(whole)).removeprefix("SELECT ")
    for name, part in parts.items():
        text = text.replace(name, part)
    return text


def copy(tree: Node) -> Node:
    """A copy in which no node is shared, as those that `fill` puts in twice are."""
    copied: Node = json.loads(json.dumps(tree))
    return copied


def slots(holder: Any) -> Iterator[tuple[Any, Any]]:
    """Where each expression directly below a node is kept, as a list or dict and its key."""
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        part = holder[key]
        if isinstance(part, dict) and "class" in part:
            if key != "type_expr":
                yield holder, key
        elif isinstance(part, dict | list):
            yield from slots(part)


def children(node: Node) -> list[Node]:
    return [holder[key] for holder, key in slots(node)]


def name_of(column: Node) -> str:
    return ".".join(column["column_names"])


def scalar(query: str, *values: str) -> str:
    with _lock:
        return str(_engine().execute(query, values).fetchall()[0][0])


@lru_cache(maxsize=1000)
def _serialised(expression: str) -> str:
    return scalar("select json_serialize_sql(?)", f"select {expression}")


@lru_cache
def _engine() -> sql.Connection:
    engine = sql.connect()
    engine.execute("set enable_external_access = false; set threads = 1")
    return engine
