"""Bringing the stored variants and evaluations in line with an edited problem."""

import json
from collections.abc import Iterable

from odsql.problem.case import variant_json
from odsql.problem.problem import Problem
from odsql.problem.values import Settings, frozen
from odsql.store import member_order
from odsql.store._working_copy import WorkingCopy
from odsql.store.matching import Match, Mismatch, fits, match
from odsql.store.member_order import MemberOrder, stamp_of
from odsql.store.rows import Evaluation, Variant


def rematch(copy: WorkingCopy, problem: Problem, *, same_model: bool = False) -> None:
    """Mark the variants that the problem no longer has, and give each evaluation its variant.

    With `same_model`, the user vouches that a variable never mattered where it is inactive now.
    """
    variants = copy.rows(Variant)
    designs = {variant.variant_id: frozen(json.loads(variant.design)) for variant in variants}
    ids, order = {}, MemberOrder(copy.facts.get(member_order.FACT), problem)
    for variant in variants:
        design = designs[variant.variant_id]
        obsolete = not fits(problem, design) or bool(order.moved(stamp_of(design), outputs=False))
        obsolete = obsolete or _key(design, problem.variables) in ids
        if obsolete != variant.obsolete:
            copy.put(variant._replace(obsolete=obsolete))
        if not obsolete:
            ids[_key(design, problem.variables)] = variant.variant_id
    current = copy.rows(Evaluation, "model_version = ? and not retracted", [problem.version])
    matches = []
    for stored in current:
        first, received = designs[stored.first_variant_id], json.loads(stored.first_inputs)
        vouched = None if same_model else designs[stored.variant_id]
        if moved := order.moved(stamp_of(received or first), outputs=True):
            why = Mismatch.MOVED.value.format(name=moved)
            matches.append((stored, Match({}, stored.first_inputs, Mismatch.MOVED, why)))
        else:
            matches.append((stored, match(problem, first, received, stored.stage, vouched)))
    # Of two evaluations that the edit makes alike, a success counts first, then one that had just
    # these inputs, and then the later.
    matches.sort(
        key=lambda pair: (pair[0].status != "ok", pair[1].narrowed, -pair[0].evaluation_id)
    )
    taken = set()
    for stored, found in matches:
        variant_id, outdated = stored.first_variant_id, found.explanation
        if len(found.variant) == len(problem.variables):
            key = _key(found.variant, problem.variables)
            if key not in ids:
                ids[key] = copy.next_id(Variant)
                copy.put(
                    Variant(ids[key], variant_json(found.variant | problem.stamp), stored.stage)
                )
            variant_id = ids[key]
        if not found.mismatch:
            if (variant_id, found.identity) in taken:
                outdated = Mismatch.SURPLUS.value
            taken.add((variant_id, found.identity))
        matched = stored._replace(variant_id=variant_id, inputs=found.identity, outdated=outdated)
        if matched != stored:
            copy.put(matched)


def _key(variant: Settings, names: Iterable[str]) -> tuple[object, ...]:
    return tuple(map(variant.get, names))
