"""Handing variants out to be evaluated elsewhere."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from odsql import evaluators
from odsql.errors import InputError, count, log
from odsql.problem.case import Case
from odsql.problem.names import split_name
from odsql.problem.uncertainty import DRAW, SEED
from odsql.problem.values import Settings, with_lists
from odsql.run.dispatch import Limits, PendingDispatcher
from odsql.run.preflight import model_of
from odsql.run.runner import UNFINISHED, Runner
from odsql.store.draw_lists import DrawLists
from odsql.store.rows import Evaluation
from odsql.store.writer import StudyWriter
from odsql.tables import Table


def pending(writer: StudyWriter) -> list[Evaluation]:
    return writer.current("status = 'pending'")


def ask(
    writer: StudyWriter, n: int, stage: int | None, search: Mapping[str, Any], retry_failed: bool
) -> list[Evaluation]:
    """Go on with a stage, by default the first that is not finished, until it needs `n` results."""
    model_of(writer)
    if n < 1:
        raise InputError(f"Cannot ask for {n} variants. Ask for 1 or more.")
    options = dict(search)
    start = options.pop("start", None) or {}
    dispatcher = PendingDispatcher(writer, Limits(more=n, retry_failed=retry_failed))
    runner, last = Runner(dispatcher, options, start), len(writer.problem.stages)
    while True:
        result = runner.run_stage(stage or runner.first_unsettled(last))
        is_settled = result.preferred and result.stop_reason not in UNFINISHED
        if stage or result.stage == last or not is_settled:
            break
    if len(dispatcher.asked) < n and result.stop_reason == "waiting":
        log.info(
            "%s needs the results of %s before it can name more. --pending lists them.",
            *(result.method, count(len(pending(writer)), "pending evaluation")),
        )
    return dispatcher.asked


def _asked_case(writer: StudyWriter, evaluation: Evaluation, values: Settings) -> Case:
    """Return the case of an evaluation's values, under the first scenario that it serves."""
    problem = writer.problem
    stage = problem.stage(min(evaluation.stage, len(problem.stages)))
    own = {name: values[name] for name in problem.scenario_parameters if name in values}
    drawn = {name: own.pop(name) for name in problem.uncertainty.parameters if name in own}
    lists = DrawLists(writer, stage.search.seed)
    served = [
        each
        for each in stage.scenarios
        if each.parameters.items() >= own.items() and lists.has(each.parameters, drawn)
    ]
    scenario = (served or stage.scenarios)[0]
    [case] = problem.cases([{**scenario.parameters, **values}], stage.number)
    seed = json.loads(evaluation.first_inputs).get(SEED)
    return case._replace(scenario=scenario.name if served else "", seed=seed)


def hand_out(writer: StudyWriter, asked: Sequence[Evaluation], folders: Path | None) -> Table:
    """Return each evaluation's id, variables and inputs. `folders` gets their input files."""
    problem = writer.problem
    keys = {f"{name}.{catalogue.key}" for name, catalogue in problem.catalogues.items()}
    names = list(
        dict.fromkeys(
            [
                *problem.variables,
                *(
                    n
                    for n in problem.inputs
                    if n not in keys and split_name(n)[0] not in problem.tables
                ),
            ]
        )
    )
    names += problem.scenario_keys[:1]
    names += [DRAW] * problem.uncertainty.noise + ["seed"] * problem.has_seed
    rows = []
    for evaluation, stored in zip(asked, writer.values(asked), strict=True):
        case = _asked_case(writer, evaluation, stored)
        values = {DRAW: 1, "seed": case.seed, **stored, "odsql_scenario": case.scenario or None}
        values = with_lists(values)
        rows.append([evaluation.evaluation_id, *map(values.get, names)])
        if folders:
            folder = (folders / str(evaluation.evaluation_id)).resolve()
            if str(folder) != evaluation.folder and folder.is_dir() and any(folder.iterdir()):
                raise InputError(
                    f"'{folder}' has files already, which would be taken for this variant's. "
                    "Give `odsql ask --pending --folders` another folder."
                )
            evaluators.write_inputs(
                model_of(writer), case.arguments, folder, evaluation.evaluation_id
            )
            writer.amend(evaluation._replace(folder=str(folder)))
    return Table(["evaluation_id", *names], rows, units=problem.units, members=problem.member_keys)
