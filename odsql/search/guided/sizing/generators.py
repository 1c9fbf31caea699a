"""The generators that resize many members at once.

A proposal depends only on the seed, the results in their order and the pending points, so they
have no state to save.
"""

from functools import cached_property
from math import log2
from typing import ClassVar
from weakref import WeakValueDictionary

import numpy as np

from odsql.search.base import Point, Positions, Proposal
from odsql.search.guided.generator import Generator, Turn
from odsql.search.guided.history import History
from odsql.search.guided.sizing import focuses, opening
from odsql.search.guided.sizing.flows import Flows, Laws
from odsql.search.guided.sizing.focuses import Focus
from odsql.search.guided.sizing.members import Members, sized_axes
from odsql.search.guided.sizing.model import LocalModel
from odsql.search.guided.sizing.network import ROWS, find_networks
from odsql.search.guided.sizing.observations import Observations
from odsql.search.guided.sizing.programme import ModelProblem, solve
from odsql.search.guided.sizing.responses import NO_OWNER
from odsql.search.guided.sizing.scorer import Scorer
from odsql.search.guided.sizing.separable import PRICE
from odsql.search.guided.sizing.step import Step
from odsql.search.guided.sizing.variety import choose_palette, find_pools
from odsql.search.guided.space import SearchSpace, as_points

_SURE = 30_000.0  # This is the claim of a clear case of sizing.
_FINE = 200  # A list of more values than this, with no other column, is a range and no catalogue.
_MOST_STEPPED = 250  # A step's time grows as the square of the members.
_ATTEMPTS = 2  # So many problems are solved in a turn, if their solutions are of no use.


class Sizing:
    """What the generators of one search know of its members."""

    _of_history: ClassVar["WeakValueDictionary[int, Sizing]"] = WeakValueDictionary()

    def __init__(self, space: SearchSpace, history: History) -> None:
        self._space, self._history, problem = space, history, space.space
        trades = (any(problem.exact) or problem.rules is not None) and not all(problem.exact)
        applies = (trades or bool(problem.graded)) and problem.rows is None
        self._sized = np.flatnonzero(sized_axes(problem) & applies)
        self._read_at = 0
        self._linked_at: object = None
        self._seen: Observations | None = None
        self._laws: Laws | None = None

    @classmethod
    def of(cls, space: SearchSpace, history: History) -> "Sizing":
        return cls._of_history.get(id(history)) or cls._of_history.setdefault(
            id(history), cls(space, history)
        )

    @cached_property
    def members(self) -> Members:
        return Members(self._space)

    @property
    def seen(self) -> Observations | None:
        if self._read_at != len(self._history):
            self._read_at, self._seen = (
                len(self._history),
                Observations.of(self.members, self._history),
            )
        return self._seen

    @property
    def laws(self) -> Laws | None:
        """Those of the network that the members form, if the first designs show one."""
        if not ((seen := self.seen) and self._space.tuning.networks):
            return None
        read = (
            min(len(seen.points), ROWS[-1]),
            seen.hinted.sum(),
            len(seen.slopes),
            len(seen.reported),
        )
        if self._linked_at != read:
            self._linked_at, networks = read, find_networks(seen)
            self._laws = Laws(self.members, seen, networks) if networks else None
        return self._laws

    def claim(self) -> float:
        """It rises steeply with the members, and is higher if they have checks of their own. Fine
        ranges without such checks are left to the trust region."""
        count, history = len(self._sized), self._history
        if count <= self._space.tuning.few_members - 2:
            return 0.0
        is_checked = any(history.space.owners)
        if seen := self.seen:
            if not (seen.is_sizing or opening.wanted(history, seen) > len(history)):
                return 0.0
            is_checked = bool((seen.responses.owner != NO_OWNER).any())
        elif opening.wanted(history, None) <= len(history):
            return 0.0
        claim = (count / self._space.tuning.few_members) ** 8 * (30 if is_checked else 1)
        return min(claim, _SURE) if is_checked or self._has_catalogues else 0.0

    @cached_property
    def _has_catalogues(self) -> bool:
        axes = (self._space.space.axes[axis] for axis in self._sized)
        return any(
            a.size <= _FINE or (a.numbers and a.numbers(np.zeros(1, int)).size > 1) for a in axes
        )


