"""The JSON objects that DuckDB casts by itself, since they could change no column's type."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from odsql.sql import all_of, literal
from odsql.tables.cells import NOT_FINITE, is_word
from odsql.tables.names import unique_names
from odsql.tables.parsed import Plain

Keys = tuple[str, ...]
"""The keys that lead to a column's value, from the outermost object inwards."""

# DuckDB has already found the text to be JSON, so these only tell kinds of value apart.
_PATTERNS = {
    "BIGINT": "-?[1-8]?[0-9]{1,18}",
    "DOUBLE": "-?[0-9]+[.eE][-+eE0-9]+|-?[0-9]{1,15}|NaN|-?Infinity",
    "BOOLEAN": "true|false",
    "VARCHAR": r'"(?:[^"\\]|\\.)*"',
}
_NO_NUMBER = r'"(?:[^"\\Ni-](?:[^"\\]|\\.)*)?"'
"""A string that does not begin as an export's 'NaN', 'inf' and '-inf' do."""
_LONGEST_PATTERN = 4_000
"""DuckDB can take longer to match a longer expression than Python takes to read the object."""


def plain_records(records: Sequence[Any], types: Mapping[Keys, str]) -> Plain | None:
    """Describe the objects that are like `records`, whose columns have these `types`."""
    pattern, structure = _object(records, (), types)
    if not structure or len(pattern) > _LONGEST_PATTERN:
        return None
    record = f"json_transform(cells, {literal(json.dumps(structure))})"
    values = [_value(structure, keys) for keys in types]
    keys = (f"json_keys(cells, {literal(pointer)})" for pointer in _pointers(structure))
    no_repeats = (f"list_unique({each}) is not distinct from len({each})" for each in keys)
    test = all_of([f"regexp_full_match(cells, {literal(pattern)})", *no_repeats])
    return Plain(test, values, record)


def _pointers(structure: dict[str, Any], pointer: str = "") -> Iterator[str]:
    """Yield the JSON pointer of each object in a structure."""
    yield pointer
    for key, inner in structure.items():
        if isinstance(inner, dict):
            yield from _pointers(inner, f"{pointer}/{key.replace('~', '~0').replace('/', '~1')}")


def _object(
    records: Sequence[Any], path: Keys, types: Mapping[Keys, str]
) -> tuple[str, dict[str, Any]]:
    """Return a regular expression for objects like these, and their structure for DuckDB."""
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    # Keys share their patterns, since a long expression is matched far more slowly.
    spellings: dict[str, set[str]] = defaultdict(set)
    structure: dict[str, Any] = {}
    for key, unique in zip(keys, unique_names(keys), strict=True):
        cells = [record.get(key) for record in records]
        kind: Any = types.get((*path, key))
        if nested := [cell for cell in cells if isinstance(cell, dict)]:
            pattern, kind = _object(nested, (*path, key), types)
        else:
            pattern = _pattern(cells, kind)
        # DuckDB's structs cannot hold both 'Iy' and 'iy', or an empty key.
        if key == unique and key.isprintable():
            spellings[pattern] |= {json.dumps(key), json.dumps(key, ensure_ascii=False)}
            structure |= {key: kind} if kind and pattern else {}
    members = "|".join(
        rf"(?:{'|'.join(map(re.escape, sorted(names)))})\s*:\s*(?:null|{pattern})"
        for pattern, names in spellings.items()
    )
    return rf"\{{\s*(?:(?:{members})[\s,]*)*\}}", structure


def _pattern(cells: list[Any], kind: str) -> str:
    """Return a regular expression for the values that would leave a column's type as it is."""
    pattern = _PATTERNS.get(kind.removesuffix("[]"), "")
    if kind.endswith("[]"):
        item = rf"\s*(?:null|{pattern})\s*"
        return pattern and rf"\[(?:{item}(?:,{item})*|\s*)\]"
    if kind == "VARCHAR":
        return pattern if any(map(is_word, cells)) else _NO_NUMBER
    if all(isinstance(cell, str | None) for cell in cells):  # Numbers in text may have a unit.
        return ""
    return f'{pattern}|"(?:{"|".join(NOT_FINITE)})"' if kind == "DOUBLE" else pattern


def _value(structure: Any, keys: Keys) -> str:
    """Return SQL for a column's value. A plain object has none that its structure lacks."""
    for key in keys:
        structure = structure.get(key) if isinstance(structure, dict) else None
    steps = "".join(f"[{literal(key)}]" for key in keys)
    return f"cells{steps}" if isinstance(structure, str) else "null"
