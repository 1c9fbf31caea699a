"""Gathering a report's contents from a study."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

from odsql.decision.completeness import completeness, why_empty
from odsql.decision.constraints import covers_grid, effects, judged_variants
from odsql.decision.scope import UNUSABLE, Scope, describe, fate, matching
from odsql.errors import log
from odsql.problem.stage import Stage
from odsql.reports.contents import (
    MOST_STEPS,
    Contents,
    Effort,
    FailureGroup,
    Levels,
    Points,
    Quantity,
    ReportSection,
    SearchRecord,
)
from odsql.reports.gather import points
from odsql.reports.gather.levels import MOST_LEVELS, levels_of
from odsql.reports.gather.progress import progress
from odsql.search.registry import METHODS
from odsql.sql import literal, query, quote
from odsql.store.reader import StudyReader
from odsql.tables import Table, match_column

MOST_SIDES = 6
"""The most variables that a thinned grid offers, since each pair keeps rows of its own."""


def study_contents(reader: StudyReader, stage: int | None = None) -> Contents:
    """Gather every stage that has run, or only `stage`."""
    problem, last = reader.problem, reader.stage(stage)
    ran = [each for each in problem.stages if each.number == 1 or reader.latest_run(each)]
    shown = [last] if stage else ran
    # The view finds every front anew. A lone stage's verdict says the same without it.
    staged = len(problem.stages) > 1
    stale = reader.table("select stage from stage_results where stale")["stage"] if staged else []
    sections = [
        _StageGatherer(reader, each).section(points.CELLS // len(shown), stale=each.number in stale)
        for each in shown
    ]
    answer = sections[shown.index(last)]
    totals = reader.table(query("report/effort"), {"version": problem.version})[0]
    return Contents(
        title=problem.name,
        sections=sections,
        answer=answer,
        stages=len(problem.stages),
        not_run=[each.number for each in problem.stages if each not in ran],
        effort=Effort(variants=problem.size, **totals),
        parameters={points.quantity(n, problem): v for n, v in problem.parameters.items()},
        attachments=_attachments(reader, answer.points),
    )


def _attachments(reader: StudyReader, shown: Points) -> dict[str, Table | bytes]:
    if shown.preferred is None:
        return {}
    stored = reader.attachments(shown.fields["id"][shown.preferred])
    evaluator = reader.problem.spec.evaluator
    if not stored and evaluator and evaluator.details:
        log.info("After `odsql details`, a report has the preferred variant's tables and pictures.")
    return stored


def stage_section(reader: StudyReader, stage: int | None, wanted: Collection[str]) -> ReportSection:
    """Gather one stage, for a figure that shows the columns `wanted`."""
    return _StageGatherer(reader, reader.stage(stage), wanted).section(points.CELLS)


class _CopyingReader(StudyReader):
    """A reader with one stage's views copied to tables, since a view unpacks its rows each time."""

    def __init__(self, reader: StudyReader, stage: Stage) -> None:
        super().__init__(reader.connection, reader.facts)
        self.problem, self.columns = reader.problem, reader.columns
        for copy, view in ((self.scope, reader.scope), (self.ranked, reader.ranked)):
            self.connection.execute(
                f"create or replace temp table {copy(stage)} as from {view(stage)}"
            )

    def scope(self, stage: Stage) -> str:
        return "report_scope"

    def ranked(self, stage: Stage) -> str:
        return "report_ranked"


