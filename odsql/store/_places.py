"""Finding where a result from another history belongs among those that a study has."""

import json
import math
from collections import defaultdict
from itertools import count
from typing import Any

from odsql.problem.case import identity_of
from odsql.problem.problem import Problem
from odsql.problem.uncertainty import DRAW, SEED
from odsql.problem.values import frozen
from odsql.problem.variables import CLOSE
from odsql.store._working_copy import WorkingCopy
from odsql.store.matching import match
from odsql.store.member_order import FACT, MemberOrder, stamp_of
from odsql.store.rows import Evaluation, Note, Variant


class Places:
    """The study's results by case and replicate, as the present problem sees them."""

    def __init__(self, copy: WorkingCopy, problem: Problem) -> None:
        self._problem, self._order = problem, MemberOrder(copy.facts.get(FACT), problem)
        self._designs = {v.variant_id: frozen(json.loads(v.design)) for v in copy.rows(Variant)}
        self._drawn = problem.drawn_inputs
        self._draws = {
            self._values(draw): number
            for key, draws in copy.facts.items()
            if self._drawn and key.partition(":")[0] == Note.DRAWS
            for number, draw in enumerate(draws, start=1)
        }
        self._own: dict[object, dict[int, Evaluation]] = defaultdict(dict)
        own = copy.rows(Evaluation, "not retracted")
        for each in sorted(own, key=lambda e: (e.status == "ok", not e.outdated, e.evaluation_id)):
            self._own[self._case(each)][json.loads(each.first_inputs).get(DRAW, 1)] = each
        self._taken = {case: set(replicates) for case, replicates in self._own.items()}
        self._repeated: set[int] = set()
        """The study's replicates that an arrival has been found to be."""

    def find(self, given: Evaluation) -> tuple[Evaluation, Evaluation | None]:
        """Return a result under its replicate's number here, and the success that is there now."""
        case, inputs = self._case(given), json.loads(given.first_inputs)
        own, number = self._own[case], inputs.get(DRAW, 1)
        if self._problem.uncertainty.noise and self._drawn:
            number = self._draws.get(self._values(inputs), number)
        elif self._problem.uncertainty.noise:
            if same := self._same_replicate(given, own):
                return given, same
            number = self._free(given, number, own, self._taken.setdefault(case, set()))
        if number != inputs.pop(DRAW, 1):
            received = identity_of(inputs | ({DRAW: number} if number > 1 else {}))
            given = given._replace(first_inputs=received, inputs=received)
        rival = own.get(number)
        return given, rival if rival and rival.status == given.status == "ok" else None

    def _same_replicate(self, given: Evaluation, own: dict[int, Evaluation]) -> Evaluation | None:
        for each in own.values():
            is_free = each.evaluation_id not in self._repeated
            if is_free and agree(each, given) and len({_seed(each), _seed(given)} - {None}) < 2:
                self._repeated.add(each.evaluation_id)
                return each
        return None

    def _free(
        self, given: Evaluation, number: int, own: dict[int, Evaluation], taken: set[int]
    ) -> int:
        """Keep a replicate's number if it is free, or if that replicate has no result here yet."""
        there = own.get(number)
        if there and there.status != "ok" and there.first_inputs == given.first_inputs:  # noqa: SIM102
            if there.status == "pending" or _seed(given):
                del own[number]
                return number
        if number in taken:
            number = next(each for each in count(1) if each not in taken)
        taken.add(number)
        return number

    def _case(self, evaluation: Evaluation) -> object:
        design = self._designs[evaluation.first_variant_id]
        received = json.loads(evaluation.first_inputs)
        received.pop(DRAW, None)
        found, stamp = (
            match(self._problem, design, received, evaluation.stage, design),
            stamp_of(received),
        )
        moved = self._order.moved(stamp, outputs=True) and stamp
        variant = identity_of(design if found.mismatch else found.variant)
        return evaluation.model_version, variant, found.identity, moved

    def _values(self, draw: dict[str, Any]) -> str:
        return identity_of({name: draw[name] for name in self._drawn if name in draw})


def agree(one: Evaluation, other: Evaluation) -> bool:
    """Return whether two results have the same status, and no output in which they differ."""
    ours, theirs = json.loads(one.outputs), json.loads(other.outputs)
    return one.status == other.status and all(_is_same(ours[n], theirs.get(n)) for n in ours)


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_same, one, other))
    if isinstance(one, float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=CLOSE) or (math.isnan(one) and math.isnan(other))
    return one is None or other is None or bool(one == other)


def _seed(evaluation: Evaluation) -> int | None:
    seed: int | None = json.loads(evaluation.first_inputs).get(SEED)
    return seed
