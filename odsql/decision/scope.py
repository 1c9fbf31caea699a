"""One stage of a study, with the views, values and SQL that the decision tools share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from odsql.decision.candidates import Candidates, Criterion
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.problem.values import by_member, frozen
from odsql.sql import query, quote
from odsql.store.designs import needed
from odsql.store.draws import noisy_columns
from odsql.store.reader import StudyReader
from odsql.store.reduction import OK

UNUSABLE = "an objective is empty, text, NaN or infinite"
"""Why a row is unusable, in the words of every message."""


def describe(values: Mapping[str, Any], problem: Problem | None = None) -> str:
    """Write values as the commands take them: 'p=12 post=A,B,B'. An inactive one is left out."""

    def text(value: Any) -> str:
        members = value if isinstance(value, tuple) else (value,)
        return ",".join(map(str, members[:1] if len(set(members)) == 1 else members))

    typed = by_member(values, problem.member_keys if problem else None)
    return " ".join(f"{name}={text(value)}" for name, value in typed.items())


@dataclass(frozen=True)
class Scope:
    reader: StudyReader
    stage: Stage

    @cached_property
    def designs(self) -> str:
        """The name of a copy of `StudyReader.ranked`, so that the designs are judged only once."""
        return self._copy("designs", f"from {self.reader.ranked(self.stage)}")

    @property
    def front(self) -> str:
        """SQL for the rows of `designs` that are on the front."""
        return f"(from {self.designs} where odsql_fate = 'front')"

    @cached_property
    def cases(self) -> str:
        """The name of a copy of `StudyReader.cases`, without the JSON that it was read from."""
        typed = "select * exclude (odsql_inputs, odsql_received, odsql_outputs)"
        return self._copy("cases", f"{typed} from {self.reader.cases(self.stage)}")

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
        whole = str(needed(self.reader.problem, self.stage))
        return self.reader.table(self.query("scope_counts", needed=whole))[0]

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
        """SQL for a row's minimised `axes`, and for whether `better` `dominates` `other`."""
        criteria = self.reader.columns.criteria(self.stage)
        axes = [f"odsql_axis_{number}" for number in range(len(criteria))]
        no_worse = " and ".join(f"better.{axis} <= other.{axis}" for axis in axes)
        better = " or ".join(f"better.{axis} < other.{axis}" for axis in axes)
        named = ", ".join(map("{} as {}".format, criteria, axes))
        return {"axes": named, "dominates": f"{no_worse} and ({better})"}

    @property
    def settled(self) -> str:
        """SQL for whether the evaluations that a design lacks could not improve its objectives."""
        has_draws = self.reader.problem.uncertainty.has_draws
        may_fall = any(o.outputs and (has_draws or o.over == "mean") for o in self.stage.objectives)
        return "odsql_missing = 0" if may_fall else "true"

    def query(self, name: str, **fragments: str) -> str:
        """Load a query of queries/decision, with `designs`, `front` and `criteria` filled in."""
        own = {"designs": self.designs, "front": self.front, "criteria": self.point}
        return query(f"decision/{name}", **own, **fragments)

    def variant(self, row: Mapping[str, Any]) -> str:
        """Describe the variant in a row of a view."""
        return describe(
            {name: row[name] for name in self.reader.problem.variables}, self.reader.problem
        )

    def front_points(self) -> list[list[float]]:
        """Return the `point` of each design on the front."""
        return [
            point for (point,) in self.reader.table(f"select {self.point} from {self.front}").rows
        ]

    def candidates(self, *, scores: bool = True, front_only: bool = False) -> Candidates:
        """Return the feasible designs, with the columns of the view `front`."""
        columns, problem = self.reader.columns, self.reader.problem
        unwanted = () if scores else ("score", "preferred")
        shown = [name for name in self.reader.front_columns if name not in unwanted]
        cells = [c for c in columns.by_name.values() if "." in c.name and c.name not in shown]
        hidden = [cell.name for cell in cells if not cell.is_array]
        own = [*columns.names, *(cell.name for cell in cells), "odsql_scenario"]
        script = self.query(
            "stage_candidates",
            columns=", ".join(map(quote, [*shown, *hidden])),
            which="odsql_fate = 'front'" if front_only else "odsql_fate in ('front', 'dominated')",
            cases=f"from {self.reader.cases(self.stage)} where {OK}",
            own=", ".join(f"odsql_case.{quote(name)}" for name in own),
            shared=", ".join(f"odsql_design.{quote(name)}" for name in shown if name not in own),
        )
        self.reader.connection.execute(script)
        maximised = (o.name for o in problem.objectives.values() if o.maximise)
        designs = Candidates(
            connection=self.reader.connection,
            relation="decision_stage",
            label=self.label,
            objectives=self.objectives,
            origin="variant_id",
            maximised=frozenset(columns[name].name for name in maximised),
            ties=tuple(problem.variables),
            hidden=tuple(hidden),
            units=problem.units,
            members=columns.member_keys,
        )
        cases = replace(designs, relation="decision_stage_cases", noisy=noisy_columns(columns))
        return replace(designs, cases=cases)

    def _copy(self, kind: str, rows: str) -> str:
        name = f"decision_{kind}_{self.stage.number}"
        self.reader.connection.execute(f"create or replace temp table {name} as {rows}")
        return name
