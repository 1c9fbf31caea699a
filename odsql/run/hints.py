"""Finds the results of other scopes that may inform a stage's search."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from odsql.decision.scope import describe
from odsql.errors import count, log
from odsql.problem.values import frozen
from odsql.problem.variables import Listed, Variable
from odsql.run.outcomes import outcome, verdict_columns
from odsql.run.space import StageSpace
from odsql.search.base import Hints, Outcome, Point
from odsql.sql import literal, query, quote
from odsql.store.reader import StudyReader

_MOST_READ = 5_000  # The newest so many results fill several models, and are read in a second.
_MOST_SCOPES = 3  # Each one costs a model for every output, and the likest nearly always wins.
_LEAST_RESULTS = 5  # Fewer results show no trend.


class _OtherScope(NamedTuple):
    """What sets a scope apart from the stage's."""

    differences: tuple[tuple[str, Any], ...]
    """The parameters and held members that differ, with their values there."""
    is_older: str
    """The version of its model if that or its inputs are out of date, and otherwise empty."""

    is_outside: bool
    """Whether its variants lie off today's ranges."""

    @property
    def label(self) -> str:
        parts = [f"with {describe(dict(self.differences))}"] * bool(self.differences)
        parts += ["of an earlier model"] * bool(self.is_older)
        parts += ["outside the present ranges"] * self.is_outside
        return " ".join(reversed(parts))


def hints_for(reader: StudyReader, grid: StageSpace, stored: int) -> list[Hints]:
    """Return the likest other scopes, and say so. The stage's own has `stored` evaluations."""
    problem = reader.problem
    [(size,)] = reader.connection.execute("select count(*) from _odsql.evaluations").fetchall()
    if size < stored + _LEAST_RESULTS or not problem.spec.evaluator:
        return []
    received = [name for name in problem.parameters if name in problem.inputs]
    parameters = grid.stage.scenarios[0].parameters if grid.stage.scenarios else grid.scope
    own = {name: parameters[name] for name in received}
    own |= {member.name: member.of(grid.scope) for member in grid.stage.held_members}
    scopes: dict[_OtherScope, dict[Point, Outcome]] = {}
    for version, is_outdated, is_outside, settings, variant, *verdicts in other_results(
        reader, grid, received
    ):
        theirs = frozen(dict(zip(own, settings, strict=False)))
        # Each draw has other uncertain values, and that makes it no scope of its own.
        certain = (pair for pair in theirs.items() if pair[0] not in problem.uncertainty.parameters)
        differences = tuple((n, v) for n, v in certain if v not in (own[n], None))
        is_older = f"{version}." if is_outdated or version != problem.version else ""
        judged = outcome("ok", *verdicts)
        point = _nearest_point(grid, dict(zip(grid.stage.vary, variant, strict=True)))
        if point and judged.objectives and (differences or is_older or is_outside):
            scopes.setdefault(_OtherScope(differences, is_older, is_outside), {})[point] = judged
    # Of equally distant scopes the newest comes first, as it is the closest version of a model.
    useful = [scope for scope in reversed(scopes) if len(scopes[scope]) >= _LEAST_RESULTS]
    useful.sort(key=lambda scope: _distance(scope, own) - math.log10(len(scopes[scope])) / 4)
    hints = [Hints(scope.label, list(scopes[scope].items())) for scope in useful[:_MOST_SCOPES]]
    if hints:
        sources = (f"{count(len(each.known), 'evaluation')} {each.label}" for each in hints)
        log.info("Learning from %s. --no-learn turns that off.", ", and from ".join(sources))
    return hints


def _nearest_point(grid: StageSpace, values: Mapping[str, Any]) -> Point | None:
    """Return a variant's point, with each range continued by its own length beyond both ends and
    rounded to its steps. None means that it lies farther off, or has a value that is gone."""
    point = []
    for member in grid.stage.members:
        variable, value = member.variable, member.of(values)
        position = 0 if value is None else variable.find(value)
        if position is None and isinstance(value, int | float):
            position = _off_grid(variable, value)
        if position is None or not -variable.size - 1 <= position <= 2 * variable.size:
            return None
        point.append(position)
    return tuple(point)


def other_results(reader: StudyReader, grid: StageSpace, received: list[str]) -> list[Any]:
    """Return the rows of `queries/run/other_scopes.sql`, with these parameters as settings."""
    columns, stage = reader.columns, grid.stage
    which = (
        "status = 'ok' and not retracted and not v.obsolete "
        f"and evaluation_id not in (select evaluation_id from {reader.cases(stage)} "
        "where rejected_by is distinct from 'domain')"
    )
    newest = f"from ({query('views/stored', which=which)}) order by evaluation_id desc"
    typed = columns.typed(f"{newest} limit {literal(_MOST_READ)}", received)
    others = {name: value for name, value in stage.parameters.items() if name not in received}
    settings = [*map(quote, received), *(member.sql for member in stage.held_members), "null"]
    text = query(
        "run/other_scopes",
        settings=f"row({', '.join(settings)})",
        variant=f"row({', '.join(map(quote, stage.vary))})",
        verdicts=verdict_columns(columns, stage),
        judged=columns.judged(typed, columns.constants(others)),
    )
    return reader.connection.execute(text).fetchall()


def _off_grid(variable: Variable, number: float) -> int | None:
    """Return the nearest position on a range, or beyond an end of a list of numbers."""
    is_list, last = isinstance(variable, Listed), variable.size - 1
    if getattr(variable, "key", None) or not variable.ordered or not last:
        return None
    first, second, before, final = (float(variable.value(at)) for at in (0, 1, last - 1, last))
    below = round((number - first) / (second - first))
    above = last + round((number - final) / (final - before))
    return below if below < 0 or not is_list else above if above > last else None


def _distance(scope: _OtherScope, own: Mapping[str, Any]) -> float:
    """Add up the differences: a number's as a share of its size, and any other as a half."""
    distance = 0.5 * bool(scope.is_older)
    for name, value in scope.differences:
        numbers = isinstance(value, int | float) and isinstance(own[name], int | float)
        distance += abs(value - own[name]) / (abs(value) + abs(own[name])) if numbers else 0.5
    return distance
