"""Finding which draw each row of a table of results is."""

import json
from collections import defaultdict
from collections.abc import Sequence
from itertools import count as numbers_from

from odsql.errors import InputError, count, log
from odsql.exchange.ledger import Ledger
from odsql.problem.case import Case, identity_of
from odsql.problem.names import design_number
from odsql.problem.spec import MAX_DRAWS
from odsql.problem.uncertainty import DRAW
from odsql.problem.values import Settings
from odsql.store.draw_lists import DrawLists
from odsql.store.rows import Answer, Evaluation, Note
from odsql.store.writer import StudyWriter
from odsql.tables import SourceTable


def stated_draws(batch: SourceTable) -> Sequence[int | None]:
    """Return the number of the draw that each row states, as `ask` and exports do."""
    if DRAW not in batch.columns:
        return [None] * len(batch)
    for index, cell in enumerate(batch[DRAW]):
        if cell is not None and not design_number(cell):
            raise InputError(f"{batch.place(index)}: {DRAW} is {cell}. Draws are numbered from 1.")
    return list(map(design_number, batch[DRAW]))


class DrawRows:
    """Numbers the replicates of a noisy model, and counts the rows that are no draw of the study.

    A row that repeats a stored replicate exactly is that one, so a table may be imported twice.
    Where both came with an `evaluation_id`, that must be the same too.
    """

    def __init__(self, writer: StudyWriter, ledger: Ledger) -> None:
        self._writer, self._ledger, self._problem = writer, ledger, writer.problem
        uncertain = writer.problem.uncertainty.parameters
        self._received = [name for name in uncertain if name in writer.problem.inputs]
        self._drawn: dict[tuple[int, int], dict[str, int]] = {}
        self._undrawn = 0
        self._stored: dict[str, dict[int, Evaluation]] = defaultdict(dict)
        """The replicates that were stored before, by their inputs without their number."""
        self._taken: dict[str, set[int]] = defaultdict(set)
        self._stored_ids: dict[str, str] = writer.recall(Note.TABLE_IDS) or {}
        """The `evaluation_id` that a table gave each stored replicate, by the study's own."""
        self._ids: dict[int, str] = {}
        if self._problem.uncertainty.noise:
            for each in writer.current():
                inputs = json.loads(each.inputs)
                number = inputs.pop(DRAW, 1)
                self._stored[identity_of(inputs)][number] = each

    def see_ids(self, lines: Sequence[int], ids: Sequence[object]) -> None:
        for line, cell in zip(lines, ids, strict=True) if self._problem.uncertainty.noise else ():
            if cell is not None:
                self._ids[line] = str(design_number(cell) or cell)

    def keep_ids(self) -> None:
        lines = self._ledger.lines
        if new := {str(own): self._ids[line] for own, line in lines.items() if line in self._ids}:
            self._writer.note(Note.TABLE_IDS, new | self._stored_ids)

    def placed(self, case: Case, answer: Answer, stated: int | None, line: int) -> Case:
        """Return a row's case as the draw that it is."""
        number = self._draw_with_values(case, stated) if self._received else None
        self._undrawn += bool(self._received) and number is None
        if not self._problem.uncertainty.noise:
            return case
        number = number or self._replicate(case, answer, stated, self._ids.get(line))
        [placed] = self._problem.cases([{**case.values, DRAW: number}], case.stage)
        return placed

    def remark(self) -> None:
        if self._undrawn:
            log.warning(
                "%s no draw of this study, since %s other values there. They inform the search, "
                "and count in no statistic. `odsql ask` hands out the study's draws.",
                count(self._undrawn, "row") + (" is" if self._undrawn == 1 else " are"),
                f"{', '.join(self._received)} {'has' if len(self._received) == 1 else 'have'}",
            )

    def _draw_with_values(self, case: Case, stated: int | None) -> int | None:
        """Return the number of the study's draw that has a case's values, if one has."""
        stage = self._problem.stage(case.stage)
        least = min(max(stated or 0, self._problem.uncertainty.draws), MAX_DRAWS)
        lists, own = DrawLists(self._writer, stage.search.seed), self._key(case.values)
        for position, scenario in enumerate(stage.scenarios):
            known = self._drawn.get((stage.number, position), {})
            if len(known) < least:
                # A list is made anew to be extended, so it grows by a factor.
                drawn = lists.values(scenario.parameters, max(least, 2 * len(known)))
                known = {self._key(each): number for number, each in enumerate(drawn, start=1)}
                self._drawn[stage.number, position] = known
            if own in known:
                return known[own]
        return None

    def _key(self, values: Settings) -> str:
        return identity_of({name: values[name] for name in self._received})

    def _replicate(
        self, case: Case, answer: Answer, stated: int | None, given_id: str | None
    ) -> int:
        stored, taken = self._stored[case.identity], self._taken[case.identity]
        may_be_stated = self._ledger.replaces or stated not in stored
        if stated and (may_be_stated or self._fits(stored[stated], answer)):
            number = stated
        else:
            unclaimed = [n for n in sorted(stored) if n not in taken]
            same = [n for n in unclaimed if self._fits(stored[n], answer)]
            ids = {n: self._stored_ids.get(str(stored[n].evaluation_id)) for n in same}
            # An export numbers its draws, and has other ids than the tables that its study read.
            same = [n for n in same if stated or not given_id or ids[n] in (None, given_id)]
            same.sort(key=lambda n: (stored[n].status == "pending", ids[n] != given_id))
            free = (n for n in numbers_from(len(taken) + 1) if n not in taken and n not in stored)
            number = same[0] if same else next(free)
        taken.add(number)
        return number

    def _fits(self, stored: Evaluation, answer: Answer) -> bool:
        return stored.status == "pending" or not self._ledger.difference(stored, answer)
