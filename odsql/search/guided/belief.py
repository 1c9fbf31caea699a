"""What the models expect of a shortlist, kept up to date as its results come in."""

from dataclasses import dataclass, replace

import numpy as np

from odsql.search.base import Floats
from odsql.search.guided.models import Models
from odsql.search.guided.region import Region
from odsql.search.guided.scores import Forecast, Scores


@dataclass(frozen=True)
class Belief:
    """M outputs of C candidates. A result changes it by a rank-one update, without a new fit."""

    models: Models
    region: Region
    mean: Floats
    """(M, C)."""
    covariance: Floats
    """(M, C, C), before any update."""
    updates: Floats
    """(M, k, C): the covariance has since fallen by the outer product of each with itself."""

    def forecast(self) -> Forecast:
        variance = self.covariance.diagonal(axis1=1, axis2=2) - (self.updates**2).sum(axis=1)
        return self.models.forecast(self.mean, np.maximum(variance, 0) + self.models.noise[:, None])

    def scores(self) -> Scores:
        return self.models.scorer(self.forecast(), self.region)

    def told(self, index: int, outputs: Floats, *, feasible: bool) -> "Belief":
        """After a candidate's result, given as a row of the archive."""
        values = outputs[self.models.columns]
        warped = [warp(values[row : row + 1]) for row, warp in enumerate(self.models.warps)]
        belief = self._given(index, np.concatenate([*warped, [0.0]]))
        return belief._with_member(values[: self.region.members.shape[1]]) if feasible else belief

    def assuming(self, index: int) -> "Belief":
        """As if a pending candidate had turned out as expected: little is left to gain near it."""
        expected = self.mean[:, index]
        belief = self._given(index, expected)
        scorer = self.models.scorer
        if scorer.feasibility(*self.forecast()[:2])[index] < np.log(0.5):
            return belief
        values = [warp.inverse(expected[j : j + 1]) for j, warp in enumerate(scorer.warps)]
        return belief._with_member(np.concatenate(values))

    def _with_member(self, objectives: Floats) -> "Belief":
        return replace(self, region=self.region.plus(objectives))

    def _given(self, index: int, warped: Floats) -> "Belief":
        column = self.covariance[:, index] - np.einsum(
            "mk,mkc->mc", self.updates[:, :, index], self.updates
        )
        usable = ~np.isnan(warped) & (column[:, index] > 0)
        deviation = np.sqrt(np.where(usable, column[:, index] + self.models.noise, np.inf))
        update = column / deviation[:, None]
        surprise = np.where(usable, warped - self.mean[:, index], 0) / deviation
        return replace(
            self,
            mean=self.mean + update * surprise[:, None],
            updates=np.concatenate([self.updates, update[:, None]], axis=1),
        )
