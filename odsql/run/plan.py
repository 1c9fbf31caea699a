"""From a stage, the choice before it and the user's options to a method that is ready to run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from odsql.decision.scope import describe
from odsql.errors import InputError, count, log
from odsql.problem.listed_points import listed_points, rare_start
from odsql.problem.problem import Problem
from odsql.problem.reader import validate
from odsql.problem.spec import SearchSpec, Setting
from odsql.problem.stage import Stage
from odsql.problem.values import gathered, overlaid, values_of
from odsql.run.dispatch import Limits
from odsql.run.drawn_space import DrawnSpace
from odsql.run.draws import require_room
from odsql.run.radius import radii
from odsql.run.space import StageSpace
from odsql.search.base import Aim, Hints, Point, Settings
from odsql.search.existing import most_points
from odsql.search.neighbourhoods import shells
from odsql.search.registry import METHODS, MethodKind
from odsql.search.start import SCREENED, middle, nearest_admissible
from odsql.store.views import digest
from odsql.store.writer import StudyWriter

MOST_ENUMERATED = 5_000_000
MOST_EVALUATED = 1_000_000
"""The largest grids that are enumerated at all, and by an evaluator with no limit on the run."""


@dataclass(frozen=True)
class Plan:
    grid: StageSpace
    search: SearchSpec
    settings: Settings
    inherited: int | None
    """The variant that the stage before preferred."""
    hints: list[Hints] = field(default_factory=list)
    """The other scopes that the method learns from, once they have been read."""

    @property
    def kind(self) -> MethodKind:
        return METHODS[self.search.method]

    @property
    def state_key(self) -> str | None:
        """The name of the method's saved state: there is one for each grid, scope and seed."""
        if not self.kind.uses_stored:
            return None
        stage, sizes = self.grid.stage, [axis.size for axis in self.grid.space.axes]
        objectives = [objective.name for objective in stage.objectives]
        aim = [self.settings.preference] if self.settings.preference else []
        scenarios = [scenario.parameters for scenario in stage.scenarios]
        return digest(
            [stage.varied, sizes, self.grid.scope, objectives, self.search.seed, *scenarios, *aim]
        )


def plan(
    writer: StudyWriter,
    stage: Stage,
    previous: Mapping[str, Any] | None,
    search: SearchSpec,
    start: Mapping[str, Setting],
) -> Plan:
    """Return the plan of a run. `previous` is the preferred row of the stage before."""
    reader, kind = writer.reader(), METHODS[search.method]
    variables = reader.problem.variables
    given = overlaid(stage.start, start)
    inherited = {name: previous[name] for name in variables} if previous else {}
    values = overlaid(values_of(inherited, variables, "start"), given)
    held = _held(reader.problem, stage, values)
    if reader.problem.uncertainty.has_draws:
        grid: StageSpace = DrawnSpace(writer, stage, held, search.seed, explores=kind.has_models)
    else:
        grid = StageSpace(reader, stage, held)
    lacking = reader.problem.lacking(overlaid(grid.scope, given))
    grid.keep_to_listed_rows()
    if grid.space.rows is None:
        values = overlaid(rare_start(reader.problem, stage.members, grid.scope), values)
    insists = kind.local and not lacking
    point = _start(reader.problem, grid, values, insists)
    chosen = {f.name: getattr(search, f.name) for f in fields(Settings) if hasattr(search, f.name)}
    chosen["radius"] = radii(reader.problem, stage, search)
    has_start = any(member.of(values) is not None for member in stage.members)
    chosen["preference"] = _aim(reader.problem, stage, search)
    settings = Settings(**chosen, start=point if has_start else None)
    return Plan(grid, search, settings, previous["variant_id"] if previous else None)


