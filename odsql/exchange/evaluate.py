"""Evaluating variants that the user names, one by one or in a table."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from odsql.errors import InputError, OdsqlError, count, log
from odsql.problem.case import Case, distinct
from odsql.problem.names import NUMBER, design_number, names_design
from odsql.problem.problem import Problem
from odsql.problem.read_variants import NamedVariant, read_variants
from odsql.problem.scenarios import Scenario
from odsql.problem.spec import MAX_DRAWS
from odsql.problem.uncertainty import HOW_TO_SCATTER
from odsql.problem.values import overlaid
from odsql.run.dispatch import Dispatcher
from odsql.run.space import StageSpace
from odsql.sql import query
from odsql.store.draw_lists import DrawLists
from odsql.store.naming import fixed_parameters, resolve, split_design, stage_of
from odsql.store.reader import StudyReader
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
    """Return the variants of a design's number, a mapping of values, a list of those, or a table.

    `stage` takes the place of the stages and the parameters that a table gives.
    """
    if _is_variant(source):
        variants = [NamedVariant("", _as_values(source), stage)]
    elif isinstance(source, list | tuple) and all(map(_is_variant, source)):
        named = enumerate(map(_as_values, source), start=1)
        variants = [NamedVariant(f"Variant {place}", each, stage) for place, each in named]
    else:
        variants = _in_stage(problem, read_variants(problem, source, options), stage)
    return [_overridden(problem, each, overrides) for each in variants] if overrides else variants


def evaluate(
    dispatcher: Dispatcher, variants: Sequence[NamedVariant], draws: int | None = None
) -> Table:
    """Return the variants' rows of `evaluations`, in order. Those not stored are evaluated.

    Each gets so many `draws` in each scenario, by default those that a design needs.
    """
    writer = dispatcher.writer
    cases = _admissible_cases(writer, variants, draws)
    ids, tally = [0] * len(cases), Counter[str]()
    deferred: list[str | None] = []  # The first stops new evaluations, and is raised at the end.

    def receive(place: int, evaluation: Evaluation, reused: bool) -> None:
        ids[place] = evaluation.evaluation_id
        tally["reused" if reused else "evaluated"] += 1

    def collect() -> None:
        results = (result for result, _ in dispatcher.collect())
        deferred.extend(result.error for result in results if result.status == "deferred")

    writer.find(cases)
    for place, case in enumerate(cases):
        while dispatcher.obstacle(case) == "busy":
            collect()
        if deferred:
            break
        dispatcher.request(case, partial(receive, place))
    while dispatcher.running:
        collect()
    if deferred:
        raise OdsqlError(f"The evaluation could not be made now: {deferred[0]}")
    if not variants or variants[0].place or writer.problem.uncertainty.has_draws:
        log.info("%s evaluated, %s reused.", f"{tally['evaluated']:,}", f"{tally['reused']:,}")
    elif not tally["evaluated"]:
        log.info("This variant was stored already, and is not evaluated again.")
    curves = ", ".join(column.sql for column in writer.columns.by_name.values() if column.is_curve)
    rows = query("exchange/evaluated", unwanted=f"exclude ({curves})" if curves else "")
    return writer.reader(all_views=True).table(rows, {"ids": ids})


def _is_variant(source: Any) -> bool:
    """Return whether it is a mapping, a pandas row, or a design's name that no file has."""
    if names_design(source):
        return not Path(str(source)).exists()
    return hasattr(source, "items") and not hasattr(source, "columns")


def _as_values(source: Any) -> dict[str, Any]:
    return dict(source.items()) if hasattr(source, "items") else {NUMBER: source}


def _in_stage(
    problem: Problem, variants: list[NamedVariant], stage: int | None
) -> list[NamedVariant]:
    """A front carries the parameters that it was found under, and another stage has its own."""
    for name in (n for n in problem.parameters if stage is not None or n not in problem.inputs):
        cells = {each.values.pop(name) for each in variants if name in each.values}
        varies = name in (*problem.scenario_parameters, *problem.uncertainty.parameters)
        if not varies and not cells <= set(problem.settings[name]):
            log.warning("The table's '%s' is ignored: the stage's own value applies.", name)
    if stage is None:
        return variants
    if others := sorted({each.stage or stage for each in variants} - {stage}):
        log.info("The designs of stage %d are evaluated as in stage %d.", others[0], stage)
    return [each._replace(stage=stage) for each in variants]


