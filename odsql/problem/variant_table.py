"""Reading variants from the rows of a table, with a column for each variable or member."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from odsql.errors import InputError
from odsql.plain import plain
from odsql.problem.matching import ValueMatcher, is_same_number, known_value
from odsql.problem.names import NO_KEYS, member_name, split_member
from odsql.problem.spec import Setting
from odsql.problem.values import as_list, filtered_out, parameter_value
from odsql.problem.variables import Listed, Member, Range, Variable
from odsql.tables import Placed, SourceTable, as_numbers
from odsql.tables.cells import is_missing


@dataclass
class VariantRows:
    """The values in some rows of a table, by column. None stands for an empty cell."""

    members: dict[Member, list[Any]] = field(default_factory=dict)
    """A cell that is no value of its variable is here as it was written."""
    parameters: dict[str, list[Any]] = field(default_factory=dict)
    strays: dict[int, str] = field(default_factory=dict)
    """What is wrong with each row that is no variant of the problem, by the row's index."""
    moves: dict[Member, dict[int, float]] = field(default_factory=dict)
    """How far each number was moved to reach the nearest step, by the row's index."""

    def whole(self) -> dict[str, list[Setting]]:
        """Return the values of whole variables and parameters. An array's are tuples."""
        columns = dict(self.parameters)
        for variable in dict.fromkeys(member.variable for member in self.members):
            cells = [self.members.get(member) for member in variable.members]
            empty = [None] * len(next(each for each in cells if each is not None))
            if variable.count:
                arrays = zip(*(empty if each is None else each for each in cells), strict=True)
                columns[variable.name] = [a if a.count(None) < len(a) else None for a in arrays]
            else:
                columns[variable.name] = cells[0] or empty
        return columns


