"""Parsing commands and templates into the text and blocks of `placeholders`."""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from odsql.errors import InputError, suggest
from odsql.evaluators.base import NUMBER, SEED, Model
from odsql.evaluators.placeholders import (
    Field,
    For,
    If,
    Passage,
    formatted,
    may_be_inactive,
    no_member,
)
from odsql.problem.names import split_name

# A name begins with a letter, so a nested list such as {{1, 2}, {3, 4}} stays as it is.
_PLACEHOLDER = re.compile(r"""\{\{[ \t]*+(?:"\{\{"[ \t]*|([^\W\d][^{}\n]*+))\}\}""")
_MEMBER = re.compile(r"([^\[]+)\[\s*([^\]]*?)\s*\](\..+)?")
_FOR = re.compile(r"for\s+([^\W\d]\w*)\s+in\s+(.+)", re.IGNORECASE)
_IF = re.compile(r"if\s+(not\s+)?(.+)", re.IGNORECASE)
_END = re.compile(r"end\s*(for|if)", re.IGNORECASE)
_REST_OF_LINE = re.compile(r"[ \t]*(\n|\Z)")
_SAMPLES = (1, 1.5, "text")
_DEEPEST = 20
_WITH_ESCAPES = (".jl", ".js", ".json", ".pl", ".py", ".r", ".sh", ".tcl", ".toml", ".yaml", ".yml")


