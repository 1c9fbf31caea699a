"""Evaluating variants that the user names."""

import json
from collections.abc import Mapping, Sequence
from functools import partial

from odsql.errors import InputError, OdsqlError, log
from odsql.exchange.values import admissible_cases
from odsql.run.dispatch import Dispatcher
from odsql.run.shapes import ShapeCheck
from odsql.store.rows import Evaluation
from odsql.tables import Table


def evaluate(dispatcher: Dispatcher, variants: Sequence[Mapping[str, object]], stage: int) -> Table:
    """Return each variant's row of `evaluations`. Those that are not stored are evaluated."""
    writer, own = dispatcher.writer, dispatcher.writer.problem.stage(stage)
    cases = [case for given in variants for case in admissible_cases(writer, own, given)]
    ids = [0] * len(cases)

    shapes = ShapeCheck(writer)
    faults: list[InputError] = []

    def receive(place: int, evaluation: Evaluation, reused: bool) -> None:
        ids[place] = evaluation.evaluation_id
        if reused:
            log.info("This variant was stored already, and is not evaluated again.")
        elif evaluation.status == "ok" and (fault := shapes.fault(json.loads(evaluation.outputs))):
            faults.append(fault)

    writer.find(cases)
    for place, case in enumerate(cases):
        while dispatcher.obstacle(case) == "busy":
            _collect(dispatcher)
        dispatcher.request(case, partial(receive, place))
    while dispatcher.running:
        _collect(dispatcher)
    if faults:
        raise faults[0]
    query = "from evaluations where evaluation_id in $1 order by list_position($1, evaluation_id)"
    return writer.reader(all_views=True).table(query, [ids])


def _collect(dispatcher: Dispatcher) -> None:
    for result, _ in dispatcher.collect():
        if result.status == "deferred":
            raise OdsqlError(f"The evaluation could not be made now: {result.error}")