class _Resizing(Generator):
    def __init__(self, space: SearchSpace, history: History) -> None:
        super().__init__(space, history)
        self._sizing = Sizing.of(space, history)

    def opening(self) -> Point | None:
        return opening.next_design(
            self.space, self.history, self._sizing.members, self._sizing.seen
        )

    def propose(self, turn: Turn) -> Proposal | None:
        # Each member can be displaced in several ways, and each such detour takes several turns.
        patience = self.space.tuning.persistence * self.space.patience(self.history)
        if not ((seen := self._sizing.seen) and seen.is_sizing) or turn.misses > patience:
            return None
        if not (found := self._design(seen, turn)):
            return None
        return Proposal(found[0], tuple(seen.points[found[1].centre].tolist()))

    def _design(self, seen: Observations, turn: Turn) -> tuple[Point, Focus] | None:
        raise NotImplementedError

    def _focus(self, seen: Observations, turn: Turn, penalty: float, misses: int) -> Focus:
        """`penalty` is the price of a design's repairs, and detours begin after enough `misses`."""
        history = self.history
        if not history.feasible:
            return focuses.towards_feasible(seen)
        if history.aim:
            return focuses.towards_preferred(seen, history.front_values, history.aim, turn.rng)
        if history.objectives > 1:
            return focuses.along_front(seen, history.front_values, turn.rng)
        members, at_once = self._sizing.members, 1 + len(history.pending)
        return focuses.towards_best(self.space, members, seen, penalty, misses, at_once)

    def _members_found(self) -> str:
        members, seen = self._sizing.members, self._sizing.seen
        is_checked = seen and (seen.responses.owner != NO_OWNER).any()
        return f"{members.sized.sum():,} members sized from catalogues" + (
            ", with checks of their own" if is_checked else ""
        )


class Steps(_Resizing):
    """Combines single moves by annealing, on models that know how forces move between members."""

    name = "steps"

    def claim(self) -> float:
        return self._sizing.claim() * (len(self.space.sizes) <= _MOST_STEPPED)

    def structure(self) -> str:
        return self._members_found()

    def _design(self, seen: Observations, turn: Turn) -> tuple[Point, Focus] | None:
        members, tuning = self._sizing.members, self.space.tuning
        # With many members, repairs tend to break others.
        penalty = focuses.log_uniform(turn.rng, tuning.penalties).item()
        # Detours overload members, which a solver may not survive.
        may_detour = tuning.detours and self.history.failed.mean() < tuning.most_failures
        penalty *= max(len(members) / 40, 1) ** 2
        focus = self._focus(seen, turn, penalty, turn.misses * may_detour)
        # Risks add up with the checks. Each miss halves the boldness, until it is about 1.
        boldest = max(tuning.boldest, int((seen.responses.owner != NO_OWNER).sum()) / 5)
        rung = (turn.misses + len(self.history.pending)) % (1 + round(log2(boldest) - 0.25))
        scorer = Scorer(self.space, self.history, LocalModel(members, seen, focus.centre), focus)
        boldness = boldest / 2**rung
        point = scorer.best(Step(self.space, scorer, boldness).candidates(turn.rng), boldness)
        return (point, focus) if point else None


