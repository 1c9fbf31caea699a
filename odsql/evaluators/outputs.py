"""Reading the outputs that a program left in its folder, from files of any size."""

import json
import math
import re
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from odsql.evaluators.text import open_text
from odsql.evaluators.values import Declared, Failure, Output, Value, checked, conform, from_text

INPUT, OUTPUT, STDOUT, STDERR = "input.json", "output.json", "stdout.txt", "stderr.txt"

WINDOW = 8_000_000
"""Characters searched at a time. A match may span an eighth of it, the overlap of two windows."""

_ASSIGNMENT = re.compile(r"\s*([^\W\d]\w*)\s*=(?!=)(.*)")
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')
_JSON_LINE = re.compile(r'\s*(?:[-\d"{}\[\],:]|true|false|null|NaN|Infinity|$)')


def read_outputs(folder: Path, declared: Declared, inputs: Collection[str]) -> dict[str, Any]:
    """Return every output in `folder`. Raises `Failure` if a declared one cannot be read."""
    located = {name: output for name, output in declared.items() if output.file or output.pattern}
    named: dict[str, Any] = {}
    if (folder / OUTPUT).is_file():
        named = _json_object(folder / OUTPUT)
    elif not located or len(located) < len(declared):
        named = _named_values(folder / STDOUT, declared)
    # A program that echoes its inputs does not mean them as outputs.
    skipped = {name.casefold() for name in (*inputs, *located)}
    named = {name: value for name, value in named.items() if name.casefold() not in skipped}
    named |= {name: _located(folder, name, output) for name, output in located.items()}
    if not named and not declared:
        raise Failure(f"No outputs. Write {OUTPUT}, or print JSON or 'name = value' lines.")
    return checked(named, declared)


def _json_object(path: Path) -> dict[str, Any]:
    try:
        with open_text(path) as file:
            found = json.load(file)
    except (ValueError, RecursionError) as error:
        raise Failure(f"{path.name} is not valid JSON: {error}.") from None
    if not isinstance(found, dict):
        raise Failure(f'{path.name} must hold one object, such as {{"mass": 12.5}}.')
    return found


def _named_values(path: Path, declared: Declared) -> dict[str, Any]:
    """Return the last JSON object among a file's lines, or else each last `name = value`."""
    if not path.is_file():
        return {}
    outputs = {name.casefold(): output for name, output in declared.items()}
    assigned: dict[str, tuple[str, str]] = {}
    objects = _JsonObjects()
    with open_text(path) as file:
        for line in iter(partial(file.readline, WINDOW), ""):
            objects.feed(line)
            if "=" in line and (match := _ASSIGNMENT.match(line)) and match[2].strip():
                assigned[match[1].casefold()] = match[1], match[2]
    if objects.last:
        wanted = outputs.keys() - {name.casefold() for name in objects.last}
        assigned = {key: pair for key, pair in assigned.items() if key in wanted}
    return objects.last | {
        name: from_text(text, outputs.get(key, Output())) for key, (name, text) in assigned.items()
    }


class _JsonObjects:
    """Finds objects that begin a line, and may span several, among lines of other text."""

    def __init__(self) -> None:
        self.last: dict[str, Any] = {}
        self._lines: list[str] = []
        self._depth = 0

    def feed(self, line: str) -> None:
        if self._lines and (len(self._lines) > 100_000 or not _JSON_LINE.match(line)):
            self._lines, self._depth = [], 0
        if not self._lines and not line.lstrip().startswith("{"):
            return
        self._lines.append(line)
        bare = _JSON_STRING.sub("", line)
        self._depth += bare.count("{") - bare.count("}")
        if self._depth <= 0:
            with suppress(ValueError, RecursionError):
                self.last = json.loads("".join(self._lines)) or self.last
            self._lines, self._depth = [], 0


def _located(folder: Path, name: str, output: Output) -> Any:
    """Read an output that names its file or its pattern."""
    path = folder / (output.file or STDOUT)
    if not path.is_file():
        raise Failure(f"Missing output '{name}': there is no file {output.file or STDOUT}.")
    if output.pattern is None:
        return _whole_file(path, name, output)
    texts = _matches(path, re.compile(output.pattern, re.MULTILINE))
    value = _take(name, texts, output)
    if value is None:
        where = output.file or "standard output"
        raise Failure(f"Missing output '{name}': nothing in {where} matches '{output.pattern}'.")
    return value


def _whole_file(path: Path, name: str, output: Output) -> Any:
    for key, value in _named_values(path, {name: output}).items():
        if key.casefold() == name.casefold():
            return value
    with open_text(path) as file:
        text = file.read(4096).strip()
    if not text or any(mark in text for mark in "\n={"):
        raise Failure(
            f"Missing output '{name}': {output.file} holds neither one value nor that name. "
            "Give it a pattern."
        )
    return from_text(text, output)


def _take(name: str, texts: Iterator[str], output: Output) -> Value | None:
    if output.take in ("first", "last"):
        text = next(texts if output.take == "first" else iter(deque(texts, maxlen=1)), None)
        return None if text is None else from_text(text, output)
    better = min if output.take == "min" else max
    numeric = replace(output, type="number")
    best = None
    for text in texts:
        value = cast("float", conform(name, text.strip(), numeric))
        if math.isnan(value):
            return value
        best = value if best is None else better(best, value)
    return best


def _matches(path: Path, pattern: re.Pattern[str]) -> Iterator[str]:
    """Yield the first group of each match, or the whole match if it has none."""
    with open_text(path) as file:
        text, start = file.read(WINDOW), 0
        while True:
            more = file.read(WINDOW)
            limit = len(text) - WINDOW // 8 if more else len(text)
            for match in pattern.finditer(text, start):
                if more and match.start() >= limit:
                    break
                start = match.end()
                yield next((group for group in match.groups() if group is not None), match[0])
            if not more:
                return
            # What stands before `start` is kept for '^' and for look-behind.
            cut = limit - WINDOW // 8
            text, start = text[cut:] + more, max(start, limit) - cut
