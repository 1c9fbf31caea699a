"""Placeholders in commands and templates: `{{depth:.6g}}`, `{{post[3].area}}`, `for` and `if`."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from odsql.errors import InputError
from odsql.evaluators.values import Failure
from odsql.execution.base import Inputs
from odsql.problem.names import split_name

WIDEST_NUMBER = 20
"""CalculiX reads this many characters of a number, and ignores the rest, exponent and all."""

Counters = Mapping[str, int]
"""The member that each enclosing `for` has reached, counted from 1."""


@dataclass(frozen=True)
class Field:
    """A placeholder that stands for a value."""

    written: str
    name: str
    """One of the model's inputs, such as 'post.area', or nothing for the counter of a `for`."""
    member: int | str | None = None
    """A member's number, or the name of the counter that gives it."""
    form: str = ""
    in_template: bool = False

    def holder(self, inputs: Inputs, counters: Counters) -> Any:
        """Return the value or the catalogue's row that it reads, or None if that is inactive."""
        member = counters[self.member] if isinstance(self.member, str) else self.member
        if not self.name:
            return member
        variable = split_name(self.name)[0]
        value = inputs[variable]
        if value is None or member is None:
            return value
        if member > _length(value):
            raise InputError(no_member(self.written, variable, member, _length(value)))
        if isinstance(value, Mapping):  # a table of members, which has a list for each column
            return {column: cells[member - 1] for column, cells in value.items()}
        return value[member - 1]

    def value(self, inputs: Inputs, counters: Counters) -> Any:
        holder, column = self.holder(inputs, counters), split_name(self.name)[1]
        return holder[column] if column and holder is not None else holder

    def render(self, inputs: Inputs, counters: Counters) -> str:
        value = self.value(inputs, counters)
        if value is None:
            if self.holder(inputs, counters) is None:
                raise InputError(may_be_inactive(self))
            raise Failure(f"{self.written} has no value: its cell in the table is empty.")
        if self.in_template and isinstance(value, float) and not self.form:
            return _fitted(value)
        text = formatted(value, self.form)
        if text is None:
            raise InputError(f"The format of {self.written} does not fit its value, {value!r}.")
        return text


@dataclass
class Passage:
    """A parsed template or argument. Its subclasses are the blocks inside one."""

    pieces: "list[str | Field | Passage]" = field(default_factory=list, kw_only=True)

    @property
    def fixed(self) -> str | None:
        """The text, if it is the same for every variant."""
        return self.render({}) if all(isinstance(piece, str) for piece in self.pieces) else None

    def fields(self) -> Iterator[Field]:
        """Yield the placeholders that stand for inputs."""
        for piece in self.pieces:
            if isinstance(piece, Passage):
                yield from piece.fields()
            elif isinstance(piece, Field) and piece.name:
                yield piece

    def render(self, inputs: Inputs, counters: Counters | None = None) -> str:
        return "".join(
            piece if isinstance(piece, str) else piece.render(inputs, each)
            for each in self._passes(inputs, counters or {})
            for piece in self.pieces
        )

    def _passes(self, inputs: Inputs, counters: Counters) -> list[Counters]:
        return [counters]


@dataclass
class For(Passage):
    """A block that is repeated for each member of an array."""

    counter: str
    array: str

    def _passes(self, inputs: Inputs, counters: Counters) -> list[Counters]:
        members = range(1, _length(inputs[self.array]) + 1)
        return [{**counters, self.counter: member} for member in members]


@dataclass
class If(Passage):
    """A block that is kept where a value is neither None nor false, or only where it is."""

    condition: Field
    wanted: bool

    def _passes(self, inputs: Inputs, counters: Counters) -> list[Counters]:
        value = self.condition.value(inputs, counters)
        return [counters] * ((value is not None and value is not False) == self.wanted)


def _length(members: Any) -> int:
    return len(next(iter(members.values())) if isinstance(members, Mapping) else members or ())


def formatted(value: Any, form: str) -> str | None:
    """Return `value` in a Python format, or None if that does not fit it."""
    if isinstance(value, bool) and not form:
        return str(value).lower()
    with suppress(ValueError):
        return format(value, form)
    if isinstance(value, float) and value.is_integer():
        return formatted(int(value), form)
    return None


def _fitted(value: float) -> str:
    """Return a number in at most `WIDEST_NUMBER` characters, with as many digits as fit."""
    if len(exact := repr(value)) <= WIDEST_NUMBER:
        return exact
    forms = (f"{value:.{places}e}" for places in range(16, 0, -1))
    texts = (re.sub(r"(?<=e[+-])0", "", text) for text in forms)
    return next(text for text in texts if len(text) <= WIDEST_NUMBER and math.isfinite(float(text)))


def no_member(written: str, variable: str, member: int, length: int) -> str:
    return f"{written}: '{variable}' has no member {member}. Its members are 1 to {length}."


def may_be_inactive(found: Field) -> str:
    name = split_name(found.name)[0] + ("" if found.member is None else f"[{found.member}]")
    return (
        f"{found.written} has no value where '{name}' does not apply. "
        f"Put it between {{{{if {name}}}}} and {{{{end if}}}}."
    )
