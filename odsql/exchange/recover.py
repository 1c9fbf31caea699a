"""Adding the results of a journal, or of another study of the same model, to a study."""

from pathlib import Path

from odsql.errors import InputError, count, log
from odsql.evaluators import changed_parts
from odsql.store.draw_lists import draw_for_results
from odsql.store.lock import BusyError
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
    is_in_doubt = writer.problem.spec.evaluator and writer.problem.spec.uncertainty.noise is None
    if is_in_doubt and results.facts.get(Note.NOISE.key(writer.problem.version)):
        if writer.is_shared():
            raise BusyError(
                f"'{source}' has found the model noisy, which would change the problem that "
                "another command is using. Let that end, and recover again."
            )
        writer.assume_noise()
        log.warning(
            "'%s' has found the model noisy, so this goes on as with `noise = true`.", source
        )
    gained = writer.merge(results)
    draw_for_results(writer)
    log.info("'%s' holds %s, of which %d were new.", source, count(len(results), "result"), gained)
    if damaged:
        log.warning("%s could not be read, and any result there is lost.", count(damaged, "line"))
    return gained
