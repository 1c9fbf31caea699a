"""Evaluates one design twice to detect noise, when the problem does not set `noise`."""

import json
import math
from typing import Any

from odsql.errors import log
from odsql.problem.case import Case, identity_of
from odsql.problem.stage import Stage
from odsql.problem.uncertainty import DRAW
from odsql.problem.values import frozen
from odsql.run.draws import design_cost
from odsql.search.base import Method
from odsql.store.rows import Evaluation
from odsql.store.writer import StudyWriter

_ROUNDING = 1e-6  # Solvers on several threads differ by less than this share, which is no noise.
_LOOKS = 10  # While no design is recommended, it looks for one after so many further evaluations.


class Repeat:
    """Evaluates the recommended design again, once a search's models have found scatter.

    The repeat is stored as that design's second draw, so the study shows whether it was made.
    """

    def __init__(self, writer: StudyWriter, stage: Stage) -> None:
        self._writer, self._stage, self._next_look = writer, stage, 0
        self.search: Method | None = None
        """The method whose models are watched."""

    @property
    def spent(self) -> int:
        """How many of the stage's evaluations went on it."""
        return sum(each.stage == self._stage.number for each in _repeats(self._writer)[:1])

    def case(self, checked: int, left: int | None) -> Case | None:
        """Return the case to repeat now, if enough evaluations are `left` to act on its result."""
        if checked < self._next_look or not getattr(self.search, "scatters", False):
            return None
        writer, stage, self._next_look = self._writer, self._stage, checked + _LOOKS
        problem = writer.problem
        if not _is_in_doubt(writer) or _repeats(writer) or writer.is_shared():
            self._next_look = 2**62
            return None
        if left is not None and left < design_cost(problem.with_noise(), stage):
            return None
        if not (recommended := writer.reader().front(stage)[1]):
            return None
        log.info(
            "The models find scatter that no law explains, so #%d is evaluated once more.",
            recommended["variant_id"],
        )
        variant = {name: recommended[name] for name in problem.variables}
        values = {**stage.scenarios[0].parameters, **frozen(variant), DRAW: 2}
        return problem.cases([values], stage.number)[0]


def shown_noise(writer: StudyWriter) -> str | None:
    """Say how a stored repeat differs from its first result, if it does and nobody has said so."""
    # The problem must not change under another command, so it is left for a later run.
    for repeat in () if writer.is_shared() else _repeats(writer):
        inputs = {name: value for name, value in json.loads(repeat.inputs).items() if name != DRAW}
        same = "inputs = ? and model_version = ? and status = 'ok' and not retracted"
        firsts = writer.evaluations(same, [identity_of(inputs), repeat.model_version])
        if not firsts or repeat.status != "ok":
            continue
        # An output that nothing reads, such as a solver's own timing, may differ as it likes.
        before, after = writer.outputs(firsts[0]), writer.outputs(repeat)
        read = {name for each in writer.problem.constraints for name in each.outputs}
        read = read.union(*(each.outputs for each in writer.problem.objectives.values()))
        for name, keys in (
            pair for pair in writer.columns.outputs.items() if pair[0].lower() in read
        ):
            for old, new in ((before.get(key), after.get(key)) for key in keys):
                if _differs(old, new):
                    values = f" ({old:.4g}, then {new:.4g})" if type(old) in (int, float) else ""
                    return f"Design #{repeat.variant_id} gave another {name} when repeated{values}"
    return None


def accept_noise(writer: StudyWriter) -> None:
    """Go on as with `noise = true`, if a repeat has shown noise."""
    if shown := shown_noise(writer):
        writer.assume_noise()
        log.warning(
            "%s, so the model is noisy. This study goes on as with `noise = true`: a design needs "
            "%d draws, and its limits are on their means. `noise = false` under [uncertainty] "
            "forbids that.",
            *(shown, writer.problem.uncertainty.draws),
        )


def _is_in_doubt(writer: StudyWriter) -> bool:
    """Return whether noise is undeclared, there are no draws, and the evaluator is no table."""
    spec = writer.problem.spec
    is_left_out = spec.uncertainty.noise is None and not writer.problem.uncertainty.has_draws
    return is_left_out and bool(spec.evaluator and not spec.evaluator.table)


def _repeats(writer: StudyWriter) -> list[Evaluation]:
    return writer.current(f"contains(inputs, '\"{DRAW}\":')") if _is_in_doubt(writer) else []


def _differs(old: Any, new: Any, size: float = 0) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        # A member that is zero but for rounding is compared with the greatest.
        greatest = max((abs(each) for each in old if isinstance(each, float)), default=0)
        return any(_differs(*pair, greatest) for pair in zip(old, new, strict=False))
    if isinstance(old, int | float) and isinstance(new, int | float):
        return _ROUNDING * max(abs(old), abs(new), size) < abs(old - new) < math.inf
    return False
