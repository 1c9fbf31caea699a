"""The generator that solves the local models: where it starts, and how far it trusts them."""

from math import exp
from typing import Any

import numpy as np

from odsql.errors import count
from odsql.search.base import Floats, Point, Positions, Proposal
from odsql.search.existing import mended
from odsql.search.guided.acquisition import Acquisition
from odsql.search.guided.generator import Generator, Turn
from odsql.search.guided.history import History
from odsql.search.guided.solving.problem import Subproblem, Target
from odsql.search.guided.solving.surrogate import LocalSurrogate
from odsql.search.guided.solving.tracks import Tracks, movable_axes
from odsql.search.guided.space import SearchSpace, as_points
from odsql.surrogates.features import LOGARITHMIC, PLAIN
from odsql.surrogates.local import LocalFit

_RADII = 1e-4, 0.5  # A region that has shrunk to the first begins again, and none grows further.
_MOST_LIMITS = 7  # Further limits add no claim, so that ranked moves keep a few turns.
_SCALE_TRIALS = 1.4  # Both input scales are tried each time the history has grown by this factor.
_ENDS = 0.2  # The share of steps that try to extend the front at one of its ends.
_EARLY_ROWS = 50  # So many results show how much an output varies.
_MOST_DESIGNS = 300  # Gaps are sought among so many designs of a large front.


