"""Gathering the problem's baseline, with which the recommended design is compared."""

from collections.abc import Mapping
from typing import Any

from odsql.problem.problem import Problem
from odsql.reports.contents import Baseline
from odsql.reports.gather.points import for_browser
from odsql.reports.quantity import Quantity


def gather_baseline(
    problem: Problem, row: Mapping[str, Any] | None, columns: Mapping[str, Quantity]
) -> Baseline | None:
    """Describe the baseline from its `row` of results, which `StudyReader.baseline` gives."""
    if problem.baseline is None:
        return None
    known: Mapping[str, Any] = problem.baseline
    if row and row["status"] in ("failed", "timeout"):
        fault = "The analysis of the baseline failed, so nothing is compared with it."
    elif not row or row["status"] != "ok" or row["odsql_missing"]:
        fault = "The baseline has not been analysed under these conditions yet."
    else:
        known, numbered = row, enumerate(problem.constraints)
        broken = [c.label or c.name for i, c in numbered if row[f"odsql_holds_{i}"] is not True]
        fault = f"The baseline does not meet: {'; '.join(broken)}." if broken else ""
    values = {each.key: for_browser(known[name]) for name, each in columns.items() if name in known}
    return Baseline(values, fault)
