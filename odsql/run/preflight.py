"""What is checked before anything is spent: that stored results still belong to the model."""

import json
import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from odsql import evaluators
from odsql.errors import InputError, count, listed, log
from odsql.evaluators import Model
from odsql.problem.problem import Problem
from odsql.run.rereading import retake_changed
from odsql.run.units import guard_units
from odsql.sql import query
from odsql.store.draw_lists import draw_for_results
from odsql.store.matching import Mismatch, match
from odsql.store.presence import EVALUATE, RUN
from odsql.store.rows import Evaluation, Note
from odsql.store.shapes import is_unfit
from odsql.store.writer import StudyWriter


def model_of(writer: StudyWriter) -> Model:
    return evaluators.model_for(writer.problem, writer.path)


def accept(
    writer: StudyWriter,
    purpose: str,
    *,
    same_model: bool,
    remote: bool,
    convert: Mapping[str, Any] | None = None,
) -> None:
    """Check the problem that the writer applied, and say which stored results it leaves behind."""
    problem = writer.problem
    if problem.spec.evaluator:
        evaluators.check_model(model_of(writer), remote=remote)
        guard_units(writer, relabel=same_model, convert=convert or {})
        _guard_version(writer, same_model or bool(convert))
        _guard_readings(writer, same_model or purpose == "reread")
    if same_model:
        writer.vouch_for_inactive()
    if writer.unfit:
        failed = count(len(writer.unfit), "stored result")
        log.warning("This makes failures of %s. The first: %s", failed, writer.unfit[0].error)
    if purpose not in (RUN, "ask"):  # These may have a seed of their own.
        draw_for_results(writer)
    _follow_move(writer)
    if problem.spec.evaluator and purpose != "reread":
        retake_changed(writer, model_of(writer))
    writer.note(Note.SOURCE, _source(problem, writer.path))
    _tell_of_unmatched(writer, spends=purpose in (RUN, EVALUATE, "ask"))


def _tell_of_unmatched(writer: StudyWriter, spends: bool) -> None:
    """Say it when a problem is first applied, and again before the first evaluation under it.

    An edit that is undone returns to a problem for which all that was said, and so says nothing.
    """
    said = writer.recall(Note.UNMATCHED)
    said, problem = dict(said) if isinstance(said, dict) else {}, writer.facts["matched"]
    if problem in said and (said[problem] or not spends):
        return
    writer.note(Note.UNMATCHED, said | {problem: spends})
    for number, why, first in _ask(writer, "run/unmatched"):
        log.warning(
            "%s no longer %s: %s.%s",
            *(count(number, "stored evaluation"), "matches" if number == 1 else "match"),
            *(why, _advice(writer, first)),
        )


def stored_statuses(writer: StudyWriter) -> set[str]:
    """Return the statuses of the finished evaluations of the model's present version."""
    return {status for (status,) in _ask(writer, "run/statuses")}


def stored_outputs(writer: StudyWriter) -> set[str | None]:
    """Return the names of the outputs that the evaluator gave, and None if it ever succeeded."""
    return {name for (name,) in _ask(writer, "run/output_names")}


def is_unread(stored: Evaluation, folder: Path) -> bool:
    """Return whether an evaluation failed only because its outputs could not be read."""
    is_own = stored.status == "failed" and stored.origin not in ("tell", "import", "ask")
    return is_own and not is_unfit(stored) and evaluators.ended_well(folder)


def _ask(writer: StudyWriter, name: str) -> list[tuple[Any, ...]]:
    return writer.reader().table(query(name), {"version": writer.problem.version}).rows


