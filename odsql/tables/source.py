"""A source of rows as messages name it, and the table that was read from one."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from odsql.errors import InputError, log
from odsql.sql import Connection, quote
from odsql.tables.names import ColumnFinder, aliases, as_written, split_unit
from odsql.tables.options import MAX_COLUMNS, ReadOptions
from odsql.tables.table import Table
from odsql.tables.units import same_unit, unit_in


@dataclass(frozen=True)
class Source:
    """What is being read, and what the caller asks of it."""

    label: str
    options: ReadOptions
    numeric: tuple[str, ...] = ()
    """The user's names for the columns that must hold numbers."""
    noun: str = "row"
    """The word for a row in messages: 'line' in a text file."""
    is_workbook: bool = False
    refuses_errors: bool = False
    """Whether a spreadsheet's error, such as '#REF!', is a fault rather than a missing value."""
    inputs: tuple[str, ...] = ()
    """The names of columns and arrays in which it is a fault in any case."""
    notify: Callable[[str], None] = log.warning

    def place(self, line: int) -> str:
        return f"{self.label}, {self.noun} {line}"

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.place(line)}: {message}")

    def skipped(self, lines: Sequence[int], reason: str) -> None:
        """Say which lines are not among the rows."""
        if lines:
            listed = ", ".join(map(str, lines[:5]))
            more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
            noun = self.noun + "s" * (len(lines) > 1)
            self.notify(f"{self.label}: skipped {noun} {listed}{more} ({reason}).")

    def numeric_columns(self, columns: Sequence[str]) -> set[str]:
        finder = ColumnFinder(columns)
        return {finder.require(name, self.label) for name in self.numeric}

    def errorless_columns(self, columns: Sequence[str]) -> set[str]:
        if self.refuses_errors:
            return set(columns)
        finder = ColumnFinder(columns if self.inputs else ())
        return {c for name in self.inputs for c in (*finder.matches(name), *finder.members(name))}

    def check_width(self, width: int) -> None:
        if width > MAX_COLUMNS:
            raise InputError(
                f"{self.label} has {width:,} columns, and the limit is {MAX_COLUMNS:,}. "
                "Put each variant in a row, and leave out the columns that are not needed."
            )


class Placed:
    """A table that can name its rows and columns as they stand in the user's file."""

    source: Source
    lines: Sequence[int]
    """Each row's line, or its row in the sheet; its position from 1 where there is neither."""

    if TYPE_CHECKING:

        @property
        def columns(self) -> tuple[str, ...]: ...
        @property
        def types(self) -> tuple[str, ...]: ...
        @property
        def units(self) -> dict[str, str]: ...

    @cached_property
    def finder(self) -> ColumnFinder:
        return ColumnFinder(self.columns)

    @property
    def aliases(self) -> dict[str, str]:
        """The column that each further name in the file stands for, such as 'iy_2' for 'iy'."""
        return aliases(self.columns)

    def column(self, name: str) -> str:
        """Return the column that the user calls `name`, or raise an InputError."""
        return self.finder.require(name, self.source.label)

    def place(self, index: int) -> str:
        """Return where the row at `index`, counted from 0, stands: 'results.csv, line 7'."""
        return self.source.place(self.lines[index])

    def require_units(self, units: Mapping[str, str]) -> None:
        """Refuse a column that states another unit than the one given for its name."""
        stated = self.units
        for name, unit in units.items():
            column = self.finder.find(name) or self.finder.find(f"{name}[1]")
            own = column and (stated.get(column) or _unit_in_header(column, name))
            if own and not same_unit(own, unit):
                raise InputError(
                    f"{self.source.label} has {name} in {own}, but the problem has it in {unit}. "
                    "Convert the column, or spell the unit alike in both."
                )


class SourceTable(Table, Placed):
    """A Table that knows where each of its rows came from."""

    def __init__(
        self,
        source: Source,
        lines: Sequence[int],
        columns: Iterable[str],
        rows: Iterable[Sequence[Any]],
        *,
        types: Iterable[str],
        units: Mapping[str, str],
    ) -> None:
        super().__init__(columns, rows, types=types, units=units)
        self.source = source
        self.lines = lines

    def type(self, column: str) -> str:
        return self.types[self._positions[column]]

    def only(self, cells: Mapping[str, Sequence[Any]]) -> "SourceTable":
        """Return a table of some of these columns, with the given cells in place of their own."""
        types = [self.type(column) for column in cells]
        rows = zip(*cells.values(), strict=True)
        return SourceTable(self.source, self.lines, cells, rows, types=types, units=self._units)


def _unit_in_header(column: str, name: str) -> str | None:
    """Return the unit in a column's brackets, unless they hold a remark: 'mass (measured)'."""
    _, bracket = split_unit(as_written(column))
    return unit_in(bracket) if bracket and column != name else None


@dataclass(frozen=True)
class Loaded(Placed):
    """A temporary table or view that holds a user's rows, in their order."""

    source: Source
    lines: Sequence[int]
    name: str
    """Its name in the connection, not yet quoted."""
    columns: tuple[str, ...]
    types: tuple[str, ...]
    units: dict[str, str]

    def batches(self, connection: Connection, size: int = 50_000) -> Iterator[SourceTable]:
        """Yield the rows in order, `size` at a time. The connection is free between batches."""
        for start in range(0, len(self.lines), size):
            rows = connection.execute(f"from {quote(self.name)} limit {size} offset {start}")
            lines, types = self.lines[start : start + size], self.types
            yield SourceTable(
                self.source, lines, self.columns, rows.fetchall(), types=types, units=self.units
            )
