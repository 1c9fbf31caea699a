"""The one writer of a study: it looks variants up, and stores what is learnt of them."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from odsql import sql
from odsql.errors import InputError, log
from odsql.problem.problem import Problem, definition, from_definition
from odsql.problem.spec import Value
from odsql.problem.variables import sql_type
from odsql.store import file, identity
from odsql.store.columns import StudyColumns
from odsql.store.interrupts import catching_interrupts, held
from odsql.store.lock import locked
from odsql.store.rows import Evaluation, Run, Variant
from odsql.store.views import digest, templates_digest, view_scripts
from odsql.store.working_copy import WorkingCopy

Design = tuple[Value, ...]
"""A value for each variable, in the problem's order."""

_SURPLUS = "another evaluation has the same inputs"


class Case(NamedTuple):
    """A variant under a stage's parameters: what an evaluation is looked up by."""

    design: Design
    inputs: Mapping[str, Value | None]
    identity: str
    stage: int


class Ledger:
    def __init__(self, copy: WorkingCopy, problem: Problem | None = None) -> None:
        """Open on the stored problem, or apply `problem`. Nothing is written before a commit."""
        self.copy = copy
        stored = copy.facts.get("problem")
        if problem and stored and stored["name"] != problem.name:
            raise InputError(
                f"'{copy.path}' is the study of '{stored['name']}', not of '{problem.name}'. "
                "Name another study with --db, or give the problem its earlier name."
            )
        self.problem = problem or from_definition(copy.facts["problem"])
        self._seen = deepcopy(copy.facts.get("seen", {"inputs": {}, "outputs": {}}))
        self._last_ids: dict[str, int] = {}
        if problem:
            self._apply(problem)
        self._lay_out()

    def case(self, values: Mapping[str, Value], stage: int) -> Case:
        """The case of `values`, which give every variable and parameter."""
        inputs = identity.inputs_of(self.problem, values)
        design = tuple(values[name] for name in self.problem.variables)
        return Case(design, inputs, identity.identity(inputs), stage)

    def meet(self, design: Design, stage: int) -> int:
        """The variant's id. It is stored if it is new."""
        if design not in self._variants:
            self._variants[design] = self.next_id("variant")
            text = json.dumps(dict(zip(self.problem.variables, design, strict=True)))
            self.copy.put(Variant(self._variants[design], text, stage))
        return self._variants[design]

    def look_up(self, case: Case) -> Evaluation | None:
        """The stored evaluation: the variant's own, or a copy of one with the same inputs."""
        alike = self._evaluations.get(case.identity)
        if not alike:
            return None
        if own := alike.get(self._variants.get(case.design, 0)):
            return own
        if not self.problem.spec.evaluator:
            return None
        other = next(iter(alike.values()))
        if other.status == "pending":
            return other
        outputs = json.loads(other.outputs)
        return self.store(case, "shared", other.status, outputs, other.error, 0.0, other.folder)

    def store(
        self,
        case: Case,
        origin: str,
        status: str,
        outputs: Mapping[str, Value | None],
        error: str | None = None,
        seconds: float | None = None,
        folder: str | None = None,
    ) -> Evaluation:
        variant_id = self.meet(case.design, case.stage)
        evaluation = Evaluation(
            evaluation_id=self.next_id("evaluation"),
            variant_id=variant_id,
            inputs=case.identity,
            outdated=None,
            first_variant_id=variant_id,
            first_inputs=case.identity,
            model_version=self.problem.version,
            stage=case.stage,
            origin=origin,
            folder=folder,
        )
        return self.complete(evaluation, status, outputs, error, seconds)

    def complete(
        self,
        evaluation: Evaluation,
        status: str,
        outputs: Mapping[str, Value | None],
        error: str | None,
        seconds: float | None,
    ) -> Evaluation:
        """Give an evaluation its result."""
        if self._see("outputs", outputs):
            self._lay_out()
        finished = evaluation.finished_at or (None if status == "pending" else time.time())
        evaluation = evaluation._replace(
            status=status,
            outputs=json.dumps(outputs),
            error=error and error.encode(errors="replace").decode(),
            seconds=seconds,
            finished_at=finished,
        )
        if self._is_usable(evaluation):
            self._evaluations.setdefault(evaluation.inputs, {})[_key(evaluation)] = evaluation
        self.copy.put(evaluation)
        return evaluation

    def sharing(self, evaluation: Evaluation) -> list[Evaluation]:
        """The evaluation, and its copies for other variants with the same inputs."""
        if self.problem.spec.evaluator and self._is_usable(evaluation):
            return list(self._evaluations.get(evaluation.inputs, {}).values())
        return [evaluation]

    def retract(self, evaluation: Evaluation) -> None:
        for each in self.sharing(evaluation):
            if self._is_usable(each):
                self._evaluations.get(each.inputs, {}).pop(_key(each), None)
            self.copy.put(each._replace(retracted=True))

    def next_id(self, kind: str) -> int:
        """A new id for a 'variant', an 'evaluation' or a 'run'."""
        if kind not in self._last_ids:
            self._last_ids[kind] = self.copy.last_id(kind)
        self._last_ids[kind] += 1
        return self._last_ids[kind]

    def insert(self, script: str) -> None:
        """As `WorkingCopy.insert`, after which the look-ups are read anew."""
        self.copy.insert(script)
        self._last_ids.clear()
        self._drop_look_ups()

    def finish(self, run: Run, stop_reason: str, seconds: float | None = None) -> None:
        """End a run, and count the nondominated among what it checked."""
        nondominated = None
        if run.stage <= len(self.problem.stages):
            criteria = ", ".join(self.columns.criteria(self.problem.stage(run.stage)))
            query = sql.query("run_nondominated", stage=str(run.stage), criteria=criteria)
            nondominated = self.copy.execute(query, {"run": run.run_id}, f"stage {run.stage}")[0][0]
        self.copy.put(
            run._replace(stop_reason=stop_reason, seconds=seconds, nondominated=nondominated)
        )

    @cached_property
    def _variants(self) -> dict[Design, int]:
        names = list(self.problem.variables)
        return {
            tuple(map(json.loads(variant.design).get, names)): variant.variant_id
            for variant in self.copy.rows(Variant, "not obsolete")
        }

    @cached_property
    def _evaluations(self) -> dict[str, dict[int, Evaluation]]:
        """The usable evaluations, by their inputs and then their variant."""
        found: dict[str, dict[int, Evaluation]] = {}
        for evaluation in filter(self._is_usable, self._of_this_version()):
            found.setdefault(evaluation.inputs, {})[_key(evaluation)] = evaluation
        return found

    def _drop_look_ups(self) -> None:
        for name in ("_variants", "_evaluations"):
            self.__dict__.pop(name, None)

    def _of_this_version(self) -> list[Evaluation]:
        return self.copy.rows(
            Evaluation, "model_version = ? and not retracted", [self.problem.version]
        )

    def _is_usable(self, evaluation: Evaluation) -> bool:
        """One that no longer matches its variant still answers for another with its inputs."""
        answers = evaluation.outdated != _SURPLUS and evaluation.status != "pending"
        current = evaluation.model_version == self.problem.version
        return current and (answers or not evaluation.outdated)

    def _see(self, side: str, values: Mapping[str, Any]) -> bool:
        """Note the types of these values, and say whether one is new."""
        seen, new = self._seen[side], False
        for name, value in values.items():
            types = seen.get(name, [])
            if name not in seen or (value is not None and sql_type(value) not in types):
                seen[name], new = types if value is None else [*types, sql_type(value)], True
        return new

    def _lay_out(self) -> None:
        self.columns = StudyColumns(self.problem, self._seen)
        self.copy.views = view_scripts(self.columns)
        self.copy.put_fact("seen", self._seen)
        self.copy.put_fact("views", [templates_digest(), digest(self.copy.views)])

    def _apply(self, problem: Problem) -> None:
        self.copy.put_fact("problem", definition(problem))
        for name in (*problem.variables, *problem.spec.parameters):
            if problem.columns[name.lower()].type == "DOUBLE":
                self._see("inputs", {name: 0.5})
        signature = digest(identity.signature(problem))
        if self.copy.facts.get("matched") != signature:
            self.copy.put_fact("matched", signature)
            self._match_anew()

    def _match_anew(self) -> None:
        designs = {}
        for variant in self.copy.rows(Variant):
            designs[variant.variant_id] = json.loads(variant.design)
            obsolete = not identity.fits(self.problem, designs[variant.variant_id])
            if obsolete != variant.obsolete:
                self.copy.put(variant._replace(obsolete=obsolete))
        taken = set()
        # Of two evaluations that the edit makes alike, a success counts first, and then the later.
        for stored in sorted(self._of_this_version(), key=lambda e: (e.status != "ok", -e[0])):
            matched = self._matched(stored, designs[stored.first_variant_id])
            if not matched.outdated and (matched.variant_id, matched.inputs) in taken:
                matched = matched._replace(outdated=_SURPLUS)
            elif not matched.outdated:
                taken.add((matched.variant_id, matched.inputs))
            if matched != stored:
                self.copy.put(matched)

    def _matched(self, stored: Evaluation, design: identity.Values) -> Evaluation:
        match = identity.match(self.problem, design, json.loads(stored.first_inputs))
        variant_id = stored.first_variant_id
        if len(match.design) == len(self.problem.variables):
            variant_id = self.meet(tuple(match.design.values()), stored.stage)
        return stored._replace(variant_id=variant_id, inputs=match.inputs, outdated=match.outdated)


