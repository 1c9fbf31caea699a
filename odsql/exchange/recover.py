"""Adding the results of a journal, or of another study of the same model, to a study."""

from pathlib import Path

from odsql.errors import InputError, count, log
from odsql.evaluators import changed_parts
from odsql.store.recovery import results_in
from odsql.store.rows import Note
from odsql.store.writer import StudyWriter


def recover(writer: StudyWriter, source: Path, same_model: bool) -> int:
    """Store the results in `source` that the study lacks, and count them. `source` is only read."""
    results, damaged = results_in(source)
    name = results.facts.get("problem", {}).get("name", writer.problem.name)
    if name != writer.problem.name and not same_model:
        raise InputError(
            f"'{source}' holds results of '{name}', not of '{writer.problem.name}'. If both "
            "have the same model, pass --same-model."
        )
    for version in sorted({each.model_version for each in results.evaluations.values()}):
        for note, what in ((Note.MODEL, "another model"), (Note.UNITS, "other units")):
            theirs, own = results.facts.get(note.key(version), {}), writer.recall(note, of=version)
            shared = theirs.keys() & (own or {}).keys()
            pair = ({part: entries[part] for part in shared} for entries in (theirs, own))
            if changed_parts(*pair) and not same_model:
                raise InputError(
                    f"The results of version \"{version}\" in '{source}' have {what} than this "
                    "study's. If their numbers mean the same, pass --same-model."
                )
    gained = writer.merge(results)
    log.info("'%s' holds %s, of which %d were new.", source, count(len(results), "result"), gained)
    if damaged:
        log.warning("%s could not be read, and any result there is lost.", count(damaged, "line"))
    return gained