class VariantColumns:
    """Finds the columns of a table that name variables, their members and parameters."""

    def __init__(
        self,
        table: Placed,
        variables: Mapping[str, Variable],
        parameters: Mapping[str, list[Setting]],
        *,
        nearest: bool = False,
    ) -> None:
        """`parameters` has the values that each takes in the problem, its default first."""
        self._variables, self._parameters, self._nearest = variables, parameters, nearest
        lengths = {name: variable.count or 0 for name, variable in variables.items()}
        lengths |= {n: len(v[0]) if isinstance(v[0], tuple) else 0 for n, v in parameters.items()}
        members = [
            name for array, length in lengths.items() for name in self._members(array, length)
        ]
        self.columns = table.finder.assigned([*members, *lengths])
        """The table's column for each name, such as 'depth', 'post' or 'post[3]', that has one."""
        for name, variable in variables.items():
            if isinstance(variable, Listed) and variable.key and name not in self.columns:
                key = table.finder.find(f"{name}.{variable.key}")
                self.columns |= {name: key} if key else {}
        for name, length in lengths.items():
            is_keyed = name in variables and variables[name].of
            if (
                length
                and not is_keyed
                and (beyond := table.finder.find(member_name(name, length + 1)))
            ):
                raise InputError(
                    f"{table.source.label} has a column '{beyond}', but '{name}' has only "
                    f"{length} members. Remove the column, or correct the problem."
                )
        self._matchers: dict[Variable, ValueMatcher] = {}

    def require_a_variable(self, table: Placed) -> None:
        if self._variables.keys().isdisjoint(
            [*self.columns, *(split_member(n)[0] for n in self.columns)]
        ):
            raise InputError(
                f"{table.source.label} has no column named after a variable "
                f"({', '.join(self._variables)}). Its columns are {', '.join(table.columns[:20])}."
            )

    def read(self, table: SourceTable) -> VariantRows:
        """Read the table that was given at first, or one batch of its rows."""
        rows = VariantRows()
        for name, variable in self._variables.items():
            is_number = variable.type in ("DOUBLE", "BIGINT") and not variable.labels
            cells = self._cells(table, name, variable.count, is_number, variable.unit, rows)
            for member, own in zip(variable.members, cells, strict=True):
                if own is not None:
                    rows.members[member] = self._matched(member, own, rows)
        for name, (default, *_) in self._parameters.items():
            length = len(default) if isinstance(default, tuple) else None
            is_number = type(default[0] if isinstance(default, tuple) else default) in (int, float)
            cells = self._cells(table, name, length, is_number, None, rows)
            if any(own is not None for own in cells):
                filled = (own or [None] * len(table) for own in cells)
                given = list(zip(*filled, strict=True)) if length else cells[0] or []
                rows.parameters[name] = self._parameter(name, given, rows)
        return rows

    def _members(self, array: str, length: int) -> list[str]:
        keys = self._variables[array].member_keys if array in self._variables else NO_KEYS
        return [keys.name(array, index) for index in range(1, length + 1)]

    def _cells(
        self,
        table: SourceTable,
        name: str,
        length: int | None,
        is_number: bool,
        unit: str | None,
        rows: VariantRows,
    ) -> list[list[Any] | None]:
        """Return the cells of each member of `name`, or None for a member that has no column."""

        def cells_of(own: str) -> list[Any] | None:
            if (column := self.columns.get(own)) is None:
                return None
            cells = table[column]
            if is_number and table.type(column) == "VARCHAR" and (own != name or not length):
                numbers = as_numbers(table.only({column: cells}), [column])
                numbers.require_units({column: unit} if unit else {})
                return numbers[column]
            return cells

        whole = cells_of(name)
        if not length:
            return [whole]
        members = list(map(cells_of, self._members(name, length)))
        if whole is None:
            return members
        lists = []
        for index, cell in enumerate(whole):
            listed = as_list(cell, self._variables.get(name))
            if listed is not None and len(listed) != length:
                fault = f"'{name}' has {length} members, but the list has {len(listed)}."
                rows.strays.setdefault(index, fault)
            lists.append(listed if listed and len(listed) == length else [cell] * length)
        return [own or [each[at] for each in lists] for at, own in enumerate(members)]

    def _matched(self, member: Member, cells: list[Any], rows: VariantRows) -> list[Any]:
        variable = member.variable
        if not {list, dict}.isdisjoint(map(type, cells)):
            cells = [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]
        if variable not in self._matchers:
            self._matchers[variable] = ValueMatcher(variable, nearest=self._nearest)
        values = list(map(self._matchers[variable].values(cells).get, cells))
        for index, cell in enumerate(cells) if values.count(None) > cells.count(None) else ():
            if values[index] is None and not (is_missing(cell) and (variable.when or cell == "")):
                values[index] = plain(cell)
                # A hint may have to search a whole catalogue, and only the first few are shown.
                hint = f" {variable.hint(cell)}" if len(rows.strays) < 10 else ""
                rows.strays.setdefault(index, f"{cell} is no value of '{variable.name}'.{hint}")
        for index, value in enumerate(values) if variable.allowed else ():
            if index not in rows.strays and (fault := filtered_out(member, value)):
                rows.strays[index] = fault
        if self._nearest and isinstance(variable, Range):
            pairs = enumerate(zip(values, cells, strict=True))
            rows.moves[member] = {
                index: abs(float(value) - float(cell))
                for index, (value, cell) in pairs
                if value is not None and index not in rows.strays
                if not is_same_number(float(value), float(cell))
            }
        return values

    def _parameter(self, name: str, cells: list[Any], rows: VariantRows) -> list[Any]:
        """Return a parameter's cells in its type, with the problem's values for those close by."""
        known, values = self._parameters[name], {}
        cells = [tuple(cell) if isinstance(cell, list) else cell for cell in cells]
        faults = {}
        for cell in dict.fromkeys(cells):
            if cell is not None and not (isinstance(cell, tuple) and set(cell) == {None}):
                try:
                    value = parameter_value(name, plain(cell), known[0], "")
                    if _has_nan(value) and not any(map(_has_nan, known)):
                        raise InputError(f"'{name}' is NaN. Give a number, or empty the cell.")
                except InputError as error:
                    values[cell], faults[cell] = cell, str(error).removeprefix(": ")
                else:
                    values[cell] = known_value(value, known)
        for index, cell in enumerate(cells) if faults else ():
            if cell in faults:
                rows.strays.setdefault(index, faults[cell])
        return list(map(values.get, cells))


def _has_nan(value: Setting) -> bool:
    return any(each != each for each in (value if isinstance(value, tuple) else [value]))
