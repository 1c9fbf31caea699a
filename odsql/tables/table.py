"""The `Table` in which rows come back, and its passage into and out of DuckDB."""

import html
import importlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import Any, overload

from odsql.errors import InputError, OdsqlError, count, suggest
from odsql.sql import Connection, connect
from odsql.tables.engine import Members, create_table, heading
from odsql.tables.formatting import SHOWN_MEMBERS, format_column, title
from odsql.tables.names import match_column, unique_names
from odsql.tables.values import is_number_type, type_of
from odsql.tables.writing import write_table

_SHOWN_ROWS = 20


class Table:
    """Rows under named columns. It never changes, and holds no connection.

    Iteration and `table[0]` give rows as dicts, `table["mass"]` gives a column as a list, and a
    slice gives a Table. Tables are equal when their columns and values are, with NaN equal to NaN.
    """

    def __init__(
        self,
        columns: Iterable[str],
        rows: Iterable[Sequence[Any]],
        *,
        types: Iterable[str] | None = None,
        units: Mapping[str, str | None] | None = None,
        members: Members | None = None,
    ) -> None:
        self._columns = tuple(unique_names(list(columns)))
        self._positions = {name: position for position, name in enumerate(self._columns)}
        self._rows = list(map(tuple, rows))
        self._types = None if types is None else tuple(types)
        self._units = {name: unit for name in self._columns if (unit := (units or {}).get(name))}
        self._members = {name: keys for name, keys in (members or {}).items() if keys}
        widths = set(map(len, self._rows)) | {len(self._types or self._columns)}
        if widths != {len(self._columns)}:
            raise InputError(
                f"Each row, and the types, must match the {count(len(self._columns), 'column')}."
            )

    @staticmethod
    def fetch(
        connection: Connection,
        sql: str,
        parameters: Sequence[Any] | Mapping[str, Any] | None = None,
        *,
        units: Mapping[str, str | None] | None = None,
        members: Members | None = None,
    ) -> "Table":
        """Return the result of a query. DuckDB's errors pass through."""
        result = connection.execute(sql, parameters)
        columns, types = heading(result)
        rows = result.fetchall() if columns else []
        return Table(columns, rows, types=types, units=units, members=members)

    @property
    def columns(self) -> tuple[str, ...]:
        return self._columns

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        """The rows as tuples. The list is the table's own: copy it before changing it."""
        return self._rows

    @property
    def types(self) -> tuple[str, ...]:
        """Each column's DuckDB type, such as 'DOUBLE'."""
        if self._types is None:
            self._types = tuple(type_of(self[name]) for name in self._columns)
        return self._types

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that has one."""
        return dict(self._units)

    @property
    def members(self) -> Members:
        """The keys that name the members of an array in an export, by column."""
        return self._members

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self._columns, row, strict=True)) for row in self._rows)

    @overload
    def __getitem__(self, key: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, key: str) -> list[Any]: ...
    @overload
    def __getitem__(self, key: slice) -> "Table": ...
    def __getitem__(self, key: int | str | slice) -> "dict[str, Any] | list[Any] | Table":
        if isinstance(key, slice):
            rows, units = self._rows[key], self._units
            return Table(self._columns, rows, types=self.types, units=units, members=self._members)
        if not isinstance(key, str):
            return dict(zip(self._columns, self._rows[key], strict=True))
        column = key if key in self._positions else match_column(key, self._columns)
        if column is None:
            raise KeyError(f"There is no column '{key}'. {suggest(key, self._columns)}")
        position = self._positions[column]
        return [row[position] for row in self._rows]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table):
            return NotImplemented
        return self._columns == other._columns and _same(self._rows, other._rows)

    def __repr__(self) -> str:
        columns = [
            [(cell.rjust if right else cell.ljust)(max(map(len, cells))) for cell in cells]
            for cells, right in self._preview()
        ]
        lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
        return "\n".join([*lines, f"({self._size()})"])

    def _repr_html_(self) -> str:
        columns = [
            [
                f'<{tag} style="text-align:{"right" if right else "left"}">'
                f"{html.escape(cell)}</{tag}>"
                for tag, cell in zip(["th"] + ["td"] * (len(cells) - 1), cells, strict=True)
            ]
            for cells, right in self._preview()
        ]
        rows = "".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
        return f"<table>{rows}</table><p>{self._size()}</p>"

    def df(self) -> Any:
        """Return the rows as a pandas DataFrame."""
        with self._in_engine("df", "pandas") as result:
            return result.df()

    def pl(self) -> Any:
        """Return the rows as a Polars DataFrame."""
        with self._in_engine("pl", "polars") as result:
            return result.pl()

    def arrow(self) -> Any:
        """Return the rows as an Arrow table."""
        with self._in_engine("arrow", "pyarrow") as result:
            return result.to_arrow_table()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the rows as CSV, TSV, Parquet, JSON, JSON Lines or Excel, by the path's ending."""
        write_table(self, path)

    @contextmanager
    def _in_engine(self, method: str, library: str) -> Iterator[Any]:
        try:
            importlib.import_module(library)
        except ImportError:
            raise OdsqlError(
                f"Table.{method}() needs {library}. Install it with: pip install {library}"
            ) from None
        with connect() as engine:
            create_table(engine, "result", self)
            yield engine.sql("from result")

    def _preview(self) -> Iterator[tuple[list[str], bool]]:
        """Yield each column's title and first cells, and whether they align right."""
        shown = self[:_SHOWN_ROWS]
        for name, kind in zip(self._columns, self.types, strict=True):
            cells = [title(name, self._units), *format_column(shown[name], SHOWN_MEMBERS)]
            yield [" ".join(cell.splitlines()) for cell in cells], is_number_type(kind)

    def _size(self) -> str:
        rows = count(len(self), "row")
        return rows if len(self) <= _SHOWN_ROWS else f"first {_SHOWN_ROWS} of {rows}"


def _same(left: Any, right: Any) -> bool:
    if left == right:
        return True
    if isinstance(left, list | tuple) and isinstance(right, list | tuple):
        return len(left) == len(right) and all(map(_same, left, right))
    if isinstance(left, dict) and isinstance(right, dict):
        return left.keys() == right.keys() and all(_same(left[key], right[key]) for key in left)
    return bool(left != left and right != right)