class TrustRegion(Generator):
    """Models the outputs near one design, and proposes the optimum of those models.

    It can follow many limits that bind at once, which random moves cannot.
    """

    name = "solver"

    def __init__(self, space: SearchSpace, history: History) -> None:
        super().__init__(space, history)
        self._axes = movable_axes(space)
        self._radius, self._steps = space.tuning.first_radius, 0
        self._scale, self._scaled_at = LOGARITHMIC, 0
        self._fits: dict[int, LocalFit] = {}

    def claim(self) -> float:
        """The more points and limits there are, the less random moves find the best."""
        if self.space.space.rows is not None:
            return 0.0
        extent = float(np.log(np.minimum(self.space.sizes[self._axes], 1000)).sum())
        most = self.space.tuning.solver_claim * (1 + min(self._limits, _MOST_LIMITS))
        return min((extent / self.space.tuning.solver_scale) ** 6, most)

    def structure(self) -> str:
        under = f" under {count(self._limits, 'limit')}" * bool(self._limits)
        return f"{count(len(self._axes), 'numeric variable')}{under}, solved on local models"

    def opening(self) -> Point | None:
        return self.space.opening(self.history)

    def propose(self, turn: Turn) -> Proposal | None:
        space, history = self.space, self.history
        is_usable = (~history.failed).sum() >= 3 and not history.uninformative
        if turn.misses >= space.patience(history) or not is_usable:
            return None
        target = self._target(turn.rng)
        surrogate = self._surrogate(target.centre)
        acquisition = Acquisition(history, tuning=space.tuning)
        if len(pending := space.positions(list(history.pending))):
            expected = surrogate.predict(pending, space.screen(pending).objectives)
            acquisition = acquisition.assuming(expected)
            surrogate.assume(pending)
        tuning, centre = space.tuning, tuple(history.points[target.centre].tolist())
        margin, self._steps = tuning.margins[self._steps % len(tuning.margins)], self._steps + 1
        # The steps of a batch differ in length and in caution, or they would all be one.
        longer, safer = np.exp(turn.rng.uniform(-1, 1, 2) * bool(len(pending)))
        restores, margin = not history.feasible, margin * safer
        margins = margin, margin
        if restores:
            # A limit that is violated may be mended where nothing has been tried.
            margins = tuning.infeasible_margin * margin, (margin - 2) / 2
        elif not history.passed[target.centre]:
            ahead, back = tuning.excursion
            restores = (turn.own_misses - len(pending)) % (ahead + back) >= ahead
            margins = (2 * safer, 2 * safer) if restores else margins
        tracks = Tracks(space, centre, self._scale, self._radius * longer, turn.rng)
        problem = Subproblem(space, surrogate, tracks, target, margins)
        found = problem.candidates(turn.rng, restores=restores)
        points, exact = self._untaken(found, turn.rng)
        if not len(points):
            self.tell((), gained=False)
            return None
        scores = acquisition(surrogate.predict(points, exact))
        return Proposal(as_points(points)[(scores.feasibility + scores.gain).argmax()], centre)

    def tell(self, point: Point, gained: bool) -> None:
        """Widen the region after a gain and narrow it after a miss, the more slowly the more
        results it takes to renew the models."""
        history = self.history
        if history.feasible and history.objectives == 1:
            gained |= tuple(history.points[self._leader()].tolist()) == point
        rate = self.space.tuning.radius_rate / (len(self._axes) + 3)
        self._radius = min(
            self._radius * exp(2 * rate if gained else -rate / (1 + len(history.pending))),
            _RADII[1],
        )
        if self._radius < max(_RADII[0], 0.5 / self.space.sizes[self._axes].max()):
            self._radius = self.space.tuning.first_radius

    def state(self) -> list[Any]:
        fits = [[key, *fit.to_json()] for key, fit in self._fits.items()]
        return [self._radius, self._steps, self._scale, self._scaled_at, fits]

    def restore(self, state: list[Any]) -> None:
        self._radius, self._steps, self._scale, self._scaled_at, fits = state
        self._fits = {key: LocalFit.from_json(fit) for key, *fit in fits}

    @property
    def _limits(self) -> int:
        return int(self.history.widths.sum())

    def _surrogate(self, centre: int) -> LocalSurrogate:
        """Fit the local models. Now and then, see whether logarithms of the inputs suit better."""
        space, history = self.space, self.history
        scales = [self._scale]
        if len(history) >= _SCALE_TRIALS * self._scaled_at:
            self._scaled_at, values = len(history), space.encoder(history.points[:20]).values
            if (values[PLAIN] != values[LOGARITHMIC]).any():
                scales, self._fits = [LOGARITHMIC, PLAIN], {}
        fitted = [LocalSurrogate(space, history, centre, s, self._fits) for s in scales]
        best = min(fitted, key=LocalSurrogate.cost) if len(fitted) > 1 else fitted[0]
        self._scale, self._fits = best.scale, best.fits
        return best

    def _target(self, rng: np.random.Generator) -> Target:
        """Choose the design to start from, and the way to go among the objectives."""
        history = self.history
        rows = history.front[::-1][:: 1 + len(history.front) // _MOST_DESIGNS]
        front, spread = history.outputs[rows, : history.objectives], history.spread
        if not history.feasible:
            return Target(int(rows[0]), front[0], spread)
        if history.objectives == 1:
            return Target(self._leader(), front[0], spread)
        extent = np.where(np.ptp(front, axis=0) > 0, np.ptp(front, axis=0), spread)
        if len(front) == 1 or rng.random() < _ENDS + 1 / len(front) ** 2:
            alone = np.arange(history.objectives) == rng.integers(history.objectives)
            end = front[:, alone].argmin()
            return Target(int(rows[end]), front[end], extent, np.where(alone, 1, 0.01))
        if history.aim:
            rates = history.aim.rates(front.min(axis=0), front.max(axis=0)) + 1e-3 / extent
            best = (front @ rates).argmin()
            return Target(int(rows[best]), front[best], extent, rates * extent)
        one, other = _gap(front / extent, rng)
        direction = np.abs(front[one] - front[other])
        direction += 0.05 * extent * (direction / extent).max() + 1e-9 * extent
        return Target(int(rows[one]), np.maximum(front[one], front[other]), direction)

    def _leader(self) -> int:
        """Return the row with the best single objective once its violations are paid for. The way
        along many limits leads through designs that fail by a little. A violation's price comes
        from how much the objective and that margin varied among the first results."""
        history = self.history
        usable = np.flatnonzero(~history.failed)
        early = history.outputs[usable[:_EARLY_ROWS], :-1]
        spreads = np.abs(early - np.median(early, axis=0)).mean(axis=0)
        prices = self.space.tuning.repair_price * spreads[0] / (spreads[1:] + 1e-100)
        rows = np.union1d(usable[-_EARLY_ROWS:], history.front[-1:])[::-1]
        repairs = np.fmax(history.outputs[rows, 1:-1], 0) @ prices
        return int(rows[(history.outputs[rows, 0] + repairs).argmin()])

    def _untaken(self, points: Positions, rng: np.random.Generator) -> tuple[Positions, Floats]:
        """Return the new admissible points among some, and their objectives that formulas give."""
        space = self.space
        existing = as_points(space.nearest(mended(space.space, points, rng, 4)))
        fresh = space.positions([p for p in dict.fromkeys(existing) if not self.history.taken(p)])
        admissible, exact = space.screen(fresh)
        return fresh[admissible], exact[admissible]


def _gap(front: Floats, rng: np.random.Generator) -> tuple[int, int]:
    """Draw two designs with none between them, the more often the more room they leave."""
    ones, others = np.triu_indices(len(front), 1)
    near = np.argsort(np.abs(front[ones] - front[others]).sum(axis=1), kind="stable")
    ones, others = (each[near[: 40 * len(front)]] for each in (ones, others))
    corners = np.maximum(front[ones], front[others])
    is_open = ~np.any(np.all(front < corners[:, None], axis=2), axis=1)
    sides = np.sort(np.abs(front[ones] - front[others]), axis=1)
    room = (sides[:, -1] * sides[:, -2] * is_open) ** 1.5 + 1e-300
    pair = rng.choice(len(room), p=room / room.sum())
    one, other = rng.permutation([ones[pair], others[pair]]).tolist()
    return one, other
