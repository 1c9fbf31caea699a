"""Finding the study in a folder, and the problem file that a study came from."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from odsql import sql
from odsql.errors import InputError, OdsqlError, log
from odsql.problem.definition import definition, from_definition
from odsql.problem.problem import Problem
from odsql.problem.reader import example
from odsql.store import file
from odsql.store._applying import as_found
from odsql.store.views import digest


def studies_here() -> list[Path]:
    found = sorted(Path().glob("*.duckdb"))
    return [path for path in found if _may_be_a_study(path)] if len(found) > 1 else found


def find_study() -> Path:
    found = studies_here()
    if not found:
        raise InputError("There is no study here. `odsql run` makes one, and --db names another.")
    if len(found) > 1:
        raise InputError(
            f"There are several studies. Name one with --db: {', '.join(map(str, found))}"
        )
    return found[0]


def source_of(study: Path, facts: Mapping[str, Any]) -> Path | None:
    """Return the problem file that was last applied, if it is still there."""
    source = facts.get("source") or {}
    if "built_in" in source:
        return example(source["built_in"]) / "odsql.toml"
    path = study.resolve().parent / source.get("path", "")
    return path if path.is_file() else None


def warn_if_renamed(study: Path, problem: Problem) -> None:
    """Warn before a new study is made, if the problem's results lie beside it under an old name."""
    if study.exists() or study != problem.study_path or not problem.path or problem.built_in:
        return
    for other in sorted(study.parent.glob("*.duckdb")):
        with suppress(OdsqlError):
            facts = file.stored_facts(other)
            if facts.get("source") and source_of(other, facts) in (None, problem.path):
                log.warning(
                    'This starts a new study. To go on with %s instead, set name = "%s".',
                    *(other.name, facts["problem"]["name"]),
                )


def warn_if_edited(study: Path, facts: Mapping[str, Any], problem: Problem | None) -> None:
    path = None if problem else source_of(study, facts)
    # Reading a catalogue may give notices, which belong to the command that applies it.
    log.disabled, was_disabled = True, log.disabled
    try:
        problem = Problem.load(path) if path else problem
        edited = problem and _as_edited(definition(as_found(facts, problem))) != _as_edited(
            _as_written_now(facts["problem"])
        )
    except OdsqlError:
        edited = True
    finally:
        log.disabled = was_disabled
    if edited:
        log.warning(
            "%s has changed since it was applied to the study. `odsql update` applies it.",
            f"A catalogue or {path.name}" if path else "The problem",
        )


def _may_be_a_study(path: Path) -> bool:
    try:
        with sql.borrow() as engine, file.attached(engine, path, write=False, patience=0):
            return bool(
                engine.execute("from duckdb_schemas() where schema_name = '_odsql'").fetchall()
            )
    except OdsqlError as error:
        return not isinstance(error, InputError)


def _as_edited(data: dict[str, Any]) -> str:
    """Return a digest of a definition, without the constraint that a table evaluator implies."""
    constraints = {
        name: given
        for name, given in data.get("constraints", {}).items()
        if not (isinstance(table := given.get("table"), dict) and table["implied"])
    }
    return digest({**data, "constraints": constraints})


def _as_written_now(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a stored problem in this release's form, in which the catalogues stand apart."""
    return stored if "catalogues" in stored else definition(from_definition(stored))
