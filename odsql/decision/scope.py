"""One stage of a study, with the views, values and SQL that the decision tools share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from odsql.decision.candidates import Candidates, Criterion
from odsql.problem.stage import Stage
from odsql.problem.values import by_member, frozen
from odsql.sql import query, quote
from odsql.store.reader import StudyReader

UNUSABLE = "an objective is empty, text, NaN or infinite"
"""Why a row is unusable, in the words of every message."""


def describe(values: Mapping[str, Any]) -> str:
    """Write values as the commands take them: 'p=12 post=A,B,B'. An inactive one is left out."""

    def text(value: Any) -> str:
        members = value if isinstance(value, tuple) else (value,)
        return ",".join(map(str, members[:1] if len(set(members)) == 1 else members))

    return " ".join(f"{name}={text(value)}" for name, value in by_member(values).items())


def fate(on_front: str = "false") -> str:
    """Return SQL for the code of what became of a scope's row, given SQL for its membership."""
    return query("decision/fate", on_front=on_front)


@dataclass(frozen=True)
class Scope:
    reader: StudyReader
    stage: Stage

    @property
    def view(self) -> str:
        return self.reader.scope(self.stage)

    @cached_property
    def ranked(self) -> str:
        """The name of a copy of `StudyReader.ranked`, so that the front is found only once."""
        name, view = f"decision_ranked_{self.stage.number}", self.reader.ranked(self.stage)
        self.reader.connection.execute(f"create or replace temp table {name} as from {view}")
        return name

    @property
    def label(self) -> str:
        several = len(self.reader.problem.stages) > 1
        return f"stage {self.stage.number}" if several else "the study"

    @cached_property
    def fixed(self) -> dict[str, Any]:
        """The values that the stage holds, and its parameters."""
        problem, run = self.reader.problem, self.reader.latest_run(self.stage)
        # A parameter that the evaluator does not receive follows the problem, not the run.
        stored = frozen(run.scope if run else {})
        received = [n for n in problem.parameters if n in stored and n in problem.inputs]
        parameters = {n: stored[n] for n in received if n not in problem.scenario_parameters}
        return self.stage.parameters | parameters | self.reader.held(self.stage)

    @cached_property
    def objectives(self) -> tuple[Criterion, ...]:
        """The stage's objectives, under the names of their columns."""
        columns = self.reader.columns.by_name
        return tuple(
            Criterion(columns[o.name.lower()].name, o.maximise) for o in self.stage.objectives
        )

    @cached_property
    def counts(self) -> dict[str, Any]:
        return self.reader.table(query("decision/scope_counts", scope=self.view, fate=fate()))[0]

    @cached_property
    def stale_stages(self) -> list[int]:
        """The stages of the study whose problem or start has changed since they ran."""
        return self.reader.table("select stage from stage_results where stale")["stage"]

    @property
    def point(self) -> str:
        """SQL for the list of the stage's objectives, each minimised."""
        criteria = self.reader.columns.criteria(self.stage)
        return f"[{', '.join(f'({each})::double' for each in criteria)}]"

    @property
    def dominance(self) -> dict[str, str]:
        """SQL for a row's minimised `axes`, and for whether `members` `dominates` `other`."""
        criteria = self.reader.columns.criteria(self.stage)
        axes = [f"odsql_axis_{number}" for number in range(len(criteria))]
        no_worse = " and ".join(f"members.{axis} <= other.{axis}" for axis in axes)
        better = " or ".join(f"members.{axis} < other.{axis}" for axis in axes)
        named = ", ".join(map("{} as {}".format, criteria, axes))
        return {"axes": named, "dominates": f"{no_worse} and ({better})"}

    @property
    def settled(self) -> str:
        """SQL for whether the scenarios that a row lacks could not improve its objectives."""
        problem, goals = self.reader.problem, self.stage.objectives
        means = [
            o for o in goals if o.over == "mean" and (o.outputs or problem.screens_by_scenario)
        ]
        return "odsql_missing = 0" if means else "true"

    def query(self, name: str, **fragments: str) -> str:
        """Load a query of queries/decision, with `scope`, `ranked` and `criteria` filled in."""
        own = {"scope": self.view, "ranked": self.ranked, "criteria": self.point}
        return query(f"decision/{name}", **own, **fragments)

    def variant(self, row: Mapping[str, Any]) -> str:
        """Describe the variant in a row of a view."""
        return describe({name: row[name] for name in self.reader.problem.variables})

    def front_points(self) -> list[list[float]]:
        """Return each front member's `point`."""
        members = f"select {self.point} from {self.ranked} where odsql_member"
        return [point for (point,) in self.reader.table(members).rows]

    def candidates(self, *, scores: bool = True, front_only: bool = False) -> Candidates:
        """Return the feasible evaluations, with the columns of the view `front`."""
        columns, variables = self.reader.columns, tuple(self.reader.problem.variables)
        hidden = [column.name for column in columns.by_name.values() if "." in column.name]
        hidden = [name for name in hidden if name not in columns.names and not front_only]
        governing = ["odsql_governing"] if self.stage.scenarios else []
        self.reader.connection.execute(
            self.query(
                "front_candidates" if front_only else "stage_candidates",
                number=str(self.stage.number),
                columns=", ".join(map(quote, [*columns.names, *governing, *hidden])),
                variables=", ".join(map(quote, variables)),
                unwanted="" if scores else "exclude (score, preferred)",
            )
        )
        maximised = (o.name for o in self.reader.problem.objectives.values() if o.maximise)
        return Candidates(
            connection=self.reader.connection,
            relation="decision_stage",
            label=self.label,
            objectives=self.objectives,
            origin="evaluation_id",
            maximised=frozenset(columns.by_name[name.lower()].name for name in maximised),
            ties=variables,
            hidden=tuple(hidden),
            units=self.reader.problem.units,
        )
