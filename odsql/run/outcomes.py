"""What a search is told of an evaluation: the columns that SQL gives, and their `Outcome`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from odsql.problem.column import Column
from odsql.problem.stage import Stage
from odsql.search.base import Outcome
from odsql.store.columns import StudyColumns


def verdict_columns(columns: StudyColumns, stage: Stage, criteria: Sequence[str] = ()) -> str:
    """Return SQL for the arguments of `outcome` that follow the status, in a judged query."""
    after = [i for i, constraint in enumerate(columns.problem.constraints) if constraint.outputs]
    members = [columns.conditions[i].members for i in after]
    parts = {
        "objectives": [f"({each})::double" for each in criteria or columns.criteria(stage)],
        "holds": [f"odsql_holds_{i}" for i in after],
        "margins": [f"odsql_margin_{i}" for i in after],
        "member_margins": [each.margins if each.several else "null" for each in members],
        "member_limits": [each.limits for each in members],
        "member_objectives": [
            columns.derivation.peaks(each) or "null" for each in stage.objectives
        ],
        "member_outputs": [
            f"{each.sql}::double[]" if each.is_array and each.is_number else "null"
            for each, _ in output_owners(columns, stage)
        ],
    }
    return ", ".join(f"[{', '.join(part)}] as {name}" for name, part in parts.items())


def outcome(
    status: str,
    objectives: list[Any],
    holds: list[Any],
    margins: list[Any],
    member_margins: list[Any],
    member_limits: list[Any],
    member_objectives: list[Any],
    member_outputs: list[Any],
) -> Outcome:
    if status != "ok" or not all(f is not None and math.isfinite(f) for f in objectives):
        return Outcome()
    worst = tuple(map(_margin, holds, margins))
    members = tuple(map(_member_margins, member_margins, worst))
    return Outcome(
        tuple(objectives),
        worst,
        member_margins=members,
        member_limits=tuple(map(_limits, member_limits, members)),
        member_objectives=tuple(
            tuple(each or [f]) for each, f in zip(member_objectives, objectives, strict=True)
        ),
        member_outputs=tuple(tuple(each or ()) for each in member_outputs),
    )


def output_owners(columns: StudyColumns, stage: Stage) -> list[tuple[Column, tuple[int, ...]]]:
    """Return each output that has a value for every member of a varied array, with their axes."""
    problem, found = columns.problem, []
    axes = {(m.variable.name, m.index): axis for axis, m in enumerate(stage.members)}
    for column in (each for each in columns.by_name.values() if each.is_output and each.of):
        arrays = [n for n, v in problem.variables.items() if column.of in (n, v.of) and v.count]
        if name := next((each for each in arrays if each in stage.vary), None):
            count = problem.member_count(name) or 0
            found.append((column, tuple(axes.get((name, i + 1), -1) for i in range(count))))
    return found


def owners(columns: StudyColumns, stage: Stage) -> tuple[tuple[int, ...], ...]:
    """Return, for each constraint on outputs, the axis of each member, from the outputs' `of`.

    A member whose variable the stage holds has -1. The outputs need not have been seen.
    """
    problem, assumed = columns.problem, dict(columns.by_name)
    outputs = [column for column in assumed.values() if column.is_output]
    for column in outputs:
        count = problem.member_count(column.of) if column.of else None
        if column.of and (column.undecided or column.is_array):
            typed = column.typed("DOUBLE" if count else column.member_type, is_array=bool(count))
            assumed[column.name.lower()] = replace(typed, length=count)
    owned = {column.name.lower() for column in outputs if column.of}
    conditions = problem.derivation(assumed).conditions if owned else columns.conditions
    axes = {(m.variable.name, m.index): axis for axis, m in enumerate(stage.members)}
    return tuple(
        tuple(axes.get(owner, -1) for owner in condition.members.known_owners)
        if constraint.outputs & owned
        else ()
        for constraint, condition in zip(problem.constraints, conditions, strict=True)
        if constraint.outputs
    )


def _margin(holds: bool | None, margin: float | None) -> float:
    """Return a margin that is above 0 exactly when the constraint, with its tolerance, fails."""
    if holds:
        return min(margin, 0.0) if margin is not None and math.isfinite(margin) else 0.0
    if holds is None or (margin is not None and math.isnan(margin)):
        return math.inf
    return 1.0 if margin is None else max(margin, 1e-300)


def _member_margins(members: Sequence[float | None] | None, worst: float) -> tuple[float, ...]:
    """Return the members' margins, none above the constraint's own, which allows for rounding."""
    if not members:
        return (worst,)
    return tuple(math.inf if margin is None else min(margin, worst) for margin in members)


def _limits(limits: Sequence[float | None] | None, margins: Sequence[float]) -> tuple[float, ...]:
    if not limits:
        return (math.nan,) * len(margins)
    return tuple(math.nan if limit is None else limit for limit in limits)
