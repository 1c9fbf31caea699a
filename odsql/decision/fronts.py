"""Finds the front of any candidates, with the filters that widen or shorten it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral

from odsql.decision.candidates import Candidates
from odsql.decision.points import define_points, keep_rows, kept_rows
from odsql.decision.trade_offs import cone_axes
from odsql.errors import InputError, log
from odsql.sql import literal, query, quote
from odsql.tables import Table

Names = str | Iterable[str]

_CLOSE = 1e-12
"""The relative rounding error within which a level counts as met, as for constraints."""


@dataclass(frozen=True, kw_only=True)
class Filters:
    """The options that filter a front. `odsql.pareto` describes each field."""

    where: str | None = None
    by: Names = ()
    ranks: int | None = None
    thresholds: Mapping[str, object] | None = None
    representatives: int | None = None
    satisfactory: Mapping[str, object] | None = None
    trade_offs: Mapping[str, object] | None = None

    def __post_init__(self) -> None:
        for name in ("ranks", "representatives"):
            number = getattr(self, name)
            if number is not None and (not isinstance(number, Integral) or number < 1):
                raise InputError(f"{name} cannot be {number!r}. Give a whole number from 1.")
        if (self.thresholds or self.representatives) and (
            (self.ranks or 1) > 1 or self.satisfactory
        ):
            raise InputError(
                "Thresholds and representatives shorten the front, while ranks and satisfactory "
                "levels add rows behind it. Ask for one kind at a time; 'where' limits either."
            )
        if self.trade_offs and self.satisfactory and not self.ranks:
            raise InputError(
                "Satisfactory levels keep dominated rows too, so trade-offs would change nothing. "
                "Add ranks, or give the levels as a condition of 'where'."
            )


def names(given: Names | None) -> list[str]:
    """Return one name or several as a list."""
    if given is None:
        return []
    # A data frame's columns may be numbered.
    return [str(name) for name in ([given] if isinstance(given, str | int) else given)]


def front(candidates: Candidates, filters: Filters) -> Table:
    """Return the front's whole rows, sorted by group, rank and objectives."""
    by = list(dict.fromkeys(map(candidates.column, names(filters.by))))
    _report_alike_groups(candidates, by)
    within = _within(candidates.tested, filters.satisfactory) if filters.satisfactory else "true"
    define_points(candidates, filters.where, by, within)
    order = [*(f"candidates.{quote(name)}" for name in by), "kept.rank"]
    added = [f"kept.rank as {candidates.added('rank')}"] if filters.ranks else []
    label = None
    pool, axes = _pool(candidates, filters, grouped=bool(by))
    if filters.thresholds:
        label = _label(candidates)
        kept = _thinned(candidates, pool, filters.thresholds, label)
        added.append(f"kept.stands_for as {candidates.added('stands_for')}")
    else:
        kept = _ranked(pool, axes, filters, grouped=bool(by))
    if filters.representatives:
        axes = ", ".join(f"{axis}::double" for axis in candidates.axes)
        kept = query(
            "decision/representatives", kept=kept, k=str(filters.representatives), axes=axes
        )
    keep_rows(candidates, kept)
    rows = kept_rows(candidates, added, order)
    if filters.satisfactory and not rows:
        log.warning("No row of %s is within all the satisfactory levels.", candidates.label)
    return _with_lines(rows, candidates) if filters.thresholds and not label else rows


def _report_alike_groups(candidates: Candidates, by: list[str]) -> None:
    for name in (name for name in by if candidates.types[name] == "VARCHAR"):
        sql = query(
            "decision/alike_groups", column=quote(name), relation=quote(candidates.relation)
        )
        for (spellings,) in Table.fetch(candidates.connection, sql).rows:
            listed = " and ".join(map(repr, spellings))
            log.warning("%s: %s in '%s' are different groups.", candidates.label, listed, name)


