"""The rows among which a decision is made, whether a user's table or a study holds them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from odsql.errors import InputError, log
from odsql.sql import Connection, quote
from odsql.tables import Loaded, Table, is_number_type
from odsql.tables.names import require_column


@dataclass(frozen=True)
class Criterion:
    """A column of numbers, and whether more of it is better."""

    name: str
    maximise: bool = False


@dataclass(frozen=True, kw_only=True)
class Candidates:
    """A table or view, and the objectives that judge it. The connection must have the macros."""

    connection: Connection
    relation: str
    """The name of the table or view, not yet quoted."""
    label: str
    """The name that messages use for the rows, such as 'stage 2'."""
    objectives: tuple[Criterion, ...]
    origin: Loaded | str
    """The user's table that the rows came from, in order, or the name of a column of ids."""
    maximised: frozenset[str] = frozenset()
    """Further columns of which more is better."""
    ties: tuple[str, ...] = ()
    """Columns that order rows with equal objectives."""
    hidden: tuple[str, ...] = ()
    """Columns that a user may name, but that are not shown."""
    units: Mapping[str, str] = field(default_factory=dict)
    members: Mapping[str, Sequence[str]] = field(default_factory=dict)
    cases: "Candidates | None" = None
    """Several rows for each of these, under the same id. A condition must hold in all of them."""
    noisy: frozenset[str] = frozenset()
    """The columns, in lower case, that a condition limits by their means in each scenario."""

    @property
    def tested(self) -> "Candidates":
        """The rows on which a condition is written and tested."""
        return self.cases or self

    @cached_property
    def types(self) -> dict[str, str]:
        empty = Table.fetch(self.connection, f"from {quote(self.relation)} limit 0")
        # A file's own names carry their aliases, which DuckDB does not know.
        own = (
            {name: name for name in self.origin.columns} if isinstance(self.origin, Loaded) else {}
        )
        return {own.get(n, n): kind for n, kind in zip(empty.columns, empty.types, strict=True)}

    @cached_property
    def row_id(self) -> str:
        """The quoted name of a column that numbers the rows, the same way at every reading."""
        return quote(self._unused("odsql_row_id"))

    @property
    def numbered(self) -> str:
        """A query for every row, with its `row_id`. Other SQL here reads it as `candidates`."""
        number = quote(self.origin) if isinstance(self.origin, str) else "row_number() over ()"
        return f"select *, {number} as {self.row_id} from {quote(self.relation)}"

    @property
    def comparable(self) -> str:
        """`numbered` with NULL for each NaN, which SQL would take for the greatest number."""
        cleared = [
            f"{_without_nan(quote(name), kind)} as {quote(name)}"
            for name, kind in self.types.items()
            if kind.removesuffix("[]") in ("DOUBLE", "FLOAT")
        ]
        if not cleared:
            return self.numbered
        return f"select * replace ({', '.join(cleared)}) from ({self.numbered})"

    @property
    def axes(self) -> list[str]:
        """The columns of `decision_points` that hold the objectives, each minimised."""
        return [f"axis_{number}" for number in range(1, len(self.objectives) + 1)]

    def column(self, name: str) -> str:
        return require_column(name, list(self.types), self.label)

    def criterion(self, name: str) -> Criterion:
        """Find a column of numbers. A column that is not an objective counts as minimised."""
        column = self.column(name)
        if not is_number_type(self.types[column]) and self.types[column] != "BOOLEAN":
            raise InputError(f"The column '{column}' of {self.label} does not hold numbers.")
        maximise = column in self.maximised or Criterion(column, True) in self.objectives
        return Criterion(column, maximise)

    def numbers(self, given: Mapping[str, object], what: str) -> dict[Criterion, float]:
        """Check a user's numbers by column. Messages call each a `what`, such as 'weight'."""
        if not isinstance(given, Mapping):
            raise InputError(f"Give each {what} by its column, as in {{'mass': 1}}, not {given!r}.")
        numbers: dict[Criterion, float] = {}
        for name, value in given.items():
            criterion = self.criterion(name)
            if criterion in numbers:
                raise InputError(f"The {what} of '{criterion.name}' is given twice. Remove one.")
            numbers[criterion] = _finite(value, f"The {what} of '{criterion.name}'")
        return numbers

    def minimised(self, criterion: Criterion) -> str:
        """Return SQL for a column, negated if it is maximised. Whole numbers stay exact."""
        column, kind = f"candidates.{quote(criterion.name)}", self.types[criterion.name]
        if kind == "BOOLEAN":
            column += "::integer"
        elif criterion.maximise and "INT" in kind:
            # No unsigned number has a negative in its own type, nor has the least signed one.
            column += "::hugeint"
        return f"-{column}" if criterion.maximise else column

    @property
    def order(self) -> str:
        """SQL that sorts rows from best to worst, by each objective in turn."""
        ties = (f"candidates.{column}" for column in (*map(quote, self.ties), self.row_id))
        return ", ".join([*map(self.minimised, self.objectives), *ties])

    def added(self, name: str) -> str:
        """Return the quoted name for a column that odsql adds, avoiding the user's own names."""
        unused = self._unused(name)
        if unused != name:
            log.warning("%s has its own '%s', so the new column is '%s'.", self.label, name, unused)
        return quote(unused)

    def _unused(self, name: str) -> str:
        taken = {column.lower() for column in self.types}
        while name in taken:
            name = f"odsql_{name}"
        return name


def _without_nan(value: str, kind: str) -> str:
    if kind.endswith("[]"):
        return f"list_transform({value}, lambda odsql_m: {_without_nan('odsql_m', kind[:-2])})"
    return f"nullif({value}, 'nan'::{kind})"


def _finite(value: object, subject: str) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{subject} cannot be {value!r}. Give a number, such as 0.5.")
    return number
