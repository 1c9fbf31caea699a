"""Evaluating the problem's baseline, the design that the others are compared with."""

from odsql.errors import log
from odsql.problem.stage import Stage
from odsql.run.dispatch import Dispatcher
from odsql.store.draw_lists import DrawLists
from odsql.store.rows import Evaluation


def evaluate_baseline(dispatcher: Dispatcher, stage: Stage, seed: int) -> None:
    """Evaluate the baseline in each scenario and draw, unless that is stored or not allowed.

    It is evaluated even if a constraint rejects it, since today's design may break a new rule.
    """
    problem = dispatcher.writer.problem
    if problem.baseline is None:
        return

    nominal = problem.resolve({}, stage, problem.baseline)

    def receive(evaluation: Evaluation, reused: bool) -> None:
        if not reused and evaluation.status in ("failed", "timeout"):
            log.warning("The baseline's evaluation failed: %s", evaluation.error)

    for case in DrawLists(dispatcher.writer, seed).in_draws(nominal):
        while dispatcher.obstacle(case) == "busy":
            dispatcher.collect()
        if not dispatcher.obstacle(case):
            dispatcher.request(case, receive)
    while dispatcher.running:
        dispatcher.collect()
