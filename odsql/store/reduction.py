"""SQL that reduces each group of judged rows to one, with every column at its worst or its mean."""

from collections.abc import Sequence

from odsql.problem.column import Column
from odsql.sql import query, quote


class Reduction:
    """Collects the aggregates of a query that has one row for each value of `keys`.

    A reduced value is NULL if it is NULL in any row that counts, since nothing is then known of the
    worst. No value depends on the order in which the rows are read.
    """

    def __init__(self, keys: Sequence[str]) -> None:
        self._keys = keys
        self._totals: dict[str, str] = {}
        self.replaced: dict[str, str] = {}
        """SQL over the totals for each column that does not keep the governing row's value."""
        self.added: dict[str, str] = {}
        """The same for further columns."""

    def total(self, aggregate: str, rows: str = "true") -> str:
        """Return the name under which an aggregate of the group's `rows` can be read."""
        filtered = aggregate if rows == "true" else f"{aggregate} filter ({rows})"
        return self._totals.setdefault(filtered, f"odsql_total_{len(self._totals)}")

    def worst(self, column: Column, rows: str, *, ragged: bool = False) -> str:
        """Return SQL for a column's worst value, member by member. `ragged` lists may lack some."""
        if not column.is_array:
            high, low = (self.total(f"{end}({column.sql})", rows) for end in ("max", "min"))
            return self._if_known(column, rows, _worse(column, high, low))
        pair = "odsql_m[1], odsql_m[2]"
        worse = _worse(column, f"greatest({pair})", f"least({pair})")
        if not ragged:
            worse = f"case when odsql_m[1] is not null and odsql_m[2] is not null then {worse} end"
        lists = self.total(f"list({column.sql})", rows)
        return self._if_known(column, rows, _folded(lists, worse))

    def mean(self, column: Column, rows: str) -> str:
        """Return SQL for a column's mean, member by member."""
        values = self.total(f"list({column.sql}::double{'[]' * column.is_array})", rows)
        if column.is_array:
            sums = _folded(f"list_sort({values})", "odsql_m[1] + odsql_m[2]")
            mean = (
                f"list_transform({sums}, lambda odsql_m: odsql_m / {self.total('count(*)', rows)})"
            )
        else:
            mean = f"list_sum(list_sort({values})) / len({values})"
        # The mean of equal values is that value, without any rounding.
        is_constant = f"list_min({values}) = list_max({values})"
        return self._if_known(column, rows, f"if({is_constant}, {values}[1], {mean})")

    def only(self, column: Column, rows: str) -> str:
        """Return SQL for a column's value in the one row that counts."""
        return self.total(f"any_value({column.sql})", rows)

    def of(self, rows: str, row_key: str, severity: str) -> str:
        """Return the query. The row of the greatest `severity` governs, and `row_key` finds it."""
        governing = self.total(f"arg_max({row_key}, {severity})")
        return query(
            "views/reduced",
            rows=rows,
            keys=", ".join(self._keys),
            totals=", ".join(f"{total} as {name}" for total, name in self._totals.items()),
            replaced=", ".join(f"{text} as {quote(n)}" for n, text in self.replaced.items()),
            added="".join(f", {text} as {quote(n)}" for n, text in self.added.items()),
            is_governing=f"{row_key} = {governing}",
        )

    def _if_known(self, column: Column, rows: str, value: str) -> str:
        known, counted = (self.total(f"count({each})", rows) for each in (column.sql, "*"))
        return f"case when {known} = {counted} then {value} end"


def _worse(column: Column, high: str, low: str) -> str:
    """Return SQL for the worse of a column's largest and smallest values. NaN is the worst."""
    if column.worst == "abs" and column.is_number:
        return f"if({high} + {low} >= 0, {high}, {low})"
    if column.worst == "min":
        return f"if(isnan({high}), {high}, {low})" if column.member_type == "DOUBLE" else low
    return high


def _folded(lists: str, combined: str) -> str:
    """Return SQL that combines a list of lists, two members `odsql_m` at a time."""
    step = f"list_transform(list_zip(odsql_a, odsql_b), lambda odsql_m: {combined})"
    return f"list_reduce({lists}, lambda odsql_a, odsql_b: {step})"