def _key(evaluation: Evaluation) -> int:
    """Its variant's id, or if it is outdated a number that no variant has."""
    return -evaluation.evaluation_id if evaluation.outdated else evaluation.variant_id


@contextmanager
def writing(
    path: Path, problem: Problem | None, purpose: str, patience: float = 60.0
) -> Iterator[Ledger]:
    """Lock and open a study, which is made at the first commit if `problem` is given."""
    if (path.exists() or not problem) and not file.beside(path, "lock").exists():
        with sql.connect() as engine, file.attached(engine, path, write=False):
            file.stored_format(engine, path)  # so that no lock is left beside what is no study
    with catching_interrupts(), locked(path, purpose, patience), file.engine_for(path) as engine:
        copy = WorkingCopy(path, engine)
        try:
            if path.exists() or not problem:
                _recover(copy, engine, min(patience, file.PATIENCE))
            elif copy.journal.read():
                log.warning("A deleted study's journal is now '%s'.", copy.journal.set_aside())
            yield Ledger(copy, problem)
            copy.commit()
        finally:
            with held:
                copy.close(min(patience, file.PATIENCE / 2))


def _recover(copy: WorkingCopy, engine: sql.Connection, patience: float) -> None:
    """Load the study with what an earlier command left in its journal, and end a killed run."""
    with file.attached(engine, copy.path, write=False, patience=patience):
        applied = file.stored_format(engine, copy.path)
    if applied < len(file.migrations()):
        file.upgrade(engine, copy.path, applied)
    with file.attached(engine, copy.path, write=False, patience=patience):
        if not copy.load(copy.journal.read()):
            log.warning(
                "The journal does not continue this study, and is kept as '%s'.",
                copy.journal.set_aside(),
            )
    if killed := copy.rows(Run, "stop_reason is null"):
        ledger = Ledger(copy)
        for run in killed:
            ledger.finish(run, "interrupted")
        copy.commit()
