"""What a run tells the user about its evaluator, each thing once."""

from collections.abc import Callable, Iterable
from pathlib import PurePath
from typing import Any

from odsql.errors import InputError, log
from odsql.evaluators.accepting import FEWER_OUTPUTS, MOST_OUTPUTS
from odsql.evaluators.base import Model, input_value
from odsql.evaluators.edits import ModelFiles
from odsql.evaluators.folders import Template, read_templates
from odsql.evaluators.programs import SCRIPTS
from odsql.execution.base import Inputs, Pool, Result

WIDEST_NUMBER = 20
"""CalculiX reads this many characters of a number, and ignores the rest, exponent and all."""
_FREE_FORMAT = {*SCRIPTS, ".json", ".toml", ".xml", ".yaml", ".yml"}
_MOST_NOTICES = 10


class LongNumbers:
    """Finds the placeholders without a format that would put too long a number into a template."""

    def __init__(self, templates: list[Template]) -> None:
        self._bare = {
            field.name: (template.name, field.written)
            for template in templates
            if PurePath(template.name).suffix.lower() not in _FREE_FORMAT
            for field in template.text.fields()
            if not field.form
        }

    def find(self, values_of: Callable[[str], Iterable[Any]]) -> list[str]:
        """Return a warning for each input with such a value, unless it has had one before."""
        warnings = []
        for name, (template, written) in list(self._bare.items()):
            texts = (repr(value) for value in values_of(name) if isinstance(value, float))
            if text := next((text for text in texts if len(text) > WIDEST_NUMBER), None):
                del self._bare[name]
                warnings.append(
                    f"{template}: {written} becomes {text}, of {len(text)} characters. A solver "
                    f"may read only part of it, as CalculiX reads {WIDEST_NUMBER}, and get another "
                    f"number. Give it a format: {written[:-2].rstrip()}:.12g}}}}."
                )
        return warnings


class ReportingPool:
    """Logs what a pool's results have to say, and stops the run when one of them asks for it."""

    def __init__(self, pool: Pool, model: Model, copied: ModelFiles) -> None:
        """`copied` holds the files that `pool` has read, so that editing them has no effect."""
        self._pool, self._copied = pool, copied
        self._numbers = LongNumbers(read_templates(model))
        self._numbers.find(model.samples)  # `check_model` has warned of these
        self._subjects: set[str] = set()
        self._outputs: set[str] = set()
        self._flying = 0
        self._stop: str | None = None

    @property
    def capacity(self) -> int:
        return self._pool.capacity

    def submit(self, ticket: int, inputs: Inputs) -> None:
        for warning in self._numbers.find(lambda name: _members(input_value(inputs, name))):
            log.warning("%s", warning)
        if not self._stop:
            self._flying += 1
            self._pool.submit(ticket, inputs)

    def collect(self, timeout: float) -> list[tuple[int, Result]]:
        """Hand over all that is in flight before a stop, since it is paid for."""
        if self._stop and not self._flying:
            stop, self._stop = self._stop, None
            raise InputError(stop)
        finished = self._pool.collect(timeout)
        self._flying -= len(finished)
        if finished:
            self._look_for_edits()
        for _, result in finished:
            self._hear(result)
        return finished

    def close(self) -> None:
        self._pool.close()
        if self._stop:  # the run ended before it could be stopped
            log.warning("%s", self._stop)

    def _hear(self, result: Result) -> None:
        for subject, notice in result.notices.items():
            self._say(subject, notice)
        self._stop = self._stop or result.stop
        self._outputs.update(result.outputs)
        if len(self._outputs) > MOST_OUTPUTS and not self._stop:
            self._stop = (
                f"The evaluator has given {len(self._outputs):,} different outputs, and the limit "
                f"is {MOST_OUTPUTS:,}. Give each variant's outputs the same names. {FEWER_OUTPUTS}"
            )

    def _look_for_edits(self) -> None:
        for name in self._copied.inspect()[1]:
            files = self._copied.files
            self._copied.files = {other: files[other] for other in files if other != name}
            log.warning(
                "%s was changed during the run, which goes on with the model as it was.", name
            )

    def _say(self, subject: str, notice: str) -> None:
        if subject not in self._subjects and len(self._subjects) <= _MOST_NOTICES:
            self._subjects.add(subject)
            is_last = len(self._subjects) > _MOST_NOTICES
            log.warning(
                "%s", "Further notices from the evaluator are not shown." if is_last else notice
            )


def _members(value: Any) -> Iterable[Any]:
    return value if isinstance(value, list | tuple) else [value]
