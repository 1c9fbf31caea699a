"""Prints a stage's summary."""

import json
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Any

from odsql.errors import count, log

from .options import Format
from .output import show

if TYPE_CHECKING:
    from odsql.decision.summary import Summary


def show_summary(summary: "Summary", form: Format) -> None:
    """Print every field, except as CSV, which holds one table and so has the points alone."""
    if form == Format.json:
        print(
            json.dumps({name: _as_json(value) for name, value in vars(summary).items()}, indent=2)
        )
    elif form == Format.csv:
        show(summary.points, form)
        log.info("%s %s", summary.verdict, summary.advice)
    else:
        _show_in_full(summary, form)


def _as_json(value: Any) -> Any:
    from odsql.tables import Table, render

    if is_dataclass(value):
        return vars(value)
    return json.loads(render(value, "json")) if isinstance(value, Table) else value


def _show_in_full(summary: "Summary", form: Format) -> None:
    print(
        f"Stage {summary.stage}: {count(summary.evaluated, 'variant')} evaluated, "
        f"{summary.feasible:,} feasible, {summary.front_size:,} on the front.\n{summary.verdict}"
    )
    if summary.front_size:
        about = "" if summary.hypervolume_exact else "about "
        print(
            f"Hypervolume: {about}{summary.hypervolume:.4g}, with each objective scaled from ideal "
            "(0) to nadir (1) and the reference at 1.1."
        )
    if summary.front_size and summary.completeness != "complete":
        print(summary.advice.sentences(with_hypervolume=False))
    attained = "attained" if summary.ideal_attained else "not attained"
    sample = f" (those that need no evaluation are sampled, on {summary.sampled:,} variants)"
    sections = {
        f"Characteristic points (the ideal is {attained})": summary.points,
        "Cooperation angles, between the corners of each pair": summary.angles,
        "Constraints" + (sample if summary.sampled else ""): summary.constraints,
    }
    for title, table in sections.items():
        if table:
            print(f"\n{title}:\n")
            show(table, form)
