"""Results from outside a study's own history, and how they are merged into it.

They come from a damaged or orphaned journal, or from another copy of the study. Their ids may mean
something else here, so an evaluation is known by its model, its inputs and when it finished.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from odsql import sql
from odsql.errors import count, log
from odsql.problem.case import identity_of
from odsql.problem.problem import Problem
from odsql.problem.uncertainty import DRAW
from odsql.store import file
from odsql.store._journal import Change
from odsql.store._places import Places, agree
from odsql.store._working_copy import WorkingCopy, read_rows, stored_tables
from odsql.store.rows import Curve, Evaluation, Note, Variant, picks_in

ABOUT_MODELS = (Note.MODEL, Note.READINGS, Note.UNITS, Note.NOISE)
"""The facts that say what a version's results mean, and so travel with them."""
_OVERRULED = "the study had another result for these inputs"
"""Marks a result that was retracted on arrival. Nobody forgot it, so no other copy does."""


@dataclass
class Results:
    study: str | None = None
    evaluations: dict[int, Evaluation] = field(default_factory=dict)
    designs: dict[int, str] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    curves: list[Curve] = field(default_factory=list)

    @classmethod
    def of_changes(cls, changes: Iterable[Change]) -> Self:
        results = cls()
        for change in changes:
            results.study = change.study
            for table, row in change.rows:
                if table == "evaluations":
                    results.evaluations[row[0]] = Evaluation(*row)
                elif table == "variants":
                    results.designs[row[0]] = row[1]
                elif table == "curves":
                    results.curves.append(Curve(*row))
                elif table == "facts":
                    results.facts[row[0]] = json.loads(row[1])
        return results

    @classmethod
    def of_attached(cls, engine: sql.Connection) -> Self:
        facts = file.read_facts(engine)
        evaluations = {e.evaluation_id: e for e in read_rows(engine, Evaluation, "study")}
        designs = {v.variant_id: v.design for v in read_rows(engine, Variant, "study")}
        curves = read_rows(engine, Curve, "study") if "curves" in stored_tables(engine) else []
        return cls(facts["study"], evaluations, designs, facts, curves)

    def __len__(self) -> int:
        return sum(e.status != "pending" and not e.retracted for e in self.evaluations.values())


class Merged(NamedTuple):
    gained: list[Evaluation]
    """The evaluations that are new. They have yet to be matched to the problem."""
    amended: list[Evaluation]


def merge(copy: WorkingCopy, results: Results, problem: Problem) -> Merged:
    """Put what the study lacks: evaluations, outputs added later, retractions and picks."""
    variants = copy.rows(Variant)
    ids = {identity_of(json.loads(v.design)): v.variant_id for v in variants}
    # A journal holds a variant's row only where that is new.
    designs = {v.variant_id: v.design for v in variants if results.study == copy.facts.get("study")}
    designs |= results.designs
    arrivals, unnamed = [], 0
    for given in results.evaluations.values():
        if not (design := designs.get(given.first_variant_id)):
            unnamed += given.status != "pending"
            continue
        key = identity_of(json.loads(design))
        if key not in ids:
            ids[key] = copy.next_id(Variant)
            copy.put(Variant(ids[key], design, given.stage))
        arrivals.append(given._replace(variant_id=ids[key], first_variant_id=ids[key]))
    for curve in results.curves:
        copy.put(curve)
    for key, value in results.facts.items():
        if key.partition(":")[0] in ABOUT_MODELS and key not in copy.facts:
            copy.put_fact(key, value)
        elif key.partition(":")[0] == Note.DRAWS:
            # Draws that were made from another seed become further draws of this study.
            own_draws = copy.facts.get(key, [])
            drawn = set(map(identity_of, own_draws))
            copy.put_fact(key, own_draws + [d for d in value if identity_of(d) not in drawn])
    _merge_picks(
        copy, results.facts, {n: ids.get(identity_of(json.loads(d))) for n, d in designs.items()}
    )
    if unnamed:
        log.warning(
            "Left out %s, whose variants the source does not name.", count(unnamed, "result")
        )
    merged = Merged([], [])
    if new := _unknown(copy, arrivals, merged):
        _place(copy, new, Places(copy, problem), merged)
    return merged


