"""Turns candidates into points in objective space, and chosen points back into whole rows.

Every tool works on the view `decision_points`, whose columns cannot clash with a user's, and
leaves its answer in the table `decision_kept`.
"""

from collections.abc import Sequence

import duckdb

from odsql.decision.candidates import Candidates
from odsql.decision.conditions import condition, refusal
from odsql.decision.mean_conditions import on_means
from odsql.decision.scope import UNUSABLE
from odsql.errors import count, log
from odsql.sql import query, quote
from odsql.tables import Table

_ROWS_NAMED = 5


def define_points(
    candidates: Candidates, where: str | None = None, by: Sequence[str] = (), wanted: str = "true"
) -> None:
    """Create `decision_points` from the rows that pass `where`, and say which are unusable."""
    axes = dict(zip(candidates.axes, map(candidates.minimised, candidates.objectives), strict=True))
    connection = candidates.connection
    test = condition(candidates.tested, where) if where else "true"
    rows = candidates.comparable if where and not candidates.cases else candidates.numbered
    try:
        test = _in_every_case(candidates, test, "decision_where")
        view = query(
            "decision/points",
            numbered=rows,
            row_id=candidates.row_id,
            where=test,
            group=f"struct_pack({', '.join(map(quote, by))})" if by else "0",
            axes=", ".join(f"{value} as {axis}" for axis, value in axes.items()),
            usable=" and ".join(f"isfinite({value})" for value in axes.values()),
            wanted=_in_every_case(candidates, wanted, "decision_wanted"),
        )
        connection.execute(view)
        tally = Table.fetch(connection, query("decision/point_counts"), {"named": _ROWS_NAMED})[0]
    except duckdb.Error as error:
        if not where:
            raise
        raise refusal(candidates.tested, where, error) from None
    if tally["unusable"]:
        fault = f"unusable, since {UNUSABLE}"
        _report(candidates, fault, tally["unusable"], tally["first_unusable"])
    if where:
        _report_undecided(candidates, rows, test)
    if where and not tally["points"]:
        log.warning("No row of %s passes the condition %r.", candidates.label, where)


def keep_rows(candidates: Candidates, rows: str) -> None:
    """Fill `decision_kept` from a query that gives a `row_id` for each row to show."""
    candidates.connection.execute(f"create or replace temp table decision_kept as {rows}")


def kept_rows(candidates: Candidates, added: Sequence[str], order: Sequence[str]) -> Table:
    """Return the kept rows with the columns `added`, sorted by `order` and the objectives."""
    rows = query(
        "decision/kept_rows",
        numbered=candidates.numbered,
        row_id=candidates.row_id,
        hidden=", ".join([candidates.row_id, *map(quote, candidates.hidden)]),
        added="".join(f", {column}" for column in added),
        order=", ".join([*order, candidates.order]),
    )
    return Table.fetch(
        candidates.connection, rows, units=candidates.units, members=candidates.members
    )


def _in_every_case(candidates: Candidates, test: str, name: str) -> str:
    """Return SQL for whether a row meets a test. A design must meet it in every scenario."""
    if not (cases := candidates.cases) or test == "true":
        return test
    if cases.noisy:
        test = on_means(test, cases.noisy, f"partition by {cases.row_id}, odsql_scenario")
    fragments = {"name": name, "test": test, "numbered": cases.comparable, "row_id": cases.row_id}
    candidates.connection.execute(query("decision/in_every_case", **fragments))
    return f"(select odsql_holds from {name} where odsql_key = {candidates.row_id})"


def _report_undecided(candidates: Candidates, rows: str, test: str) -> None:
    """Warn of rows lost to NULL: `remark <> 'bad'` also drops every row without a remark."""
    sql = query("decision/undecided", numbered=rows, row_id=candidates.row_id, where=test)
    [(number, first)] = Table.fetch(candidates.connection, sql, {"named": _ROWS_NAMED}).rows
    if number:
        _report(candidates, "left out, since the condition meets an empty cell", number, first)


def _report(candidates: Candidates, fault: str, number: int, first: list[int]) -> None:
    origin = candidates.origin
    if isinstance(origin, str):
        noun, places = "design" + "s" * (number > 1), [f"#{each}" for each in first]
    else:
        noun = origin.source.noun + "s" * (number > 1)
        places = [str(origin.lines[row_id - 1]) for row_id in first]
    more = f" and {number - len(first):,} more" if number > len(first) else ""
    log.warning(
        "%s: %s %s (%s).",
        candidates.label,
        count(number, "row") + (" is" if number == 1 else " are"),
        fault,
        f"{noun} {', '.join(places)}{more}",
    )
