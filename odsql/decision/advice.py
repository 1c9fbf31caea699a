"""Advice on stopping: what a search has found, and what more evaluations are likely to add.

The estimate carries the recent rate of gain forward, and fades while nothing is gained. It needs no
model, so it serves every method.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from odsql.decision.candidates import Criterion
from odsql.decision.hypervolume import REFERENCE, hypervolume
from odsql.decision.scope import Scope
from odsql.errors import count, log
from odsql.problem.variables import Listed, Variable
from odsql.search.neighbourhoods import is_choice
from odsql.sql import query
from odsql.store.presence import Activity
from odsql.store.reader import StudyReader
from odsql.store.status import duration

AHEAD = 20
"""The number of further evaluations that the advice is about."""
_RECENT = 0.75  # The rate is taken over this last share of the evaluations: gains come in bursts.
_LITTLE = 0.01  # An expected gain below this reads as advice to stop.
_EARLIEST = 25  # Before this, the recent part would reach back into the opening.


@dataclass(frozen=True, kw_only=True)
class Advice:
    """How a stage's search stands. `str()` gives it as sentences."""

    objective: str | None = None
    """The objective's name, if there is only one."""
    best: float | None = None
    """Its best value, or with several the front's hypervolume on a scale that the first feasible
    design fixes, so that it never falls. None while nothing is feasible."""
    since_gain: int | None = None
    """The evaluations since the front last improved."""
    expected_gain: float | None = None
    """What the next 20 are expected to add, as a share of the best so far. None while it is too
    early, or while values are `untried`."""
    untried: int = 0
    """Where little else is expected, the values of choices and small catalogues that have not been
    tried on a design of the front."""
    seconds_left: float | None = None
    """The time to the end of a run that is under way, where a limit or its closing checks tell."""
    closing_checks: int | None = None
    """How many checks of neighbours remain, once the search expects nothing else to gain."""

    def __str__(self) -> str:
        return self.sentences()

    def sentences(self, *, with_hypervolume: bool = True) -> str:
        parts = [self._standing(with_hypervolume)]
        if self.expected_gain is not None:
            share = (
                f"about {self.expected_gain:.1%}" if self.expected_gain >= 5e-4 else "under 0.1%"
            )
            share = "over 100%" if self.expected_gain > 1 else share
            verb = "improve it by" if self.objective else "add"
            parts.append(f"The next {AHEAD} are expected to {verb} {share}.")
        elif self.untried:
            values = count(self.untried, "value")
            parts.append(f"The front's designs are yet to be tried with {values} of the choices.")
        elif self.best is not None and self.seconds_left != 0:
            parts.append(f"It is too early to say what the next {AHEAD} will add.")
        if self.closing_checks is not None:
            parts.append(f"Only closing checks remain: about {self.closing_checks:,}.")
        if self.seconds_left:
            parts.append(f"Time left: about {duration(self.seconds_left)}.")
        return " ".join(parts)

    def _standing(self, with_hypervolume: bool) -> str:
        if self.best is None or self.since_gain is None:
            return "Nothing is feasible yet."
        since = f"{count(self.since_gain, 'evaluation')} since the last gain."
        if self.objective:
            return f"Best {self.objective} {self.best:.6g}, with {since}"
        volume = f"Hypervolume {self.best:.4g} on a fixed scale, with "
        return volume + since if with_hypervolume else since


