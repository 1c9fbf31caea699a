"""Finding the stored evaluations of many cases with one query."""

import json
from collections.abc import Sequence

from odsql import sql
from odsql.store._working_copy import WorkingCopy
from odsql.store.case import Case
from odsql.store.columns import StudyColumns
from odsql.store.rows import Evaluation

_REMEMBERED = 50_000
"""Cases. Remembering more saves no time, and would make memory grow with a run."""


class Lookup:
    """Runs `queries/store/lookup.sql`, and remembers its latest answers.

    The writer keeps those answers up to date, so a case that was looked up in a batch costs no
    second query when its turn comes, and the rows written since need not reach the tables first.
    """

    def __init__(self, copy: WorkingCopy, columns: StudyColumns) -> None:
        self._copy, self._problem = copy, columns.problem
        self.key = f"md5_number(to_json({columns.parsed(self._problem.variables, 'design')}))"
        """SQL for the key of the variant in the column `design`."""
        self._connection: sql.Connection | None = None
        self.variant_ids: dict[str, int | None] = {}
        self._own: dict[tuple[str, str], int | None] = {}
        self._alike: dict[str, int] = {}
        self._evaluations: dict[int | None, Evaluation] = {}

    def find(self, cases: Sequence[Case]) -> list[Evaluation | None]:
        if any((case.design, case.identity) not in self._own for case in cases):
            if len(self._own) > _REMEMBERED:
                self.forget()
            self._query([c for c in cases if (c.design, c.identity) not in self._own])
        ids = (self._own[c.design, c.identity] or self._alike.get(c.identity) for c in cases)
        return [self._evaluations.get(number) for number in ids]

    def remember(self, case: Case, evaluation: Evaluation) -> None:
        """Take note of an evaluation that answers for a case that was looked up."""
        number = evaluation.evaluation_id
        self._evaluations[number] = evaluation
        if evaluation.variant_id == self.variant_ids[case.design]:
            self._own[case.design, case.identity] = number
        if self._problem.spec.evaluator:
            self._alike.setdefault(case.identity, number)

    def amend(self, evaluation: Evaluation) -> None:
        """Take note of a change to a stored evaluation."""
        if evaluation.retracted or evaluation.evaluation_id not in self._evaluations:
            self.forget()
        else:
            self._evaluations[evaluation.evaluation_id] = evaluation

    def forget(self, *, keys: bool = False) -> None:
        """Drop the remembered answers, and the variants' `keys`, after a change to them."""
        if keys:
            self._copy.connection().execute("drop table if exists _odsql.variant_keys")
            self._connection = None
        self.variant_ids, self._own, self._alike, self._evaluations = {}, {}, {}, {}

    def refresh(self) -> None:
        """Give the variants that were stored since the last time their keys."""
        self._copy.connection().execute(sql.query("store/variant_keys", key=self.key))

    def _query(self, cases: Sequence[Case]) -> None:
        if not self._own or not self._connection:
            self.refresh()
        connection = self._connection = self._connection or self._prepared()
        wanted = ",".join(
            f'{{"place":{place},"design":{case.design},"inputs":{json.dumps(case.identity)}}}'
            for place, case in enumerate(cases)
        )
        rows = connection.execute(f"execute lookup({sql.literal(f'[{wanted}]')})").fetchall()
        for case, (variant_id, *fields) in zip(cases, rows, strict=True):
            self.variant_ids.setdefault(case.design, variant_id)
            self._own[case.design, case.identity] = None
            if fields[0] is not None:
                self.remember(case, self._evaluations.get(fields[0]) or Evaluation(*fields))

    def _prepared(self) -> sql.Connection:
        """Return a connection with the query prepared, since planning costs more than running."""
        query = sql.query(
            "store/lookup",
            key=self.key,
            evaluation=", ".join(f"e.{field}" for field in Evaluation._fields),
            version=sql.literal(self._problem.version),
            shared=sql.literal(bool(self._problem.spec.evaluator)),
        )
        return self._copy.connection().execute(f"prepare lookup as {query}")
