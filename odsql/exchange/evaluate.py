"""Evaluating variants that the user names, one by one or in a table."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from odsql.errors import InputError, OdsqlError, count, log
from odsql.exchange.values import Rejected, admissible_cases
from odsql.problem.problem import Problem
from odsql.problem.read_variants import NamedVariant, parameter_values, read_variants
from odsql.problem.values import overlaid
from odsql.run.dispatch import Dispatcher
from odsql.run.shapes import ShapeCheck
from odsql.sql import query
from odsql.store.case import Case
from odsql.store.rows import Evaluation
from odsql.store.writer import StudyWriter
from odsql.tables import ReadOptions, Table

_NAMED = 10
"""The most rejected variants that get a warning each."""


def named_variants(
    problem: Problem,
    source: Any,
    stage: int | None,
    overrides: Mapping[str, object] | None,
    options: ReadOptions,
) -> list[NamedVariant]:
    """Return the variants of one mapping of values, of a list of those, or of a table."""
    if hasattr(source, "items") and not hasattr(source, "columns"):  # a mapping, or a pandas row
        variants = [NamedVariant("", dict(source.items()))]
    elif isinstance(source, list | tuple) and all(isinstance(each, Mapping) for each in source):
        variants = [NamedVariant(f"Variant {n}", dict(each)) for n, each in enumerate(source, 1)]
    else:
        variants = read_variants(problem, source, options)
        # A front carries the parameters that it was found under, and another stage has its own.
        ignored = [n for n in problem.parameters if stage is not None or n not in problem.inputs]
        known = parameter_values(problem)
        for name in ignored:
            cells = [values.pop(name) for _, values in variants if name in values]
            if name not in problem.scenario_parameters and not set(cells) <= set(known[name]):
                log.warning("The table's '%s' is ignored: the stage's own value applies.", name)
    if not overrides:
        return variants
    common = problem.values_of(overrides, "set")
    checked = ((place, problem.values_of(values, place or "variant")) for place, values in variants)
    return [NamedVariant(place, overlaid(values, common)) for place, values in checked]


def evaluate(dispatcher: Dispatcher, variants: Sequence[NamedVariant], stage: int) -> Table:
    """Return the variants' rows of `evaluations`, in order. Those not stored are evaluated."""
    writer = dispatcher.writer
    cases = _cases(writer, variants, stage)
    ids, tally = [0] * len(cases), Counter[str]()
    shapes = ShapeCheck(writer)
    faults: list[OdsqlError] = []  # The first stops new evaluations, and is raised after the rest.

    def receive(place: int, evaluation: Evaluation, reused: bool) -> None:
        ids[place] = evaluation.evaluation_id
        tally["reused" if reused else "evaluated"] += 1
        is_new = not reused and evaluation.status == "ok"
        if is_new and (fault := shapes.fault(json.loads(evaluation.outputs))):
            faults.append(fault)

    def collect() -> None:
        for result, _ in dispatcher.collect():
            if result.status == "deferred":
                faults.append(OdsqlError(f"The evaluation could not be made now: {result.error}"))

    writer.find(cases)
    for place, case in enumerate(cases):
        while dispatcher.obstacle(case) == "busy":
            collect()
        if faults:
            break
        dispatcher.request(case, partial(receive, place))
    while dispatcher.running:
        collect()
    if faults:
        raise faults[0]
    if not variants or variants[0].place:
        log.info("%s evaluated, %s reused.", f"{tally['evaluated']:,}", f"{tally['reused']:,}")
    elif not tally["evaluated"]:
        log.info("This variant was stored already, and is not evaluated again.")
    return writer.reader(all_views=True).table(query("exchange/evaluated"), {"ids": ids})


def _cases(writer: StudyWriter, variants: Sequence[NamedVariant], stage: int) -> list[Case]:
    """Check every variant before any is paid for. Rejected ones are left out, unless all are."""
    own, cases, rejected = writer.problem.stage(stage), [], []
    for place, values in variants:
        prefix = f"{place}: " if place else ""
        try:
            cases += admissible_cases(writer, own, values)
        except Rejected as error:
            rejected.append(f"{prefix}{error}")
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
    if rejected and not cases:
        raise InputError(rejected[0] + " Nor are the others." * (len(rejected) > 1))
    for message in rejected[:_NAMED]:
        log.warning("%s", message)
    if len(rejected) > _NAMED:
        log.warning("In all, %s are rejected.", count(len(rejected), "variant"))
    return cases
