"""States the model problem around a design as a separable one, over whole catalogues."""

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.flows import Flows
from odsql.search.guided.sizing.focuses import Focus
from odsql.search.guided.sizing.model import LocalModel
from odsql.search.guided.sizing.options import rule_margins
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER
from odsql.search.guided.sizing.separable import Separable
from odsql.search.guided.space import SearchSpace

_OVERLOAD = 30.0  # A member over its own limit costs a tenth of this in mean members, and rising.
_MOST_RULED = 2_000_000  # The rules are tabulated if their single moves have so many cells.


class ModelProblem:
    """The cost is minimised. Any other objective that needs an evaluation must meet its goal."""

    def __init__(self, model: LocalModel, focus: Focus, flows: Flows | None = None) -> None:
        self._members, self._model, self._focus, self._flows = model.members, model, focus, flows
        self._scale = abs(model.seen.objectives[focus.centre, model.members.cost]) or 1.0
        self.point: Positions = model.seen.points[focus.centre]
        """The design at which the problem is stated."""
        self._logs = model.centre

    def move(self, point: Positions, margin: float = 0.0) -> float:
        """Predict another design, so many deviations on the safe side, and state the problem there.
        Return by how much a network's limits would be exceeded."""
        designs = self._members.coordinates(point[None])
        mean, variance = self._model.predict(designs)
        self.point, self._logs = point, mean[:, 0] + margin * np.sqrt(variance[:, 0])
        if not self._flows:
            return 0.0
        self._flows.move(designs[0])
        own = self._flows.overloads(designs[0, :, None], np.zeros((len(point), 1)))
        return float(max(self._flows.excesses.max(), own.max(), 0))

    def stated(
        self, reach: float = np.inf, caution: float = 0.0, trust: float = 0.0
    ) -> tuple[Separable, Floats]:
        """Return the problem over `Members.options`, and what each of those adds to the cost.

        A member stays within `reach` of its size, and the share `caution` of what it changes in
        any limit is kept as a margin. `trust` is that of `Flows.linearised`.
        """
        members, model, responses = self._members, self._model, self._model.responses
        options = members.coordinates_of_options(members.options(self.point))
        # A sum is divided by its limit, or by the goal for its objective.
        goals = (self._focus.goals[0][responses.objective] - responses.zero) / responses.unit
        goals = np.where(responses.objective == CONSTRAINT, 1, np.maximum(goals, 1e-9))
        sums = (responses.owner == NO_OWNER) & (responses.objective != members.cost)
        weights, shares = model.sums(options, np.flatnonzero(sums))
        levels, weights = np.exp(self._logs[sums]) / goals[sums] - 1, weights / goals[sums, None]
        overloads = model.overloads(options, self._logs)
        if self._flows:
            nodes = self._flows.linearised(options, trust)
            weights = np.vstack([weights * _proportion(shares, nodes.shares), nodes.weights])
            levels, shares = np.append(levels, nodes.levels), nodes.shares
            overloads = np.maximum(overloads, nodes.overloads)
        overloads += caution * np.abs(overloads - overloads[:, :1])
        prices, shifts = (
            self._costs(self.point, options, self._logs),
            np.abs(options - options[:, :1])[:, :, 0],
        )
        is_near = shifts <= np.maximum(reach, np.sort(shifts, axis=1)[:, 3:4])
        costs = prices + _OVERLOAD * (overloads + 0.1) * (overloads > 0) / len(members)
        costs[~members.offered | (~is_near & bool(len(levels)))] = np.inf
        return Separable(costs, levels, weights, shares + caution * np.abs(shares)), prices

    def _costs(self, point: Positions, options: Floats, logs: Floats) -> Floats:
        members, responses = self._members, self._model.responses
        if not len(rows := np.flatnonzero(responses.objective == members.cost)):
            return members.price_changes(point) / self._scale
        worst = rows[[logs[rows].argmax()]]
        weights, shares = self._model.sums(options, worst)
        return np.asarray(responses.unit[worst] * weights.T * shares / self._scale)


def solve(
    space: SearchSpace, problem: Separable, options: Positions, ignored: Positions | None = None
) -> Positions:
    """Return the option that each member takes. The rules, but for those `ignored`, join the
    problem if its solution is inadmissible without them."""
    choice, (member, option) = problem.solve(), np.nonzero(np.isfinite(problem.costs))
    if space.space.rules is None or len(member) * len(options) > _MOST_RULED:
        return choice
    if space.screen(options[np.arange(len(choice)), choice][None]).admissible[0]:
        return choice
    moves = np.tile(options[:, 0], (len(member), 1))
    moves[np.arange(len(member)), member] = options[member, option]
    levels, moved = rule_margins(space, options[:, 0], moves)
    effects = np.zeros((len(levels), *options.shape))
    effects[:, member, option] = moved - levels[:, None]
    kept = np.setdiff1d(np.arange(len(levels)), [] if ignored is None else ignored)
    return problem.solve((levels[kept], effects[kept])) if len(kept) else choice


def _proportion(old: Floats, new: Floats) -> Floats:
    """Return for each member the factor from `new` shares to `old` ones, among its small moves."""
    near = np.abs(new) < 3
    return np.asarray((old * new * near).sum(axis=1) / ((new**2 * near).sum(axis=1) + 1e-12))