class _StageGatherer:
    def __init__(self, reader: StudyReader, stage: Stage, wanted: Collection[str] = ()) -> None:
        self.reader, self.stage = _CopyingReader(reader, stage), stage
        self.connection, self.problem = reader.connection, reader.problem
        self.scope, self.run = Scope(self.reader, stage), reader.latest_run(stage)
        spelled = reader.columns.by_name
        self.weights = dict.fromkeys((o.name for o in self.scope.objectives), 0.0) | {
            spelled[name.lower()].name: weight
            for name, weight in self.problem.weights(stage).items()
            if weight
        }
        self.objectives = [self.columns[each.name] for each in self.scope.objectives]
        self.wanted = [name for each in wanted if (name := match_column(each, self.columns))]

    @cached_property
    def columns(self) -> dict[str, Quantity]:
        layout, problem = self.reader.columns, self.problem
        names = [name for name in layout.names if name not in problem.parameters]
        maximised = [o.name for o in problem.objectives.values() if o.maximise]
        return points.make_columns(
            {name: layout.type(name) for name in [*names, *self.weights]},
            problem.units,
            [layout.by_name[name.lower()].name for name in maximised],
            self.weights,
            problem,
        )

    def section(self, cells: int, *, stale: bool = False) -> ReportSection:
        self._store_rows()
        columns, levels = self.columns, self._levels()
        needed = {columns[name] for name in (*self.problem.variables, *self.weights, *self.wanted)}
        gathered = points.gather_points(
            self.connection, list(columns.values()), self.objectives, needed, levels, cells
        )
        return ReportSection(
            points=gathered,
            variables=[columns[name] for name in self.problem.variables],
            name=columns[self.stage.vary[0]] if len(self.stage.vary) == 1 else None,
            weights={columns[name]: weight for name, weight in self.weights.items()},
            scale=self.problem.spec.preference.scale,
            command=["odsql", "choose", "--stage", str(self.stage.number)],
            search=self._search(levels, stale),
        )

    def _store_rows(self) -> None:
        variables, ranked = self.problem.variables, self.reader.ranked(self.stage)
        rows = query(
            "report/stage_rows",
            columns=points.renamed(self.columns.values(), self.weights),
            variables=points.renamed((self.columns[name] for name in variables), self.weights),
            scope=self.scope.view,
            ranked=ranked,
            fate=fate(f"evaluation_id in (select evaluation_id from {ranked} where odsql_member)"),
            unusable=literal(UNUSABLE),
            known=self._known_variants(),
            names=", ".join(map(quote, variables)),
            run_id=str(self.run.run_id if self.run and METHODS[self.run.method].local else 0),
        )
        self.connection.execute(rows)

    def _known_variants(self) -> str:
        """Return SQL for the variants that a run met, or for all if each has its own cell."""
        variables = self.problem.variables
        sizes = [variables[name].size for name in self.stage.vary]
        if len(sizes) <= 2 and max(sizes) <= MOST_LEVELS:
            return judged_variants(self.scope)
        held = {name: value for name, value in self.scope.fixed.items() if name in variables}
        return f"from {self.reader.met} where {matching(held)}"

    def _levels(self) -> list[tuple[Levels, str]]:
        names = sorted(self.stage.vary, key=lambda name: name not in self.wanted)
        if points.is_thinned(points.count_fates(self.connection)):
            names = names[:MOST_SIDES]
        variables = self.problem.variables
        return [levels_of(self.connection, variables[name], self.columns[name]) for name in names]

    def _search(self, levels: list[tuple[Levels, str]], stale: bool) -> SearchRecord:
        scope, run = self.scope, self.run
        curve, exact = progress(self.connection, self.objectives, scope.counts["evaluated"])
        word, verdict = completeness(scope)
        problem, fixed = self.problem, scope.fixed
        picked = f"from {self.reader.ranked(self.stage)} where odsql_picked"
        beyond_path = f"from report_rows where step > {MOST_STEPS} limit 1"
        return SearchRecord(
            stage=self.stage.number,
            method=run.method if run else None,
            label=None,
            description=None,
            varied=[self.columns[name] for name in self.stage.vary],
            held={self.columns[n]: fixed[n] for n in problem.variables if n in fixed},
            parameters={points.quantity(n, problem): fixed[n] for n in self.stage.parameters},
            stale=stale,
            picked=bool(self.reader.table(picked)),
            completeness=word,
            verdict=verdict,
            under_way=bool(run and run.stop_reason is None),
            why_empty=None if curve else why_empty(scope),
            levels=[side for side, _ in levels],
            path=self._path(levels),
            path_is_cut=bool(self.reader.table(beyond_path)),
            progress=curve,
            progress_is_exact=exact,
            constraints=self._constraints(),
            whole_grid=covers_grid(scope),
            failures=self._failures(),
        )

    def _path(self, levels: list[tuple[Levels, str]]) -> list[dict[str, Any]]:
        if not self.run or not METHODS[self.run.method].local:
            return []
        path = query("report/path", levels=", ".join(level for _, level in levels))
        return list(self.reader.table(path, {"run_id": self.run.run_id, "most": MOST_STEPS}))

    def _constraints(self) -> Table:
        if not self.problem.constraints:
            return Table([], [])
        found, constraints = effects(self.scope), self.problem.constraints
        rows = [(*r, c.name, c.formula.text) for r, c in zip(found.rows, constraints, strict=True)]
        return Table([*found.columns, "label", "formula"], rows)

    def _failures(self) -> list[FailureGroup]:
        names = self.stage.vary
        variables = ", ".join(f"{quote(name)}::varchar" for name in names)
        found = query("report/failures", scope=self.scope.view, variables=variables)
        return [
            FailureGroup(times, message, describe(dict(zip(names, values, strict=True))))
            for times, message, values in self.reader.table(found).rows
        ]
