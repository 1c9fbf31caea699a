"""Reading the outputs that a program left in its folder, from files of any size."""

import json
import math
import re
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, cast

from odsql.evaluators.accepting import Expected
from odsql.evaluators.text import open_text
from odsql.evaluators.values import (
    LONGEST_TEXT,
    Declared,
    Failure,
    Output,
    Value,
    conform,
    from_text,
    number,
)
from odsql.execution.base import Result
from odsql.execution.failures import failed

INPUT, OUTPUT, STDOUT, STDERR = "input.json", "output.json", "stdout.txt", "stderr.txt"

WINDOW = 8_000_000
"""Characters searched at a time. A match may span an eighth of it, the overlap of two windows."""

_LONGEST_LINE = 4 * LONGEST_TEXT
_NEXT_ASSIGNMENT = re.compile(r"(?<=[\s,;])([^\W\d]\w*+)\s*+=(?!=)")
_ASSIGNMENT = re.compile(r"\s*([^\W\d]\w*)\s*=(?!=)(.*)")
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')
_JSON_LINE = re.compile(r'\s*(?:[-\d"{}\[\],:]|true|false|null|NaN|Infinity|$)')


def read_outputs(folder: Path, expected: Expected, inputs: Collection[str]) -> Result:
    """Return the result that the files in `folder` hold."""
    try:
        return expected.accept(_Files(folder, expected).outputs(inputs))
    except Failure as failure:
        return failed(str(failure))


class _Files:
    """The files of one evaluation. Each is parsed once, however many outputs it holds."""

    def __init__(self, folder: Path, expected: Expected) -> None:
        self._folder, self._declared = folder, expected.declared
        self._wanted = {
            folded: self._declared.get(name, Output())
            for folded, name in expected.spellings.items()
        }
        self._named: dict[str, dict[str, Any]] = {}
        self._texts: dict[str, str | None] = {}

    def outputs(self, inputs: Collection[str]) -> dict[str, Any]:
        """Return each output's value, or the `Failure` that says why it has none."""
        declared = self._declared
        located = {name: each for name, each in declared.items() if each.file or each.pattern}
        named: dict[str, Any] = {}
        if (self._folder / OUTPUT).is_file():
            named = _json_object(self._folder / OUTPUT)
        elif not located or len(located) < len(declared):
            named = _named_values(self._folder / STDOUT, self._wanted)
        # A program that echoes its inputs does not mean them as outputs.
        skipped = {name.casefold() for name in (*inputs, *located)}
        named = {name: value for name, value in named.items() if name.casefold() not in skipped}
        for name in [*named, *located]:
            try:
                if name in located:
                    named[name] = self._located(name, located[name])
                else:
                    _advise_pattern(name, named[name], self._wanted.get(name.casefold()))
            except Failure as failure:
                named[name] = failure
        if not named and not declared:
            raise Failure(f"No outputs. Write {OUTPUT}, or print JSON or 'name = value' lines.")
        return named

    def _located(self, name: str, output: Output) -> Any:
        """Read an output that names its file or its pattern."""
        file = output.file or STDOUT
        if file not in self._texts:
            if not (self._folder / file).is_file():
                raise Failure(f"Missing output '{name}': there is no file {file}.")
            with open_text(self._folder / file) as opened:
                start = opened.read(WINDOW)
            self._texts[file] = start if len(start) < WINDOW else None
        if output.pattern is None:
            return self._whole_file(file, name, output)
        pattern, text = _compiled(output.pattern), self._texts[file]
        found = _matches(self._folder / file, pattern) if text is None else pattern.finditer(text)
        value = _take(name, map(_first_group, found), output)
        if value is None:
            where = output.file or "standard output"
            is_foreign = not output.pattern.isascii() and "\ufffd" in (text or "")
            raise Failure(
                f"Missing output '{name}': nothing in {where} matches '{output.pattern}'."
                + " It is not in UTF-8, so write . for each letter beyond ASCII." * is_foreign
            )
        return value

    def _whole_file(self, file: str, name: str, output: Output) -> Any:
        if file not in self._named:
            values = _named_values(self._folder / file, self._wanted)
            self._named[file] = {key.casefold(): value for key, value in values.items()}
        if name.casefold() in self._named[file]:
            _advise_pattern(name, self._named[file][name.casefold()], output)
            return self._named[file][name.casefold()]
        text = (self._texts[file] or "").strip()
        value = from_text(text, output)
        if not isinstance(value, list) and (not text or any(mark in text for mark in "\n={")):
            raise Failure(
                f"Missing output '{name}': {file} holds neither one value nor that name. "
                "Give it a pattern."
            )
        return value