def _guard_version(writer: StudyWriter, same_model: bool) -> None:
    version = writer.problem.version
    before = writer.recall(Note.MODEL, of=version)
    now = evaluators.model_digest(model_of(writer), before)
    changed = [] if before is None else evaluators.changed_parts(before, now)
    statuses = stored_statuses(writer) if changed else set()
    # Another command may be waiting for its first result, of the model as it was.
    if changed and not same_model and (statuses or writer.is_shared()):
        failures = " (with --retry-failed, to try the failures again)" * bool(statuses - {"ok"})
        raise InputError(
            f"The model has changed ({listed(changed)}), but its version is still "
            f'"{version}". If its results change, raise `version` under [evaluator]: the '
            f"study keeps the old ones in `history`. If not, pass --same-model{failures}."
        )
    writer.note(Note.MODEL, now, of=version)


def learn_of_model(writer: StudyWriter, entries: Mapping[str, str]) -> None:
    """Add to the model's digest what its evaluations have shown, such as a file that they read."""
    if entries:
        version = writer.problem.version
        writer.note(Note.MODEL, {**writer.recall(Note.MODEL, of=version), **entries}, of=version)


def _guard_readings(writer: StudyWriter, accepted: bool) -> None:
    """An output that is now read in another way must not mix with the stored values."""
    problem = writer.problem
    if not has_folders(problem):
        return
    now = {name: [o.file, o.pattern, o.take] for name, o in (problem.spec.outputs or {}).items()}
    before = writer.recall(Note.READINGS, of=problem.version) or {}
    changed = [name for name, reading in now.items() if before.get(name, reading) != reading]
    if changed and not accepted:
        stored = stored_outputs(writer)
        if read := [name for name in changed if name in stored]:
            raise InputError(
                f"[outputs] now reads {', '.join(read)} in another way. `odsql reread` applies "
                "that to what is stored. If the values stay the same, pass --same-model."
            )
    writer.note(Note.READINGS, before | now, of=problem.version)


def has_folders(problem: Problem) -> bool:
    """Return whether its outputs come from files that `reread` can read again."""
    evaluator = problem.spec.evaluator
    return bool(evaluator and (evaluator.command or evaluator.commands))


def _advice(writer: StudyWriter, evaluation_id: int) -> str:
    """Return a sentence on how to make this evaluation count again, if there is a way."""
    [stored] = writer.numbered([evaluation_id])
    if stored.model_version != writer.problem.version:
        return ""
    if str(stored.outdated).startswith(Mismatch.MOVED.value.partition("{")[0]):
        return " They count again once the rows are as they were."
    [first] = writer.values([stored._replace(variant_id=stored.first_variant_id, inputs="{}")])
    received = json.loads(stored.first_inputs)
    mismatch = match(writer.problem, first, received, stored.stage, first).mismatch
    if mismatch is Mismatch.INACTIVE:
        return " If it never mattered there, `odsql update --same-model` lets them count."
    if mismatch in (Mismatch.NEW_INPUT, Mismatch.LOST_INPUT):
        return " Under [evaluator], `assume` says what it was, and `inputs` names what matters."
    if mismatch in (Mismatch.CATALOGUE, Mismatch.TABLE):
        return " If the model does not read it, name those that it does in [evaluator] `inputs`."
    return ""


def _follow_move(writer: StudyWriter) -> None:
    """After a project was moved or copied, name the evaluations' folders that came along."""
    now = writer.path.parent
    before = writer.recall(Note.HOME)
    if before not in (None, now.as_posix()):
        for stored in writer.evaluations("folder is not null"):
            # It may have been written on another system.
            old = PurePosixPath(str(stored.folder).replace("\\", "/"))
            if old.is_relative_to(before) and (new := now / old.relative_to(before)).is_dir():
                writer.amend(stored._replace(folder=str(new)))
    writer.note(Note.HOME, now.as_posix())


def _source(problem: Problem, study: Path) -> dict[str, str] | None:
    """Return how the study finds its problem again, also when both are moved together."""
    if problem.built_in:
        return {"built_in": problem.folder.name}
    if problem.path is None:
        return None
    try:
        return {"path": Path(os.path.relpath(problem.path, study.resolve().parent)).as_posix()}
    except ValueError:  # on another drive
        return {"path": problem.path.as_posix()}
