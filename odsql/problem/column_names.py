"""Finding the column of a catalogue or of a table of members that a problem names."""

from collections.abc import Iterable, Mapping

from odsql.problem.names import split_name
from odsql.problem.spec import ProblemSpec, TableRows
from odsql.problem.variables import columns_of
from odsql.tables.names import ColumnFinder, aliased


class ColumnNames:
    """The columns of one table, which are named as those of any table are: 'D' finds 'D [mm]'.

    `aliases` tell `iy` from `Iy`. `units` are those that the columns' names have lost.
    """

    def __init__(
        self,
        columns: Iterable[str],
        aliases: Mapping[str, str],
        units: Mapping[str, str] | None = None,
    ) -> None:
        self._aliases, self._folded = aliases, {column.lower(): column for column in columns}
        written = {column: alias for alias, column in aliases.items()}
        written |= {column: f"{column} [{unit}]" for column, unit in (units or {}).items()}
        self._finder = ColumnFinder(aliased(c, written.get(c, c)) for c in self._folded.values())

    @classmethod
    def of_members(cls, table: TableRows) -> "ColumnNames":
        return cls(table.columns, table.aliases, table.units)

    def meant(self, name: str) -> str:
        """Return the one column that a name means, or else the name."""
        found = self._aliases.get(name) or self._folded.get(name.lower()) or self._finder.find(name)
        return str(found or name)

    def among(self, names: Iterable[str]) -> set[str]:
        """Return the columns that names may mean, whose letter case has been lost."""
        found = set()
        for name in names:
            exact = {column for alias, column in self._aliases.items() if alias.lower() == name}
            exact |= {self._folded[name]} if name in self._folded else set()
            spellings = (name, name.upper(), name.capitalize())
            found |= exact or {str(c) for each in spellings for c in self._finder.matches(each)}
        return found


class DottedNames:
    """Names such as 'tube.area', over all of a problem's catalogues and tables that are read."""

    def __init__(self, spec: ProblemSpec) -> None:
        self._owners = {n.lower(): ColumnNames.of_members(rows) for n, rows in spec.tables.items()}
        for name, given in spec.variables.items():
            if given.catalogue and not isinstance(given.catalogue, str):
                self._owners[name.lower()] = ColumnNames(columns_of(given.catalogue), given.aliases)

    def meant(self, name: str) -> str:
        """Return a name with its column as the table spells it. Any other name stays as it is."""
        owner, column = split_name(name)
        columns = self._owners.get(owner.lower())
        return f"{owner}.{columns.meant(column)}" if columns and column else name
