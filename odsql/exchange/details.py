"""The tables and pictures that an evaluator makes of one variant."""

import base64
import json
from collections.abc import Mapping
from pathlib import Path

from odsql import evaluators
from odsql.errors import InputError, OdsqlError, log
from odsql.files import write_bytes
from odsql.problem.case import Case, distinct
from odsql.problem.names import design_number
from odsql.problem.stage import Stage
from odsql.problem.values import overlaid
from odsql.run.preflight import model_of
from odsql.store.designs import designs
from odsql.store.draw_lists import DrawLists
from odsql.store.naming import Named, fixed_parameters, resolve, split_design, stage_of
from odsql.store.rows import Attachment
from odsql.store.writer import StudyWriter
from odsql.tables import Table, write_table


def details(writer: StudyWriter, named: Named, number: int | None) -> dict[str, Table | bytes]:
    """Return the details of a variant, by default the preferred one. They are made only once.

    They are made at the nominal values of uncertain parameters.
    """
    spec = writer.problem.spec.evaluator
    if not spec or not spec.details:
        raise InputError('There are no details without [evaluator] details = "model.py:details".')
    design, given = split_design(named)
    if number is None and (numbered := design_number(design)) is not None:
        stage = stage_of(writer.reader(), numbered)
    else:
        stage = writer.reader().stage(number)
    own = writer.problem.values_of(writer.problem.split_scenario(given, "details")[1], "details")
    known = overlaid(stage.parameters, writer.reader().held(stage), own)
    is_whole = design is not None or not writer.problem.lacking(known)
    cases = distinct(resolve(writer.reader(), named, stage, None if is_whole else "preferred"))
    nominal = {case.scenario: case for case in cases}
    if writer.problem.uncertainty.has_draws and not fixed_parameters(writer.problem, named):
        cases = DrawLists(writer, stage.search.seed).in_draws(cases)
    case = _governing(writer, stage, cases) if len(cases) > 1 else cases[0]
    [found] = writer.find([case])
    if not found or found.status != "ok":
        raise InputError("This variant has no result yet. Give it one with `odsql evaluate`.")
    stored = writer.reuse(case, found).evaluation_id
    if not writer.reader().attachments(stored):
        arguments = nominal[case.scenario]._replace(seed=case.seed).arguments
        with writer.waiting():
            parts = evaluators.run_details(model_of(writer), arguments)
        for name, part in parts.items():
            if isinstance(part, bytes):
                writer.add(Attachment(stored, name, "picture", base64.b64encode(part).decode()))
            else:
                writer.add(Attachment(stored, name, "table", json.dumps(part)))
    return writer.reader().attachments(stored)


def _governing(writer: StudyWriter, stage: Stage, cases: list[Case]) -> Case:
    """Return that one of a variant's cases whose scenario governs it."""
    reader = writer.reader()
    design = designs(reader.columns, reader.cases_of(stage, cases[0].variant), stage)
    ids = reader.table(f"select evaluation_id from ({design})")["evaluation_id"]
    pairs = zip(cases, writer.find(cases), strict=True)
    return next((case for case, found in pairs if found and found.evaluation_id in ids), cases[0])


def write_details(parts: Mapping[str, Table | bytes], folder: Path) -> None:
    """Write each table as CSV, and each picture under its name."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OdsqlError(f"Cannot write to '{folder}': {error.strerror}.") from None
    for name, part in parts.items():
        path = folder / (name if isinstance(part, bytes) else f"{name}.csv")
        write_bytes(path, part) if isinstance(part, bytes) else write_table(part, path)
        log.info("Wrote %s", path)
