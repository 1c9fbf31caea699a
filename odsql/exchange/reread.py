"""Reading the outputs of stored evaluations from their folders again."""

import json
from pathlib import Path

from odsql import evaluators
from odsql.errors import InputError, count, log
from odsql.run.preflight import is_unread, model_of
from odsql.run.units import in_present_units
from odsql.store.rows import Answer
from odsql.store.writer import StudyWriter


def reread(writer: StudyWriter) -> int:
    """Count the evaluations that gain or change outputs. What the user has told stays as it is."""
    model, changed, faults = model_of(writer), 0, []
    where = "folder is not null and not retracted and model_version = ?"
    kept = writer.evaluations(where, [writer.problem.version])
    told = {stored.folder for stored in kept if stored.origin in ("tell", "import")}
    for stored in kept:
        folder = Path(str(stored.folder))
        folder = folder if folder.is_dir() else model.folders / folder.name
        # A failure of the program itself may have left half-written files, which must not count.
        if stored.status not in ("ok", "pending") and not is_unread(stored, folder):
            continue
        try:
            found = in_present_units(writer, stored, evaluators.reread_outputs(model, folder))
        except InputError as fault:
            faults.append(fault)
            continue
        own = json.loads(stored.outputs)
        outputs = own | found | (own if stored.folder in told else {})
        if json.dumps(outputs) != stored.outputs:
            writer.amend(stored, Answer("ok", outputs, None, stored.seconds))
            changed += 1
    if faults:
        log.warning("%s could not be read. The first: %s", count(len(faults), "folder"), faults[0])
    log.info("%s gained or changed outputs.", count(changed, "evaluation"))
    return changed
