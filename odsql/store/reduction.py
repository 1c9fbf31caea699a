"""SQL that reduces each group of judged rows to one, with every column at its worst or its mean."""

from collections.abc import Callable, Sequence

from odsql.problem.column import Column
from odsql.problem.criteria import Constraint
from odsql.sql import query, quote

OK = "status = 'ok'"
FAILED = "status in ('failed', 'timeout')"
FINISHED = "status in ('ok', 'failed', 'timeout')"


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

    def values(self, column: Column, rows: str) -> str:
        """Return the name of a list of a column's values, as numbers."""
        return self.total(f"list({column.sql}::double{'[]' * column.is_array})", rows)

    def only(self, column: Column, rows: str) -> str:
        """Return SQL for a column's value in the one row that counts."""
        return self.total(f"any_value({column.sql})", rows)

    def worst(self, column: Column, rows: str, *, ragged: bool = False) -> str:
        """Return SQL for a column's worst value, member by member. `ragged` lists may lack any."""
        if not column.is_array:
            high, low = (self.total(f"{end}({column.sql})", rows) for end in ("max", "min"))
            return self.if_known(column, rows, _worse(column, high, low))
        pair = "odsql_m[1], odsql_m[2]"
        worse = _worse(column, f"greatest({pair})", f"least({pair})")
        if not ragged:
            worse = f"case when odsql_m[1] is not null and odsql_m[2] is not null then {worse} end"
        return self.if_known(column, rows, _folded(self.total(f"list({column.sql})", rows), worse))

    def mean(self, column: Column, rows: str) -> str:
        """Return SQL for a column's mean, member by member."""
        values, n = self.values(column, rows), self.total("count(*)", rows)
        mean = memberwise(column, lambda total: f"{total} / {n}", _sum(column, values))
        # The mean of equal values is that value, without any rounding.
        is_constant = f"list_min({values}) = list_max({values})"
        return self.if_known(
            column, rows, f"case when {is_constant} then {values}[1] else {mean} end"
        )

    def deviation(self, column: Column, rows: str) -> str:
        """Return SQL for a column's standard deviation, member by member. One row has none."""
        if not column.is_array:  # DuckDB's own raises an error where a square overflows.
            bounded = f"case when abs({column.sql}::double) < 1e150 then {column.sql}::double end"
            known, n = (self.total(f"count({each})", rows) for each in (bounded, "*"))
            spread = self.total(f"stddev_samp({bounded})", rows)
            return f"(case when {known} = {n} then {spread} end)"
        n, values = self.total("count(*)", rows), self.values(column, rows)
        squared = "list_transform(odsql_x, lambda odsql_m: odsql_m * odsql_m)"
        squares = _sum(column, f"list_transform({values}, lambda odsql_x: {squared})")

        def deviation(total: str, square: str) -> str:
            return f"sqrt(greatest({square} - {total} * {total} / {n}, 0) / nullif({n} - 1, 0))"

        return self.if_known(
            column, rows, memberwise(column, deviation, _sum(column, values), squares)
        )

    def if_known(self, column: Column, rows: str, value: str) -> str:
        """Return SQL that is `value` if every row that counts has a value in a column, or NULL."""
        known, counted = (self.total(f"count({each})", rows) for each in (column.sql, "*"))
        return f"(case when {known} = {counted} and {known} > 0 then {value} end)"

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


def has_order(column: Column) -> bool:
    """Say whether a column has a worst value and a mean. Text has neither, nor has a curve."""
    return (column.is_number or column.member_type == "BOOLEAN") and not column.is_curve


def memberwise(column: Column, rule: Callable[..., str], *operands: str) -> str:
    """Apply a rule for numbers to operands that have the shape of a column."""
    if not column.is_array:
        return f"({rule(*operands)})"
    members = (f"odsql_m[{place}]" for place in range(1, len(operands) + 1))
    return f"list_transform(list_zip({', '.join(operands)}), lambda odsql_m: {rule(*members)})"


def constraint_met(constraint: Constraint, margins: str, limits: str) -> str:
    """Return SQL for whether a constraint holds, given lists of its reduced margins and limits."""
    within = "< -" if constraint.formula.tree.op in ("<", ">") else "<="
    return query("views/mean_holds", margins=margins, limits=limits, within=within)


def _worse(column: Column, high: str, low: str) -> str:
    """Return SQL for the worse of a column's largest and smallest values. NaN is the worst."""
    if column.worst == "abs" and column.is_number:
        return f"case when {high} + {low} >= 0 then {high} else {low} end"
    if column.worst == "min":
        return (
            f"case when isnan({high}) then {high} else {low} end"
            if column.member_type == "DOUBLE"
            else low
        )
    return high


def _sum(column: Column, values: str) -> str:
    """Return SQL for the sum of a list of a column's values, added in an order of their own."""
    if column.is_array:
        return _folded(f"list_sort({values})", "odsql_m[1] + odsql_m[2]")
    return f"list_sum(list_sort({values}))"


def _folded(lists: str, combined: str) -> str:
    """Return SQL that combines a list of lists, two members `odsql_m` at a time."""
    step = f"list_transform(list_zip(odsql_a, odsql_b), lambda odsql_m: {combined})"
    return f"list_reduce({lists}, lambda odsql_a, odsql_b: {step})"