def _unknown(copy: WorkingCopy, arrivals: list[Evaluation], merged: Merged) -> list[Evaluation]:
    """Bring the evaluations that the study has up to date, and return the others.

    Their ids are 0, or that of the row in which they were overruled before.
    """
    own, known = copy.rows(Evaluation), defaultdict(list)
    for each in own:
        if each.finished_at:
            known[_event(each)].append(each)
    cases, new, forgotten = set(map(_case, own)), [], 0
    for given in arrivals:
        alike = known[_event(given)] if given.finished_at else []
        if not alike:
            if given.finished_at or _case(given) not in cases:
                new.append(given._replace(evaluation_id=0))
            continue
        # A coarse clock gives several replicates the same time.
        same = max(alike, key=lambda e: (e.outputs == given.outputs, _case(e) == _case(given)))
        alike.remove(same)
        if same.outdated == _OVERRULED and not given.retracted:
            new.append(given._replace(evaluation_id=same.evaluation_id))
        elif given.retracted and given.outdated != _OVERRULED and not same.retracted:
            copy.put(same._replace(retracted=True))
            forgotten += 1
        else:
            _complete(copy, same, given, merged)
    if forgotten:
        log.warning("Forgot %s here too, as the source had.", count(forgotten, "result"))
    return new


def _place(copy: WorkingCopy, new: list[Evaluation], places: Places, merged: Merged) -> None:
    """Store evaluations so that none displaces a result."""
    waiting = copy.rows(Evaluation, "finished_at is null and not retracted")
    pending, conflicts = {_case(each): each.evaluation_id for each in waiting}, []
    for given in new:
        if given.finished_at and not given.retracted:
            given, rival = places.find(given)
            if rival and agree(rival, given):
                _complete(copy, rival, given, merged)
                continue
            if rival:
                conflicts.append(rival)
                given = given._replace(retracted=True, outdated=_OVERRULED)
        number = given.evaluation_id or pending.pop(_case(given), 0) or copy.next_id(Evaluation)
        merged.gained.append(given._replace(evaluation_id=number))
        copy.put(merged.gained[-1])
    if conflicts:
        log.warning(
            "The source contradicts %s, the first being evaluation %d. The stored ones still "
            "count, and the source's are in `history`. To take those instead, `odsql forget` the "
            "stored ones and recover again.",
            *(count(len(conflicts), "stored result"), conflicts[0].evaluation_id),
        )


def _merge_picks(copy: WorkingCopy, facts: dict[str, Any], own_ids: dict[int, int | None]) -> None:
    """Add the picks in `facts`, under this study's numbers. Of all picks, the latest stands."""
    for key in (key for key in facts if key.partition(":")[0] == Note.PICK):
        own = picks_in(copy.facts.get(key))
        theirs = (
            pick._replace(variant_id=own_ids.get(pick.variant_id or 0))
            for pick in picks_in(facts[key])
            if pick.variant_id is None or own_ids.get(pick.variant_id)
        )
        # Of picks without a time, which earlier formats kept, this study's own is the later.
        if new := [pick for pick in theirs if pick not in own]:
            merged = sorted([*new, *own], key=lambda pick: pick.at or 0)
            copy.put_fact(key, [pick._asdict() for pick in merged])


def _complete(copy: WorkingCopy, own: Evaluation, other: Evaluation, merged: Merged) -> None:
    """Give an evaluation what `reread` or `tell` has added to another copy of it."""
    if other.status != "ok" or other.outputs == own.outputs:
        return
    outputs = json.loads(own.outputs)
    added = {n: v for n, v in json.loads(other.outputs).items() if outputs.get(n) is None}
    fuller = own._replace(status="ok", error=None, outputs=json.dumps(outputs | added))
    if fuller != own:
        merged.amended.append(fuller)
        copy.put(fuller)


def _event(evaluation: Evaluation) -> tuple[object, ...]:
    """Return what all copies of a finished evaluation share. A replicate's number may differ."""
    inputs = identity_of(json.loads(evaluation.first_inputs) | {DRAW: 1})
    return evaluation.model_version, inputs, evaluation.first_variant_id, evaluation.finished_at


def _case(evaluation: Evaluation) -> tuple[str, str, int]:
    return evaluation.model_version, evaluation.first_inputs, evaluation.first_variant_id
