"""A variable's values as the rows or columns of a grid."""

from itertools import count

from odsql.problem.variables import Listed, Member, Range, Variable
from odsql.reports.contents import Levels
from odsql.reports.gather.quantities import member_of
from odsql.reports.quantity import Quantity
from odsql.sql import Connection, literal
from odsql.tables import format_cell

MOST_LEVELS = 30


def levels_of(connection: Connection, member: Member, whole: Quantity) -> tuple[Levels, str]:
    """Return a member's levels, and SQL for a row's level: null if its value was withdrawn.

    Too many values are cut to the range that was met, and then joined into bands of a round size.
    """
    variable, column = member.variable, member_of(whole, member.index)
    value = whole.key + f"[{member.index}]" * bool(member.index)
    position = _position(variable, value)
    first, last = 0, variable.size - 1
    if variable.size > MOST_LEVELS:
        met = f"select min({position}), max({position}) from report_rows"
        first, last = (bound or 0 for bound in connection.execute(met).fetchall()[0])
    widths = (factor * 10**power for power in count() for factor in (1, 2, 5))
    width = next(each for each in widths if last // each - first // each < MOST_LEVELS)
    first -= first % width
    labels = [_label(column, variable.value(place)) for place in range(first, last + 1, width)]
    level = f"({position} - {first}) // {width}"
    if variable.when:
        labels, level = (
            ["not used", *labels],
            f"case when {value} is null then 0 else {level} + 1 end",
        )
    return Levels(column, labels, width > 1), level


def _position(variable: Variable, value: str) -> str:
    if isinstance(variable, Listed):
        return f"(list_position({variable.sql_list()}, {value}) - 1)"
    assert isinstance(variable, Range)
    steps = f"round(({value} - {literal(variable.value(0))}) / {literal(variable.stride)})"
    return f"(case when {variable.sql_contains(value)} then {steps}::bigint end)"


def _label(column: Quantity, value: object) -> str:
    """Spell a value, with all the digits of a number so that its neighbours differ from it."""
    is_bare = isinstance(value, float) and format_cell(value) not in column.value_labels
    return repr(value) if is_bare else column.spell(value)