def _advise_pattern(name: str, value: Any, output: Output | None) -> None:
    """Fail with the pattern to use, where words follow a number that is declared as one."""
    if (
        output
        and isinstance(value, str)
        and (words := value.split())
        and number(words[0]) is not None
    ):
        try:
            conform(name, value, output)
        except Failure as failure:
            pattern = rf"^\s*{re.escape(name)}\s*=\s*(\S+)"
            raise Failure(
                f"{failure} To read just {words[0]}, give it pattern = '{pattern}'."
            ) from None


def _json_object(path: Path) -> dict[str, Any]:
    try:
        with open_text(path) as file:
            found = json.load(file)
    except (ValueError, RecursionError) as error:
        raise Failure(f"{path.name} is not valid JSON: {error}.") from None
    if not isinstance(found, dict):
        raise Failure(f'{path.name} must hold one object, such as {{"mass": 12.5}}.')
    return found


def _named_values(path: Path, wanted: Declared) -> dict[str, Any]:
    """Return the last JSON object among a file's lines, or else each last `name = value`.

    `wanted` holds the outputs that the problem names, under their names in lower case.
    """
    if not path.is_file():
        return {}
    assigned: dict[str, tuple[str, str]] = {}
    later: dict[str, tuple[str, str]] = {}
    objects = _JsonObjects()
    with open_text(path) as file:
        while line := file.readline(_LONGEST_LINE):
            objects.feed(line)
            if "=" in line and (match := _ASSIGNMENT.match(line)) and match[2].strip():
                (name, text), *others = _assignments(match[1], match[2], wanted)
                assigned[name.casefold()] = name, text
                later |= {
                    pair[0].casefold(): pair for pair in others if pair[0].casefold() in wanted
                }
    assigned |= {key: pair for key, pair in later.items() if key not in assigned}
    if objects.last:
        given = {name.casefold() for name in objects.last}
        assigned = {key: assigned[key] for key in assigned if key in wanted and key not in given}
    return objects.last | {
        name: from_text(text, wanted.get(key, Output())) for key, (name, text) in assigned.items()
    }


def _assignments(name: str, rest: str, wanted: Declared) -> list[tuple[str, str]]:
    """Split a line such as 'peak = 0.25 at= 4e-4', if its first value begins with a number."""
    if "=" in rest and wanted.get(name.casefold(), Output()).type != "text":
        first, *others = (part.strip().rstrip(",;") for part in _NEXT_ASSIGNMENT.split(rest))
        if others and first and number(first.split()[0]) is not None:
            return [(name, first), *zip(others[::2], others[1::2], strict=True)]
    return [(name, rest)]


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


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """Compile a pattern once. The cache of `re` holds only a few hundred."""
    return re.compile(pattern, re.MULTILINE)


def _first_group(match: re.Match[str]) -> str:
    return next((group for group in match.groups() if group is not None), match[0])


def _take(name: str, texts: Iterator[str], output: Output) -> Value | None:
    if output.take in ("first", "last"):
        text = next(texts if output.take == "first" else iter(deque(texts, maxlen=1)), None)
        return None if text is None else from_text(text, output)
    numeric = replace(output, type="number")
    numbers = (cast("float", conform(name, text.strip(), numeric)) for text in texts)
    if output.take == "all":
        return list(numbers) or None
    better = min if output.take == "min" else max
    best = None
    for value in numbers:
        if math.isnan(value):
            return value
        best = value if best is None else better(best, value)
    return best


def _matches(path: Path, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
    """Search a file that is too long to hold in memory."""
    with open_text(path) as file:
        text, start = file.read(WINDOW), 0
        while True:
            more = file.read(WINDOW)
            limit = len(text) - WINDOW // 8 if more else len(text)
            for match in pattern.finditer(text, start):
                if more and match.start() >= limit:
                    break
                start = match.end()
                yield match
            if not more:
                return
            # What stands before `start` is kept for '^' and for look-behind.
            cut = limit - WINDOW // 8
            text, start = text[cut:] + more, max(start, limit) - cut
