"""What the commands need of the store beyond the methods of `Study`."""

from pathlib import Path
from typing import Any

from odsql.problem.definition import from_definition
from odsql.problem.problem import Problem
from odsql.problem.stage import Stage
from odsql.store import user_sql
from odsql.store.columns import StudyColumns
from odsql.store.designs import note_reductions, reductions
from odsql.store.file import stored_facts
from odsql.store.finding import studies_here
from odsql.study import Study
from odsql.tables import ReadOptions, Table


def has_study() -> bool:
    """Say whether the current folder holds any study."""
    return bool(studies_here())


def problem_of(study: Study) -> Problem:
    """Return the problem that a study was opened with, or else the one that it has stored."""
    return study.problem or from_definition(stored_facts(study.path)["problem"])


class Layout:
    """What a table of a study's designs needs to say of its columns."""

    def __init__(self, columns: StudyColumns, stage: Stage) -> None:
        self.problem, self._columns, self._stage = columns.problem, columns, stage
        self.reductions = reductions(columns, stage)
        """Words such as 'worst of 3 scenarios', by column."""
        self.unread = [name for name in columns.outputs if not self._is_read(name)]
        """The outputs that no objective, constraint, formula or weight reads."""

    def note_reductions(self, rows: Table) -> None:
        note_reductions(self._columns, self._stage, rows.columns)

    def _is_read(self, output: str) -> bool:
        problem, name = self.problem, output.lower()
        readers = (*problem.derived.values(), *problem.objectives.values(), *problem.constraints)
        weighed = map(str.lower, problem.weights(self._stage))
        return name in weighed or any(name in each.outputs for each in readers)  # type: ignore[attr-defined]


def layout_of(study: Study, rows: Table) -> Layout:
    """Return the layout of the stage that these rows of `designs` come from."""
    facts = stored_facts(study.path)
    problem = from_definition(facts["problem"])
    return Layout(
        StudyColumns(problem, facts["seen"]), problem.stage(rows[0]["stage"] if rows else 1)
    )


def query_files(query: str, **read: Any) -> Table:
    """Run SQL without a study. It may read files, and has the macros."""
    return user_sql.read(None, query, None, ReadOptions.of(read))


def export_files(query: str, output: Path) -> None:
    """Write the rows of `query_files` to a file."""
    user_sql.export(None, query, output)
