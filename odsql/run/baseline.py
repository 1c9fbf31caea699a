"""Evaluating the problem's baseline, the design that the others are compared with."""

from collections import Counter

from odsql.errors import log
from odsql.problem.stage import Stage
from odsql.run.dispatch import Dispatcher
from odsql.run.first_results import FAILURES
from odsql.store.draw_lists import DrawLists
from odsql.store.rows import Evaluation


def evaluate_baseline(dispatcher: Dispatcher, stage: Stage, seed: int) -> list[int]:
    """Evaluate the baseline in each scenario and draw, unless that is stored or not allowed.

    It is evaluated even if a constraint rejects it, since today's design may break a new rule.
    It is given up if its first evaluations all fail. Return the ids of those that were made now.
    """
    problem = dispatcher.writer.problem
    if problem.baseline is None:
        return []

    nominal = problem.resolve({}, stage, problem.baseline)
    made: list[Evaluation] = []
    statuses = Counter[str]()

    def receive(evaluation: Evaluation, reused: bool) -> None:
        statuses[evaluation.status] += 1
        if not reused:
            made.append(evaluation)

    for case in DrawLists(dispatcher.writer, seed).in_draws(nominal):
        while dispatcher.obstacle(case) == "busy":
            dispatcher.collect()
        if not statuses["ok"] and statuses["failed"] + statuses["timeout"] >= FAILURES:
            break
        if not dispatcher.obstacle(case):
            dispatcher.request(case, receive)
    while dispatcher.running:
        dispatcher.collect()
    if errors := [str(each.error) for each in made if each.status in ("failed", "timeout")]:
        times = f" {len(errors):,} times" * (len(errors) > 1)
        log.warning("The baseline's evaluation failed%s: %s", times, errors[-1].partition("\n")[0])
    return [each.evaluation_id for each in made]
