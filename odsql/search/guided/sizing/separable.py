"""The model problem in which every quantity is a sum of one term for each member, and its solution.

Each of N members has k options, of which the first is the row that it has. A small problem goes to
SciPy's MILP. A large one is solved as a linear programme, through its dual, and then rounded, which
takes a time in proportion to N.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp, minimize
from scipy.sparse import csr_array

from odsql.search.base import Floats, Positions

PRICE = 5.0
"""A sum may exceed its limit, at this share of the cost for each unit."""
_TEMPERATURES = (0.2, 0.03, 0.02, 0.01)  # Shares of a mean member's cost, which smooth the dual.
_NEW_SUMS = 30  # At each of them, so many of the most violated sums join those that bind.
_MOST_EXACT = 400  # The options that a MILP takes.
_MOVES, _TRIED = 60, 40  # Rounding makes so many moves, each the best of so many that promise.

Rules = tuple[Floats, Floats]
"""Further sums: their levels (R,), and what each option adds to them (R, N, k)."""


class Separable(NamedTuple):
    """Minimise the options' `costs`, while `levels + weights @ (the options' shares) <= 0`."""

    costs: Floats
    """(N, k), as shares of the whole cost. An option that is ruled out has inf."""
    levels: Floats
    weights: Floats
    """(S, N)."""
    shares: Floats
    """(N, k)."""

    def priced(self, multipliers: Floats) -> Floats:
        """Return the options' costs (N, k), with the sums priced by their multipliers."""
        return np.asarray(self.costs + (multipliers @ self.weights)[:, None] * self.shares)

    def multipliers(self, *, roughly: bool = False) -> Floats:
        """Solve the dual of the linear programme. Its optimality criterion is that each member
        takes the option whose priced cost is least."""
        found, order = np.zeros(len(self.levels)), np.argsort(self.costs, axis=1)
        stages = 1 if roughly else 2 if len(found) <= _NEW_SUMS else len(_TEMPERATURES)
        order = order[:, : np.isfinite(self.costs).sum(axis=1).max()]
        costs, shares = (
            np.take_along_axis(t, order, 1).T.copy() for t in (self.costs, self.shares)
        )
        for temperature in np.array(_TEMPERATURES[: stages * bool(len(found))]) / len(self.costs):
            slack = _dual(found, temperature, Separable(costs, *self[1:3], shares))[1]
            kept = np.union1d(np.flatnonzero(found), np.argsort(slack + 1e9 * found)[:_NEW_SUMS])
            problem = Separable(costs, self.levels[kept], self.weights[kept], shares)
            found[kept] = minimize(
                _dual,
                found[kept],
                (temperature, problem),
                jac=True,
                bounds=[(0, PRICE)] * len(kept),
                options={"maxfun": 25, "ftol": 1e-6},
            ).x
        return found

    def solve(self, rules: Rules | None = None) -> Positions:
        """Return each member's option."""
        priced = self.priced(self.multipliers())
        if rules:
            is_open = np.isfinite(self.costs)
            regrets = priced - priced.min(axis=1, keepdims=True)
            most = np.sort(regrets, axis=None)[: len(priced) + _MOST_EXACT][-1]
            is_open &= (regrets <= most) | (np.arange(priced.shape[1]) == 0)
            if (found := self._exactly(is_open, rules)) is not None:
                return found
        return self._rounded(priced)

    def _exactly(self, is_open: np.ndarray, rules: Rules | None) -> Positions | None:
        member, option = np.nonzero(is_open)
        levels, effects = self.levels, self.weights[:, member] * self.shares[member, option]
        if rules:
            levels = np.append(levels, rules[0])
            effects = np.vstack([effects, rules[1][:, member, option]])
        count, sums = len(member), len(levels)
        one_each = csr_array(
            (np.ones(count), (member, np.arange(count))), (len(is_open), count + sums)
        )
        within = np.hstack([effects.clip(-1e3, 1e3).round(7), -np.eye(sums)])
        costs = (self.costs - self.costs.min(axis=1, keepdims=True))[member, option]
        result = milp(
            1000 * np.append(costs, np.full(sums, PRICE)),
            constraints=[LinearConstraint(one_each, 1, 1), LinearConstraint(within, ub=-levels)],
            integrality=np.repeat([1, 0], [count, sums]),
            options={"node_limit": 1, "mip_rel_gap": 0.05},
        )
        return None if result.x is None else np.asarray(option[result.x[:count] > 0.5])

    def _rounded(self, priced: Floats) -> Positions:
        """Take the least priced options. Then make the cheapest repairs, one at a time, and then
        the savings that the limits still allow."""
        choice, each = priced.argmin(axis=1), np.arange(len(priced))
        levels = self.levels + self.weights @ self.shares[each, choice]
        for _ in range(_MOVES):
            costs, shares, regrets = (
                t - t[each, choice, None] for t in (self.costs, self.shares, priced)
            )
            excess = np.linalg.norm(levels.clip(0))
            benefits = -(levels.clip(0) @ self.weights)[:, None] * shares if excess else -costs
            if excess:
                benefits = np.minimum(benefits / excess, excess)
            useful = np.flatnonzero((benefits > 0) & np.isfinite(costs))
            regrets = regrets.clip(0) + 0.01 * np.abs(costs)
            rates = regrets.flat[useful] / benefits.flat[useful]
            tried = useful[np.argpartition(rates, min(_TRIED, len(rates) - 1))[:_TRIED]]
            member, option = np.divmod(tried, priced.shape[1])
            after = levels[:, None] + self.weights[:, member] * shares[member, option]
            mended = excess - np.linalg.norm(after.clip(0), axis=0)
            if not (
                is_good := (mended > 0) & (costs.flat[tried] < PRICE * mended)
                if excess
                else mended == 0
            ).any():
                break
            rates = regrets.flat[tried] / (np.abs(mended) + 1e-12) if excess else costs.flat[tried]
            best = np.where(is_good, rates, np.inf).argmin()
            choice[member[best]], levels = option[best], after[:, best]
        return np.asarray(choice)


def _dual(multipliers: Floats, temperature: float, problem: Separable) -> tuple[float, Floats]:
    """Return the smoothed dual's negative and its gradient, for a problem with tables (k, N)."""
    priced = problem.costs + (multipliers @ problem.weights) * problem.shares
    least = priced.min(axis=0)
    odds = np.exp(np.maximum((least - priced) / temperature, -60))
    totals = odds.sum(axis=0)
    value = multipliers @ problem.levels + least.sum() - temperature * np.log(totals).sum()
    return -value, -problem.levels - problem.weights @ ((odds * problem.shares).sum(0) / totals)
