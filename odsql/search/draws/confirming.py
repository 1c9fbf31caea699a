"""Explores with single draws, and gives all their draws only to the contenders."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf, sqrt
from typing import Any

from odsql.blas import one_thread
from odsql.search.base import Hints, Known, Method, Outcome, Point, Proposal, Settings, Space
from odsql.search.draws.conditions import Conditions
from odsql.search.draws.contenders import Contender, Contenders
from odsql.search.draws.forecast import estimates, severities
from odsql.search.draws.log import DrawLog
from odsql.search.draws.model import DrawModel
from odsql.search.draws.standings import Standings
from odsql.search.draws.tuning import DrawTuning
from odsql.search.guided import Guided
from odsql.search.guided.moves import Moves
from odsql.search.guided.space import SearchSpace, Stream, as_points

Explorer = Callable[[Known, list[Point], dict[str, Any] | None, Settings], tuple[Method, Guided]]
"""Makes a method from the known points, the pending ones, and the state of the one before. It also
returns the guided search that the method is, or wraps."""

_LOOKS = (1, 3)  # After so many of a contender's draws, it must still be the best.
_LAST_DESIGN = 1.15  # The last design begins while there is room for a false start or two.
_FEW_DESIGNS = 6  # With room for fewer designs than this, each one counts.
_LONGEST_OPENING = 200  # However many variables there are, a first design is confirmed then.
_MOST_SCATTERED = 24  # Among many variables, more random points teach less than the explorer.
_RETRY = 1.05  # Where there was no contender, the results must grow by this factor first.


class Confirming:
    """A `Method` on cases, around an explorer on points.

    The explorer is told what the models make of each single draw. It is made anew whenever they
    have been fitted again, since its earlier outcomes have then changed. `left` is how many
    evaluations the run may still make.
    """

    tuning = DrawTuning()

    def __init__(
        self,
        space: Space,
        settings: Settings,
        conditions: Conditions,
        explorer: Explorer,
        known: Known = (),
        pending: Iterable[Point] = (),
        state: dict[str, Any] | None = None,
        left: int | None = None,
    ) -> None:
        self.stop_reason: str | None = None
        self._conditions, self._make, self._state = conditions, explorer, state
        self._settings, self._axes = settings, len(space.axes)
        self._log = log = DrawLog(known, pending)
        self.standings = Standings(conditions, log)
        self._model = DrawModel(space, conditions, log, settings.seed)
        self._grid = grid = SearchSpace(space, settings, Guided.tuning)
        self._contenders = Contenders(grid, self._model, self.standings, self.tuning)
        self._end = self._limit = inf if left is None else log.size + left
        self._explorer: Method | None = None
        self._guided: Guided | None = None
        self._explorer_fit = self._declined = self._told = 0
        self._awaited: set[Point] = set()
        """The points whose outcome the explorer awaits."""
        self._target: Point | None = None
        self._queue: deque[Point] = deque()

    @property
    def structure(self) -> str | None:
        return self._guided.structure if self._guided else None

    @property
    def untried(self) -> int:
        return self._guided.untried if self._guided else 0

    @property
    def cost(self) -> int:
        """The evaluations that a design needs."""
        return self._conditions.cost

    def expect(self, left: float) -> None:
        """Plan for about so many more evaluations, unless the run's own limit is nearer."""
        self._end = min(self._limit, self._log.size + max(left, 0))

    def propose(self, limit: int) -> list[Proposal]:
        proposals: list[Proposal] = []
        with one_thread():
            while len(proposals) < limit and (proposal := self._next()):
                self._log.start(proposal.point)
                proposals.append(proposal)
        if self._explorer and not (proposals or self._log.running):
            # Single draws of every variant do not make a front complete.
            reason = self._explorer.stop_reason
            self.stop_reason = "local" if reason == "complete" else reason
        return proposals

    def tell(self, point: Point, outcome: Outcome) -> None:
        self._log.add(point, outcome)
        variant = point[: self._axes]
        self.standings.judge(variant)
        if variant == self._target:
            self._told += 1
            if self._told in _LOOKS or not outcome.feasible or self.standings.is_lost(variant):
                self._queue.clear()

    def state(self) -> dict[str, Any] | None:
        return self._explorer.state() if self._explorer else self._state

    def _next(self) -> Proposal | None:
        interrupted = self._target is not None and self._told and self.standings.cost(self._target)
        if self._queue or ((interrupted or self._is_time_to_confirm()) and self._choose()):
            return Proposal(self._queue.popleft())
        self._target = None
        if proposal := self._survey() or self._explore():
            return proposal
        is_news = self._log.finished > self._declined or not self._log.running
        return Proposal(self._queue.popleft()) if is_news and self._choose(is_last=True) else None

    def _is_time_to_confirm(self) -> bool:
        """Return whether enough points have been explored to confirm a contender."""
        tuning, conditions, log = self.tuning, self._conditions, self._log
        if log.finished < _RETRY * self._declined:
            return False
        if self._is_pressed():
            return True
        opening = self._opening
        due = max(opening, opening / 2 + tuning.exploring * log.size)
        due += tuning.redress * self.standings.wasted()
        left, cost = self._end - log.size, conditions.cost
        if left < _FEW_DESIGNS * cost and left % cost <= tuning.slack * cost:
            # One more single draw might cost a whole design.
            due = tuning.least_opening * opening
        return self._explored >= due

    @property
    def _opening(self) -> float:
        """How many points are explored before any design is confirmed."""
        (each, other), conditions = self.tuning.opening, self._conditions
        size = (each * self._axes + other * len(conditions.axes)) * sqrt(conditions.scenarios)
        return min(size, self.tuning.most_opening * self._end, _LONGEST_OPENING)

    @property
    def _explored(self) -> int:
        log = self._log
        return len(log.results.keys() | log.running.keys() | self._model.earlier.results.keys())

    def _is_pressed(self) -> bool:
        """Whether the evaluations that are left allow for little more than one design."""
        return self._end - self._log.size <= _LAST_DESIGN * self._conditions.cost + 1

    def _choose(self, *, is_last: bool = False) -> bool:
        """Queue the draws of the best contender, and say whether there is one."""
        standings, log = self.standings, self._log
        self._model.update()
        contender = None
        if self._model.fitted:
            insists = (is_last or self._is_pressed()) and not standings.front()
            most = self._end - log.size
            contender = self._contenders.best(most or inf, self._target, insists=insists)
        elif (is_last or self._is_pressed()) and not log.running:
            open_ = (v for v in standings.variants() if standings.cost(v))
            contender = next((Contender(v, standings.wanted(v)) for v in open_), None)
        if contender is None:
            self._declined = log.finished
            return False
        self._told *= contender.variant == self._target
        self._target, self._queue = contender.variant, deque(self._cases(contender))
        return True

    def _cases(self, contender: Contender) -> list[Point]:
        """Return the draws that a contender lacks, the likeliest to fail first."""
        cases: list[Point] = []
        ranks: list[tuple[float, int]] = []
        for point in self._conditions.points(contender.variant):
            draws = self._log.lacking(point, contender.draws)
            cases += [(*point, draw) for draw in draws]
            ranks += zip(-severities(self._model, point, draws), draws, strict=True)
        return [case for _, case in sorted(zip(ranks, cases, strict=True))]

    def _survey(self) -> Proposal | None:
        """Return a draw that the models need. One draw says little of how a design scatters, so
        the explorer alone would follow their early errors."""
        conditions, log, grid = self._conditions, self._log, self._grid
        if not (conditions.has_parameters and log.size):
            return None
        number = min(round(self.tuning.scattered * self._opening), _MOST_SCATTERED)
        if self._explored < number and self._model.foresees:
            spread = Moves(grid.space.axes, grid.rng(Stream.UNIFORM)).spread_out(max(number, 2))
            variants = as_points(grid.admissible(spread))
            points = (conditions.points(v)[log.size % conditions.scenarios] for v in variants)
            point = next((each for each in points if not log.taken(each)), None)
            return Proposal((*point, self._draw_to_explore())) if point else None
        if log.size % 2 == 0:
            return None
        self._model.update()
        variant = self._contenders.probe() if self._model.fitted else None
        cases = self._cases(Contender(variant, conditions.rules.draws)) if variant else []
        # The likeliest draws to fail show the limits, and any other the objectives.
        return Proposal(cases[0 if log.size % 4 == 1 else log.size % len(cases)]) if cases else None

    def _explore(self) -> Proposal | None:
        log, explorer = self._log, self._informed_explorer()
        while proposals := explorer.propose(1):
            [(point, centre)] = proposals
            self._awaited.add(point)
            if not log.taken(point):
                first = min(log.results.get(centre or (), ()), default=0)
                return Proposal((*point, self._draw_to_explore()), centre and (*centre, first))
            self._tell_explorer(explorer)
        return None

    def _draw_to_explore(self) -> int:
        """Return each of the study's draws in turn, so that the models see many values. A tight
        budget keeps to those that a design needs, and replicates are taken in their order."""
        conditions = self._conditions
        has_room = self._end > 2 * conditions.cost
        turns = conditions.drawn.shape[1] if has_room else conditions.rules.draws
        return self._log.size % turns if conditions.has_parameters else 0

    def _informed_explorer(self) -> Method:
        log, model = self._log, self._model
        if model.is_due or not model.fitted or self._explorer is None:
            model.update()
        if self._explorer is None or self._explorer_fit != model.fitted:
            points = list(log.results)
            known = list(zip(points, estimates(model, log, points), strict=True))
            self._awaited = log.running.keys() - log.results.keys()
            self._explorer, self._guided = self._make(
                known, sorted(self._awaited), self.state(), self._hinted()
            )
            self._explorer_fit = model.fitted
        self._tell_explorer(self._explorer)
        return self._explorer

    def _hinted(self) -> Settings:
        """Return the settings, with what the models make of the earlier draws as the first hint."""
        model, settings = self._model, self._settings
        points = [point for point in model.earlier.results if not self._conditions.scenario(point)]
        if not (points and model.fitted):
            return settings
        variants = map(self._conditions.variant, points)
        known = list(zip(variants, estimates(model, model.earlier, points), strict=True))
        return replace(settings, hints=[Hints("in earlier draws", known), *settings.hints])

    def _tell_explorer(self, explorer: Method) -> None:
        points = sorted(self._awaited & self._log.results.keys())
        self._awaited.difference_update(points)
        for pair in zip(points, estimates(self._model, self._log, points), strict=True):
            explorer.tell(*pair)
