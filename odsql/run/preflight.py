"""What is checked before anything is spent: that stored results still belong to the model."""

import os
from pathlib import Path, PurePosixPath

from odsql import evaluators
from odsql.errors import InputError, count, log
from odsql.evaluators import Model
from odsql.problem.problem import Problem
from odsql.sql import query
from odsql.store.ledger import Ledger
from odsql.store.lock import RUN
from odsql.store.rows import Evaluation
from odsql.store.views import digest


def model_for(problem: Problem, study: Path) -> Model:
    if not problem.spec.evaluator:
        raise InputError(f"'{problem.name}' has no [evaluator]: its formulas are enough.")
    return Model(
        spec=problem.spec.evaluator,
        outputs=problem.spec.outputs or {},
        inputs=problem.inputs,
        keys={name: str(catalogue.key) for name, catalogue in problem.catalogues.items()},
        here=problem.folder,
        folders=study.resolve().with_suffix(".runs"),
    )


def model_of(ledger: Ledger) -> Model:
    return model_for(ledger.problem, ledger.copy.path)


def accept(ledger: Ledger, purpose: str, *, same_model: bool, remote: bool) -> None:
    """Check the problem that the ledger applied, and say which stored results it leaves behind.

    That is said once, and again by each command whose `purpose` is to spend evaluations.
    """
    problem = ledger.problem
    if problem.spec.evaluator:
        evaluators.check_model(model_of(ledger), remote=remote)
        _guard_version(ledger, same_model)
        _guard_readings(ledger, same_model or purpose == "reread")
    _follow_move(ledger)
    ledger.copy.put_fact("source", _source(problem, ledger.copy.path))
    unmatched = ledger.copy.execute(query("unmatched"), {"version": problem.version})
    said = ledger.copy.facts.get("unmatched") == digest(unmatched)
    ledger.copy.put_fact("unmatched", digest(unmatched))
    for number, why in () if said and purpose not in (RUN, "ask") else unmatched:
        log.warning(
            "%s no longer %s: %s.%s",
            *(count(number, "stored evaluation"), "matches" if number == 1 else "match"),
            *(why, _advice(why)),
        )


def _guard_version(ledger: Ledger, same_model: bool) -> None:
    version = ledger.problem.version
    now = evaluators.model_digest(model_of(ledger))
    before = ledger.copy.facts.get(f"model:{version}", now)
    changed = sorted(part for part in {*now, *before} if now.get(part) != before.get(part))
    if changed and not same_model:
        stored = dict(ledger.copy.execute(query("statuses"), {"version": version}))
        if stored:
            failures = " (with --retry-failed, to try the failures again)" * (set(stored) != {"ok"})
            raise InputError(
                f"The model has changed ({', '.join(changed)}), but its version is still "
                f'"{version}". If its results change, raise `version` under [evaluator]: the '
                f"study keeps the old ones in `history`. If not, pass --same-model{failures}."
            )
    ledger.copy.put_fact(f"model:{version}", now)


def _guard_readings(ledger: Ledger, accepted: bool) -> None:
    """An output that is now read in another way must not mix with the stored values."""
    problem, key = ledger.problem, f"readings:{ledger.problem.version}"
    if not has_folders(problem):
        return
    now = {name: [o.file, o.pattern, o.take] for name, o in (problem.spec.outputs or {}).items()}
    before = ledger.copy.facts.get(key, {})
    changed = [name for name, reading in now.items() if before.get(name, reading) != reading]
    if changed and not accepted:
        stored = ledger.copy.execute(query("output_names"), {"version": problem.version})
        if read := [name for name in changed if (name,) in stored]:
            raise InputError(
                f"[outputs] now reads {', '.join(read)} in another way. `odsql reread` applies "
                "that to what is stored. If the values stay the same, pass --same-model."
            )
    ledger.copy.put_fact(key, before | now)


def has_folders(problem: Problem) -> bool:
    """Whether its outputs come from files that `reread` can read again."""
    evaluator = problem.spec.evaluator
    return bool(evaluator and (evaluator.command or evaluator.commands))


def _advice(why: str) -> str:
    if why.endswith(("an input", "new input")):
        return " Under [evaluator], `assume` says what it was, and `inputs` names what matters."
    if why.endswith("catalogue"):
        return " If the model does not read it, name those that it does in [evaluator] `inputs`."
    return ""


def _follow_move(ledger: Ledger) -> None:
    """After a project was moved or copied, name the evaluations' folders that came along."""
    now = ledger.copy.path.parent
    before = ledger.copy.facts.get("home")
    if before not in (None, now.as_posix()):
        for stored in ledger.copy.rows(Evaluation, "folder is not null"):
            # It may have been written on another system.
            old = PurePosixPath(str(stored.folder).replace("\\", "/"))
            if old.is_relative_to(before) and (new := now / old.relative_to(before)).is_dir():
                ledger.copy.put(stored._replace(folder=str(new)))
    ledger.copy.put_fact("home", now.as_posix())


def _source(problem: Problem, study: Path) -> dict[str, str] | None:
    """How the study finds its problem again, also when both are moved together."""
    if problem.built_in:
        return {"built_in": problem.folder.name}
    if problem.path is None:
        return None
    try:
        return {"path": Path(os.path.relpath(problem.path, study.resolve().parent)).as_posix()}
    except ValueError:  # on another drive
        return {"path": problem.path.as_posix()}