def _overridden(
    problem: Problem, variant: NamedVariant, overrides: Mapping[str, object]
) -> NamedVariant:
    design, given = split_design(variant.values)
    values: dict[str, Any] = {NUMBER: design}
    for where, layer in ((variant.place or "variant", given), ("set", overrides)):
        scenario, rest = problem.split_scenario(layer, where)
        values = overlaid(values, problem.values_of(rest, where), {"odsql_scenario": scenario})
    return variant._replace(values=values)


def _admissible_cases(
    writer: StudyWriter, variants: Sequence[NamedVariant], draws: int | None
) -> list[Case]:
    """Check every variant before any is paid for. Rejected ones are left out, unless all are."""
    reader = writer.reader()
    _check_draws(writer.problem, draws)
    resolved = [_resolved(reader, variant) for variant in variants]
    cases, rejected = [], []
    for variant, own, name in zip(variants, resolved, _rejections(reader, resolved), strict=True):
        if name:
            prefix = f"{variant.place}: " if variant.place else ""
            rejected.append(f"{prefix}This variant is rejected by {name}, so it is not evaluated.")
        else:
            cases += distinct(_in_draws(writer, variant, own, draws))
    if rejected and not cases:
        raise InputError(rejected[0] + " Nor are the others." * (len(rejected) > 1))
    for message in rejected[:_NAMED]:
        log.warning("%s", message)
    if len(rejected) > _NAMED:
        log.warning("In all, %s are rejected.", count(len(rejected), "variant"))
    return cases


def _check_draws(problem: Problem, draws: int | None) -> None:
    if draws is not None and not problem.uncertainty.has_draws:
        raise InputError(f"draws: there is nothing to draw. {HOW_TO_SCATTER}")
    if draws is not None and not (isinstance(draws, Integral) and 1 <= draws <= MAX_DRAWS):
        raise InputError(f"draws cannot be {draws}. Give a whole number from 1 to {MAX_DRAWS:,}.")


def _in_draws(
    writer: StudyWriter, variant: NamedVariant, cases: list[Case], draws: int | None
) -> list[Case]:
    """A variant that is given a value of an uncertain parameter is evaluated once, at that."""
    problem = writer.problem
    if not problem.uncertainty.has_draws:
        return cases
    lists = DrawLists(writer, problem.stage(cases[0].stage).search.seed)
    if not (fixed := fixed_parameters(problem, variant.values)):
        return lists.in_draws(cases, draws)
    if draws:
        raise InputError(f"'{fixed[0]}' is uncertain, so give either its value or draws.")
    return lists.cases([case.values for case in cases], cases[0].stage)


def _resolved(reader: StudyReader, variant: NamedVariant) -> list[Case]:
    """Without a stage, a design is evaluated in its own, and other values in the first."""
    number = design_number(variant.values.get(NUMBER))
    try:
        if variant.stage is None and number is not None:
            return resolve(reader, variant.values, stage_of(reader, number))
        if variant.stage is None and str(variant.values.get(NUMBER)).lower() == "preferred":
            return resolve(reader, variant.values, reader.stage())
        stage = reader.problem.stage(1 if variant.stage is None else variant.stage)
        return resolve(reader, variant.values, stage)
    except InputError as error:
        raise InputError(f"{variant.place}: {error}" if variant.place else str(error)) from None


def _rejections(reader: StudyReader, resolved: Sequence[list[Case]]) -> list[str | None]:
    """Return the constraint that rejects each variant, if any, under its cases' parameters."""
    problem, found = reader.problem, dict[int, str | None]()
    alike = defaultdict(list)
    for place, cases in enumerate(resolved):
        alike[tuple(tuple(map(c.values.get, problem.parameters)) for c in cases)].append(place)
    for places in alike.values():
        scenarios = tuple(
            Scenario(case.scenario, {name: case.values[name] for name in problem.parameters})
            for case in resolved[places[0]]
        )
        stage = replace(problem.whole, parameters=scenarios[0].parameters, scenarios=scenarios)
        grid = StageSpace(reader, stage, {})
        points = [grid.point(resolved[place][0].values) for place in places]
        found |= dict(zip(places, grid.rejections(points), strict=True))
    return [found[place] for place in range(len(resolved))]
