"""From a stage, the choice before it and the user's options to a method that is ready to run."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

from odsql.decision.scope import describe
from odsql.errors import InputError, count, log
from odsql.problem.problem import Problem
from odsql.problem.reader import validate
from odsql.problem.spec import SearchSpec
from odsql.problem.stage import Stage, values_of
from odsql.run.dispatch import Bench
from odsql.run.space import StageSpace
from odsql.search.base import Method, Point, Settings
from odsql.search.enumeration import Enumeration
from odsql.search.expand import Expand
from odsql.search.neighbourhoods import shells
from odsql.search.start import SCREENED, middle, nearest_admissible
from odsql.search.walk import Walk
from odsql.store.ledger import Ledger
from odsql.store.views import digest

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

    @property
    def state_key(self) -> str | None:
        """Where `guided` keeps its state: there is one for each grid, scope and seed."""
        if self.search.method != "guided":
            return None
        stage, sizes = self.grid.stage, [axis.size for axis in self.grid.space.axes]
        objectives = [objective.name for objective in stage.objectives]
        return f"state:{digest([stage.vary, sizes, self.grid.scope, objectives, self.search.seed])}"


def plan(
    ledger: Ledger,
    stage: Stage,
    previous: Mapping[str, Any] | None,
    search: SearchSpec,
    start: Mapping[str, object],
) -> Plan:
    """`previous` is the preferred row of the stage before."""
    variables = ledger.problem.variables
    given = {**stage.start, **values_of(start, variables, "start")}
    inherited = {name: previous[name] for name in variables} if previous else {}
    values = {**values_of(inherited, variables, "start"), **given}
    grid = StageSpace(
        ledger, stage, {name: values[name] for name in variables if name not in stage.vary}
    )
    insists = search.method != "enumerate" and given.keys() >= set(stage.vary)
    point = _start(ledger, grid, values, insists)
    settings = Settings(
        neighbourhood=search.neighbourhood,
        start=point if values.keys() & set(stage.vary) else None,
        seed=search.seed,
        depth=search.depth,
        reach=search.reach,
        predominance=search.predominance,
    )
    return Plan(grid, search, settings, previous["variant_id"] if previous else None)


def search_for(
    problem: Problem, stage: Stage, options: Mapping[str, Any], bench: Bench
) -> SearchSpec:
    """The stage's search with the user's `options`, if that is one that can end."""
    chosen = validate(SearchSpec, options).model_dump(exclude_unset=True)
    search = stage.search.model_copy(update=chosen)
    size = prod(problem.variables[name].size for name in stage.vary)
    if search.method != "enumerate":
        shells(search.neighbourhood, len(stage.vary))
    elif size > MOST_ENUMERATED:
        raise _too_large(stage, size, "")
    elif size > MOST_EVALUATED and problem.spec.evaluator and not is_limited(search, bench):
        raise _too_large(stage, size, " To enumerate a part, give --budget.")
    return search


def is_limited(search: SearchSpec, bench: Bench) -> bool:
    return any(limit is not None for limit in (search.budget, bench.more, bench.time_limit))


def make_method(ledger: Ledger, plan: Plan, bench: Bench) -> tuple[Method, int | None]:
    """The method, and how many variants its budget lets it check."""
    space, budget = plan.grid.space, plan.search.budget
    if plan.state_key is None:
        if plan.search.method == "enumerate":
            return Enumeration(space, plan.settings), budget
        return {"walk": Walk, "expand": Expand}[plan.search.method](space, plan.settings), budget
    from odsql.search.guided import Guided

    known, pending = plan.grid.stored()
    state = ledger.copy.facts.get(plan.state_key)
    method = Guided(space, plan.settings, known, pending, state)
    used = len(known) + len(pending)
    if budget is not None and used >= budget and bench.more is None:
        log.warning(
            "The %s stored in this stage's scope already use up its budget of %s. To go on, "
            "raise --budget, or give --more.",
            *(count(used, "evaluation"), f"{budget:,}"),
        )
    return method, None if budget is None else max(budget - used, 0)


def failed_points(ledger: Ledger, grid: StageSpace, bench: Bench) -> list[Point]:
    """The scope's failures that are to be tried again. `guided` would never propose them."""
    return [
        point
        for point, outcome in grid.stored()[0]
        if outcome.objectives is None
        if (stored := ledger.look_up(grid.case(point))) and bench.should_retry(stored)
    ]


def _start(ledger: Ledger, grid: StageSpace, values: Mapping[str, object], insists: bool) -> Point:
    """The admissible point nearest to `values`, which must be that point if the user `insists`."""
    centre = {v.name: v.value(at) for v, at in zip(grid.variables, middle(grid.space), strict=True)}
    target = grid.point({**centre, **values})
    point = nearest_admissible(grid.space, target)
    if point is None:
        among = "" if grid.space.size <= SCREENED else " among a million sampled"
        raise InputError(
            f"Stage {grid.stage.number} has no admissible variant{among}: "
            f"{_describe(ledger, grid, target)}, and the others fail too. Correct those values, "
            f"{'give a start that passes, ' if among else ''}loosen the constraints, or add values."
        )
    if insists and point != target:
        raise InputError(f"start: {_describe(ledger, grid, target)}. Choose an admissible start.")
    return point


def _describe(ledger: Ledger, grid: StageSpace, point: Point) -> str:
    case = grid.case(point)
    name = grid.rejections([case])[0]
    formula = next(each.formula for each in ledger.problem.constraints if each.name == name)
    read = {each.lower() for each in formula.names}
    parameters = {n: value for n, value in grid.stage.parameters.items() if n.lower() in read}
    given = f", with {describe(parameters)}" if parameters else ""
    variant = describe(dict(zip(ledger.problem.variables, case.design, strict=True)))
    return f"{variant} is rejected by {name} ({formula.text}{given})"


def _too_large(stage: Stage, size: int, advice: str) -> InputError:
    return InputError(
        f"Stage {stage.number} has {count(size, 'variant')}, too many to enumerate. Use --method "
        f"guided or expand, which check few of them, or coarser steps.{advice}"
    )
