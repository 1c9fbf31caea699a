"""Handing variants out to be evaluated elsewhere."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from odsql import evaluators
from odsql.errors import InputError, count, log
from odsql.run.dispatch import Bench
from odsql.run.preflight import model_of
from odsql.run.runner import UNFINISHED, Runner
from odsql.store.identity import nested
from odsql.store.ledger import Ledger
from odsql.store.rows import Evaluation, Variant
from odsql.tables import Table


def pending(ledger: Ledger) -> list[Evaluation]:
    where = "status = 'pending' and not retracted and outdated is null and model_version = ?"
    return ledger.copy.rows(Evaluation, where, [ledger.problem.version])


def ask(
    ledger: Ledger, n: int, stage: int | None, search: Mapping[str, Any], retry_failed: bool
) -> list[Evaluation]:
    """Go on with a stage, by default the first that is not finished, until it needs `n` results."""
    model_of(ledger)
    if n < 1:
        raise InputError(f"Cannot ask for {n} variants. Ask for 1 or more.")
    options = {name: value for name, value in search.items() if value is not None}
    start = options.pop("start", {})
    bench = Bench(ledger, more=n, retry_failed=retry_failed, asked=[])
    runner = Runner(ledger, bench, options, start)
    last = len(ledger.problem.stages)
    while True:
        result = runner.run_stage(stage or runner.first_unsettled(last))
        if (
            stage
            or result.stage == last
            or not result.preferred
            or result.stop_reason in UNFINISHED
        ):
            break
    asked = bench.asked or []
    if len(asked) < n and result.stop_reason == "waiting":
        log.info(
            "%s needs the results of %s before it can name more. --pending lists them.",
            *(result.method, count(len(pending(ledger)), "pending evaluation")),
        )
    return asked


def hand_out(ledger: Ledger, asked: Sequence[Evaluation], folders: Path | None) -> Table:
    """Each evaluation's id, variables and inputs. With `folders`, each gets its input files."""
    problem = ledger.problem
    ids = [evaluation.variant_id for evaluation in asked]
    variants = ledger.copy.rows(Variant, "variant_id in (select unnest(?::bigint[]))", [ids])
    designs = {variant.variant_id: json.loads(variant.design) for variant in variants}
    keys = {f"{name}.{catalogue.key}" for name, catalogue in problem.catalogues.items()}
    names = list(dict.fromkeys([*problem.variables, *(n for n in problem.inputs if n not in keys)]))
    rows = []
    for evaluation in asked:
        # The stored identity spells 8.0 as 8, so the values are taken from the problem again.
        values = {**json.loads(evaluation.inputs), **designs[evaluation.variant_id]}
        values |= {n: float(v) for n, v in values.items() if _is_whole_double(ledger, n, v)}
        rows.append([evaluation.evaluation_id, *(values[name] for name in names)])
        if folders:
            folder = (folders / str(evaluation.evaluation_id)).resolve()
            if str(folder) != evaluation.folder and folder.is_dir() and any(folder.iterdir()):
                raise InputError(
                    f"'{folder}' has files already, which would be taken for this variant's. "
                    "Give `odsql ask --pending --folders` another folder."
                )
            inputs = nested({name: values[name] for name in problem.inputs})
            evaluators.write_inputs(model_of(ledger), inputs, folder)
            ledger.complete(evaluation._replace(folder=str(folder)), "pending", {}, None, None)
    return Table(["evaluation_id", *names], rows, units=problem.units)


def _is_whole_double(ledger: Ledger, name: str, value: object) -> bool:
    return isinstance(value, int) and ledger.problem.columns[name.lower()].type == "DOUBLE"
