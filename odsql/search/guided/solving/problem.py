"""The model problem of one step: solved by SQP, then rounded to the grid and repaired."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit

from odsql.search.base import Floats, Positions
from odsql.search.guided.acquisition import softplus
from odsql.search.guided.solving.formulas import TrackedFormulas
from odsql.search.guided.solving.surrogate import LocalSurrogate
from odsql.search.guided.solving.tracks import Tracks
from odsql.search.guided.space import SearchSpace

_PENALTY = 30.0  # A limit's violation costs this much more than the same distance gains.
_EVERY_OBJECTIVE = 0.01  # With this weight on all objectives, none is left needlessly poor.
_ITERATIONS = 20  # Further steps of SQP move a solution by less than the models' errors.
_WORK = (
    1200  # With many variables each step is dear, and there are only this many over their number.
)
_COARSE = 0.03  # An axis whose steps exceed this share of the solution's length is rounded first.
_OVERSHOOT = 0.5  # It aims this share of a violation inside the limit, or it would only creep.
_SHORTNESS = 0.05  # The weight of a step's squared length, beside the violation that it removes.
_CLOSE = 1e-9  # A violation below this share of the region is rounding.
_CORNER = 0.03  # The corner of each violation is rounded over this share of their sum.
_ROUNDINGS = 12  # So many random roundings compete with the repaired one.


class Target(NamedTuple):
    """A step moves from `goal` (J,) as far as it can against `direction` (J,), in objective space.
    With `weights`, it lowers their weighted sum instead."""

    centre: int
    goal: Floats
    direction: Floats
    weights: Floats | None = None


class Subproblem:
    """Lowers the worst of the scaled objectives, with each output some deviations inside its limit.

    `margins` gives that number for the limits that hold at the centre, and for those that do not.
    The limits are elastic, so where they cannot all be met it comes as near as it can.
    """

    def __init__(
        self,
        space: SearchSpace,
        surrogate: LocalSurrogate,
        tracks: Tracks,
        target: Target,
        margins: tuple[float, float],
    ) -> None:
        self._surrogate, self._tracks, self._target = surrogate, tracks, target
        self._formulas = TrackedFormulas(space, tracks)
        self._objective = np.concatenate([surrogate.objective, self._formulas.objective])
        self._limits = self._objective < 0
        at_centre = surrogate.with_slopes(
            np.zeros(len(tracks.directions)), np.zeros(len(surrogate.objective))
        )[0]
        margin = np.where(at_centre > 0, margins[1], margins[0])
        # An output that only passes or fails is never sure, and would forbid every step.
        margin = np.where(surrogate.graded, margin, np.minimum(margin, 0.5))
        self._reach = np.where(surrogate.objective < 0, margin, -space.tuning.optimism)
        self._unit = float(np.linalg.norm(np.ptp(tracks.bounds, axis=1))) / 3 or 1.0
        self._scales = np.ones(len(self._objective))

    def candidates(self, rng: np.random.Generator, *, restores: bool) -> Positions:
        """Return points on the grid near the solution, the repaired rounding first. A step that
        `restores` comes as near as it can to passing, whatever the objectives."""
        tracks = self._tracks
        bounds = tracks.bounds.copy()
        start = rng.uniform(*bounds.T) * (1e-6 if restores else 0.1)
        self._scale_rows(start)
        solve = self._restore if restores else self._solve
        solution = solve(start, bounds)
        is_off = self._formulas.correct(solution)
        places = tracks.beside(solution)[1]
        coarse = np.ptp(places, axis=0) > _COARSE * np.abs(solution).max()
        if is_off or 0 < coarse.sum() < len(coarse):
            if not coarse.all():
                bounds[coarse] = tracks.nearest(solution)[1][coarse, None]
            solution = solve(solution.clip(*bounds.T), bounds)
        positions, places = tracks.beside(solution)
        shares = (solution - places[0]) / (np.ptp(places, axis=0) + 1e-300)
        sides = rng.random((_ROUNDINGS, len(shares))) < 0.02 + 0.96 * shares
        sides = np.vstack([self._repaired(shares > 0.5, places), sides])
        return tracks.points(np.where(sides, positions[1], positions[0]))

    def _rows(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """Return the scaled objectives and margins at some coordinates, and their gradients."""
        surrogate, target, directions = self._surrogate, self._target, self._tracks.directions
        values, slopes = surrogate.with_slopes(directions @ coordinates, self._reach)
        for row in np.flatnonzero(surrogate.objective >= 0):
            if (warp := surrogate.warps[row]).sign:
                values[row] = warp.inverse(values[row : row + 1].clip(-100, 100))[0]
                slopes[row] *= abs(values[row] - warp.pole)
        exact = self._formulas.with_slopes(coordinates)
        values, slopes = np.append(values, exact[0]), np.vstack([slopes @ directions, exact[1]])
        values -= np.where(self._limits, 0, target.goal[self._objective])
        values, slopes = values / self._scales, slopes / self._scales[:, None]
        if target.weights is not None:
            # Each row of the objective with the most peaks takes on the others' worst.
            rows = [np.flatnonzero(self._objective == j) for j in range(len(target.weights))]
            worst = [each[values[each].argmax()] for each in rows]
            weights, own = target.weights, self._objective[~self._limits]
            for table in (values, slopes):
                others = (table[~self._limits] - table[worst][own]).T * weights[own]
                table[~self._limits] = weights @ table[worst] + others.T
        return values, slopes

    def _scale_rows(self, coordinates: Floats) -> None:
        """Scale each margin, and the objectives together, to change by 1 across the region."""
        self._scales = np.where(self._limits, 1, self._target.direction[self._objective])
        sizes = np.linalg.norm(self._rows(coordinates)[1], axis=1) * self._unit
        sizes[~self._limits] = sizes[~self._limits].max()
        self._scales *= np.where(sizes > 1e-100, sizes, 1)

    def _solve(self, start: Floats, bounds: Floats) -> Floats:
        """Minimise t + penalty * s, with the objectives at most t and the margins at most s."""
        unit, limits = self._unit, self._limits
        slacks = np.column_stack([~limits, limits]).astype(float)
        weights = _EVERY_OBJECTIVE * ~limits / (~limits).sum()
        last: dict[bytes, tuple[Floats, Floats]] = {}

        def rows(unknowns: Floats) -> tuple[Floats, Floats]:
            if (key := unknowns[:-2].tobytes()) not in last:
                last.clear()
                last[key] = self._rows(unknowns[:-2] * unit)
            return last[key]

        def merit(unknowns: Floats) -> tuple[float, Floats]:
            values, slopes = rows(unknowns)
            total = weights @ values + unknowns[-2] + _PENALTY * unknowns[-1]
            return float(total), np.append(weights @ slopes * unit, [1, _PENALTY])

        room: Any = {
            "type": "ineq",
            "fun": lambda unknowns: slacks @ unknowns[-2:] - rows(unknowns)[0],
            "jac": lambda unknowns: np.hstack([-unit * rows(unknowns)[1], slacks]),
        }
        values = self._rows(start)[0]
        result = minimize(
            merit,
            np.append(start / unit, [values[~limits].max(), values[limits].max(initial=0)]),
            jac=True,
            method="SLSQP",
            bounds=Bounds(*np.vstack([bounds / unit, [-np.inf, np.inf], [0, np.inf]]).T),
            constraints=room,
            options={"maxiter": min(_ITERATIONS, _WORK // len(start)), "ftol": 1e-5},
        )
        solution = np.nan_to_num(result.x[:-2] * unit).clip(*bounds.T)
        # One limit that cannot be met has loosened all the others, or the iterations ran out.
        is_loose = rows(result.x)[0][limits].max(initial=0) > 1e-3
        return self._restore(solution, bounds, 0) if is_loose else solution

    def _restore(self, start: Floats, bounds: Floats, overshoot: float = _OVERSHOOT) -> Floats:
        """Minimise the sum of the violations, by a step that is not much longer than they need."""
        limits = self._limits
        violations = self._rows(start)[0][limits].clip(0)
        size = float(np.clip(violations.sum(), 1e-6, 1))
        if violations.max(initial=0) < _CLOSE:
            return start
        unit = self._unit * size

        def violation(unknowns: Floats) -> tuple[float, Floats]:
            values, slopes = (each[limits] for each in self._rows(start + unknowns * unit))
            excess = (values + overshoot * violations) / (_CORNER * size)
            total = _CORNER * softplus(excess).sum() + _SHORTNESS * unknowns @ unknowns
            return float(total), expit(excess) @ slopes * self._unit + 2 * _SHORTNESS * unknowns

        result = minimize(
            violation,
            np.zeros(len(start)),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(*(bounds.T - start) / unit),
            options={"maxfun": _ITERATIONS},
        )
        return np.asarray(np.nan_to_num(start + result.x * unit).clip(*bounds.T))

    def _repaired(self, sides: np.ndarray, places: Floats) -> np.ndarray:
        """Round one axis after another the other way, while the linearised models gain by it."""
        values, slopes = self._rows(np.where(sides, places[1], places[0]))
        effects = slopes * np.ptp(places, axis=0) * np.where(sides, -1, 1)
        sides = sides.copy()
        for _ in sides:
            tried = np.column_stack([values, values[:, None] + effects])
            merits = tried[~self._limits].max(axis=0)
            merits += _PENALTY * tried[self._limits].clip(0).sum(axis=0)
            if (track := int(merits.argmin()) - 1) < 0:
                break
            values, sides[track] = tried[:, track + 1], not sides[track]
            effects[:, track] *= -1
        return sides
