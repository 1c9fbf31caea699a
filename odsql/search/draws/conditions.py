"""The scenarios and draws in which a stage's variants are evaluated."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from odsql.search.base import Axis, Floats, Outcome, Point, Positions
from odsql.search.draws.statistics import DrawRules
from odsql.search.scenario_outcomes import Over

_MOST_COLUMNS = 40  # A model reads so many uncertain numbers, and takes the others for noise.


@dataclass(frozen=True)
class Conditions:
    """S scenarios, each with K draws of P uncertain numbers. With noise alone, P is 0."""

    rules: DrawRules
    drawn: Floats
    """(S, K, P): the values in the study's draws."""
    sample: Floats
    """(S, Q, P): values that cover the distributions evenly, over which a model is averaged."""
    over: Sequence[Over]
    """How each objective is taken over the scenarios."""
    averaged: Collection[int] = ()
    """The positions of the constraints that limit a mean over the scenarios."""
    others: Sequence[Floats] = ()
    """The numbers (P,) of results that are no draws. They stand as the draws from K on."""
    earlier: Sequence[tuple[Point, Outcome]] = ()
    """The point and the outcome of each of those, from which a search's models learn."""

    @property
    def scenarios(self) -> int:
        return len(self.drawn)

    @property
    def has_parameters(self) -> bool:
        return bool(self.drawn.shape[2])

    @property
    def cost(self) -> int:
        """The evaluations that a design needs."""
        return self.scenarios * self.rules.draws

    @property
    def axes(self) -> tuple[Axis, ...]:
        """An axis for each coordinate of a condition."""
        return self._encoding[0]

    @property
    def modelled(self) -> list[int]:
        """Which of the uncertain numbers have an axis."""
        return list(np.flatnonzero(np.ptp(self.sample, axis=(0, 1)))[:_MOST_COLUMNS])

    def points(self, variant: Point) -> list[Point]:
        """Return a variant's point in each scenario."""
        return [(*variant, s) for s in range(self.scenarios)] if self.scenarios > 1 else [variant]

    def scenario(self, point: Point) -> int:
        return point[-1] if self.scenarios > 1 else 0

    def variant(self, point: Point) -> Point:
        return point[:-1] if self.scenarios > 1 else point

    def of_draws(self, scenario: Positions | int, draws: Positions) -> Positions:
        """Return the coordinates of these draws. All replicates are in one condition."""
        return np.asarray(self._encoding[1][scenario, draws * self.has_parameters])

    def of_sample(self, scenario: int) -> Positions:
        return self._encoding[1][scenario, -self.sample.shape[1] :]

    @cached_property
    def _encoding(self) -> tuple[tuple[Axis, ...], Positions]:
        others = np.reshape(self.others, (1, len(self.others), self.drawn.shape[2]))
        values = np.concatenate([self.drawn, others.repeat(self.scenarios, 0), self.sample], axis=1)
        axes, columns = [], []
        if self.scenarios > 1:
            axes.append(Axis(self.scenarios, ordered=False))
            columns.append(np.indices(values.shape[:2])[0])
        for column in np.moveaxis(values, 2, 0)[self.modelled]:
            levels, positions = np.unique(column, return_inverse=True)
            axes.append(Axis(len(levels), numbers=levels[:, None].__getitem__))
            columns.append(positions.reshape(column.shape))
        table = np.array(columns, np.int64).reshape(len(columns), *values.shape[:2])
        return tuple(axes), np.moveaxis(table, 0, 2)
