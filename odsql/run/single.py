"""What is done to one variant: evaluating it, picking it, and attaching its details."""

import base64
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from odsql import evaluators
from odsql.errors import InputError, OdsqlError, log
from odsql.problem.stage import Stage
from odsql.run.dispatch import Bench
from odsql.run.inputs import checked_values, held_values, require_variables
from odsql.run.preflight import model_of
from odsql.run.runner import preferred
from odsql.run.space import StageSpace
from odsql.sql import quote
from odsql.store import StudyReader
from odsql.store.identity import nested
from odsql.store.interrupts import held
from odsql.store.ledger import Case, Ledger
from odsql.store.rows import Attachment, Evaluation
from odsql.tables import Table, write_table


def evaluate(ledger: Ledger, values: Mapping[str, object], number: int, bench: Bench) -> Table:
    """The variant's row of `evaluations`. It is evaluated unless that is stored."""
    case = _case(ledger, ledger.problem.stage(number), values)
    evaluation = ledger.look_up(case)
    if evaluation and not bench.should_retry(evaluation):
        log.info("This variant was stored already, and is not evaluated again.")
    elif ledger.problem.spec.evaluator:
        evaluation = _pay_for(ledger, case, bench)
    else:
        evaluation = ledger.store(case, "evaluate", "ok", {}, None, 0.0)
    query = "from evaluations where evaluation_id = ?"
    return StudyReader.of(ledger).table(query, [evaluation.evaluation_id])


def pick(ledger: Ledger, values: Mapping[str, object], number: int | None) -> None:
    """Make a feasible variant the stage's preferred one. With no values, let the score decide."""
    reading = StudyReader.of(ledger)
    stage = reading.stage(number)
    if not values:
        ledger.copy.put_fact(f"pick:{stage.number}", None)
        return
    wanted = checked_values(ledger.problem, values, "pick")
    matches = " and ".join(f"{quote(name)} = ?" for name in wanted)
    usable = f"from {reading.scope(stage)} where feasible and not odsql_unusable and {matches}"
    feasible = reading.table(f"select variant_id {usable}", list(wanted.values()))["variant_id"]
    members = set(feasible) & set(reading.front(stage)[0]["variant_id"])
    candidates = list(members or feasible)
    shown = " ".join(f"{name}={value}" for name, value in wanted.items())
    if not candidates:
        raise InputError(
            f"No feasible evaluation of stage {stage.number} has {shown}. `odsql why` says what "
            "became of a variant, and `odsql evaluate` evaluates one."
        )
    if len(candidates) > 1:
        raise InputError(f"{len(candidates)} variants have {shown}. Give more of its values.")
    if not members:
        log.warning("The variant that you picked is dominated: `odsql why` says by which.")
    ledger.copy.put_fact(f"pick:{stage.number}", candidates[0])


def details(
    ledger: Ledger, values: Mapping[str, object], number: int | None
) -> dict[str, Table | bytes]:
    """The evaluator's tables and pictures of a variant, by default the preferred one."""
    spec = ledger.problem.spec.evaluator
    if not spec or not spec.details:
        raise InputError('There are no details without [evaluator] details = "model.py:details".')
    stage = StudyReader.of(ledger).stage(number)
    given = checked_values(ledger.problem, values, "details")
    if not given.keys() >= set(stage.vary):
        chosen: dict[str, Any] = preferred(ledger, stage.number) or {}
        given = {name: chosen[name] for name in ledger.problem.variables} | given
    case = _case(ledger, stage, given)
    evaluation = ledger.look_up(case)
    if not evaluation or evaluation.status != "ok":
        raise InputError("This variant has no result yet. Give it one with `odsql evaluate`.")
    if not StudyReader.of(ledger).attachments(evaluation.evaluation_id):
        for name, part in evaluators.run_details(model_of(ledger), nested(case.inputs)).items():
            kind = "picture" if isinstance(part, bytes) else "table"
            content = (
                base64.b64encode(part).decode() if isinstance(part, bytes) else json.dumps(part)
            )
            ledger.copy.put(Attachment(evaluation.evaluation_id, name, kind, content))
    return StudyReader.of(ledger).attachments(evaluation.evaluation_id)


def write_details(parts: Mapping[str, Table | bytes], folder: Path) -> None:
    """Write each table as CSV, and each picture under its name."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, part in parts.items():
            path = folder / (name if isinstance(part, bytes) else f"{name}.csv")
            path.write_bytes(part) if isinstance(part, bytes) else write_table(part, path)
            log.info("Wrote %s", path)
    except OSError as error:
        raise OdsqlError(f"Cannot write to '{folder}': {error.strerror}.") from None


def _case(ledger: Ledger, stage: Stage, given: Mapping[str, object]) -> Case:
    problem = ledger.problem
    values = checked_values(problem, given, "variant")
    if not values.keys() >= problem.variables.keys():
        values = held_values(ledger, stage) | values
    require_variables(problem, values, "Give each as NAME=VALUE.")
    values = stage.parameters | values
    for name, own_value in stage.parameters.items():
        if name not in problem.inputs and values[name] != own_value:
            raise InputError(
                f"No evaluator receives '{name}', so it has one value for all variants. "
                "Change it in the problem, and run `odsql update`."
            )
    own = replace(stage, parameters={name: values[name] for name in stage.parameters})
    case = ledger.case(values, stage.number)
    if rejection := StageSpace(ledger, own, {}).rejections([case])[0]:
        raise InputError(f"This variant is rejected by {rejection}, so it is not evaluated.")
    return case


def _pay_for(ledger: Ledger, case: Case, bench: Bench) -> Evaluation:
    ledger.copy.commit()
    bench.submit(case)
    while not (finished := bench.collect()):
        pass
    result = finished[0][1]
    if result.status == "deferred":
        raise OdsqlError(f"The evaluation could not be made now: {result.error}")
    with held:
        evaluation = bench.store(case, result, "evaluate")
        ledger.copy.commit()
    return evaluation
