"""Finding the stored evaluations of many cases with one query."""

import json
from collections.abc import Sequence

from odsql import sql
from odsql.problem.case import Case
from odsql.store._working_copy import WorkingCopy
from odsql.store.columns import StudyColumns
from odsql.store.rows import Evaluation, Variant

_REMEMBERED = 50_000
"""Cases. Remembering more saves no time, and would make memory grow with a run."""


class CaseFinder:
    """Runs `queries/store/lookup.sql`, and remembers its latest answers.

    The writer keeps those answers up to date, so a case that was looked up in a batch costs no
    second query when its turn comes, and the rows written since need not reach the tables first.
    """

    def __init__(self, copy: WorkingCopy, columns: StudyColumns) -> None:
        self._copy, self._problem = copy, columns.problem
        self.key = f"md5_number(to_json({columns.parsed(self._problem.variables, 'design')}))"
        """SQL for the key of the variant in the column `design`."""
        self._shared = bool(self._problem.spec.evaluator)
        self._connection: sql.Connection | None = None
        self.variant_ids: dict[str, int | None] = {}
        """The id of each variant that was looked up, by its design; None if it is not stored."""
        self._alike: dict[str, dict[int, Evaluation]] = {}
        """The evaluations of each identity that was looked up, by `_place`."""
        self._knows_all = not copy.last_id(Variant)
        """Whether all that is stored is remembered, as it is at first in a new study."""

    def find(self, cases: Sequence[Case]) -> list[Evaluation | None]:
        try:
            return list(map(self._answer, cases))
        except KeyError:  # Some case has yet to be looked up.
            if len(self.variant_ids) > _REMEMBERED:
                self.forget()
            self._query(cases)
        return list(map(self._answer, cases))

    def remember(self, evaluation: Evaluation) -> None:
        """Take note of an evaluation that is new or has changed."""
        if evaluation.retracted or evaluation.inputs not in self._alike:
            self.forget()
        elif evaluation.model_version == self._problem.version:
            self._alike[evaluation.inputs][_place(evaluation)] = evaluation

    def forget(self, *, keys: bool = False) -> None:
        """Drop the remembered answers, and the variants' `keys`, after a change to them."""
        if keys:
            self._copy.connection().execute("drop table if exists _odsql.variant_keys")
            self._connection = None
        self.variant_ids, self._alike, self._knows_all = {}, {}, False

    def refresh(self) -> None:
        """Give the variants that were stored since the last time their keys."""
        self._copy.connection().execute(sql.query("store/variant_keys", key=self.key))

    def _answer(self, case: Case) -> Evaluation | None:
        """Return the variant's own evaluation, or else another variant's with the same inputs.

        That one serves even if an edit of its own variant's catalogue row has outdated it.
        """
        variant_id, alike = self.variant_ids[case.design], self._alike[case.identity]
        if variant_id in alike or not (alike and self._shared):
            return alike.get(variant_id or 0)
        return next((each for each in alike.values() if each.variant_id != variant_id), None)

    def _query(self, cases: Sequence[Case]) -> None:
        is_first = not self.variant_ids
        designs = {c.design: None for c in cases if c.design not in self.variant_ids}
        groups: dict[str, dict[int, Evaluation]] = {
            case.identity: {} for case in cases if case.identity not in self._alike
        }
        self.variant_ids.update(designs)
        self._alike.update(groups)
        if self._knows_all:
            return
        if is_first:
            self.refresh()
        connection = self._connection = self._connection or self._prepared()
        lists = (designs, groups if self._shared else self._alike)
        wanted = ", ".join(sql.literal(json.dumps(list(each))) for each in lists)
        rows = connection.execute(f"execute lookup({wanted})").fetchall()
        self.variant_ids.update((design, number) for design, number, _ in rows if design)
        found = (Evaluation(*fields) for *_, fields in rows if fields)
        for each in sorted(
            found, key=lambda e: (bool(e.outdated), e.status != "ok", e.evaluation_id)
        ):
            self._alike[each.inputs][_place(each)] = each

    def _prepared(self) -> sql.Connection:
        """Return a connection with the query prepared, which spares parsing it each time."""
        query = sql.query(
            "store/lookup",
            key=self.key,
            evaluation=", ".join(Evaluation._fields),
            version=sql.literal(self._problem.version),
            unshared="" if self._shared else "and variant_id in (select variant_id from variants)",
        )
        return self._copy.connection().execute(f"prepare lookup as {query}")


def _place(evaluation: Evaluation) -> int:
    """Return its variant's id or, if it is outdated, a number that no variant has."""
    return -evaluation.evaluation_id if evaluation.outdated else evaluation.variant_id
