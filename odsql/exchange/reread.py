"""Reading the outputs of stored evaluations from their folders again."""

from odsql.errors import count, log
from odsql.run.preflight import is_unread, model_of
from odsql.run.rereading import take_outputs, with_folders
from odsql.store.writer import StudyWriter


def reread(writer: StudyWriter) -> int:
    """Count the evaluations that gain or change outputs."""
    model = model_of(writer)
    # A failure of the program itself may have left half-written files, which must not count.
    kept = [
        (stored, folder)
        for stored, folder in with_folders(writer, model)
        if stored.status in ("ok", "pending") or is_unread(stored, folder)
    ]
    changed = take_outputs(writer, model, kept)
    log.info("%s gained or changed outputs.", count(changed, "evaluation"))
    return changed
