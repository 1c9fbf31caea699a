"""A stage's grid with scenarios, whose points end in the position of a scenario."""

from odsql.problem.values import overlaid
from odsql.run.outcomes import outcome, verdict_columns
from odsql.run.space import StageSpace, Stored
from odsql.search.base import Point
from odsql.search.scenario_outcomes import Over
from odsql.search.scenarios import OverScenarios
from odsql.sql import query
from odsql.store.case import Case
from odsql.store.cases import counts_for, in_own_scenario


class ScenarioSpace(StageSpace):
    """The grid as the loop sees it, case by case. `space` is still that of the variants."""

    def case(self, point: Point) -> Case:
        """Return a point's case. A point without a scenario has the stage's own parameters."""
        if len(point) == len(self.stage.members):
            return super().case(point)
        scenario = self.stage.scenarios[point[-1]]
        values = overlaid(self.scope, self.values(point[:-1]), scenario.parameters)
        return Case.of(self._reader.problem, values, self.stage.number)._replace(scenario=point[-1])

    def stored(self, *, whole: bool = False) -> Stored:
        """Return every admissible case of the scope that is evaluated or pending."""
        reader = self._reader
        cases = reader.cases(self.stage)
        rows = query(
            "run/stored_cases", cases=cases, variant=self._variant, verdicts=self._verdicts
        )
        known, pending = [], []
        for values, scenario, status, *verdicts in reader.connection.execute(rows).fetchall():
            point = (*self.point(dict(zip(self.stage.vary, values, strict=True))), scenario)
            if status == "pending":
                pending.append(point)
            else:
                known.append((point, outcome(status, *verdicts)))
        return Stored(known, pending, len(known) + len(pending))

    def over_scenarios(self, stored: Stored, *, skips: bool) -> OverScenarios:
        """Return what runs a method over the stage's scenarios, beginning from `stored`."""
        names = [scenario.name for scenario in self.stage.scenarios]
        over: list[Over] = [
            names.index(o.scenario) if o.scenario else "mean" if o.over == "mean" else "worst"
            for o in self.stage.objectives
        ]
        return OverScenarios(self.space, len(names), over, *stored[:2], skips=skips)

    @property
    def _verdicts(self) -> str:
        """An objective that is taken in one scenario need have no value in the others."""
        columns = self._reader.columns
        criteria = [
            f"case when {counts_for(objective)} or isfinite({value}) then {value} else 0 end"
            for objective, value in zip(
                self.stage.objectives, columns.criteria(self.stage), strict=True
            )
        ]
        return verdict_columns(columns, self.stage, criteria)

    def _judging(self, what: str) -> str:
        if what != "outcome":
            return super()._judging(what)
        columns = self._reader.columns
        typed = columns.typed("from odsql_cases", columns.problem.cells_read)
        judged = in_own_scenario(columns, typed, self.stage)
        return query("run/judge", wanted=self._verdicts, judged=judged)
