"""The tables of Optuna, Ax, Dakota and Design Explorer, under the names that a problem uses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from odsql.errors import log
from odsql.problem.problem import Problem
from odsql.tables import ColumnFinder
from odsql.tables.names import as_written


@dataclass(frozen=True)
class Dialect:
    """How a program names its columns. Each pattern must match a whole name, in any letter case."""

    mark: str
    """A column that shows that the table is this program's."""
    prefixed: str = "(?!)"
    """Columns with the user's name for them in the first group."""
    unnamed: str = "(?!)"
    """The objectives, in order, where the user gave them no names."""
    margin: str = "(?!)"
    """The margins of constraints, with the constraint's name in the first group."""
    bookkeeping: str = "(?!)"
    """Columns that say nothing about a variant. They would set two trials of one variant apart."""
    renamed: dict[str, str] = field(default_factory=dict)


DIALECTS = {
    "Optuna": Dialect(
        mark="params_.+",
        prefixed=r"(?:params|user_attrs|values?(?!_\d+$))_(.+)",
        unnamed=r"value|values_\d+",
        margin="system_attrs_constraints:(.+)",
        bookkeeping=r"number|datetime_(start|complete)|(system_attrs|intermediate_values)_.*",
        renamed={"state": "status", "duration": "seconds"},
    ),
    "Ax": Dialect(
        mark="arm_name|trial_index",
        bookkeeping="arm_name|trial_index|generation_(method|node)|is_feasible",
        renamed={"trial_status": "status"}
        | dict.fromkeys(("reason", "fail_reason", "status_reason"), "error"),
    ),
    "Dakota": Dialect(
        mark="%eval_id",
        unnamed=r"obj_fn(_\d+)?|response_fn_\d+",
        bookkeeping="%eval_id|interface",
    ),
    "Design Explorer": Dialect(mark="(in|out):.+", prefixed=r"(?:in|out):\s*(.+)"),
}


def translated(columns: Sequence[str], problem: Problem) -> list[str | None]:
    """Return the name to read each column by, or None for one to leave out.

    A column keeps its name if the problem uses that name.
    """
    finder = ColumnFinder(columns)
    own = {finder.find(column.name) for column in problem.columns.values()}
    foreign = [column for column in columns if column not in own]
    marked = (
        (program, dialect)
        for program, dialect in DIALECTS.items()
        if any(_match(dialect.mark, column) for column in foreign)
    )
    program, dialect = next(marked, ("", None))
    if dialect is None:
        return list(columns)
    names: dict[str, str | None] = {column: column for column in columns}
    for column in foreign:
        if margin := _match(dialect.margin, column):
            names[column] = f"constraint_{margin[1]}"
        # pandas writes its index as a first column that has no name.
        elif _match(dialect.bookkeeping, column) or column == columns[0] == "column1":
            names[column] = None
        elif prefixed := _match(dialect.prefixed, column):
            names[column] = prefixed[1]
        elif (name := dialect.renamed.get(column.lower())) and not finder.find(name):
            names[column] = name
    unnamed = [column for column in foreign if _match(dialect.unnamed, column)]
    names |= _objectives(unnamed, ColumnFinder(filter(None, names.values())), problem, program)
    return list(names.values())


def _objectives(
    unnamed: list[str], named: ColumnFinder, problem: Problem, program: str
) -> dict[str, str | None]:
    """Pair the unnamed columns with the problem's objectives, if there are as many of each."""
    if len(unnamed) != len(problem.objectives):
        return {}
    pairs = {
        column: None if named.find(name) else name
        for column, name in zip(unnamed, problem.objectives, strict=True)
    }
    if listed := ", ".join(f"{column} as {name}" for column, name in pairs.items() if name):
        log.warning("%s gives no names to its objectives, so this reads %s.", program, listed)
    return pairs


def _match(pattern: str, column: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, as_written(column), re.IGNORECASE)
