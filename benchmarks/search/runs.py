"""Runs of `guided` through the public API, each on a study file of its own."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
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


def problem_of(case, evaluator):
    objectives, margins = case.counts
    return odsql.Problem(
        name=case.name,
        variables={
            name: {"choices" if name in case.choices else "values": levels.tolist()}
            for name, levels in case.variables.items()
        },
        objectives={f"f{j}": "min" for j in range(objectives)},
        constraints={f"limit{k}": f"g{k} <= 0" for k in range(margins)},
        evaluator=evaluator,
    )


def single_steps(case, seed):
    """With the defaults and no budget. `cpu` is in seconds, without the evaluator's share."""
    evaluator = Evaluator(case)
    with fresh_study(problem_of(case, evaluator)) as study:
        began = time.process_time()
        result = study.run(seed=seed)
        cpu = time.process_time() - began - evaluator.cpu
    return {"points": evaluator.points, "cpu": cpu, "stop_reason": result.stop_reason}


def batches(case, seed):
    """Eight at a time, with no result known before all eight, to 99% of the hypervolume."""
    evaluator = Evaluator(case)
    with fresh_study(problem_of(case, evaluator)) as study, Lockstep(8) as gang:
        while True:
            result = study.run(seed=seed, more=64, executor=gang, progress=gang.finish)
            if result.stop_reason != "budget" or Trace(case, evaluator.points).share() >= 0.99:
                return {"points": evaluator.points}