def _within(candidates: Candidates, levels: Mapping[str, object]) -> str:
    """Return SQL for whether a row is at least as good as every level."""
    tests = []
    for criterion, level in candidates.numbers(levels, "satisfactory level").items():
        value = f"{'-' * criterion.maximise}({quote(criterion.name)}::double)"
        limit = (-level if criterion.maximise else level) + _CLOSE * abs(level)
        tests.append(f"{value} <= {literal(limit)}")
    return " and ".join(tests)


def _pool(candidates: Candidates, filters: Filters, *, grouped: bool) -> tuple[str, str]:
    """Return a query for the points that compete, and SQL for the axes on which they do."""
    pool, axes = "from decision_points where usable and wanted", ", ".join(candidates.axes)
    if not filters.trade_offs:
        return pool, axes
    cone = ", ".join(cone_axes(candidates, filters.trade_offs))
    if (filters.ranks or 1) > 1:
        return pool, cone
    # The usual front of the cone's front is the same, unless rounding has made two sums equal.
    call = "pareto_by('usable', group_id" if grouped else "pareto('usable'"
    return f"with usable as ({pool}) from {call}, {cone})", axes


def _ranked(points: str, axes: str, filters: Filters, *, grouped: bool) -> str:
    """Return a query for the `row_id` and `rank` of the first layers or the satisfactory set."""
    pool = f"with pool as ({points})"
    suffix, source = ("_by", "'pool', group_id") if grouped else ("", "'pool'")
    if filters.satisfactory and not filters.ranks:
        return f"{pool} select row_id, 1 as rank from pool"
    if (filters.ranks or 1) == 1:
        return f"{pool} select row_id, 1 as rank from pareto{suffix}({source}, {axes})"
    return (
        f"{pool} select row_id, rank from pareto_ranks{suffix}({source}, {filters.ranks}, {axes})"
    )


def _thinned(
    candidates: Candidates, pool: str, given: Mapping[str, object], label: str | None
) -> str:
    thresholds = candidates.numbers(given, "threshold")
    for criterion, threshold in thresholds.items():
        if criterion not in candidates.objectives:
            objectives = ", ".join(objective.name for objective in candidates.objectives)
            raise InputError(
                f"There is no objective '{criterion.name}' to take a threshold. Use {objectives}."
            )
        if threshold < 0:
            raise InputError(f"The threshold of '{criterion.name}' is negative. Give a difference.")
    if without := [f"'{each.name}'" for each in candidates.objectives if each not in thresholds]:
        log.warning(
            "There is no threshold for %s, so a row stands only for rows that are equal there.",
            " or ".join(without),
        )
    return query(
        "decision/thinned",
        pool=pool,
        thresholds=", ".join(literal(thresholds.get(each, 0.0)) for each in candidates.objectives),
        axes=", ".join(candidates.axes),
        numbered=candidates.numbered,
        row_id=candidates.row_id,
        label=quote(label) if label else candidates.row_id,
    )


def _label(candidates: Candidates) -> str | None:
    """Find the column by which `stands_for` names rows: an id, or a unique first column."""
    if isinstance(candidates.origin, str):
        return candidates.origin
    first, kind = next(iter(candidates.types.items()))
    is_objective = any(objective.name == first for objective in candidates.objectives)
    if is_objective or not (kind == "VARCHAR" or "INT" in kind):
        return None
    unique = f"select count(distinct {quote(first)}) = count(*) from {quote(candidates.relation)}"
    return first if Table.fetch(candidates.connection, unique).rows[0][0] else None


def _with_lines(rows: Table, candidates: Candidates) -> Table:
    """Turn the row numbers in the last column into line numbers of the user's file."""
    origin = candidates.origin
    assert not isinstance(origin, str)
    noun = origin.source.noun
    log.warning("%s gives %s numbers in %s, from 1.", rows.columns[-1], noun, candidates.label)
    placed = [(*row[:-1], [origin.lines[row_id - 1] for row_id in row[-1]]) for row in rows.rows]
    return Table(rows.columns, placed, types=rows.types, units=rows.units, members=rows.members)
