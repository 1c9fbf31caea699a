"""Finds promising designs around one centre, by combining the members' single moves."""

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.annealing import Effects, anneal
from odsql.search.guided.sizing.options import choose_options, rule_margins, single_moves
from odsql.search.guided.sizing.scorer import Scorer
from odsql.search.guided.space import SearchSpace

_SINGLE_MOVES = 20  # So many single moves, and pairs, compete too. Their predictions are surest.
_MOST_PAIRS = 1_000_000  # Scoring more responses of pairs would outlast the rest of a step.
_SURE = 3.0  # A move that is so many deviations beyond a limit is taken to break it.
_KEPT_CHANGES = 0.7  # A design with this share of the changes still has most of the gain.


class Step:
    """Predicts each member's single moves, and combines them."""

    def __init__(self, space: SearchSpace, scorer: Scorer, boldness: float) -> None:
        """`boldness` is the power of the gain in a score, beside 1 for the chance of passing."""
        self._space, self._scorer, self._boldness = space, scorer, boldness
        self._model, self._members, self._focus = scorer.model, scorer.model.members, scorer.focus
        self._centre = scorer.model.seen.points[scorer.focus.centre]

    def candidates(self, rng: np.random.Generator) -> Positions:
        """Return the designs that the annealing finds, and the best single moves and pairs."""
        options = choose_options(self._model, self._centre, rng)
        for member, position in self._focus.held.items():
            options[member] = position
        each, moves = np.arange(len(options)), single_moves(self._centre, options)
        logs, variances = self._model.predict_moves(self._members.coordinates_of_options(options))
        allowed, exact = self._space.screen(moves)
        limits = self._limits(logs, variances)
        rules = self._effects(*rule_margins(self._space, self._centre, moves))
        parts, scales = zip(*self._parts(logs, variances, exact), strict=True)
        constraints = Effects(*map(np.concatenate, zip(rules, limits, strict=True)))
        independent = len(rules.centre) + self._scorer.owned
        goals = self._focus.goals / np.array(scales)
        chosen = anneal(constraints, independent, list(parts), goals, self._boldness, rng)
        points = self._space.nearest(options[each, chosen])
        if not allowed.all():
            # A rule without a margin may refuse a design, but admit a part of its changes.
            kept = allowed.reshape(options.shape)[each, chosen]
            kept &= rng.random(points.shape) < _KEPT_CHANGES
            points = np.concatenate([points, np.where(kept, points, self._centre)])
        if all(self._centre[member] == at for member, at in self._focus.held.items()):
            if (
                self._space.tuning.pairs
                and exact.shape[1] == 1
                and logs.size * len(options) < _MOST_PAIRS
            ):
                points = np.concatenate([points, self._pairs(moves, logs, variances, exact)])
            rows = np.flatnonzero(allowed)
            best = self._best(logs[:, rows], variances[:, rows], exact[rows])
            points = np.concatenate([points, moves[rows[best]]])
        return points

    def _best(self, logs: Floats, variances: Floats, exact: Floats) -> Positions:
        if not len(exact):
            return np.empty(0, np.int64)
        scores = self._scorer.scores(
            self._scorer.prediction(logs, variances, exact), self._boldness
        )
        return np.argsort(-scores, kind="stable")[:_SINGLE_MOVES]

    def _pairs(self, moves: Positions, logs: Floats, variances: Floats, exact: Floats) -> Positions:
        """Return the best designs in which one member takes its least saving and another any move.

        Near an optimum such swaps are all that is left, and annealing finds only some of them.
        """
        singles = self._scorer.prediction(logs, variances, exact)
        values = singles.objectives.reshape(len(self._members), -1)
        width = values.shape[1]
        saving = np.where(values < values[0, 0], values, -np.inf)
        firsts = saving.argmax(axis=1) + width * np.arange(len(values))
        # A move that is sure to break a limit is not mended by a saving elsewhere.
        excess = singles.margins - np.maximum(singles.margins[:, :1], 0)
        seconds = np.flatnonzero((excess < _SURE * singles.margin_deviations).all(axis=0))
        first, second = np.repeat(firsts, len(seconds)), np.tile(seconds, len(firsts))
        useful = (first % width > 0) & (second % width > 0) & (first // width != second // width)
        useful &= values.flat[first] + values.flat[second] < 2 * values[0, 0]
        first, second = first[useful], second[useful]
        best = self._best(
            logs[:, first] + logs[:, second] - logs[:, :1],
            variances[:, first] + variances[:, second],
            exact[first] + exact[second] - exact[0],
        )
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
        rows = self._scorer.limited
        centre, logs, variances = self._model.centre[rows], logs[rows], variances[rows]
        sums = slice(self._scorer.owned, None)
        variances[sums] *= np.exp(2 * np.minimum(logs[sums], 0))
        centre[sums], logs[sums] = np.expm1(centre[sums]), np.expm1(logs[sums])
        return self._effects(centre, logs, variances)

    def _parts(self, logs: Floats, variances: Floats, exact: Floats) -> list[tuple[Effects, float]]:
        """Tabulate each objective, and give the scale that it was divided by."""
        parts = []
        for index, here in enumerate(self._model.seen.objectives[self._focus.centre]):
            if (rows := self._model.responses.objective == index).any():
                scale = self._model.responses.unit[rows][0]
                zero, ratios = self._model.responses.zero[rows][0] / scale, np.exp(logs[rows])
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
