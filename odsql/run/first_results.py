"""Judging a model by its first results, before a whole run is spent on one that cannot work."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property

from odsql.errors import InputError, count, log, suggest
from odsql.evaluators import Result
from odsql.evaluators.values import number
from odsql.problem.stage import Stage
from odsql.run.preflight import has_folders, stored_outputs, stored_statuses
from odsql.store.writer import StudyWriter

FAILURES = 5
"""A run stops when this many evaluations have failed before any succeeds."""
_WEAK_CORNER = "\nIf only these variants are at fault, `odsql evaluate` a sound one, and run again."


class FirstResults:
    """Watches a run's new results until one succeeds.

    Where the model has succeeded before, twice as many may fail. A run that `sweeps` the grid may
    begin in a corner where everything fails, and then never stops for that.
    """

    def __init__(self, writer: StudyWriter, stage: Stage, *, sweeps: bool) -> None:
        self._writer, self._stage, self._sweeps = writer, stage, sweeps
        self._succeeded = False
        self.failures: list[Result] = []
        self.hopeless = False
        self.fault: InputError | None = None

    def see(self, result: Result, retried: bool) -> None:
        if self._succeeded:
            return
        if result.status == "ok":
            self._succeeded, self.failures = True, []
            self.fault = missing_outputs(self._writer, [self._stage])
            self.fault = self.fault or _unread_number(self._writer, result.outputs)
            self.hopeless |= bool(self.fault)
        elif not (self._worked_before and (retried or self._sweeps)):
            self.failures.append(result)
            if len(self.failures) >= FAILURES * (2 if self._worked_before else 1):
                self.give_up()

    def give_up(self) -> None:
        if self.failures and not self.hopeless:
            last = self.failures[-1]
            log.warning(
                "The run stops: its first %s failed. The last one:\n%s%s%s",
                count(len(self.failures), "evaluation"),
                last.error,
                f"\nIts files are in {last.folder}" if last.folder else "",
                _WEAK_CORNER * self._sweeps,
            )
        self.hopeless = True

    @cached_property
    def _worked_before(self) -> bool:
        return "ok" in stored_statuses(self._writer)


def missing_outputs(writer: StudyWriter, stages: Iterable[Stage]) -> InputError | None:
    """Return an error if the model has succeeded, but never gave an output that is read."""
    problem = writer.problem
    needed = {name for constraint in problem.constraints for name in constraint.outputs}
    for stage in stages:
        # An objective that is taken in one scenario may have no outputs in the others.
        later = {objective.name.lower() for objective in stage.objectives if objective.scenario}
        needed = needed.union(*(o.outputs for o in stage.objectives if not o.scenario))
        needed |= {name.lower() for name in problem.weights(stage)} - later
    found = stored_outputs(writer)
    if not found or not problem.outputs:
        return None
    columns = [name for name, own in writer.columns.outputs.items() if found.intersection(own)]
    for name in problem.outputs:
        if name.lower() in needed and name not in columns:
            if has_folders(problem) and problem.spec.outputs:
                return InputError(
                    f"No stored evaluation has the output '{name}'. `odsql reread` takes it from "
                    "their folders. If it is not there, raise `version` under [evaluator]."
                )
            nearest = suggest(name, columns)
            return InputError(
                f"The problem reads '{name}', which is no variable, parameter or output. The "
                f"evaluator gave: {', '.join(columns) or 'nothing'}. "
                f"{nearest if nearest.startswith('Did') else 'Correct the name or the evaluator.'}"
            )
    return None


def _unread_number(writer: StudyWriter, outputs: Mapping[str, object]) -> InputError | None:
    """Return an error if a number that is needed came as text like '12.5 kg'.

    Every later result would be as useless. A word, such as 'diverged', is about one variant alone.
    """
    advice = (
        "Give it a `unit` or a `pattern` under [outputs], and run `odsql reread`."
        if has_folders(writer.problem)
        else "Let the evaluator give a number, and raise `version` under [evaluator]."
    )
    for name, keys in writer.columns.outputs.items():
        for text in map(outputs.get, keys) if writer.columns.type(name) == "DOUBLE" else ():
            if isinstance(text, str) and re.match(r"[+-]?\.?[0-9]", text) and number(text) is None:
                return InputError(f"The output '{name}' is {text[:80]!r}, not a number. {advice}")
    return None
