"""The public face of a study. Each method is a command, and delegates to the layers below."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from odsql.decision.advice import advise, time_left
from odsql.decision.choice import Choice
from odsql.decision.comparison import compare_runs
from odsql.decision.from_study import conclude, study_choice, study_front
from odsql.decision.fronts import Filters
from odsql.decision.scope import Scope
from odsql.decision.summary import Summary, summarise
from odsql.decision.why import Fate, explain
from odsql.errors import InputError
from odsql.exchange import ask as asking
from odsql.exchange import tell as telling
from odsql.exchange.details import details, write_details
from odsql.exchange.evaluate import evaluate, named_variants
from odsql.exchange.forget import forget
from odsql.exchange.ledger import Told
from odsql.exchange.pick import pick as record_pick
from odsql.exchange.recover import recover
from odsql.exchange.reread import reread
from odsql.problem.definition import from_definition
from odsql.problem.problem import Problem
from odsql.problem.values import with_lists
from odsql.run.check import check
from odsql.run.dispatch import Limits, dispatcher_for
from odsql.run.first_results import missing_outputs
from odsql.run.preflight import accept
from odsql.run.result import Progress, StageResult
from odsql.run.runner import Runner
from odsql.store import user_sql
from odsql.store.copying import copy_study
from odsql.store.file import stored_facts
from odsql.store.finding import find_study, source_of, warn_if_edited, warn_if_renamed
from odsql.store.naming import Named
from odsql.store.opening import open_reader, open_writer
from odsql.store.presence import EVALUATE, RUN, activities
from odsql.store.reader import StudyReader
from odsql.store.status import status
from odsql.store.writer import StudyWriter
from odsql.tables import ReadOptions, Table

if TYPE_CHECKING:
    from odsql.reports.live.server import Watch

Values = Mapping[str, Any]


class Study:
    """A study file. It is held only while a method runs, and made when something is first stored.

    `path` defaults to the problem's own study, or without one to the current folder's. Reading
    needs no problem; running takes the problem file that the study last used, if none is given.
    """

    def __init__(
        self, path: str | Path | None = None, problem: Problem | str | Path | None = None
    ) -> None:
        self.problem = Problem.load(problem) if isinstance(problem, str | Path) else problem
        self.path = Path(path or (self.problem.study_path if self.problem else find_study()))
        self.path = self.path.expanduser().resolve()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Every method has saved its work already."""

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"

    @property
    def parameters(self) -> dict[str, Any]:
        """The problem's parameters, at the values that they have unless a stage overrides them."""
        if self.problem:
            return with_lists(self.problem.parameters)
        return with_lists(from_definition(stored_facts(self.path)["problem"]).parameters)

    def run(self, **options: Any) -> StageResult:
        """Run every stage, with the keywords of `stage`, and give the last one's result."""
        return self.stage(None, **options)

    def stage(
        self,
        number: int | None,
        *,
        start: Named | None = None,
        more: int | None = None,
        time_limit: float | None = None,
        workers: int = 1,
        scheduler: str | None = None,
        executor: Executor | None = None,
        retry_failed: bool = False,
        same_model: bool = False,
        progress: Callable[[Progress], None] | None = None,
        **search: Any,
    ) -> StageResult:
        """Run a stage, after any earlier one that has no current result.

        `search` overrides keys of the problem's [search], such as `method` and `budget`. `start`
        is a design's number or some values. `more` and `time_limit` (in seconds) limit this call's
        new evaluations. `progress` is called with the counts so far.
        """
        limits = Limits(more, time_limit, retry_failed)
        with (
            self._applying(RUN, same_model, remote=bool(scheduler or executor)) as writer,
            dispatcher_for(writer, limits, "run", workers, scheduler, executor) as dispatcher,
        ):
            runner = Runner(dispatcher, search, start or {}, same_model, progress)
            return runner.run_all() if number is None else runner.run_stage(number)

    def check(self) -> Table:
        """Validate the problem, and count its variants. Nothing is stored."""
        return check(self._current_problem())

    def update(
        self, *, same_model: bool = False, convert: Mapping[str, float] | None = None
    ) -> None:
        """Apply the problem to the study, without evaluating.

        `convert` gives a factor for the stored values of each output whose unit has changed.
        """
        with self._applying("update", same_model, convert=convert) as writer:
            if not same_model and (fault := missing_outputs(writer, writer.problem.stages)):
                raise fault

    def evaluate(
        self,
        values: Any,
        *,
        stage: int | None = None,
        set: Values | None = None,
        draws: int | None = None,
        workers: int = 1,
        scheduler: str | None = None,
        executor: Executor | None = None,
        retry_failed: bool = False,
        same_model: bool = False,
        **read: Any,
    ) -> Table:
        """Return the rows of `evaluations` for a design's number, values, a list, or a table.

        `stage` supplies the values left out, and if it is given, its parameters replace a table's.
        By default it is the row's or the design's own, or else the first. `set` gives values for
        every variant. With noise or uncertain parameters each gets so many `draws`, by default
        those that a design needs.
        """
        variants = named_variants(self._current_problem(), values, stage, set, ReadOptions.of(read))
        limits = Limits(retry_failed=retry_failed)
        with (
            self._applying(EVALUATE, same_model, remote=bool(scheduler or executor)) as writer,
            dispatcher_for(writer, limits, "evaluate", workers, scheduler, executor) as dispatcher,
        ):
            return evaluate(dispatcher, variants, draws)

    def ask(
        self,
        n: int = 1,
        *,
        stage: int | None = None,
        pending: bool = False,
        folders: str | Path | None = None,
        retry_failed: bool = False,
        same_model: bool = False,
        **search: Any,
    ) -> Table:
        """Return up to `n` new variants to evaluate elsewhere, or the `pending` ones.

        `search` takes `start` and the keys of [search]. Each variant's input files go into
        `folders`, if given.
        """
        with self._applying("ask", same_model, remote=True) as writer:
            if pending:
                asked = asking.pending(writer)
            else:
                asked = asking.ask(writer, n, stage, search, retry_failed)
            return asking.hand_out(writer, asked, Path(folders) if folders else None)

    def tell(
        self,
        table: Any,
        *,
        stage: int | None = None,
        set: Values | None = None,
        replace: bool = False,
        **read: Any,
    ) -> Told:
        """Store results by `evaluation_id`, else by values: a path, data frame or list of dicts."""
        opened = self._changing("tell") if self.path.exists() else self._applying("tell", False)
        with opened as writer:
            return telling.tell(writer, table, ReadOptions.of(read), "tell", stage, set, replace)

    def import_(
        self,
        table: Any,
        *,
        stage: int | None = None,
        set: Values | None = None,
        replace: bool = False,
        same_model: bool = False,
        nearest: bool = False,
        **read: Any,
    ) -> Told:
        """Store earlier results by their values. `stage` or `set` supplies missing inputs.

        With `nearest`, a number between two steps of a range counts for the nearer one.
        """
        with self._applying("import", same_model, remote=True) as writer:
            options = ReadOptions.of(read)
            return telling.tell(writer, table, options, "import", stage, set, replace, nearest)

    def forget(self, where: str) -> int:
        """Retract the `evaluations` that meet an SQL condition, and count them."""
        with self._changing("forget") as writer:
            return forget(writer, where)

    def reread(self, *, same_model: bool = False) -> int:
        """Take newly declared outputs from the kept folders, and count what changed."""
        with self._applying("reread", same_model, remote=True) as writer:
            return reread(writer)

    def recover(self, source: str | Path, *, same_model: bool = False) -> int:
        """Add the results of a journal or of another study, and count those that were new."""
        path = Path(source).expanduser()
        opened = (
            self._changing("recover") if self.path.exists() else self._applying("recover", False)
        )
        with opened as writer:
            return recover(writer, path, same_model)

    def details(
        self,
        values: Named | None = None,
        *,
        stage: int | None = None,
        output: str | Path | None = None,
        same_model: bool = False,
    ) -> dict[str, Table | bytes]:
        """Return the evaluator's tables and pictures of a variant, by default the preferred one.

        They are made once, and kept in the study. With `output`, they are written to that folder.
        """
        with self._applying("details", same_model) as writer:
            parts = details(writer, values or {}, stage)
        if output:
            write_details(parts, Path(output))
        return parts

    def front(
        self,
        *,
        stage: int | None = None,
        objectives: str | Sequence[str] | None = None,
        by: str | Sequence[str] = (),
        where: str | None = None,
        ranks: int | None = None,
        thresholds: Mapping[str, float] | None = None,
        representatives: int | None = None,
        satisfactory: Mapping[str, float] | None = None,
        trade_offs: Mapping[str, float] | None = None,
        threshold: Mapping[str, float] | None = None,
        trade_off: Mapping[str, float] | None = None,
    ) -> Table:
        """Return a stage's front, by default the last that ran, filtered as by `odsql.pareto`."""
        filters = Filters(
            where=where,
            by=by,
            ranks=ranks,
            thresholds=thresholds or threshold,
            representatives=representatives,
            satisfactory=satisfactory,
            trade_offs=trade_offs or trade_off,
        )
        with self._reading() as study:
            return study_front(study, stage, objectives, filters)

    def choose(
        self,
        *,
        stage: int | None = None,
        weights: Mapping[str, float] | None = None,
        scale: str | None = None,
        rule: str = "sum",
        where: str | None = None,
        pick: Values | int | str | None = None,
        note: str | None = None,
        unpick: bool = False,
        weight: Mapping[str, float] | None = None,
    ) -> Choice:
        """Return the front with its `score`, best first.

        `pick` records a design, by its number or its values, as the stage's preferred one, and
        `note` says why. `unpick` takes that back.
        """
        if pick and unpick:
            raise InputError("Give pick or unpick, not both.")
        if note is not None and not pick:
            raise InputError("A note says why a design was picked. Give the pick too.")
        weights = weights or weight
        with self._reading() as study:
            scope = Scope(study, study.stage(stage))
            chosen = study_choice(scope, weights=weights, scale=scale, rule=rule, where=where)
            if pick is None and not unpick:
                return conclude(scope, chosen, where)
        # The scores come first, so that a command which is refused has stored nothing.
        with open_writer(self.path, None, "choose") as writer:
            record_pick(writer, {} if pick is None else pick, stage, note)
        with open_reader(self.path) as study:
            return conclude(Scope(study, study.stage(stage)), chosen, where)

    def summary(self, *, stage: int | None = None) -> Summary:
        """Return the front's characteristic points, its completeness and its constraints."""
        with self._reading() as study:
            summary = summarise(study, stage)
        if seconds := time_left(summary.stage, activities(self.path)):
            return replace(summary, advice=replace(summary.advice, seconds_left=seconds))
        return summary

    def why(
        self,
        values: Values | int | str,
        *,
        from_: int | str | None = None,
        stage: int | None = None,
    ) -> Fate:
        """Return one variant's fate, with a prediction if it was not evaluated.

        `from_` is a number, 'preferred' or 'baseline': the design that gives the values left out.
        """
        from odsql.predictions.predict import with_prediction

        with self._reading() as study:
            return with_prediction(study, explain(study, values, stage, from_))

    def predict(
        self,
        values: Any = None,
        *,
        from_: int | str | None = None,
        stage: int | None = None,
        **read: Any,
    ) -> Table:
        """Predict one variant, or each row of a table, with 90% intervals. Nothing is stored.

        `from_` is a number, 'preferred' or 'baseline': the design that gives the values left out.
        """
        from odsql.predictions.predict import predict

        with self._reading() as study:
            given = {} if values is None else values
            return predict(study, given, stage, from_, ReadOptions.of(read))

    def sensitivity(self, outputs: str | Sequence[str] = (), *, stage: int | None = None) -> Table:
        """Return each variable's share of the variance of `outputs`, by default of all."""
        from odsql.predictions.sensitivity import sensitivity

        with self._reading() as study:
            return sensitivity(study, stage, [outputs] if isinstance(outputs, str) else outputs)

    def compare(self, *, stage: int | None = None) -> Table:
        """Return what each run checked, and how much of the front it found."""
        with self._reading() as study:
            return compare_runs(study, stage)

    def report(self, output: str | Path, *, stage: int | None = None) -> Path:
        """Write one offline HTML page on every stage that has run, or only on `stage`."""
        from odsql.reports.from_study import study_report

        return study_report(self._reading(), output, stage)

    def plot(self, output: str | Path, *, stage: int | None = None, **figure: Any) -> Path:
        """Write one of a stage's charts as PNG, SVG or PDF. `odsql.plot` lists the keywords."""
        from odsql.reports.from_study import study_plot

        return study_plot(self._reading(), output, stage, figure)

    def watch(self, *, stage: int | None = None, port: int = 0) -> "Watch":
        """Serve the report live on 127.0.0.1, in the background, until the result is closed.

        Its `url` is the page's address. With `port` 0, any free one is taken.
        """
        from odsql.reports.live.server import Watch

        return Watch(self.path, stage=stage, port=port)

    def status(self) -> Table:
        """Return each run's counts, the time that it spent and saved, and why it stopped."""
        with self._reading() as study:
            runs = status(study)
            advise(study, activities(self.path))
            return runs

    def sql(self, query: str, parameters: Any = None, *, write: bool = False, **read: Any) -> Table:
        """Return a query's rows. With `write`, it may make and change the user's own tables."""
        run = user_sql.write if write else user_sql.read
        return run(self.path, query, parameters, ReadOptions.of(read), self.problem)

    def export(
        self,
        query: str | None = None,
        output: str | Path | None = None,
        *,
        study: str | Path | None = None,
    ) -> None:
        """Write a view or a query to `output`, or a consistent copy of the study to `study`."""
        if study and not (query or output):
            copy_study(self.path, Path(study))
        elif query and output and not study:
            user_sql.export(self.path, query, Path(output), self.problem)
        else:
            raise InputError("Give a view or query and -o FILE, or else --study FILE.")

    @contextmanager
    def _reading(self) -> Iterator[StudyReader]:
        with open_reader(self.path) as study:
            warn_if_edited(self.path, study.facts, self.problem)
            yield study

    @contextmanager
    def _changing(self, purpose: str) -> Iterator[StudyWriter]:
        """Write under the problem as it was last applied."""
        with open_writer(self.path, None, purpose) as writer:
            warn_if_edited(self.path, writer.facts, self.problem)
            yield writer

    @contextmanager
    def _applying(
        self, purpose: str, same_model: bool, *, remote: bool = False, convert: Values | None = None
    ) -> Iterator[StudyWriter]:
        """Write under the problem as it is now."""
        problem = self._current_problem()
        warn_if_renamed(self.path, problem)
        with open_writer(self.path, problem, purpose) as writer:
            accept(writer, purpose, same_model=same_model, remote=remote, convert=convert)
            yield writer

    def _current_problem(self) -> Problem:
        if self.problem:
            return self.problem
        source = source_of(self.path, stored_facts(self.path))
        if not source:
            raise InputError(f"This needs the problem of '{self.path.name}'. Name its file.")
        return Problem.load(source)
