"""What a search makes of one point's outcomes in several draws.

This only steers the search. The statistics that users see are taken in SQL.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import ceil, inf, nan

import numpy as np

from odsql.search.base import Floats, Outcome, Positions

_CONFIDENCE = 0.9


@dataclass(frozen=True)
class DrawRules:
    """How the draws of a design in one scenario become its objectives and its verdicts."""

    draws: int
    """How many a design needs."""
    statistics: tuple[str | float, ...]
    """For each objective: 'mean', 'sd', 'worst', or the share of a quantile."""
    maximised: tuple[bool, ...]
    chances: tuple[float | None, ...]
    """For each constraint, the share of draws that must pass, or None if it limits the mean."""

    @property
    def least_success(self) -> float:
        """The share of draws that must not fail."""
        return max(filter(None, self.chances), default=1.0)

    def objective(self, j: int, values: Floats) -> Floats:
        """Return an objective's statistic along the last axis of its minimised values."""
        sign = -1 if self.maximised[j] else 1
        return sign * statistic_of(self.statistics[j], sign * values, is_least_worst=sign < 0)

    def safe_share(self, chance: float) -> float:
        """Return the share of all possible draws in which a design should meet a constraint. To
        pass in every one of its own, it should fail in about one of twice as many."""
        return min(chance, 1 - 0.5 / self.draws)

    def outcome(self, draws: Collection[Outcome]) -> Outcome:
        """Return the outcome of a point over these draws of it."""
        usable = [each for each in draws if each.objectives is not None]
        if len(usable) < passes_needed(self.least_success, len(draws)):
            return Outcome(admissible=all(each.admissible for each in draws))
        values = np.array([each.objectives for each in usable]).T
        objectives = tuple(float(self.objective(j, row)) for j, row in enumerate(values))
        verdicts = [
            _at_rank(usable, i, passes_needed(chance, len(draws))) if chance else _bound(usable, i)
            for i, chance in enumerate(self.chances)
        ]
        return Outcome(
            objectives,
            tuple(max(margins) for margins, _ in verdicts),
            member_margins=tuple(margins for margins, _ in verdicts),
            member_limits=tuple(limits for _, limits in verdicts),
            member_objectives=tuple((value,) for value in objectives),
        )

    def is_lost(self, draws: Collection[Outcome], spared: Collection[int] = ()) -> bool:
        """Say whether so many of these draws fail that no others that it needs could save a design.

        The constraints at the positions `spared` may be made up for in other scenarios.
        """
        total = max(self.draws, len(draws))
        usable = [each for each in draws if each.objectives is not None]
        unknown = total - len(draws)
        return len(usable) + unknown < passes_needed(self.least_success, total) or any(
            sum(each.margins[i] <= 0 for each in usable) + unknown < passes_needed(chance, total)
            for i, chance in enumerate(self.chances)
            if chance and i not in spared
        )


def statistic_of(statistic: str | float, values: Floats, *, is_least_worst: bool) -> Floats:
    """Return the 'mean', 'sd', 'worst' or a quantile along the last axis."""
    if statistic == "mean":
        return np.asarray(values.mean(axis=-1))
    if statistic == "worst":
        return np.asarray(values.min(axis=-1) if is_least_worst else values.max(axis=-1))
    if statistic == "sd":
        return np.asarray(values.std(axis=-1, ddof=int(values.shape[-1] > 1)))
    return np.asarray(np.quantile(values, float(statistic), axis=-1))


def passes_needed(chance: float, draws: int) -> int:
    return ceil(chance * draws - 1e-9)


def bound_factor(draws: Positions | int) -> Floats:
    """Return how many of the draws' deviations a mean's upper bound lies above the mean."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.maximum(draws, 2) - 1, _CONFIDENCE) / np.sqrt(draws))


def members_of(outcome: Outcome, constraint: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the margins of a constraint's members, and their limits."""
    if outcome.member_margins and outcome.member_limits:
        return outcome.member_margins[constraint], outcome.member_limits[constraint]
    return (outcome.margins[constraint],), (nan,)


def _at_rank(
    draws: Sequence[Outcome], constraint: int, rank: int
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the margins and limits of the last draw that must pass, the safest being first."""
    ranked = sorted(draws, key=lambda each: each.margins[constraint])
    return members_of(ranked[rank - 1], constraint)


def _bound(
    draws: Sequence[Outcome], constraint: int
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the upper bound of each member's mean margin, and its mean limit."""
    margins, limits = (
        np.array(list(zip(*lists, strict=False)))
        for lists in zip(*(members_of(each, constraint) for each in draws), strict=True)
    )
    if not np.isfinite(margins).all():
        return (inf,) * len(margins), (nan,) * len(margins)
    deviations = margins.std(axis=1, ddof=int(len(draws) > 1))
    bounds = margins.mean(axis=1) + bound_factor(len(draws)) * deviations
    return tuple(bounds.tolist()), tuple(limits.mean(axis=1).tolist())
