"""The one way to change a study: it finds stored evaluations, and records new ones."""

import json
import time
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from odsql import sql
from odsql.problem.case import Case
from odsql.problem.definition import from_definition
from odsql.problem.problem import Problem
from odsql.problem.spec import Setting
from odsql.problem.stage import Stage
from odsql.problem.values import frozen
from odsql.store import own_names
from odsql.store._applying import as_found, match_to, refuse_other_problem, store_problem
from odsql.store._journal import Change
from odsql.store._judging import rejudged, stored_shapes
from odsql.store._lookup import CaseFinder
from odsql.store._rematch import rematch
from odsql.store._results import Results, merge
from odsql.store._storage import Storage
from odsql.store._working_copy import WorkingCopy
from odsql.store.cases import CURRENT
from odsql.store.columns import SeenTypes, StudyColumns
from odsql.store.curves import packed, references
from odsql.store.interrupts import defer_interrupts
from odsql.store.lock import BusyError
from odsql.store.presence import RUN
from odsql.store.reader import StudyReader
from odsql.store.rows import Answer, Attachment, Curve, Evaluation, Note, Run, RunStep, Variant
from odsql.store.shapes import Shapes, commonest, is_unfit
from odsql.store.views import digest, templates_digest, view_scripts


class StudyWriter:
    """Changes are kept when the command ends well, at `waiting`, and at the end of `atomic`.

    The writer holds the study's lock, except while it is `waiting`. Other commands may write then,
    and `news` rises if they have stored or forgotten a result.
    """

    def __init__(self, storage: Storage, problem: Problem | None = None) -> None:
        """Open on the stored problem, or apply `problem`."""
        copy = self._copy = storage.copy
        self._storage, self.facts, self.news = storage, copy.facts, 0
        self._activity, storage.merge = storage.presence.activity, self.merge
        self._joined_run: int | None = None
        self._digests: set[str] = set()
        """The curves that this command has stored."""
        self._earlier, self._seen = copy.facts.get("problem"), SeenTypes(copy.facts.get("seen"))
        problem = problem and as_found(copy.facts, problem)
        self.problem = problem or from_definition(copy.facts["problem"])
        if problem:
            refuse_other_problem(storage, problem)
        store_problem(copy, self.problem)
        is_edited = self._earlier is not copy.facts["problem"]
        is_new_release = copy.facts.get("views", [None])[0] != templates_digest()
        if problem or is_new_release:
            match_to(copy, self.problem, self._seen)
        self._lay_out()
        self._lookup = CaseFinder(copy, self.columns)
        self._must_judge = is_edited or is_new_release
        """Whether a change may have altered which results fit the problem."""
        self.unfit = [each for each in self.judge().values() if each.status != "ok"]
        """The stored results that turned out not to fit when the problem was applied."""

    @property
    def path(self) -> Path:
        return self._storage.path

    @property
    def earlier_problem(self) -> Problem | None:
        """The problem that the study had when this writer opened it."""
        return from_definition(self._earlier) if self._earlier else None

    def reader(self, *, all_views: bool = False) -> StudyReader:
        """Return a reader of all that was written.

        Views are slow to make, so those over all stages, such as `evaluations`, need `all_views`.
        """
        return _LiveReader(self, self._copy, all_views)

    def find(self, cases: Sequence[Case]) -> list[Evaluation | None]:
        """Return each case's evaluation: its variant's own, or another's with the same inputs."""
        return self._lookup.find(cases)

    def evaluations(self, where: str, values: Sequence[object] = ()) -> list[Evaluation]:
        """Return the evaluations that meet an SQL condition on the fields of `Evaluation`."""
        return self._copy.rows(Evaluation, where, values)

    def current(self, where: str = "true") -> list[Evaluation]:
        """Return those of them that count for the model as it is now."""
        counts = f"{CURRENT} and model_version = ? and ({where})"
        return self.evaluations(counts, [self.problem.version])

    def numbered(self, ids: Sequence[int]) -> list[Evaluation]:
        return self.evaluations("evaluation_id in (select unnest(?::bigint[]))", [ids])

    def values(self, evaluations: Sequence[Evaluation]) -> list[dict[str, Setting]]:
        """Return each evaluation's variables and inputs, with 8.0 for 8 where the problem has."""
        ids = [evaluation.variant_id for evaluation in evaluations]
        found = self._copy.rows(Variant, "variant_id in (select unnest(?::bigint[]))", [ids])
        designs = {variant.variant_id: variant.design for variant in found}
        floats = {c.name for c in self.problem.columns.values() if c.member_type == "DOUBLE"}
        rows = (json.loads(e.inputs) | json.loads(designs[e.variant_id]) for e in evaluations)
        return [
            {name: _as_float(value) if name in floats else value for name, value in row.items()}
            for row in map(frozen, rows)
        ]

    def outputs(self, stored: Evaluation, keys: Collection[str] | None = None) -> dict[str, Any]:
        """Return an evaluation's outputs, with the points of its long curves, or of some."""
        outputs = dict(json.loads(stored.outputs))
        for key, name in references(outputs).items():
            if keys is None or key in keys:
                found = self._copy.rows(Curve, "digest = ?", [name])
                outputs[key] = found[0].points if found else None
        return outputs

    def has_outputs(self, stored: Evaluation, outputs: Mapping[str, Any]) -> bool:
        return json.dumps(packed(outputs, self._curve_keys)[0]) == stored.outputs

    @contextmanager
    def atomic(self) -> Iterator[None]:
        """Make what the block writes durable as one change, which no interrupt can split."""
        with defer_interrupts:
            try:
                yield
            finally:
                self._storage.commit()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Keep what was written so far, and let other commands write during the block."""
        self._storage.pause()
        try:
            yield
        finally:
            with defer_interrupts:
                if changes := self._storage.resume():
                    self._take_in(changes)

    def set_in_flight(self, case: Case, is_in_flight: bool) -> None:
        """Let other commands know what this one is evaluating, so that they do not as well."""
        if is_in_flight:
            self._activity.in_flight[case.identity] = (case.design, time.time())
        else:
            del self._activity.in_flight[case.identity]

    def is_shared(self) -> bool:
        """Return whether another command has the study open to write."""
        return bool(self._storage.others())

    def is_in_flight_elsewhere(self, case: Case) -> bool:
        return any(case.identity in other.in_flight for other in self._storage.others())

    def set_progress(self, progress: dict[str, Any]) -> None:
        self._activity.progress = progress

    def meet(self, case: Case) -> int:
        """Return the id of the case's variant, which is stored if it is new."""
        if case.design not in self._lookup.variant_ids:
            self.find([case])
        variant_id = self._lookup.variant_ids[case.design]
        if variant_id is None:
            variant_id = self._lookup.variant_ids[case.design] = self._copy.next_id(Variant)
            self._copy.put(Variant(variant_id, case.design, case.stage))
        return variant_id

    def reuse(self, case: Case, found: Evaluation) -> Evaluation:
        """Return what `find` gave as the variant's own evaluation, storing a copy if need be."""
        if found.status == "pending" or found.variant_id == self.meet(case):
            return found
        answer = Answer(found.status, json.loads(found.outputs), found.error, 0.0)
        return self._add(case, "shared", answer, found.folder)

    def record(
        self, case: Case, origin: str, answer: Answer, folder: str | None = None, number: int = 0
    ) -> Evaluation:
        """Store a new evaluation in place of a failure, and return the one that now counts.

        If another command has stored a success meanwhile, that stands, and this goes to `history`.
        `number` is what `take_number` gave for the case, if anything.
        """
        earlier = self.find([case])[0]
        if earlier and earlier.status == "ok":
            self.amend(self._add(case, origin, answer, folder, number)._replace(retracted=True))
            return self.reuse(case, earlier)
        if earlier:
            self.retract([earlier])
        return self._add(case, origin, answer, folder, number)

    def take_number(self, case: Case, origin: str) -> int:
        """Set an id aside for an evaluation that is about to start, by a row that never counts."""
        held = self._new(case, origin, Answer("pending", {}), None, 0)._replace(retracted=True)
        self._copy.put(held)
        return held.evaluation_id

    def judge(self) -> dict[int, Evaluation]:
        """Fail the results whose lists do not fit, restore those that now do, and return both."""
        if not self._must_judge:
            return {}
        self._must_judge, version = False, self.problem.version
        groups = stored_shapes(self._copy, self._shapes, version)
        usual = commonest((group.lengths, group.votes) for group in groups)
        self.note(Note.LENGTHS, usual or None, of=version)
        given = {name for group in groups for name in group.lengths}
        for key in (key for key, name in self._shapes.keys.items() if name in given):
            self._seen.reshape(key, is_array=self._shapes.keys[key] in usual)
        if usual != self._shapes.usual or self._seen.types != self.facts["seen"]:
            self._lay_out()
        changed = rejudged(self._copy, self._shapes, groups)
        return {each.evaluation_id: self.amend(each) for each in changed}

    def assume_noise(self) -> None:
        """Go on, now and in later commands, as if the problem had `noise = true`."""
        self.note(Note.NOISE, True, of=self.problem.version)
        self.problem = self.problem.with_noise()
        store_problem(self._copy, self.problem)
        self._lay_out()

    def vouch_for_inactive(self) -> None:
        """Let results count in which a variable that is inactive now had a value."""
        if self.problem.unconditional != self.problem.variables.keys():
            rematch(self._copy, self.problem, same_model=True)
            self._lookup.forget(keys=True)

    def record_grid(self, grid: str, run: Run) -> None:
        """Store every variant of the query `grid` as a step of a run that needs no evaluator."""
        names = list(self.problem.variables)
        design = {name: sql.quote(name) for name in names}
        design |= {name: sql.literal(stamp) for name, stamp in self.problem.stamp.items()}
        script = sql.query(
            "store/record_grid",
            grid=grid,
            variables=", ".join(map(sql.quote, names)),
            same=" and ".join(
                f"odsql_grid.{q} is not distinct from odsql_stored.{q}"
                for q in map(sql.quote, names)
            ),
            unpacked=self.columns.parsed(names, "odsql_design"),
            design=", ".join(f"{sql.literal(name)}, {value}" for name, value in design.items()),
            version=sql.literal(self.problem.version),
            stage=str(run.stage),
            run=str(run.run_id),
        )
        self._copy.insert(self._copy.connection(), script)
        self._lookup.forget()

    def amend(self, evaluation: Evaluation, answer: Answer | None = None) -> Evaluation:
        """Store changed fields of an evaluation, and with `answer` a changed result."""
        if answer:
            must_fit = answer.status == "ok" or is_unfit(evaluation)
            status, outputs, error, seconds = self._result(answer, must_fit)
            at = evaluation.finished_at or (None if status == "pending" else time.time())
            evaluation = evaluation._replace(
                status=status, outputs=outputs, error=error, seconds=seconds, finished_at=at
            )
        self._copy.put(evaluation)
        self._lookup.remember(evaluation)
        return evaluation

    def replace(self, stored: Evaluation, origin: str, answer: Answer) -> Evaluation:
        """Retract an evaluation, and store another result of the same case."""
        self.retract([stored])
        number = self._copy.next_id(Evaluation)
        fresh = stored._replace(evaluation_id=number, origin=origin, finished_at=None, folder=None)
        return self.amend(fresh, answer)

    def sharing(self, evaluations: Iterable[Evaluation]) -> list[Evaluation]:
        """Return the evaluations with their copies for other variants with the same inputs."""
        version, given = self.problem.version, set(evaluations)
        inputs = [e.inputs for e in given if e.model_version == version and self.problem.inputs]
        alike = "inputs in (select unnest(?::varchar[])) and model_version = ? and not retracted"
        results = {(e.inputs, e.status, e.outputs) for e in given}
        found = self.evaluations(alike, [inputs, version])
        return sorted(given.union(e for e in found if (e.inputs, e.status, e.outputs) in results))

    def retract(self, evaluations: Iterable[Evaluation]) -> int:
        """Move the evaluations and their copies to `history`, and return how many there were."""
        self._must_judge |= bool(self._shapes.usual)
        return len([self.amend(e._replace(retracted=True)) for e in self.sharing(evaluations)])

    def merge(self, results: Results) -> int:
        """Take in results from outside the study's own history, and count those that are new."""
        changed = merge(self._copy, results, self.problem)
        gained = changed.gained
        for each in gained + changed.amended:
            self._seen.add_outputs(json.loads(each.outputs))
        if gained:
            rematch(self._copy, self.problem)
        self._lay_out()
        self._lookup.forget(keys=True)
        self.news, self._must_judge = self.news + 1, True
        self.judge()
        return sum(each.status != "pending" and not each.retracted for each in gained)

    def begin_run(self, **fields: Any) -> Run:
        """Store a run that starts now. `fields` are those of `Run` that describe it.

        An `ask` beside a run of the same stage joins that run, which stays the stage's latest.
        """
        if any(other.purpose == RUN for other in self._storage.others()):
            for live in self._copy.rows(
                Run, "stop_reason is null and stage = ?", [fields["stage"]]
            ):
                if json.loads(live.scope) != json.loads(fields["scope"]):
                    raise BusyError(f"A run of stage {live.stage} holds other values. Let it end.")
                self._joined_run = live.run_id
                return live
        run = Run(run_id=self._copy.next_id(Run), started_at=time.time(), **fields)
        with self.atomic():
            self._copy.put(run)
        return run

    def end_run(self, run: Run, stop_reason: str, seconds: float | None = None) -> None:
        """End a run, and count the nondominated among what it checked."""
        if run.run_id == self._joined_run:
            return
        with self.atomic():
            nondominated = None
            if run.stage <= len(self.problem.stages):
                stage = self.problem.stage(run.stage)
                nondominated = self.reader().count_nondominated(stage, run.run_id)
            self._copy.put(
                run._replace(stop_reason=stop_reason, seconds=seconds, nondominated=nondominated)
            )

    def add(self, row: RunStep | Attachment) -> None:
        if not (isinstance(row, RunStep) and row.run_id == self._joined_run):
            self._copy.put(row)

    def note(self, note: Note, value: object, of: object = None) -> None:
        """Keep a small JSON value. `of` names the version, stage or search that it is about."""
        self._copy.put_fact(note.key(of), value)

    def recall(self, note: Note, of: object = None) -> Any:
        return self.facts.get(note.key(of))

    def _add(
        self, case: Case, origin: str, answer: Answer, folder: str | None, number: int = 0
    ) -> Evaluation:
        return self.amend(self._new(case, origin, answer, folder, number))

    def _new(
        self, case: Case, origin: str, answer: Answer, folder: str | None, number: int
    ) -> Evaluation:
        variant_id, number = self.meet(case), number or self._copy.next_id(Evaluation)
        about = (number, variant_id, case.identity, None, variant_id, case.received)
        result = self._result(answer, must_fit=answer.status == "ok")
        at = None if answer.status == "pending" else time.time()
        return Evaluation(*about, self.problem.version, case.stage, origin, *result, folder, at)

    def _result(self, answer: Answer, must_fit: bool) -> tuple[str, str, str | None, float | None]:
        """Return an answer's fields as they are stored."""
        outputs = json.dumps(self._as_stored(answer.outputs, must_fit))
        error = answer.error and answer.error.encode(errors="replace").decode()
        return answer.status, outputs, error, answer.seconds

    def _as_stored(self, given: dict[str, Any], must_fit: bool) -> dict[str, Any]:
        """Return outputs as they are stored, and take note of their types, lengths and curves."""
        if (form := (*given, *map(type, given.values()))) in self._plain_forms:
            return given
        outputs, curves = packed(given, self._curve_keys)
        for curve in (each for each in curves if each.digest not in self._digests):
            self._copy.put(curve)
            self._digests.add(curve.digest)
        has_lists = not {list, tuple, dict}.isdisjoint(map(type, outputs.values()))
        if self._seen.add_outputs(outputs):
            self._lay_out()
            self._must_judge |= has_lists
        if self._shapes.fault(self._shapes.lengths(outputs)):
            self._must_judge |= must_fit
        elif not has_lists:
            self._plain_forms.add(form)
        return outputs

    def _take_in(self, changes: Sequence[Change]) -> None:
        """Follow the changes of other commands, which the working copy has replayed."""
        self._lookup.forget()
        self.news += any(table == "evaluations" for change in changes for table, _ in change.rows)
        usual = self.recall(Note.LENGTHS, of=self.problem.version) or {}
        if self.facts["seen"] != self._seen.types or usual != self._shapes.usual:
            self._seen = SeenTypes(self.facts["seen"])
            self._lay_out()

    def _lay_out(self) -> None:
        """Derive the columns and the views from the problem and the types seen so far."""
        self.columns = StudyColumns(self.problem, self._seen.types)
        self._shapes = Shapes(self.columns, self.recall(Note.LENGTHS, self.problem.version) or {})
        curves = (name for name in self.problem.outputs if self.columns[name].is_curve)
        self._plain_forms: set[tuple[object, ...]] = set()
        """The names and types of results without lists that are known to fit."""
        self._curve_keys = [key for name in curves for key in self.columns.outputs[name]]
        self._copy.views = view_scripts(self.columns, self._copy.taken)
        own = {*self.facts.get(own_names.FACT, ()), *own_names.catalogue_views(self.problem)}
        self._copy.put_fact(own_names.FACT, sorted(own))
        self._copy.put_fact("seen", self._seen.types)
        self._copy.put_fact("views", [templates_digest(), digest(self._copy.views)])


def _as_float(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_float, value))
    return float(value) if type(value) is int else value


class _LiveReader(StudyReader):
    """Its columns follow the writer's, which grow as the types of new outputs are learnt."""

    def __init__(self, writer: StudyWriter, copy: WorkingCopy, all_views: bool) -> None:
        parts = copy.views if all_views else ("catalogues", "base")
        super().__init__(copy.connection(*parts), writer.facts)
        self._writer, self._copy, self.problem = writer, copy, writer.problem

    def _view(self, name: str, stage: Stage) -> str:
        self._copy.connection("catalogues", "base", f"stage {stage.number}")
        return super()._view(name, stage)

    @property
    def columns(self) -> StudyColumns:
        return self._writer.columns
