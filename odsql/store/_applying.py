"""Storing a problem in its study, and bringing what is stored in line with it."""

from collections.abc import Mapping
from typing import Any

from odsql import sql
from odsql.errors import InputError
from odsql.problem.definition import definition, fingerprint, from_definition
from odsql.problem.problem import Problem
from odsql.store import member_order
from odsql.store._rematch import rematch
from odsql.store._storage import Storage
from odsql.store._working_copy import WorkingCopy
from odsql.store.columns import SeenTypes
from odsql.store.lock import BusyError
from odsql.store.matching import signature
from odsql.store.rows import Note, Run
from odsql.store.views import digest


def as_found(facts: Mapping[str, Any], problem: Problem) -> Problem:
    """Return the problem with the noise that its study has found, unless it says otherwise."""
    is_noisy = facts.get(Note.NOISE.key(problem.version)) and problem.spec.evaluator
    return problem.with_noise() if is_noisy and problem.spec.uncertainty.noise is None else problem


def refuse_other_problem(storage: Storage, problem: Problem) -> None:
    """Refuse another study's problem, and an edit of one that other commands are working on."""
    stored = storage.copy.facts.get("problem")
    if stored and stored["name"] != problem.name:
        raise InputError(
            f"'{storage.path}' is the study of '{stored['name']}', not of '{problem.name}'. "
            "Name another study with --db, or give the problem its earlier name."
        )
    if (others := storage.others()) and _differs(stored, problem):
        raise BusyError(
            f"The problem differs from the one that {others[0]} is using. Let that end or "
            "stop it, or undo the edit. `tell`, `forget` and `choose --pick` work meanwhile."
        )


def store_problem(copy: WorkingCopy, problem: Problem) -> None:
    """Store the problem, and as 'edited' the last run before an edit that matters."""
    stored = copy.facts.get("problem")
    if stored and "edited" not in copy.facts:
        [(last_run,)] = copy.connection().execute(sql.query("store/last_edit")).fetchall()
        copy.put_fact("edited", last_run)
    if _differs(stored, problem):
        if not stored or _meaning(from_definition(stored)) != _meaning(problem):
            copy.put_fact("edited", copy.last_id(Run))
        copy.put_fact("problem", definition(problem))


def match_to(copy: WorkingCopy, problem: Problem, seen: SeenTypes) -> None:
    """Match the stored evaluations to the problem, unless that was done for its inputs already."""
    given = map(problem.column, (*problem.variables, *problem.parameters))
    seen.add("inputs", [{column.name: 0.5 for column in given if column.member_type == "DOUBLE"}])
    matched = digest(signature(problem))
    if copy.facts.get("matched") != matched:
        copy.put_fact("matched", matched)
        fact = member_order.followed(copy.facts.get(member_order.FACT), problem)
        copy.put_fact(member_order.FACT, fact)
        order = member_order.MemberOrder(fact, problem)
        seen.types["moved"] = {
            "variables": order.moved_stamps(outputs=False),
            "outputs": order.moved_stamps(outputs=True),
        }
        rematch(copy, problem)


def _differs(stored: Any, problem: Problem) -> bool:
    """A NaN in a catalogue is unequal to itself, so unequal data are compared again as text."""
    return bool(stored != definition(problem)) and digest(stored) != digest(definition(problem))


def _meaning(problem: Problem) -> object:
    """Return all of a problem that decides its stages' choices, and none of its labels."""
    return [fingerprint(problem, stage) for stage in problem.stages], problem.spec.preference
