"""SQL for the variants at positions of a grid, judged by the formulas that need no evaluation."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from odsql.problem.activity import Rule
from odsql.problem.listed_points import listed_points
from odsql.problem.names import split_name
from odsql.problem.scenarios import Scenario
from odsql.problem.variables import Listed, Member, Variable
from odsql.sql import Connection, all_of, quote
from odsql.store.columns import StudyColumns
from odsql.store.designs import screened

MOST_COUNTED = 50_000_000
"""The most values, over all points and members, that a count goes through."""
_SAMPLE = 20_000
"""Points. A share of so many is known to within 0.7 percentage points, 19 times in 20."""
_MOST_SAMPLED = 1_000_000


class Rejections(NamedTuple):
    """The share of a sample that each constraint without outputs rejects, and that all admit."""

    sampled: int
    shares: dict[str, float]
    admissible: float


class GridQueries:
    """The queries of a grid whose axes are `members`. `fixed` gives the other values.

    Each row has the variables, with NULL for the inactive ones, and what `StudyColumns.judged`
    adds. Of the points that are one variant, `odsql_canonical` marks that with those at 0.
    """

    def __init__(
        self,
        columns: StudyColumns,
        members: Sequence[Member],
        fixed: Mapping[str, Any],
        scenarios: Sequence[Scenario] = (),
    ) -> None:
        self._columns, self._problem = columns, columns.problem
        self._members, self._fixed, self._scenarios = members, fixed, scenarios
        self._axes = {member: axis for axis, member in enumerate(members)}
        self.size = math.prod(member.size for member in members)
        """The number of points, of which several may be one variant."""
        self.sample_size = min(_SAMPLE, _MOST_SAMPLED // len(members))

    @property
    def is_countable(self) -> bool:
        """Whether `existing` is few enough variants to go through."""
        return self.size <= MOST_COUNTED or self.rows is not None

    @cached_property
    def rows(self) -> NDArray[np.int64] | None:
        """The positions (n, N) that stock lists leave, if they are few."""
        return listed_points(self._problem, self._members, self._fixed)

    def existing(self) -> str:
        """Return what `whole` does, but only the listed variants where stock lists leave few."""
        if self.rows is None:
            return self.whole()
        variant = ", ".join(map(quote, self._problem.variables))
        return f"select distinct on ({variant}) * from ({self._at(self.rows)}) order by odsql_row"

    def listed(self, source: str) -> str:
        """Return the variants of a query whose column `odsql_point` lists each row's positions."""
        return self._judged(source, [f"odsql_point[{n + 1}]" for n in self._axes.values()], True)

    def whole(self) -> str:
        """Return every variant once, numbered by `odsql_row`, the last axis changing fastest."""
        return self._combinations(self._members)

    def sample(self) -> str:
        """Return the variants at points drawn evenly, and the same ones each time."""
        sizes = [member.size for member in self._members]
        points = np.random.default_rng(0).integers(sizes, size=(self.sample_size, len(sizes)))
        for member, axis in self._axes.items():
            if member.variable.allowed:
                points[:, axis] = np.take(member.positions, points[:, axis])
        return self._at(points)

    def count_admissible(self, connection: Connection) -> int:
        counted = f"select count(*) from ({self.existing()}) where rejected_by is null"
        return int(connection.execute(counted).fetchall()[0][0])

    def count_distinct(self, connection: Connection) -> int | None:
        """Count the variants, or return None if the variables that `when` reads are too many."""
        activity = self._problem.activity
        if not activity.rules:
            return self.size
        deciding = [m for m in self._members if m.variable.name in activity.deciding]
        if math.prod(member.size for member in deciding) > MOST_COUNTED // 10:
            return None
        others: dict[tuple[Variable, int], list[str]] = {}
        for member in (m for m in self._members if m.variable.name not in activity.deciding):
            others.setdefault((member.variable, member.size), []).append(member.sql)
        active = "".join(f", list_count([{', '.join(cells)}])" for cells in others.values())
        groups = f"select count(*) {active} from ({self._combinations(deciding)}) group by all"
        return sum(
            number * math.prod(size**n for (_, size), n in zip(others, counts, strict=True))
            for number, *counts in connection.execute(groups).fetchall()
        )

    def rejections(self, connection: Connection) -> Rejections:
        """Try the constraints that need no evaluation on a sample of the grid."""
        before = {i: c.name for i, c in enumerate(self._problem.constraints) if not c.outputs}
        shares = "".join(f", avg((odsql_holds_{i} is not true)::integer)" for i in before)
        counts = f"select count(*), avg((rejected_by is null)::integer) {shares}"
        [(size, admissible, *found)] = connection.execute(
            f"{counts} from ({self.sample()})"
        ).fetchall()
        return Rejections(size, dict(zip(before.values(), found, strict=True)), admissible)

    def _at(self, points: NDArray[np.int64]) -> str:
        listed = f"""from_json('{points.tolist()}', '[["BIGINT"]]')"""
        numbers = f"unnest(range({len(points)}))"
        return self.listed(f"select {numbers} as odsql_row, unnest({listed}) as odsql_point")

    def _combinations(self, members: Sequence[Member]) -> str:
        """Return the distinct variants in which these members vary, and the other axes are at 0."""
        positions, stride = {}, 1
        for member in reversed(members):
            positions[member] = f"odsql_row // {stride} % {member.size}"
            if member.variable.allowed:
                positions[member] = f"{list(member.positions)}[{positions[member]} + 1]"
            stride *= member.size
        source = f"select range as odsql_row from range({stride})"
        judged = self._judged(
            source, [positions.get(m, str(m.positions[0])) for m in self._members], False
        )
        return f"from ({judged}) where odsql_canonical"

    def _judged(self, source: str, positions: Sequence[str], listed: bool) -> str:
        problem, columns = self._problem, self._columns
        places, values = [], []
        for number, variable in enumerate(problem.variables.values()):
            cells = [n for n in problem.cells_read if split_name(n)[0] == variable.name]
            if any(member in self._axes for member in variable.members):
                places.append(f"{self._place(variable, positions, listed)} as odsql_at_{number}")
                values += _values_at(variable, cells, f"odsql_at_{number}")
            else:
                held = {variable.name: self._fixed.get(variable.name)}
                values += columns.constants(held | {n: problem.cell(n, held) for n in cells})
        values += columns.constants({name: self._fixed[name] for name in problem.parameters})
        values += columns.constants(problem.constants)
        placed = f"select *, {', '.join([*places, 'true as odsql_canonical'])} from ({source})"
        typed = f"select *, {', '.join(values)} from ({placed})"
        for rule in problem.activity.rules:
            typed = self._masked(typed, rule)
        return screened(columns, typed, [], self._scenarios, has_cells=True)

    def _place(self, variable: Variable, positions: Sequence[str], listed: bool) -> str:
        """Return SQL for a variable's position, or for the list of its members' positions."""
        axes = [self._axes.get(member) for member in variable.members]
        first = axes[0] or 0
        if listed and variable.count and axes == list(range(first, first + variable.count)):
            return f"list_slice(odsql_point, {first + 1}, {first + variable.count})"
        cells = [
            str(variable.find(member.of(self._fixed)) or 0) if axis is None else positions[axis]
            for member, axis in zip(variable.members, axes, strict=True)
        ]
        return f"[{', '.join(cells)}]::bigint[]" if variable.count else f"({cells[0]})::bigint"

    def _masked(self, typed: str, rule: Rule) -> str:
        """Return SQL that makes a variable and its cells NULL where its rule does not hold."""
        problem, variable = self._problem, rule.variable
        names = [
            n for n in (variable.name, *problem.cells_read) if split_name(n)[0] == variable.name
        ]
        replaced = [f"{_where_active(quote(name), rule)} as {quote(name)}" for name in names]
        place = f"odsql_at_{list(problem.variables).index(variable.name)}"
        moved = [
            f"({'odsql_applies' + f'[{m.index}]' * rule.by_member} "
            f"or {place + f'[{m.index}]' * bool(m.index)} = {m.positions[0]})"
            for m in variable.members
            if m in self._axes
        ]
        replaced.append(f"{all_of(['odsql_canonical', *moved])} as odsql_canonical")
        return (
            f"select * exclude (odsql_applies) replace ({', '.join(replaced)}) "
            f"from (select *, {rule.sql} as odsql_applies from ({typed}))"
        )


def _values_at(variable: Variable, cells: Sequence[str], place: str) -> list[str]:
    """Return the columns of a variable and some of its cells, at a position or a list of them."""

    def each(value: str) -> str:
        return f"list_transform({place}, lambda odsql_p: {value})"

    if not isinstance(variable, Listed):
        value = each(variable.sql_value("odsql_p")) if variable.count else variable.sql_value(place)
        return [f"{value} as {quote(variable.name)}"]
    pick = (
        f"list_select({{}}, {each('odsql_p + 1')})"
        if variable.count
        else f"list_extract({{}}, {place} + 1)"
    )
    return [
        f"{pick.format(variable.sql_list(split_name(name)[1] or None))} as {quote(name)}"
        for name in (variable.name, *cells)
    ]


def _where_active(column: str, rule: Rule) -> str:
    if not rule.by_member:
        return f"case when odsql_applies then {column} end"
    pairs = f"list_zip(odsql_applies, {column})"
    return f"list_transform({pairs}, lambda odsql_p: case when odsql_p[1] then odsql_p[2] end)"