class Parser:
    """Parses a model's commands and templates, and refuses what could not be rendered."""

    def __init__(self, model: Model, *, of_templates: bool = False) -> None:
        self._model, self._of_templates = model, of_templates
        self._inputs = {name: name for name in model.inputs}
        # A catalogue variable on its own stands for its key.
        keys = {name: f"{name}.{key}" for name, key in model.keys.items()}
        self._inputs |= {n: key for n, key in keys.items() if {n, key} & self._inputs.keys()}
        self._folded = {name.casefold(): found for name, found in reversed(self._inputs.items())}
        self._inputs |= model.aliases
        self._folded |= {name: name for name in (NUMBER, *[SEED] * model.has_seed)}
        self._variables = {name.casefold(): name for name in model.names}
        self._paths = {"here": model.here.absolute(), "python": Path(sys.executable)}
        self._open: list[Passage] = []
        self._has_escapes = False

    def parse(self, text: str, where: str) -> Passage:
        self._open = [Passage()]
        self._has_escapes = where.lower().endswith(_WITH_ESCAPES)
        end = 0
        for match in _PLACEHOLDER.finditer(text):
            before, end, pieces = text[end : match.start()], match.end(), self._open[-1].pieces
            try:
                piece = self._read(match)
            except InputError as fault:
                line = text.count("\n", 0, match.start()) + 1
                place = f"{where}, line {line}" if "\n" in text else where
                raise InputError(f"{place}: {fault}") from None
            if piece is None or isinstance(piece, Passage):
                # A block's tag on a line of its own takes the line with it.
                start = match.start() - len(before) + len(before.rstrip(" \t"))
                if text[start - 1 : start] in ("", "\n") and (
                    rest := _REST_OF_LINE.match(text, end)
                ):
                    before, end = before.rstrip(" \t"), rest.end()
            pieces += filter(None, (before, piece))
        if len(self._open) > 1:
            word = _word(self._open[-1])
            raise InputError(f"{where}: a {{{{{word} ...}}}} has no {{{{end {word}}}}}.")
        self._open[0].pieces.append(text[end:])
        return self._open[0]

    def fixed(self, text: str) -> str | None:
        """Return `text` rendered, if it is the same for every variant."""
        with suppress(InputError):
            return self.parse(text, "").fixed
        return None

    def _read(self, match: re.Match[str]) -> str | Field | Passage | None:
        """Return what a placeholder stands for, the block that it opens, or None for an end."""
        if not match[1]:
            return "{{"
        name, _, form = match[1].partition(":")
        name, form = name.strip(), form.rstrip()
        if not self._input(name):
            if path := self._paths.get(name.casefold()):
                # Windows takes forward slashes too, and no language reads them as escapes.
                native = match.string.startswith("\\", match.end()) and not self._has_escapes
                text = formatted(str(path) if native else path.as_posix(), form)
                return text or _refuse_format(match[0], form)
            if ending := _END.fullmatch(name):
                if len(self._open) == 1 or _word(self._open.pop()) != ending[1].lower():
                    raise InputError(f"{match[0]} does not end the block that is open here.")
                return None
            if block := self._block(match[0], name):
                if len(self._open) > _DEEPEST:
                    raise InputError(f"{match[0]} is nested more than {_DEEPEST} deep.")
                self._open.append(block)
                return block
        found = self._field(match[0], name, form, self._input)
        self._check_value(found)
        return replace(found, in_template=self._of_templates)

    def _block(self, written: str, words: str) -> Passage | None:
        if loop := _FOR.fullmatch(words):
            array = self._variables.get(loop[2].casefold())
            if array is None or array not in self._model.lengths:
                advice = suggest(loop[2], self._model.lengths)
                raise InputError(f"{written} needs an array or a list to repeat over. {advice}")
            if self._input(loop[1]) or loop[1].casefold() in (*self._counters(), *self._paths):
                raise InputError(f"{written}: the name '{loop[1]}' is taken. Choose another.")
            return For(loop[1].casefold(), array)
        if test := _IF.fullmatch(words):
            condition = self._field(written, test[2], "", self._variable_or_input)
            if condition.member is not None or split_name(condition.name)[1]:
                self._check_member(condition)
            return If(condition, not test[1])
        return None

    def _field(
        self, written: str, name: str, form: str, find: Callable[[str], str | None]
    ) -> Field:
        if found := find(name):
            return Field(written, found, None, form)
        if name.casefold() in self._counters():
            return Field(written, "", name.casefold(), form)
        member = _MEMBER.fullmatch(name)
        bare = member[1].strip() + (member[3] or "") if member else name
        if member and (found := find(bare)):
            index, keys = member[2].casefold(), self._model.member_keys.get(split_name(found)[0])
            if keys and index not in self._counters():
                if not (number := keys.index_of(member[2])):
                    raise InputError(f"{written}: {keys.lacks(bare, member[2], len(keys))}")
                return Field(written, found, number, form)
            return Field(
                written, found, int(index) if re.fullmatch("-?[0-9]{1,9}", index) else index, form
            )
        if re.search(r"[-+*/^(,]", bare):
            raise InputError(
                f"{written} is no input. A placeholder holds one name, never a formula; "
                'write {{"{{"}} for two braces of your own.'
            )
        if bare.casefold() == SEED:
            raise InputError(f"{written} needs `noise = true` under [uncertainty].")
        raise InputError(
            f"{written} is no input. {suggest(bare, [*self._inputs, *self._paths, NUMBER])}"
        )

    def _check_value(self, found: Field) -> None:
        self._check_member(found)
        variable = split_name(found.name)[0]
        is_guarded = any(isinstance(block, If) for block in self._open)
        if variable in self._model.conditional and not is_guarded:
            raise InputError(may_be_inactive(found))
        if all(formatted(sample, found.form) is None for sample in _SAMPLES):
            _refuse_format(found.written, found.form)

    def _check_member(self, found: Field) -> None:
        written, member, (variable, _) = found.written, found.member, split_name(found.name)
        length, counters = self._model.lengths.get(variable), self._counters()
        if length is None:
            if variable and member is not None:
                raise InputError(f"{written}: '{variable}' is not an array or a list.")
        elif member is None or (isinstance(member, str) and member not in counters):
            raise InputError(
                f"{written}: '{variable}' has {length} members. Name one, as in {variable}[1], or "
                f"write {variable}[i] between {{{{for i in {variable}}}}} and {{{{end for}}}}."
            )
        elif not 1 <= (last := counters[member] if isinstance(member, str) else member) <= length:
            raise InputError(no_member(written, variable, last, length))

    def _counters(self) -> dict[str, int]:
        """Return the last value of each counter that is in use here."""
        loops = (block for block in self._open if isinstance(block, For))
        return {loop.counter: self._model.lengths[loop.array] for loop in loops}

    def _variable_or_input(self, name: str) -> str | None:
        return self._variables.get(name.casefold()) or self._input(name)

    def _input(self, name: str) -> str | None:
        return self._inputs.get(name) or self._folded.get(name.casefold())


def _word(block: Passage) -> str:
    return "for" if isinstance(block, For) else "if"


def _refuse_format(written: str, form: str) -> str:
    raise InputError(
        f"{written} has a bad format, '{form}'. Use Python's, such as .6g, 10.3f or d."
    )