class Programme(_Resizing):
    """Solves the separable model problem in a trust region. It serves any number of members."""

    name = "programme"

    def claim(self) -> float:
        if not (claim := self._sizing.claim()):
            return 0.0
        tuning, count = self.space.tuning, len(self.space.sizes)
        ratio = count / tuning.many_members
        return claim * (200 if self._sizing.laws else min(ratio**4, 20) * (ratio > 0.5))

    def structure(self) -> str:
        if laws := self._sizing.laws:
            links, nodes = laws.network.linked.sum(), len(laws.network.columns)
            return (
                f"a network of {links:,} members and {nodes:,} nodes, sized by linear programming"
            )
        return f"{self._members_found()}, by linear programming"

    def _design(self, seen: Observations, turn: Turn) -> tuple[Point, Focus] | None:
        members, tuning, rng = self._sizing.members, self.space.tuning, turn.rng
        has_steps = len(members) <= _MOST_STEPPED
        if turn.own_misses > tuning.patience[0] and has_steps:
            return None
        penalty = focuses.log_uniform(rng, tuning.programme_penalties).item()
        focus = self._focus(seen, turn, penalty, 0)
        laws, centre = self._sizing.laws, seen.points[focus.centre]
        model = LocalModel(members, seen, focus.centre, laws.known if laws else None, quick=True)
        rung = (turn.own_misses + len(self.history.pending)) % tuning.rungs
        rounds = int(np.clip(tuning.rounds // len(members), 1, 8)) if laws else 1
        attempts = [
            (0.0 if rounds > 1 else rung, tuning.jitter * (0.2 + 4 * each + rung * (rounds > 1)))
            for each in range(_ATTEMPTS * (1 if has_steps else 4))
        ]
        if rounds == 1:  # Where the cautious solution is known, only the margin may be in the way.
            attempts.insert(1, (-np.inf, 0.0))
        for doublings, jitter in attempts:
            flows = Flows(laws, seen, focus.centre, tuning.reserve * rung) if laws else None
            problem = ModelProblem(model, focus, flows)
            point = self._solved(problem, doublings, rounds, jitter, rng)
            # A rule that the programme cannot see may admit a part of the changes.
            kept = rng.random((8, len(point))) < 0.5 ** np.arange(8)[:, None]
            found = as_points(self.space.admissible(np.where(kept, point, centre)))
            if found and not self.history.taken(found[0]):
                return found[0], focus
        return None

    def _solved(
        self,
        stated: ModelProblem,
        rung: float,
        rounds: int,
        jitter: float,
        rng: np.random.Generator,
    ) -> Positions:
        """Solve the problem, and again around each solution, more cautiously each time. Return the
        cheapest solution that should pass, or else the nearest to passing."""
        members, tuning = self._sizing.members, self.space.tuning
        found, cost = [], 0.0
        for number in range(rounds):
            doublings = rung + number * tuning.rungs / rounds
            caution = tuning.caution * max(2.0**doublings - rng.random() ** 0.5, 0)
            problem, prices = stated.stated(tuning.reach, caution, rng.uniform(*tuning.trust))
            noise = rng.normal(0, jitter / (1 + number) ** 2, (len(members), 1))
            costs = problem.costs + tuning.inertia * caution * np.abs(prices) + noise * prices
            options = members.options(stated.point)
            choice = solve(self.space, problem._replace(costs=costs), options)
            chosen = np.arange(len(members)), choice
            cost += prices[chosen].sum()
            found.append((stated.move(options[chosen]) if rounds > 1 else 0, cost, options[chosen]))
            if number and not (found[-1][0] or chosen[1].any()):
                break
        excesses, totals, points = map(np.array, zip(*found, strict=True))
        return np.asarray(points[(totals + PRICE * excesses + 0.02 * (excesses > 0)).argmin()])


class FewRows(_Resizing):
    """Chooses k rows for the members to share, where an objective or a rule counts them."""

    name = "few rows"

    def claim(self) -> float:
        claim = self._sizing.claim() * self.space.tuning.few_rows
        return claim if claim and self._counted[0] else 0.0

    def structure(self) -> str:
        return f"{self._members_found()}, which are to share few rows"

    @cached_property
    def _counted(self) -> tuple[list[np.ndarray], Positions]:
        return find_pools(self.space, self._sizing.members)

    def _design(self, seen: Observations, turn: Turn) -> tuple[Point, Focus] | None:
        members, rng, tuning = self._sizing.members, turn.rng, self.space.tuning
        for _ in range(_ATTEMPTS):
            pool = self._counted[0][rng.integers(len(self._counted[0]))]
            penalty = focuses.log_uniform(rng, tuning.programme_penalties).item()
            focus = self._focus(seen, turn, penalty, 0)
            names = np.sort(members.names(seen.points.T)[pool], axis=0)
            counts = 1 + np.count_nonzero(np.diff(names, axis=0), axis=0)
            count = max(counts[focus.centre] + rng.choice([-1, 0, 0, 1, 2]), 1)
            if all(self.space.space.exact):
                # Each count is a problem of its own, whose best centre may fail by a little.
                count = count if rng.random() < 0.5 else round(np.exp(rng.uniform(0.4, 2.3)))
                costs = seen.objectives[:, members.cost]
                merits = costs + np.abs(costs) * (
                    penalty * seen.repairs + np.abs(np.log(counts / count))
                )
                focus = focus._replace(centre=int(np.where(seen.hinted, np.inf, merits).argmin()))
            model = LocalModel(members, seen, focus.centre, quick=len(members) > _MOST_STEPPED)
            stated, found = ModelProblem(model, focus), []
            for _ in range(tuning.repredictions):
                found.append(self._regrouped(stated, pool, count, rng))
                stated.move(found[-1], rng.uniform(0, tuning.row_margin))
            scorer = Scorer(self.space, self.history, model, focus)
            if best := scorer.best(np.array(found), 1.0, tuning.row_chance):
                return best, focus
        return None

    def _regrouped(
        self, stated: ModelProblem, pool: np.ndarray, count: int, rng: np.random.Generator
    ) -> Positions:
        """Return the best design on `count` rows. Members outside the pool keep to rows in use."""
        members, point = self._sizing.members, stated.point
        problem, options = stated.stated()[0], members.options(point)
        names = members.names(options)
        stays = np.isin(names, names[~pool, 0]) & members.sized[:, None] | (
            options == point[:, None]
        )
        problem = problem._replace(costs=np.where(pool[:, None] | stays, problem.costs, np.inf))
        start = np.unique(names[pool, 0])
        palette = choose_palette(problem, np.where(pool[:, None], names, -1), start, count, rng)
        costs = np.where(~pool[:, None] | np.isin(names, palette), problem.costs, np.inf)
        if not np.isfinite(costs).any(axis=1).all():
            return point
        choice = solve(self.space, problem._replace(costs=costs), options, self._counted[1])
        return np.asarray(options[np.arange(len(point)), choice])
