"""`{{depth}}`, `{{depth:.6g}}` and `{{tube.area}}` in commands and templates."""

import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from odsql.errors import InputError, suggest
from odsql.evaluators.base import Model, input_value
from odsql.evaluators.values import Failure
from odsql.execution.base import Inputs

# A name begins with a letter, so a nested list such as {{1, 2}, {3, 4}} stays as it is.
_PLACEHOLDER = re.compile(r"""\{\{[ \t]*(?:"\{\{"[ \t]*|([^\W\d][^{}\n]*))\}\}""")
_SAMPLES = (1, 1.5, "text")


@dataclass(frozen=True)
class Placeholders:
    """The names that a model's commands and templates may use."""

    inputs: dict[str, str]
    """The input behind each name. A catalogue variable on its own stands for its key."""
    here: Path

    @classmethod
    def of(cls, model: Model) -> Self:
        inputs = {name: name for name in model.inputs}
        keys = {name: f"{name}.{key}" for name, key in model.keys.items()}
        inputs |= {name: key for name, key in keys.items() if key in inputs or name in inputs}
        return cls(inputs, model.here.absolute())

    def check(self, text: str, where: str) -> None:
        """Refuse an unknown name, or a format that fits no value."""
        for match in _PLACEHOLDER.finditer(text):
            if match[1] and (fault := self._fault(*_split(match[1]))):
                line = text.count("\n", 0, match.start()) + 1
                place = f"{where}, line {line}" if "\n" in text else where
                raise InputError(f"{place}: {match[0]} {fault}")

    def render(self, text: str, inputs: Inputs) -> str:
        return _PLACEHOLDER.sub(lambda match: self._text(match, inputs), text)

    def fixed(self, text: str) -> str | None:
        """Return `text` rendered, if it is the same for every variant."""
        names = (_split(match[1])[0] for match in _PLACEHOLDER.finditer(text) if match[1])
        if any(self._input(name) or name.casefold() not in self._built_in() for name in names):
            return None
        return self.render(text, {})

    def _built_in(self) -> dict[str, str]:
        return {"here": str(self.here), "python": sys.executable}

    def _input(self, name: str) -> str | None:
        folded = name.casefold()
        others = (found for key, found in self.inputs.items() if key.casefold() == folded)
        return self.inputs.get(name) or next(others, None)

    def _fault(self, name: str, form: str) -> str | None:
        if not self._input(name) and name.casefold() not in self._built_in():
            if re.search(r"[-+*/^(,]", name):
                return (
                    "is no input. A placeholder holds one name, never a formula; "
                    'write {{"{{"}} for two braces of your own.'
                )
            return f"is no input. {suggest(name, [*self.inputs, *self._built_in()])}"
        if all(_formatted(sample, form) is None for sample in _SAMPLES):
            return f"has a bad format, '{form}'. Use Python's, such as .6g, 10.3f or d."
        return None

    def _text(self, match: re.Match[str], inputs: Inputs) -> str:
        if not match[1]:
            return "{{"
        name, form = _split(match[1])
        found = self._input(name)
        value = input_value(inputs, found) if found else self._built_in()[name.casefold()]
        if value is None:
            raise Failure(f"{match[0]} has no value: its cell in the catalogue is empty.")
        text = _formatted(value, form)
        if text is None:
            raise InputError(f"The format of {match[0]} does not fit its value, {value!r}.")
        return text


def _split(placeholder: str) -> tuple[str, str]:
    name, _, form = placeholder.partition(":")
    return name.strip(), form.rstrip()


def _formatted(value: Any, form: str) -> str | None:
    if isinstance(value, bool) and not form:
        return str(value).lower()
    with suppress(ValueError):
        return format(value, form)
    if isinstance(value, float) and value.is_integer():
        return _formatted(int(value), form)
    return None