def search_for(
    problem: Problem, stage: Stage, options: Mapping[str, Any], limits: Limits
) -> SearchSpec:
    """Return the stage's search with the user's `options`, if that is one that can end."""
    given = {name: value for name, value in options.items() if value is not None}
    chosen = validate(SearchSpec, given).model_dump(exclude_unset=True)
    search = stage.search.model_copy(update=chosen)
    kind = METHODS[search.method]
    rows = listed_points(problem, stage.members, stage.parameters) if kind.exhaustive else None
    size = math.prod(m.variable.size for m in stage.members) if rows is None else len(rows)
    if not radii(problem, stage, search) and chosen.get("radius") is not None:
        log.warning("radius applies only to walk and expand, so %s ignores it.", search.method)
    if search.aim != "front" and not kind.has_models and "aim" in chosen:
        log.warning("aim applies only to guided, so %s ignores it.", search.method)
    _aim(problem, stage, search, warns=True)
    require_room(problem, stage, search.budget if limits.more is None else None)
    if kind.needs_limit and not is_limited(search, limits):
        raise InputError(f"{search.method} needs to know how many variants to take. Give --budget.")
    if not kind.exhaustive:
        shells(search.neighbourhood, len(stage.members))
    elif size > MOST_ENUMERATED:
        raise _too_large(stage, size, "")
    elif size > MOST_EVALUATED and problem.spec.evaluator and not is_limited(search, limits):
        raise _too_large(stage, size, " To enumerate a part, give --budget.")
    return search


def is_limited(search: SearchSpec, limits: Limits) -> bool:
    given = (search.budget, search.patience, limits.more, limits.time_limit)
    return any(limit is not None for limit in given)


def _aim(problem: Problem, stage: Stage, search: SearchSpec, *, warns: bool = False) -> Aim | None:
    """Return the preference that a search aims at, or None if it wants the whole front."""
    if search.aim == "front" or len(stage.objectives) < 2 or not METHODS[search.method].has_models:
        return None
    given = {name.lower(): weight for name, weight in problem.weights(stage).items() if weight}
    weights = tuple(given.pop(objective.name.lower(), 0.0) for objective in stage.objectives)
    if not any(weights):
        raise InputError(
            f"aim 'preferred' steers by the objectives of stage {stage.number}, but [preference] "
            f"weighs only {', '.join(given)}. Weigh an objective, or use aim 'front'."
        )
    if given and warns:
        log.warning("aim ignores the weight of %s, which is no objective here.", ", ".join(given))
    return Aim(weights, problem.spec.preference.scale)


def _held(problem: Problem, stage: Stage, values: Mapping[str, Any]) -> dict[str, Setting]:
    """Return the values that a stage holds.

    A variable that was inactive in the choice before has no value. Where this stage may make it
    active, it is held at its middle value.
    """
    held = stage.held_of(values)
    lacking = stage.without_value(held, problem.activity)
    assumed = gathered((m, m.variable.value(m.positions[(m.size - 1) // 2])) for m in lacking)
    if assumed:
        log.info(
            "Stage %d holds %s, which had no value yet. Give another in its `start`.",
            *(stage.number, describe(assumed, problem)),
        )
    return overlaid(assumed, held)


def _start(
    problem: Problem, grid: StageSpace, values: Mapping[str, object], insists: bool
) -> Point:
    """Return the admissible point nearest to `values`. If the user `insists`, only they will do."""
    target = grid.point(overlaid(grid.values(middle(grid.space)), values))
    if grid.space.canonical:
        target = tuple(grid.canonical(np.array([target]))[0].tolist())
    point = nearest_admissible(grid.space, target)
    if point is None:
        among = "" if most_points(grid.space) <= SCREENED else " among a million sampled"
        raise InputError(
            f"Stage {grid.stage.number} has no admissible variant{among}: "
            f"{_describe(problem, grid, target)}, and the others fail too. Correct those values, "
            f"{'give a start that passes, ' if among else ''}loosen the constraints, or add values."
        )
    if insists and point != target:
        raise InputError(f"start: {_describe(problem, grid, target)}. Choose an admissible start.")
    return point


def _describe(problem: Problem, grid: StageSpace, point: Point) -> str:
    [case], [name] = grid.cases([point]), grid.rejections([point])
    formula = next(each.formula for each in problem.constraints if each.name == name)
    read = {each.lower() for each in formula.names}
    parameters = {n: value for n, value in grid.stage.parameters.items() if n.lower() in read}
    given = f", with {describe(parameters)}" if parameters else ""
    return f"{describe(case.variant, problem)} is rejected by {name} ({formula.text}{given})"


def _too_large(stage: Stage, size: int, advice: str) -> InputError:
    return InputError(
        f"Stage {stage.number} has {count(size, 'variant')}, too many to enumerate. Use --method "
        f"guided or expand, which check few of them, or coarser steps.{advice}"
    )
