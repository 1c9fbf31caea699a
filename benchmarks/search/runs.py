"""Runs of `guided` through the public API, each on a study file of its own."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

from scoring import Trace

import odsql


class Evaluator:
    """Gives a case's objectives and margins as outputs, so the search can compute none of them."""

    def __init__(self, case):
        self.case, self.points, self.cpu = case, [], 0.0

    def __call__(self, **values):
        began = time.process_time()
        pairs = self.case.variables.items()
        self.points.append([levels.tolist().index(values[name]) for name, levels in pairs])
        objectives, margins = self.case.at(self.points[-1:])
        outputs = {f"f{j}": value for j, value in enumerate(objectives[0].tolist())}
        outputs |= {f"g{k}": value for k, value in enumerate(margins[0].tolist())}
        self.cpu += time.process_time() - began
        return outputs


class Lockstep(ThreadPoolExecutor):
    """Holds its work back until `finish`, which a run calls when it can start no more."""

    held = ()

    def submit(self, function, *arguments):
        self.held += ((Future(), function, arguments),)
        return self.held[-1][0]

    def finish(self, _progress):
        held, self.held = self.held, ()
        for future, function, arguments in held:
            future.set_result(function(*arguments))


@contextmanager
def fresh_study(problem):
    with TemporaryDirectory() as folder:
        yield odsql.Study(Path(folder, "study.duckdb"), problem)


def problem_of(case, evaluator, **sections):
    objectives, margins = case.counts
    return odsql.Problem(
        name=case.name,
        variables={
            name: {"choices" if name in case.choices else "values": levels.tolist()}
            for name, levels in case.variables.items()
        },
        objectives={f"f{j}": "min" for j in range(objectives)},
        evaluator=evaluator,
        **{"constraints": {f"limit{k}": f"g{k} <= 0" for k in range(margins)}, **sections},
    )


def single_steps(case, seed):
    """With the defaults and no budget. `cpu` is in seconds, without the evaluator's share."""
    evaluator = Evaluator(case)
    with fresh_study(problem_of(case, evaluator)) as study:
        began = time.process_time()
        advised = run_until(study, lambda: False, seed=seed)
        cpu = time.process_time() - began - evaluator.cpu
    return {"points": evaluator.points, "cpu": cpu, "advised": advised}


class Reached(Exception):
    """Ends a run that has found what a benchmark counts the evaluations to."""


def run_until(study, is_enough, **options):
    """Run until `is_enough()`. Return after how many evaluations the advice first expected under
    1% from the next 20, or None if it never did."""
    advised = []

    def check(progress):
        if progress.expected_gain is not None and progress.expected_gain < 0.01:
            advised.append(progress.checked)
        if is_enough():
            raise Reached

    with suppress(Reached):
        study.run(progress=check, **options)
    return min(advised, default=None)


def has_nearly_all(case, evaluator, most=inf):
    """Return a test of whether the evaluations have 99% of the hypervolume, or are too many."""
    points = evaluator.points
    return lambda: bool(points) and (len(points) >= most or Trace(case, points).share() >= 0.99)


def to_nearly_all(case, seed):
    """With the defaults, one evaluation at a time, to 99% of the hypervolume."""
    evaluator = Evaluator(case)
    with fresh_study(problem_of(case, evaluator)) as study:
        run_until(study, has_nearly_all(case, evaluator), seed=seed)
    return {"points": evaluator.points}


def batches(case, seed):
    """Eight at a time, with no result known before all eight, to 99% of the hypervolume."""
    evaluator = Evaluator(case)
    with fresh_study(problem_of(case, evaluator)) as study, Lockstep(8) as gang:

        def finish(progress):
            gang.finish(progress)
            if is_enough():
                raise Reached

        is_enough = has_nearly_all(case, evaluator)
        with suppress(Reached):
            study.run(seed=seed, executor=gang, progress=finish)
    return {"points": evaluator.points}
