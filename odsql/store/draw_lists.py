"""The study's draws: for each law of the uncertain parameters, a list that is only extended."""

from collections.abc import Mapping, Sequence
from typing import Any

from odsql import sql
from odsql.problem.case import Case
from odsql.problem.spec import Setting
from odsql.problem.uncertainty import DRAW
from odsql.problem.values import Settings, frozen
from odsql.store.cases import CURRENT
from odsql.store.rows import Note
from odsql.store.writer import StudyWriter


class DrawLists:
    """Gives the values and the cases of draws. Those that the study lacks are made from `seed`."""

    def __init__(self, writer: StudyWriter, seed: int) -> None:
        self._writer, self._seed, self._uncertainty = writer, seed, writer.problem.uncertainty

    def values(self, parameters: Mapping[str, Setting], least: int) -> list[dict[str, Any]]:
        """Return all the draws about these nominal values, of which there are at `least` so many.

        The caller must not change them.
        """
        uncertainty = self._uncertainty
        if not uncertainty.parameters:
            return [{}] * least
        law = uncertainty.law(parameters)
        stored: list[dict[str, Any]] = self._writer.recall(Note.DRAWS, of=law) or []
        if len(stored) < least:
            made = uncertainty.values(parameters, self._seed % 2**64, least)
            stored = stored + made[len(stored) :]
            self._writer.note(Note.DRAWS, stored, of=law)
        return stored

    def has(self, parameters: Mapping[str, Setting], values: Settings) -> bool:
        """Say whether a stored draw about these nominal values has all of some `values`."""
        draws = self.values(parameters, 0) if values else [{}]
        return any(frozen(draw).items() >= values.items() for draw in draws)

    def cases(self, rows: Sequence[Settings], stage: int) -> list[Case]:
        """Return the cases of rows of values. With noise, each has the seed of its evaluation."""
        problem = self._writer.problem
        cases = problem.cases(rows, stage)
        return [case.seeded(self._seed) for case in cases] if problem.has_seed else cases

    def in_draws(self, nominal: Sequence[Case], number: int | None = None) -> list[Case]:
        """Return the first so many draws of each case, by default those that a design needs."""
        uncertainty, number = self._uncertainty, number or self._uncertainty.draws
        if not uncertainty.has_draws:
            return list(nominal)
        cases = []
        for case in nominal:
            drawn = self.values(case.values, number)
            rows = [self.row(case.values, drawn, draw) for draw in range(number)]
            cases += [c._replace(scenario=case.scenario) for c in self.cases(rows, case.stage)]
        return cases

    def row(self, nominal: Settings, drawn: Sequence[Settings], draw: int) -> Settings:
        """Return a case's values in the draw at this position, from 0."""
        uncertainty = self._uncertainty
        values = frozen(drawn[draw]) if uncertainty.parameters else {}
        return {**nominal, **values, **({DRAW: draw + 1} if uncertainty.noise else {})}


def draw_for_results(writer: StudyWriter) -> None:
    """Make the draws over which stored results are judged, where only formulas read them.

    A search makes its own, but results also come from tables and outlive their distributions.
    """
    problem, uncertainty = writer.problem, writer.problem.uncertainty
    if not uncertainty.parameters or problem.drawn_inputs:
        return
    query = sql.query("store/last_draw", draw=DRAW, current=CURRENT)
    [(last,)] = writer.reader().connection.execute(query, [problem.version]).fetchall()
    for stage in problem.stages if last else ():
        for scenario in stage.scenarios:
            least = max(uncertainty.draws, last)
            DrawLists(writer, stage.search.seed).values(scenario.parameters, least)
