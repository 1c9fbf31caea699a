"""Evaluating the problem's baseline, the design that the others are compared with."""

from odsql.errors import log
from odsql.problem.stage import Stage
from odsql.run.dispatch import Dispatcher
from odsql.store.rows import Evaluation


def evaluate_baseline(dispatcher: Dispatcher, stage: Stage) -> None:
    """Evaluate the baseline in each of the stage's scenarios, unless that is stored or not allowed.

    It is evaluated even if a constraint rejects it, since today's design may break a new rule.
    """
    problem = dispatcher.writer.problem
    if problem.baseline is None:
        return

    def receive(evaluation: Evaluation, reused: bool) -> None:
        if not reused and evaluation.status in ("failed", "timeout"):
            log.warning("The baseline's evaluation failed: %s", evaluation.error)

    for case in problem.resolve({}, stage, problem.baseline):
        while dispatcher.obstacle(case) == "busy":
            dispatcher.collect()
        if not dispatcher.obstacle(case):
            dispatcher.request(case, receive)
    while dispatcher.running:
        dispatcher.collect()
