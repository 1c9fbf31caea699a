"""Runs of `guided` through the public API, each on a study file of its own.

A run returns the points that it evaluated, in order, and odsql's CPU time for each in seconds.
"""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import odsql

HEAVIER = 1.15


class ReachedError(Exception):
    """Ends a run that has come as close as the tables measure."""


class Lockstep(ThreadPoolExecutor):
    """Holds its work back until `finish`, which a run calls when it can start no more."""

    held = ()

    def submit(self, function, *arguments):
        self.held += ((Future(), function, arguments),)
        return self.held[-1][0]

    def finish(self):
        held, self.held = self.held, ()
        for future, function, arguments in held:
            future.set_result(function(*arguments))


def guided(case, seed, budget, close=0.0, *, hint=True, batch=1):
    """Search until the `shortfall` is at most `close`, or the budget is spent."""
    with _study_file() as path:
        return _search(path, case, seed, budget, close, hint=hint, batch=batch)


def after_lighter_loads(case, seed, budget, close):
    """Search with the usual loads for 60 evaluations, and then with heavier ones in that study."""
    with _study_file() as path:
        _search(path, case, seed, 60, -np.inf)
        return _search(path, heavier(case), seed, budget, close, load=HEAVIER)


def heavier(case):
    """Return a linear structure under heavier loads, which scale all of its outputs."""

    def analyse(point):
        return {name: HEAVIER * value for name, value in case.analyse(point).items()}

    return replace(case, analyse=analyse, resize=None, best=case.heavier_best)


def shortfall(case, vectors):
    """Return how far the least cost is above the best known, or the hypervolume that is missing."""
    if case.has_two_objectives:
        return 1 - case.hypervolume_share(vectors)
    return vectors[:, 0].min() / case.best - 1


def _search(path, case, seed, budget, close, *, hint=True, batch=1, load=1.0):
    points, vectors, scoring = [], [], 0.0

    def progress(_):
        nonlocal scoring
        gang.finish()
        began = time.process_time()
        if new := points[len(vectors) :]:
            vectors.extend(case.feasible_objectives(new))
            if shortfall(case, np.array(vectors)) <= close:
                raise ReachedError
        # The evaluator spent as long on these points as the scoring did.
        scoring += 2 * (time.process_time() - began)

    study = odsql.Study(path, case.problem(points, hint, load))
    with Lockstep(batch) as gang:
        began = time.process_time()
        try:
            pool = {"executor": gang} if batch > 1 else {}
            study.run(seed=seed, budget=budget, progress=progress, **pool)
        except ReachedError:
            pass
    return {"points": points, "cpu": (time.process_time() - began - scoring) / len(points)}


@contextmanager
def _study_file():
    with TemporaryDirectory() as folder:
        yield Path(folder, "study.duckdb")
