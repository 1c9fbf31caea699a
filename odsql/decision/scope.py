"""One stage of a study as the decision tools see it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from odsql.decision.candidates import Candidates, Objective
from odsql.problem.stage import Stage
from odsql.sql import literal, query, quote
from odsql.store.reader import StudyReader


def describe(values: Mapping[str, Any]) -> str:
    """'p=12 h=2.1', as the commands take it."""
    return " ".join(f"{name}={value}" for name, value in values.items())


def matching(values: Mapping[str, Any]) -> str:
    """SQL for whether a row has these values."""
    return " and ".join(["true", *(f"{quote(n)} = {literal(v)}" for n, v in values.items())])


@dataclass(frozen=True)
class Scope:
    reading: StudyReader
    stage: Stage

    @property
    def view(self) -> str:
        return self.reading.scope(self.stage)

    @cached_property
    def ranked(self) -> str:
        """The name of a copy of `Reading.ranked`, so that the front is found only once."""
        name, view = f"decision_ranked_{self.stage.number}", self.reading.ranked(self.stage)
        self.reading.connection.execute(f"create or replace temp table {name} as from {view}")
        return name

    @property
    def label(self) -> str:
        several = len(self.reading.problem.stages) > 1
        return f"stage {self.stage.number}" if several else "the study"

    @cached_property
    def fixed(self) -> dict[str, Any]:
        """The values that the stage holds, and its parameters."""
        problem, run = self.reading.problem, self.reading.latest_run(self.stage)
        held = {n: v for n, v in self.stage.start.items() if n not in self.stage.vary}
        stored = run.scope if run else held
        # A parameter that the evaluator does not receive follows the problem, not the run.
        names = [name for name in stored if name in problem.variables or name in problem.inputs]
        return self.stage.parameters | {name: stored[name] for name in names}

    @cached_property
    def objectives(self) -> tuple[Objective, ...]:
        """The stage's own, under the names of their columns."""
        columns = self.reading.columns.by_name
        return tuple(
            Objective(columns[o.name.lower()].name, o.maximise) for o in self.stage.objectives
        )

    @cached_property
    def counts(self) -> dict[str, Any]:
        return self.reading.table(query("decision/scope_counts", scope=self.view))[0]

    @cached_property
    def stale_stages(self) -> list[int]:
        """Those of the whole study whose problem or start has changed since they ran."""
        return self.reading.table("select stage from stage_results where stale")["stage"]

    @property
    def point(self) -> str:
        """SQL for the list of the stage's objectives, each minimised."""
        criteria = self.reading.columns.criteria(self.stage)
        return f"[{', '.join(f'({each})::double' for each in criteria)}]"

    def front_points(self) -> list[list[float]]:
        """Each front member's `point`."""
        members = f"select {self.point} from {self.ranked} where odsql_member"
        return [point for (point,) in self.reading.table(members).rows]

    def candidates(self, *, scores: bool = True) -> Candidates:
        """Its feasible evaluations, with the columns of the view `front`."""
        layout, variables = self.reading.columns, tuple(self.reading.problem.variables)
        hidden = [column.name for column in layout.by_name.values() if "." in column.name]
        hidden = [name for name in hidden if name not in layout.names]
        self.reading.connection.execute(
            query(
                "decision/stage_candidates",
                number=str(self.stage.number),
                columns=", ".join(map(quote, [*layout.names, *hidden])),
                scope=self.view,
                ranked=self.ranked,
                variables=", ".join(map(quote, variables)),
                unwanted="" if scores else "exclude (score, preferred)",
            )
        )
        maximised = (o.name for o in self.reading.problem.objectives.values() if o.maximise)
        return Candidates(
            connection=self.reading.connection,
            relation="decision_stage",
            label=self.label,
            objectives=self.objectives,
            origin="evaluation_id",
            maximised=frozenset(layout.by_name[name.lower()].name for name in maximised),
            ties=variables,
            hidden=tuple(hidden),
            units=self.reading.problem.units,
        )
