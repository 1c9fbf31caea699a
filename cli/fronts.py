"""Prints or saves a front or a choice."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import odsql
from odsql.errors import count, log

from . import options as o
from .output import show, show_designs

if TYPE_CHECKING:
    from odsql import Study, Table
    from odsql.decision import Choice

_MANY = 30
"""More rows than this do not fit on a screen."""
_LISTED = 3


def deliver(
    rows: "Table", form: o.Format, output: Path | None, study: "Study | None", **shown: Any
) -> bool:
    """Save or print rows, shortened for a terminal. Return whether they overflow its screen.

    `shown` are the keywords of `show_designs`.
    """
    if output:
        rows.save(output)
        log.info("Wrote %s to %s.", count(len(rows), "row"), output)
        if study:
            from odsql.workspace import layout_of

            layout_of(study, rows).note_reductions(rows)
        return False
    is_thinned = rows.columns[-1].endswith("stands_for") and rows.types[-1].endswith("[]")
    if form == o.Format.table and is_thinned:
        rows = _with_short_lists(rows, "#" if study else "")
    show_designs(rows, study, form, **shown) if study else show(rows, form)
    return form == o.Format.table and len(rows) > _MANY


def _with_short_lists(rows: "Table", prefix: str) -> "Table":
    """Shorten each `stands_for`, and put `prefix` before the names in it."""

    def short(others: list[Any]) -> str:
        more = f" and {len(others) - _LISTED:,} more" if len(others) > _LISTED else ""
        return ", ".join(f"{prefix}{name}" for name in others[:_LISTED]) + more

    return odsql.Table(
        rows.columns,
        [(*row[:-1], short(row[-1])) for row in rows.rows],
        types=[*rows.types[:-1], "VARCHAR"],
        units=rows.units,
        members=rows.members,
    )


def report_firmness(choice: "Choice") -> None:
    if choice.margin is None:
        if choice:
            log.info("There is no runner-up, so the weights make no difference.")
        return
    if choice.margin:
        standing = "has the best score" if choice.picked else "is the choice"
        log.info("The first row %s, by a margin of %.4g to the runner-up.", standing, choice.margin)
    else:
        log.info("The first row ties with the runner-up: the order of the objectives decides.")
    if choice.weight_ranges:
        log.info("It holds over these ranges of each weight, the others keeping their proportions:")
    width = max(map(len, choice.weight_ranges["criterion"]), default=0)
    for name, weight, lowest, highest in choice.weight_ranges.rows:
        log.info("  %s  %.3f to %.3f  (now %.3f)", name.ljust(width), lowest, highest, weight)
