"""The pool that a run sees: what it tells the user, and what it learns of the model."""

from collections.abc import Callable

from odsql.errors import InputError, log
from odsql.evaluators.accepting import FEWER_OUTPUTS, MOST_OUTPUTS
from odsql.evaluators.dependencies import OWN, VALUE, Digest, changed_parts, kind_of
from odsql.evaluators.edits import ModelFiles, edit_error
from odsql.execution.base import Inputs, Pool, Result

_MOST_NOTICES = 10


class ReportingPool:
    """Logs what a pool's results have to say, and stops the run when one of them asks for it."""

    def __init__(
        self, pool: Pool, copied: ModelFiles, undeclared: Callable[[], Digest], needs_numbers: bool
    ) -> None:
        """`copied` holds the files that `pool` has read, so that editing them has no effect.

        `undeclared` gives a callable's values, and the files that the model names, as they are now.
        """
        self._pool, self._copied, self._undeclared = pool, copied, undeclared
        self.needs_numbers = needs_numbers
        """Whether the inputs must hold the evaluation's number too."""
        self._known, self._at_first = dict(copied.digest), undeclared()
        self._learned: dict[str, str] = {}
        self._subjects: set[str] = set()
        self._outputs: set[str] = set()
        self._flying = 0
        self._stop: str | None = None

    @property
    def capacity(self) -> int:
        return self._pool.capacity

    def submit(self, ticket: int, inputs: Inputs) -> None:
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

    def take_learned(self) -> dict[str, str]:
        """Return the entries that the model's digest has gained since the last call."""
        learned, self._learned = self._learned, {}
        return learned

    def close(self) -> None:
        """What evaluations have changed or made meanwhile is their own, such as a counter."""
        self._pool.close()
        first, now = self._at_first, self._undeclared()
        values = {name for name in first if kind_of(first[name]) == VALUE}
        made = {name for name in now.keys() - first.keys() if name not in self._known}
        changed = {name for name in values if now.get(name) != first[name]}
        self._learned |= dict.fromkeys(made | changed, OWN)
        if self._stop:  # the run ended before it could be stopped
            log.warning("%s", self._stop)

    def _learn(self, entries: Digest) -> None:
        """The guards of a cluster each learn on their own, and may have seen different files."""
        known = self._known
        new = {
            name: entries[name] for name in entries if known.get(name) not in (entries[name], OWN)
        }
        if edited := changed_parts({name: known[name] for name in new if name in known}, new):
            raise edit_error(edited)
        for name, entry in new.items():
            # A file that only the workers can see could not be checked by the next run.
            if entry == OWN or (self._copied.home.here / name).exists():
                known[name] = self._learned[name] = entry

    def _hear(self, result: Result) -> None:
        self._learn(result.learned)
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
        for name in sorted(self._copied.inspect()[1]):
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
