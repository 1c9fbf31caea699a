"""What the commands need of the store beyond the methods of `Study`."""

from pathlib import Path
from typing import Any

from odsql.problem.definition import from_definition
from odsql.problem.problem import Problem
from odsql.store import user_sql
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


def query_files(query: str, **read: Any) -> Table:
    """Run SQL without a study. It may read files, and has the macros."""
    return user_sql.read(None, query, None, ReadOptions.of(read))


def export_files(query: str, output: Path) -> None:
    """Write the rows of `query_files` to a file."""
    user_sql.export(None, query, output)
