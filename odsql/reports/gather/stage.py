"""Gathering the section of a report on one stage."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

from odsql.decision import governing
from odsql.decision.advice import advice
from odsql.decision.completeness import completeness, why_empty
from odsql.decision.constraints import covers_grid, effects, judged_variants, sampled
from odsql.decision.scope import UNUSABLE, Scope, describe
from odsql.problem.stage import Stage
from odsql.problem.values import sql_matching
from odsql.reports.contents import (
    MOST_STEPS,
    UNDER_WAY,
    FailureGroup,
    Levels,
    ReportSection,
    SearchRecord,
)
from odsql.reports.gather import points
from odsql.reports.gather.baseline import gather_baseline
from odsql.reports.gather.levels import MOST_LEVELS, levels_of
from odsql.reports.gather.progress import progress
from odsql.reports.gather.quantities import Vocabulary, as_columns, renamed
from odsql.reports.quantity import Quantity
from odsql.search.registry import METHODS
from odsql.sql import literal, query, quote
from odsql.store.reader import StudyReader
from odsql.tables import Table, match_column

MOST_SIDES = 6
"""The most variables that a thinned grid offers, since each pair keeps rows of its own."""
MOST_MEMBER_SIDES = 12
"""The most members of arrays that the grid offers, since each adds a field to every row."""
MOST_MODELLED = 200
"""The most variables and members to which models are fitted, since their cost grows steeply."""


class StageGatherer:
    """Its temporary tables are replaced by those of the next one, so use one at a time."""

    def __init__(self, reader: StudyReader, stage: Stage, wanted: Collection[str] = ()) -> None:
        self.reader, self.stage = reader, stage
        self.connection, self.problem = reader.connection, reader.problem
        self.scope, self.run = Scope(self.reader, stage), reader.latest_run(stage)
        self.words = Vocabulary(reader.columns, stage)
        self.weights = dict.fromkeys((o.name for o in self.scope.objectives), 0.0) | {
            reader.columns[name].name: weight
            for name, weight in self.problem.weights(stage).items()
            if weight
        }
        self.objectives = [self.columns[each.name] for each in self.scope.objectives]
        names = [*self.columns, *(member.name for member in stage.members if member.index)]
        self.wanted = [name for each in wanted if (name := match_column(each, names))]
        self.baseline = reader.baseline(stage)

    @cached_property
    def columns(self) -> dict[str, Quantity]:
        layout, problem = self.reader.columns, self.problem
        maximised = [o.name for o in problem.objectives.values() if o.maximise]
        types = {name: layout.type(name) for name in [*self.words.shown, *self.weights]}
        statistics = self.words.statistics()
        return as_columns(
            [*map(self.words.quantity, types), *statistics],
            types | {each.name: "DOUBLE" for each in statistics},
            [layout.by_name[name.lower()].name for name in maximised],
            self.weights,
        )

    def section(self, cells: int, stale: list[int]) -> ReportSection:
        """Gather up to about `cells` values. `stale` lists the stages that are out of date."""
        vars(self.scope)["stale_stages"] = stale  # This fills a cache that is dear to compute.
        self._store_rows()
        columns, levels = self.columns, self._levels()
        single = [name for name, each in self.problem.variables.items() if not each.count]
        needed = {columns[n] for n in (*single, *self.weights, *self.wanted) if n in columns}
        needed |= {column for column in columns.values() if column.is_statistic}
        gathered = points.gather_points(
            self.connection, list(columns.values()), self.objectives, needed, levels, cells
        )
        return ReportSection(
            points=replace(
                gathered, baseline=gather_baseline(self.problem, self.baseline, columns)
            ),
            variables=[columns[name] for name in self.problem.variables],
            weights={columns[name]: weight for name, weight in self.weights.items()},
            scale=self.problem.spec.preference.scale,
            command=["odsql", "choose", "--stage", str(self.stage.number)],
            search=self._search(levels, self.stage.number in stale),
        )

    def _store_rows(self) -> None:
        variables, constraints = self.problem.variables, self.problem.constraints
        rows = query(
            "report/stage_rows",
            columns=renamed(self.columns.values(), self.weights),
            variables=renamed((self.columns[name] for name in variables), self.weights),
            scope=self.scope.designs,
            cases=self.reader.cases(self.stage),
            unusable=literal(UNUSABLE),
            baseline=literal(self.baseline and self.baseline["variant_id"]),
            known=self._known_variants(),
            names=", ".join(map(quote, variables)),
            run_id=str(self.run.run_id if self.run and METHODS[self.run.method].local else 0),
        )
        labels = [each.label or each.name for each in constraints]
        self.connection.execute(rows, {"names": [c.name for c in constraints], "labels": labels})

    def _known_variants(self) -> str:
        """Return SQL for the variants that a run met, or for all if each has its own cell."""
        sizes = [member.variable.size for member in self.stage.members]
        if len(sizes) <= 2 and max(sizes) <= MOST_LEVELS:
            return judged_variants(self.scope)
        held = sql_matching(self.reader.held(self.stage), self.problem.variables)
        return f"from {self.reader.met} where {held}"

    def _levels(self) -> list[tuple[Levels, str]]:
        """Return the sides that the grid offers: those wanted, single variables, then members."""
        members = sorted(
            self.stage.members, key=lambda m: (m.name not in self.wanted, bool(m.index))
        )
        most = sum(not member.index for member in members) + MOST_MEMBER_SIDES
        if points.is_thinned(points.count_fates(self.connection)):
            most = MOST_SIDES
        return [
            levels_of(self.connection, m, self.columns[m.variable.name]) for m in members[:most]
        ]

    def _search(self, levels: list[tuple[Levels, str]], stale: bool) -> SearchRecord:
        scope, run = self.scope, self.run
        curve, exact = progress(self.connection, self.objectives)
        word, verdict = completeness(scope, with_remedy=False)
        picked = self.reader.table(f"select 1 from {scope.designs} where odsql_picked")
        may_go_on = run and curve and word != "complete"
        beyond_path = f"from report_rows where step > {MOST_STEPS} limit 1"
        return SearchRecord(
            stage=self.stage.number,
            method=run.method if run else None,
            label=self.stage.label,
            description=self.stage.description,
            varied=[self.columns[name] for name in self.stage.vary],
            has_models=len(self.stage.members) <= MOST_MODELLED,
            held={
                self.columns[name]: value for name, value in self.reader.held(self.stage).items()
            },
            parameters=self.words.parameters(
                {name: scope.fixed[name] for name in self.stage.parameters}, self.stage.scenarios
            ),
            scenarios=[each.name for each in self.stage.scenarios if each.name],
            stale=stale,
            pick=self.reader.pick(self.stage) if picked else None,
            completeness=word,
            verdict=verdict,
            advice=advice(scope).sentences(with_hypervolume=False) if may_go_on else "",
            ending=(run.stop_reason or UNDER_WAY) if run else None,
            why_empty=None if curve else why_empty(scope),
            levels=[side for side, _ in levels],
            path=self._path(levels),
            path_is_cut=bool(self.reader.table(beyond_path)),
            progress=curve,
            progress_is_exact=exact,
            constraints=self._constraints(),
            sampled=sampled(scope),
            whole_grid=covers_grid(scope),
            failed=scope.counts["failed"],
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
        found, rows = effects(self.scope), []
        for number, (row, each) in enumerate(zip(found, self.problem.constraints, strict=True)):
            check = row.get("governing_member") and governing.on_front(self.scope, number)[0]
            member = self.words.member(check) if check else None
            rows.append((*row.values(), each.label or each.name, each.formula.text, member))
        return Table([*found.columns, "label", "formula", "member"], rows)

    def _failures(self) -> list[FailureGroup]:
        variables = ", ".join(map(quote, self.stage.vary))
        found = query("report/failures", scope=self.scope.designs, variables=variables)
        return [
            FailureGroup(times, message, f"#{number} {describe(variant)}")
            for times, message, number, variant in self.reader.table(found).rows
        ]
