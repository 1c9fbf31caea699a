"""Correcting what is stored, and checking a problem before it has a study."""

import json
from math import prod
from pathlib import Path

import duckdb

from odsql import evaluators, sql
from odsql.errors import InputError, count, log
from odsql.macros import install_macros
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.run.bulk import count_admissible
from odsql.run.plan import plan
from odsql.run.preflight import model_for, model_of
from odsql.run.space import StageSpace
from odsql.search.neighbourhoods import shells
from odsql.store.ledger import Ledger
from odsql.store.rows import Evaluation
from odsql.store.working_copy import WorkingCopy
from odsql.tables import Table

MOST_COUNTED = 50_000_000


def forget(ledger: Ledger, where: str) -> int:
    """Retract the rows of `evaluations` that meet the SQL condition, and count them."""
    connection = ledger.copy.connection(*ledger.copy.views)
    install_macros(connection)
    try:
        found = connection.table("evaluations").filter(where).select("evaluation_id").fetchall()
    except duckdb.Error as error:
        raise InputError(f"where: {sql.reason(error)}") from None
    ids = [number for (number,) in found]
    chosen = ledger.copy.rows(Evaluation, "evaluation_id in (select unnest(?::bigint[]))", [ids])
    retracted = {each for evaluation in chosen for each in ledger.sharing(evaluation)}
    for evaluation in chosen:
        ledger.retract(evaluation)
    log.info("%s forgotten; `history` keeps them.", count(len(retracted), "evaluation"))
    return len(retracted)


def reread(ledger: Ledger) -> int:
    """Take the outputs from the kept folders again, and count the evaluations that change.

    What the user has told stays, whatever its folder says.
    """
    model, changed, faults = model_of(ledger), 0, []
    where = "folder is not null and not retracted and model_version = ?"
    kept = ledger.copy.rows(Evaluation, where, [ledger.problem.version])
    unread = {number for (number,) in ledger.copy.execute(sql.query("unread"))}
    told = {stored.folder for stored in kept if stored.origin in ("tell", "import")}
    for stored in kept:
        # A failure of the program itself may have left half-written files, which must not count.
        if stored.status not in ("ok", "pending") and stored.evaluation_id not in unread:
            continue
        folder = Path(str(stored.folder))
        folder = folder if folder.is_dir() else model.folders / folder.name
        try:
            found = evaluators.reread_outputs(model, folder)
        except InputError as fault:
            faults.append(fault)
            continue
        own = json.loads(stored.outputs)
        outputs = own | found | (own if stored.folder in told else {})
        if json.dumps(outputs) != stored.outputs:
            ledger.complete(stored, "ok", outputs, None, stored.seconds)
            changed += 1
    if faults:
        log.warning("%s could not be read. The first: %s", count(len(faults), "folder"), faults[0])
    log.info("%s gained or changed outputs.", count(changed, "evaluation"))
    return changed


def check(problem: Problem) -> Table:
    """The numbers of variants and admissible ones, in all and for each stage. Nothing is stored."""
    if problem.spec.evaluator:
        evaluators.check_model(model_for(problem, problem.study_path))
    with sql.connect() as engine:
        ledger = Ledger(WorkingCopy(problem.study_path, engine), problem)
        first = problem.stages[0]
        plan(ledger, first, None, first.search, {})
        whole = Stage(
            1, tuple(problem.variables), {}, first.objectives, first.parameters, first.search
        )
        rows = [_counts(ledger, "all", whole)]
        for stage in problem.stages:
            shells(stage.search.neighbourhood, len(stage.vary))
            if len(problem.stages) > 1 or stage.vary != whole.vary:
                rows.append(_counts(ledger, str(stage.number), stage))
    return Table(["stage", "vary", "variants", "admissible"], rows)


def _counts(ledger: Ledger, label: str, stage: Stage) -> tuple[str, str, int, int | None]:
    """Admissible variants are not counted on a huge grid, or where an earlier choice decides."""
    variables = ledger.problem.variables
    size = prod(variables[name].size for name in stage.vary)
    held = {name: stage.start.get(name) for name in variables if name not in stage.vary}
    admissible = None
    if all(constraint.outputs for constraint in ledger.problem.constraints):
        admissible = size
    elif size <= MOST_COUNTED and None not in held.values():
        admissible = count_admissible(ledger, StageSpace(ledger, stage, held))  # type: ignore[arg-type]
    return label, ", ".join(stage.vary), size, admissible