def standing(
    objectives: Sequence[Criterion],
    order: NDArray[np.int64],
    values: NDArray[np.float64],
    now: int,
    count_untried: Callable[[], int] = int,
) -> Advice:
    """Return the advice after `now` evaluations.

    `values` (n, J) are minimised objectives of feasible variants, which were evaluated as number
    `order` (n,), rising. They must include the first, and the fronts as they stood now and at
    `looking_back(now)`. `count_untried` is called only if the advice would be to stop.
    """
    import moocore

    if not len(values):
        return Advice()
    is_single, then = len(objectives) == 1, looking_back(now)
    # Of equal points only the first is kept, since only it was a gain.
    on_front = [values.argmin()] if is_single else np.flatnonzero(moocore.is_nondominated(values))
    front, earlier = values[on_front], values[order <= then]
    if is_single:
        best = float(front[0, 0])
        before = float(earlier.min()) if len(earlier) else best
        gain = (before - best) / (max(abs(before), abs(best)) or 1)
    else:
        best = _fixed_volume(front, values[0])
        gain = max(1 - hypervolume(earlier, front) / hypervolume(front, front), 0)
    since_gain = now - int(order[on_front].max())
    # Each further stretch without a gain halves the chance that the old rate still holds.
    expected = float(gain * AHEAD / (now - then) * 0.5 ** max(since_gain / AHEAD - 1, 0))
    # Where nothing was feasible at the start of the recent part, there is no rate to go by.
    has_rate = now >= _EARLIEST and len(earlier) > 0
    untried = count_untried() if has_rate and expected < _LITTLE else 0
    return Advice(
        objective=objectives[0].name if is_single else None,
        best=0 - best if is_single and objectives[0].maximise else best,
        since_gain=since_gain,
        expected_gain=expected if has_rate and not untried else None,
        untried=untried,
    )


def _fixed_volume(front: NDArray[np.float64], first: NDArray[np.float64]) -> float:
    """Return the hypervolume with each objective squeezed between 0 and 1, the `first` at a half.
    No value lies beyond the reference on that scale, so every gain counts."""
    changes = (front - first) / np.where(first, np.abs(first), 1)
    squeezed = (1 + changes / (1 + np.abs(changes))) / 2
    corners = np.outer([0, 1 / REFERENCE], np.ones(len(first)))
    return float(hypervolume(squeezed, corners) / REFERENCE ** len(first))


def looking_back(now: int) -> int:
    """Return the number of evaluations after which the recent part of a search begins."""
    return int(now * (1 - _RECENT))


def advice(scope: Scope) -> Advice:
    """Return the advice for a stage, from what is stored in its scope."""
    reader, cases = scope.reader, scope.reader.cases(scope.stage)
    effort = reader.table(query("decision/effort", cases=cases), [scope.stage.number])[0]
    gains = query(
        "decision/gains",
        designs=scope.designs,
        cases=cases,
        point=scope.point,
        criteria=", ".join(f"point[{j + 1}]" for j in range(len(scope.objectives))),
    )
    rows = reader.connection.execute(gains, [looking_back(effort["finished"])]).fetchall()
    order, values = (np.array([row[at] for row in rows]) for at in (0, 1))
    reason = effort["stop_reason"]
    untried = int if reason in ("complete", "local", "preferred") else partial(_untried, scope)
    found = standing(scope.objectives, order, values, effort["finished"], untried)
    if reason == "complete":
        return replace(found, expected_gain=0.0, seconds_left=0.0)
    has_ended = reason in ("local", "corner", "preferred", "stalled")
    return replace(found, seconds_left=0.0 if has_ended else None)


def _is_choice(variable: Variable) -> bool:
    columns = len(variable.columns) - 1 if isinstance(variable, Listed) else 1
    return is_choice(variable.size, variable.ordered, columns)


def _untried(scope: Scope) -> int:
    """Count the values of choices that no design has which otherwise equals one of the front."""
    members, total = scope.stage.members, 0
    for member in (each for each in members if _is_choice(each.variable)):
        others = ", ".join(["0", *(each.sql for each in members if each is not member)])
        text = query("decision/tried", designs=scope.designs, value=member.sql, others=others)
        [(tried,)] = scope.reader.connection.execute(text).fetchall()
        total += member.variable.size - tried if tried else 0
    return total


def time_left(stage: int, under_way: Sequence[Activity]) -> float | None:
    """Return the seconds that a run of this stage expects to need. Only the run estimates that."""
    own = (each.progress for each in under_way if each.progress.get("stage") == stage)
    return next((progress["seconds_left"] for progress in own), None)


def advise(reader: StudyReader, under_way: Sequence[Activity]) -> None:
    """Give the advice for the stage that ran last as a notice, unless its front is complete.

    A run that is under way gives its own, which also knows of its limits and closing checks.
    """
    scope = Scope(reader, reader.stage())
    run = reader.latest_run(scope.stage)
    if run and run.stop_reason != "complete":
        live = next(filter(None, (each.progress.get("advice") for each in under_way)), None)
        log.info("Stage %d: %s", scope.stage.number, live or advice(scope))
