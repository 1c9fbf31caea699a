"""Builds a plan's search method, and wraps it for scenarios and draws."""

from dataclasses import replace

from odsql.errors import count, log
from odsql.run.dispatch import Dispatcher, Limits
from odsql.run.drawn_space import DrawnSpace
from odsql.run.draws import design_cost
from odsql.run.hints import hints_for
from odsql.run.monitor import Monitor
from odsql.run.plan import Plan
from odsql.run.repeat import Repeat
from odsql.run.result import Progress
from odsql.run.space import StageSpace, Stored
from odsql.search.base import Method, Point
from odsql.search.draws.same_draws import SameDraws
from odsql.sql import query
from odsql.store.rows import Note
from odsql.store.writer import StudyWriter


def make_method(
    dispatcher: Dispatcher, plan: Plan, in_flight: list[Point], progress: Progress, repeat: Repeat
) -> tuple[Method, int | None]:
    """Return the method, and how many evaluations the budget lets it check."""
    writer, limits, grid, kind = dispatcher.writer, dispatcher.limits, plan.grid, plan.kind
    stored = grid.stored() if kind.uses_stored else Stored([], [], 0)
    stored = Stored(stored.known, stored.pending + in_flight, stored.size + len(in_flight))
    repeated = repeat.spent if kind.uses_stored else 0
    # `more` takes the place of a run's budget, but is only the size of a batch that is asked for.
    has_more = limits.more is not None and dispatcher.origin != "ask"
    left = _left(plan.search.budget, stored.size + repeated, warns=limits.more is None)
    if kind.has_models and plan.search.learn and not plan.hints:
        plan.hints.extend(hints_for(writer.reader(), grid, stored.size))
    if isinstance(grid, DrawnSpace) and kind.has_models and not grid.draws_are_free:
        # SciPy takes long to load, and most commands do without it.
        from odsql.run.confirming import ConfirmingMonitor, confirming

        settings = replace(plan.settings, hints=plan.hints)
        state, room = (
            writer.recall(Note.STATE, of=plan.state_key),
            limits.more if has_more else left,
        )
        search = confirming(
            writer.reader(), grid, settings, stored, state, room, learns=plan.search.learn
        )
        monitor: Monitor = ConfirmingMonitor(search, grid, progress, limits)
        monitor.resume(list(search.standings.designs.items()), stored.size - len(stored.pending))
        method: Method = monitor
    else:
        method, monitor = _over_cases(dispatcher, plan, stored, progress, repeat)
    if plan.search.patience:
        searched = writer.reader().table(query("run/searched"), [grid.stage.number]).rows[0][0]
        monitor.stop_after(plan.search.patience, searched)
    return method, None if has_more else left


def failed_points(writer: StudyWriter, grid: StageSpace, limits: Limits) -> list[Point]:
    """Return the scope's failures that are to be tried again, which no method would propose."""
    known = grid.stored(whole=True).known
    points = [point for point, outcome in known if limits.partial or not outcome.objectives]
    found = zip(points, writer.find(grid.cases(points)), strict=True)
    return [point for point, stored in found if stored and limits.should_retry(stored)]


def _left(budget: int | None, stored: int, *, warns: bool) -> int | None:
    if warns and stored and budget is not None and stored >= budget:
        log.warning(
            "The %s stored in this stage's scope already use up its budget of %s. To go on, "
            "raise --budget, or give --more.",
            *(count(stored, "evaluation"), f"{budget:,}"),
        )
    return None if budget is None else max(budget - stored, 0)


def _over_cases(
    dispatcher: Dispatcher, plan: Plan, stored: Stored, progress: Progress, repeat: Repeat
) -> tuple[Method, Monitor]:
    """Return a method on variants inside its monitor, and that over the scenarios and draws."""
    writer, grid, kind = dispatcher.writer, plan.grid, plan.kind
    finished, draws = stored.size - len(stored.pending), None
    if isinstance(grid, DrawnSpace) and not grid.draws_are_free:
        draws = SameDraws(grid.rules, *stored[:2])
        stored = Stored(draws.known, draws.pending, stored.size)
    scenarios = grid.over_scenarios(stored, skips=kind.skips)
    known, pending = (scenarios.known, scenarios.pending) if scenarios else stored[:2]
    resumed = (known, pending, writer.recall(Note.STATE, of=plan.state_key)) * kind.uses_stored
    hints = [*(scenarios.hints if scenarios else ()), *plan.hints]
    search = repeat.search = kind.load()(grid.space, replace(plan.settings, hints=hints), *resumed)
    cost = design_cost(writer.problem, grid.stage)
    monitor = Monitor(search, grid.stage, progress, dispatcher.limits, cost)
    monitor.resume(known, finished)
    method = scenarios.wrap(monitor) if scenarios else monitor
    return draws.wrap(method) if draws else method, monitor
