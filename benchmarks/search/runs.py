"""Runs `guided` on a case: through `odsql.Study`, or straight through the method, which is quicker.

Either way a run gives a `Score`.
"""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from case import SolverError

import odsql
from odsql.run.axes import axes_of
from odsql.search.base import Aim, Hints, Outcome, Screening, Settings, Space
from odsql.search.registry import METHODS
from odsql.search.scenarios import OverScenarios


class ReachedError(Exception):
    """Ends a run that has come as far as its case measures."""


class Score:
    """Evaluates for one run, and keeps the shortfall after each distinct evaluation.

    A design counts once all its scenarios are evaluated, here or in the run `before`.
    """

    def __init__(self, case, before=None, *, to_the_end=False):
        self.case, self._to_the_end = case, to_the_end
        self.seen = set(before.seen) if before else set()
        self.curve, self.failed, self.advised = [], 0, None
        self._front, self._shortfall = np.empty((0, len(case.goals))), inf
        self._began = time.process_time()

    def evaluate(self, point, **settings):
        began, key = time.process_time(), (point, *settings.values())
        try:
            outputs = self.case.analyse(np.array(point), **settings)
            self._count(key)
        except SolverError:
            self.failed += 1
            self.curve.append(self._shortfall)
            raise
        finally:
            self._began += time.process_time() - began
        return outputs

    @property
    def is_enough(self):
        case, count = self.case, len(self.curve)
        is_past = count >= max(case.marks, default=0) and not self._to_the_end
        return count >= case.budget or (is_past and self._shortfall <= min(case.levels or [inf]))

    def summary(self):
        """Return the run as plain data. `cpu` is odsql's own seconds for an evaluation."""
        cpu = (time.process_time() - self._began) / max(len(self.curve), 1)
        return {"curve": self.curve, "cpu": cpu, "failed": self.failed, "advised": self.advised}

    def _count(self, key):
        if key in self.seen:
            return
        self.seen.add(key)
        case, point = self.case, key[0]
        if all(
            (point, *(case.settings | s).values()) in self.seen for s in case.scenarios.values()
        ):
            with suppress(SolverError):
                self._add(*case.judge(point))
        self.curve.append(self._shortfall)

    def _add(self, objectives, margins):
        if (margins <= 0).all() and not (self._front <= objectives).all(axis=1).any():
            kept = self._front[(self._front < objectives).any(axis=1)]
            self._front = np.vstack([kept, objectives])
            self._shortfall = float(self.case.shortfall(self._front))


class Lockstep(ThreadPoolExecutor):
    """Holds its work back until `finish`, so that no result of a batch is known before all are."""

    held = ()

    def submit(self, function, *arguments):
        self.held += ((Future(), function, arguments),)
        return self.held[-1][0]

    def finish(self):
        held, self.held = self.held, ()
        for future, function, arguments in held:
            future.set_result(function(*arguments))


@contextmanager
def study_file():
    with TemporaryDirectory() as folder:
        yield Path(folder, "study.duckdb")


@contextmanager
def fresh_study(problem):
    with study_file() as path:
        yield odsql.Study(path, problem)


def through_study(case, seed, batch=1, *, to_the_end=False):
    """Search with the defaults, on a study file of its own."""
    with study_file() as path:
        before = None
        if case.earlier:
            before = _in_study(path, Score(case.earlier, to_the_end=True), seed, batch)
        return _in_study(path, Score(case, before, to_the_end=to_the_end), seed, batch).summary()


def _in_study(path, score, seed, batch):
    case = score.case

    def progress(state):
        gang.finish()
        if case.table:
            rows = study.sql("from evaluations order by evaluation_id offset ?", [len(score.curve)])
            for row in rows:
                score.evaluate(case.point(row))
        if state.expected_gain is not None and state.expected_gain < 0.01:
            score.advised = score.advised or len(score.curve)
        if score.is_enough:
            raise ReachedError

    study = odsql.Study(path, case.problem(score.evaluate))
    with Lockstep(batch) as gang, suppress(ReachedError):
        options = {"executor": gang} if batch > 1 else {}
        options |= {"aim": "preferred"} if case.weights else {}
        study.run(seed=seed, progress=progress, **options)
    return score


def directly(case, seed, batch=1, *, to_the_end=False):
    """Search without a study. NumPy stands in for the SQL that screens and judges."""
    space, known, before = _space(case), [], None
    settings = Settings(seed=seed, preference=Aim(case.weights) if case.weights else None)
    if case.earlier:
        before = Score(case.earlier, to_the_end=True)
        told = _drive(before, space, replace(settings, preference=None), [], batch)
        if case.scenarios:
            known = [((*point, 0), outcome) for point, outcome in told]
        else:
            settings = replace(settings, hints=[Hints("earlier", told)])
    score = Score(case, before, to_the_end=to_the_end)
    _drive(score, space, settings, known, batch)
    return score.summary()


def _drive(score, space, settings, known, batch):
    case, guided, told = score.case, METHODS["guided"].load(), []
    scenarios = [case.settings | each for each in case.scenarios.values()]
    if scenarios:
        over = OverScenarios(space, len(scenarios), [g.over for g in case.goals], known, skips=True)
        settings = replace(settings, hints=over.hints)
        method = over.wrap(guided(space, settings, over.known, over.pending, None))
    else:
        method = guided(space, settings, known, [], None)
    while not score.is_enough and (proposals := method.propose(batch)):
        for point, _ in proposals:
            design = point[: len(case.axes)]
            try:
                given = scenarios[point[-1]] if scenarios else case.settings
                outcome = _outcome(case, design, score.evaluate(design, **given))
            except SolverError:
                outcome = Outcome()
            method.tell(point, outcome)
            told.append((point, outcome))
    return told


def _space(case):
    def screen(points):
        unknown = np.full(len(points), np.nan)
        values = [goal.sign * goal.exact(points) if goal.exact else unknown for goal in case.goals]
        return Screening(np.ones(len(points), bool), np.column_stack(values))

    def members(output):
        return tuple(axis for axis, name in enumerate(case.axes) if name == case.of.get(output))

    exact = tuple(goal.exact is not None for goal in case.goals)
    return Space(
        axes=axes_of(case.problem(None).stages[-1].members),
        exact=exact,
        graded=(True,) * len(case.limits),
        screen=screen if any(exact) else None,
        owners=tuple(members(limit.output) for limit in case.limits),
        output_owners=tuple(map(members, case.of)),
        rows=case.rows,
    )


def _outcome(case, point, outputs):
    peaks = [tuple(goal.values(point, outputs).tolist()) for goal in case.goals]
    margins, limits = [], []
    for limit in case.limits:
        margins.append(tuple(limit.margins(outputs).tolist()))
        larger_side = limit.bound if limit.sign > 0 else outputs[limit.output]
        limits.append(tuple(np.broadcast_to(larger_side, len(margins[-1])).astype(float).tolist()))
    return Outcome(
        objectives=tuple(map(max, peaks)),
        margins=tuple(map(max, margins)),
        member_margins=tuple(margins),
        member_limits=tuple(limits),
        member_objectives=tuple(peaks),
        member_outputs=tuple(tuple(outputs[name].tolist()) for name in case.of),
    )
