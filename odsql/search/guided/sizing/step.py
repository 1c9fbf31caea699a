"""Finds the most promising next design around one centre."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from odsql.search.base import Floats, Point, Positions
from odsql.search.guided.boxes import BoxDecomposition
from odsql.search.guided.sizing.annealing import Effects, anneal
from odsql.search.guided.sizing.chances import WIDTH, risk, softplus
from odsql.search.guided.sizing.history import History
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.model import LocalModel
from odsql.search.guided.sizing.options import choose_options
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER
from odsql.search.guided.space import SearchSpace, as_points

_SINGLE_MOVES = 20  # So many single moves, and pairs, compete too. Their predictions are surest.
_MOST_PAIRS = 1_000_000  # Scoring more responses of pairs would outlast the rest of a step.
_MOST_PENDING = 30  # Each pending design makes the model larger, so only the latest are assumed.
_RULE_STEP = 0.1  # A typical move changes a rule as much as it does a utilisation.
_KEPT_CHANGES = 0.7  # A design with this share of the changes still has most of the gain.
_BEYOND = 0.3  # Hypervolume counts up to this share of the front's extent beyond its ends.
_NEAR_FAULT = 3.0  # A design that is nearest to one that failed is 20 times less promising.


class Focus(NamedTuple):
    """Where one step starts, and what it is to beat."""

    centre: int
    """A row of the history."""
    front: Floats
    """The objective vectors (F, J) that a design must improve on."""
    goals: Floats
    """The objective vector that each chain of the annealing tries to beat, (CHAINS, J)."""
    held: Mapping[int, int]
    """The members that must take a given position."""


class Step:
    """Predicts each member's single moves, combines them, and ranks the results in full."""

    def __init__(
        self, grid: SearchSpace, members: Members, history: History, focus: Focus, boldness: float
    ) -> None:
        """`boldness` is the power of the gain in a score, beside 1 for the chance of passing."""
        self._grid, self._members, self._history = grid, members, history
        self._focus, self._boldness, self._centre = focus, boldness, history.points[focus.centre]
        self._model = LocalModel(members, history, focus.centre)
        self._responses = responses = self._model.responses
        limited, owned = responses.objective == CONSTRAINT, responses.owner != NO_OWNER
        self._limited = np.concatenate([np.flatnonzero(owned), np.flatnonzero(limited & ~owned)])
        self._owned = int(owned.sum())
        self._region = BoxDecomposition.of(focus.front)

    def assume(self, pending: Positions) -> None:
        """Take pending designs to turn out as predicted, so that the next one goes further."""
        pending = pending[-_MOST_PENDING:]
        designs = self._members.coordinates(pending)
        logs, variances = self._model.predict(designs)
        values = self._objectives(logs, variances, self._grid.screen(pending).objectives)[0]
        for vector in values.T[(logs[self._limited] <= 0).all(axis=0)]:
            self._region = self._region.plus(vector)
        if len(values) == 1:
            self._focus = self._focus._replace(
                goals=np.minimum(self._focus.goals, self._region.front)
            )
        self._model.assume(designs)

    def best(
        self, taken: Callable[[Point], bool], failed: Positions, rng: np.random.Generator
    ) -> Point | None:
        """Return the untaken design with the best score, or None if none is admissible.

        `failed` holds the designs whose evaluations failed.
        """
        grid, found = self._grid, self._candidates(rng)
        points = grid.positions([p for p in dict.fromkeys(as_points(found)) if not taken(p)])
        admissible, exact = grid.screen(points)
        if not admissible.any():
            return None
        points, designs = points[admissible], self._members.coordinates(points[admissible])
        scores = self._scores(*self._model.predict(designs), exact[admissible])
        if len(failed):
            to_failure = _nearest(designs, self._members.coordinates(failed))
            scores -= _NEAR_FAULT * (to_failure < _nearest(designs, self._history.designs))
        return as_points(points)[scores.argmax()]

    def _candidates(self, rng: np.random.Generator) -> Positions:
        """Return the designs that the annealing finds, and the best single moves and pairs."""
        options = choose_options(self._members, self._model, self._centre, rng)
        for member, position in self._focus.held.items():
            options[member] = position
        each = np.arange(len(options))
        moves = np.tile(self._centre, (*options.shape, 1))
        moves[each, :, each] = options
        moves = moves.reshape(-1, len(options))
        logs, variances = self._model.predict_moves(self._members.coordinates_of_options(options))
        allowed, exact = self._grid.screen(moves)
        limits, rules = self._limits(logs, variances), self._rules(moves)
        parts, scales = zip(*self._parts(logs, variances, exact), strict=True)
        constraints = Effects(*map(np.concatenate, zip(rules, limits, strict=True)))
        independent = len(rules.centre) + self._owned
        goals = self._focus.goals / np.array(scales)
        chosen = anneal(constraints, independent, list(parts), goals, self._boldness, rng)
        points = self._grid.nearest(options[each, chosen])
        if not allowed.all():
            # A rule without a margin may refuse a design, but admit a part of its changes.
            kept = allowed.reshape(options.shape)[each, chosen] & (
                rng.random(points.shape) < _KEPT_CHANGES
            )
            points = np.concatenate([points, np.where(kept, points, self._centre)])
        if all(self._centre[member] == at for member, at in self._focus.held.items()):
            if exact.shape[1] == 1 and logs.size * len(options) < _MOST_PAIRS:
                points = np.concatenate([points, self._pairs(moves, logs, variances, exact)])
            scores = np.where(allowed, self._scores(logs, variances, exact), -np.inf)
            best = np.argsort(-scores, kind="stable")[:_SINGLE_MOVES]
            points = np.concatenate([points, moves[best]])
        return self._grid.nearest(points)

    def _pairs(self, moves: Positions, logs: Floats, variances: Floats, exact: Floats) -> Positions:
        """Return the best designs in which one member takes its least saving and another any move.

        Near an optimum such swaps are all that is left, and annealing finds only some of them.
        """
        values = self._objectives(logs, variances, exact)[0][0].reshape(len(self._members), -1)
        width = values.shape[1]
        saving = np.where(values < values[0, 0], values, -np.inf)
        firsts = saving.argmax(axis=1) + width * np.arange(len(values))
        first, second = np.repeat(firsts, len(moves)), np.tile(np.arange(len(moves)), len(firsts))
        distinct = (first % width > 0) & (second % width > 0) & (first // width != second // width)
        first, second = first[distinct], second[distinct]
        scores = self._scores(
            logs[:, first] + logs[:, second] - logs[:, :1],
            variances[:, first] + variances[:, second],
            exact[first] + exact[second] - exact[0],
        )
        best = np.argsort(-scores, kind="stable")[:_SINGLE_MOVES]
        return np.asarray(moves[first[best]] + moves[second[best]] - self._centre)

    def _effects(self, centre: Floats, moved: Floats, variance: Floats | float = 0.0) -> Effects:
        """Tabulate quantities (M,) that single moves take to `moved` (M, N * k)."""
        shape = (len(centre), len(self._members), moved.shape[1] // len(self._members))
        change = (moved - centre[:, None]).reshape(shape)
        # Option 0 changes only the held members, and the annealing begins from there.
        start = centre + change[:, :, 0].sum(axis=1)
        spread = np.broadcast_to(variance, moved.shape).reshape(shape)
        return Effects(start, change - change[:, :, :1], spread)

    def _limits(self, logs: Floats, variances: Floats) -> Effects:
        """Tabulate the constraints. Effects multiply in an owned response, and add in a sum."""
        rows = self._limited
        centre, logs, variances = self._model.centre[rows], logs[rows], variances[rows]
        sums = slice(self._owned, None)
        variances[sums] *= np.exp(2 * np.minimum(logs[sums], 0))
        centre[sums], logs[sums] = np.expm1(centre[sums]), np.expm1(logs[sums])
        return self._effects(centre, logs, variances)

    def _rules(self, moves: Positions) -> Effects:
        """Tabulate the margins of the constraints that need no evaluation."""
        if (rules := self._grid.space.rules) is None:
            return self._effects(np.empty(0), np.empty((0, len(moves))))
        margins = np.nan_to_num(rules(np.vstack([self._centre, moves])).T, posinf=0, neginf=0)
        changes = np.abs(margins - margins[:, :1])
        least = np.where(changes > 0, changes, np.inf).min(axis=1, keepdims=True)
        typical = (
            changes.sum(axis=1, keepdims=True) / np.maximum((changes > 0).sum(axis=1), 1)[:, None]
        )
        # A margin of exactly 0 passes, so the limit is put halfway to the least step beyond it.
        margins = np.where(typical > 0, _RULE_STEP * (margins - least / 2) / (typical + 1e-300), -1)
        return self._effects(margins[:, 0], margins[:, 1:])

    def _parts(self, logs: Floats, variances: Floats, exact: Floats) -> list[tuple[Effects, float]]:
        """Tabulate each objective, and give the scale that it was divided by."""
        parts = []
        for index, here in enumerate(self._history.objectives[self._focus.centre]):
            if (rows := self._responses.objective == index).any():
                scale = self._responses.unit[rows][0]
                zero, ratios = self._responses.zero[rows][0] / scale, np.exp(logs[rows])
                centre, spread = (
                    np.exp(self._model.centre[rows]),
                    variances[rows]
                    * np.minimum(ratios, np.exp(self._model.centre[rows].max())) ** 2,
                )
                effects = self._effects(zero + centre, zero + ratios, spread)
            else:
                change = exact[:, index] - here
                usable = np.isfinite(change)
                largest = np.abs(change[usable]).max(initial=0) or 1
                change = np.where(usable, change, largest).reshape(len(self._members), -1)
                scale = np.abs(change.min(axis=1)).sum() or largest
                effects = self._effects(
                    np.array([here / scale]), (here + change).reshape(1, -1) / scale
                )
            parts.append((effects, float(scale)))
        return parts

    def _objectives(self, logs: Floats, variances: Floats, exact: Floats) -> tuple[Floats, Floats]:
        """Return the objectives (J, n) in their own units, and the widths of their errors."""
        values = np.where(np.isfinite(exact), exact, 1e100).T
        widths = np.zeros_like(values)
        for index in np.flatnonzero(~np.array(self._grid.space.exact)):
            rows = np.flatnonzero(self._responses.objective == index)
            worst = rows[logs[rows].argmax(axis=0)], np.arange(len(exact))
            above = self._responses.unit[rows[0]] * np.exp(logs[worst])
            values[index] = self._responses.zero[rows[0]] + above
            widths[index] = WIDTH * np.sqrt(variances[worst]) * above
        return values, widths

    def _scores(self, logs: Floats, variances: Floats, exact: Floats) -> Floats:
        """Return the log chance of passing, plus `boldness` times the log expected hypervolume."""
        limits = logs[self._limited]
        # A response that stays at exactly its limit passes.
        excess = (limits - 1e-5) / (WIDTH * np.sqrt(variances[self._limited]) + 1e-6)
        front, boxes = self._region.front, self._region.boxes
        if boxes is None:
            boxes = np.full((1, front.shape[1]), -np.inf), self._focus.goals.max(axis=0)[None]
        extent = extent_of(front)
        ends = front.max(axis=0) + _BEYOND * extent
        lower, upper = (np.minimum(corner, ends)[:, :, None] / extent[:, None] for corner in boxes)
        values, widths = (a / extent[:, None] for a in self._objectives(logs, variances, exact))
        values, widths = values + 1e-10, widths + 1e-12
        sides = widths * (softplus((upper - values) / widths) - softplus((lower - values) / widths))
        gain = np.log(np.maximum(sides, 0).prod(axis=1).sum(axis=0) + 1e-300)
        # A design that fails by little still teaches more than one that fails by much.
        gain -= limits.max(axis=0, initial=0)
        return np.asarray(self._boldness * gain - risk(excess, self._owned))


def extent_of(front: Floats) -> Floats:
    """Return the front's range in each objective, or its magnitude where it has no range."""
    extent = np.ptp(front, axis=0)
    return np.asarray(np.where(extent > 0, extent, np.abs(front[0]) + 1e-9))


def _nearest(designs: Floats, others: Floats) -> Floats:
    """Return each design's distance from the nearest of the others."""
    ours, theirs = (each.reshape(len(each), designs[0].size) for each in (designs, others))
    return np.asarray(cdist(ours, theirs).min(axis=1, initial=np.inf))
