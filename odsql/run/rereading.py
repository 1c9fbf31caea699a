"""Taking outputs from kept folders, and taking them again when a folder has changed."""

import json
from collections.abc import Iterable
from pathlib import Path

from odsql import evaluators
from odsql.errors import InputError, count, log
from odsql.evaluators import Model
from odsql.run.units import in_present_units
from odsql.store.rows import Answer, Evaluation, Note
from odsql.store.writer import StudyWriter

_HANDED_OUT = ("ask", "tell", "import")
"""The origins of evaluations whose jobs odsql did not see finish."""


def with_folders(writer: StudyWriter, model: Model) -> list[tuple[Evaluation, Path]]:
    where = "folder is not null and not retracted and model_version = ?"
    kept = (
        (each, Path(str(each.folder))) for each in writer.evaluations(where, [model.spec.version])
    )
    return [(each, path if path.is_dir() else model.folders / path.name) for each, path in kept]


def retake_changed(writer: StudyWriter, model: Model) -> None:
    """Bring what `reread` took from a folder up to date, if the folder's files have changed."""
    taken = writer.recall(Note.READINGS) or {}
    if not taken and not writer.evaluations(
        "origin = 'ask' and status = 'ok' and folder is not null"
    ):
        return
    kept = with_folders(writer, model)
    stale = set()
    for stored, folder in kept:
        before = taken.get(str(stored.evaluation_id))
        if stored.status == "ok" and (before or stored.origin == "ask"):
            state = _state(model, folder)
            if state and state != (before or {}).get("files"):
                stale.add(folder)
    if changed := take_outputs(
        writer, model, [(e, f) for e, f in kept if f in stale and e.status == "ok"]
    ):
        log.warning("%s changed, as their folders have.", count(changed, "evaluation"))


def take_outputs(writer: StudyWriter, model: Model, kept: list[tuple[Evaluation, Path]]) -> int:
    """Count the evaluations that gain or change outputs. What the user has told stays as it is."""
    taken, changed, faults = dict(writer.recall(Note.READINGS) or {}), 0, []
    told, unseen = _folders(kept, ("tell", "import")), _folders(kept, _HANDED_OUT)
    for stored, folder in kept:
        key, state, own = (
            str(stored.evaluation_id),
            _state(model, folder),
            json.loads(stored.outputs),
        )
        before = taken.get(key, {})
        is_stale = bool(state) and state != before.get("files")
        try:
            found = evaluators.reread_outputs(model, folder, saw_end=folder not in unseen)
        except InputError as fault:
            faults.append(fault)
            if is_stale and stored.status == "ok" and folder in unseen - told:
                _withdraw(writer, stored)
                changed += 1
            continue
        earlier = before.get("outputs", [])
        found = in_present_units(writer, stored, found)
        if folder in told:
            found = {name: found[name] for name in found if name not in own or name in earlier}
        outputs = {n: own[n] for n in own if n in found or n not in earlier or not is_stale} | found
        if not writer.has_outputs(stored, outputs):
            writer.amend(stored, Answer("ok", outputs, None, stored.seconds))
            changed += 1
        if not writer.has_outputs(stored, outputs) or before or stored.origin == "ask":
            taken[key] = {"files": state, "outputs": list(found)}
    if taken:
        writer.note(Note.READINGS, taken)
    if faults:
        log.warning("%s could not be read. The first: %s", count(len(faults), "folder"), faults[0])
    return changed


def _withdraw(writer: StudyWriter, stored: Evaluation) -> None:
    """Wait again for a job whose folder no longer holds a result, as when it was restarted."""
    if stored.origin == "ask":
        writer.amend(stored._replace(finished_at=None), Answer("pending", {}))
    else:  # a copy, for another variant with the same inputs
        writer.amend(stored._replace(retracted=True))


def _folders(kept: list[tuple[Evaluation, Path]], origins: Iterable[str]) -> set[Path]:
    return {folder for stored, folder in kept if stored.origin in origins}


def _state(model: Model, folder: Path) -> dict[str, list[int]]:
    """Return the size and time of each file with outputs. A folder that is cleared has none."""
    stats = {name: (folder / name).stat() for name in evaluators.result_files(model, folder)}
    return {name: [stat.st_size, stat.st_mtime_ns] for name, stat in stats.items()}
