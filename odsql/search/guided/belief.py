"""What the models expect of a shortlist, kept up to date as its results come in."""

from dataclasses import dataclass, replace

import numpy as np

from odsql.search.base import Floats
from odsql.search.guided.models import Models
from odsql.search.guided.region import Region
from odsql.search.guided.scores import Forecast, Scores


@dataclass(frozen=True)
class Belief:
    """The joint prediction of M outputs at C candidates. Each result is a rank-one update."""

    models: Models
    region: Region
    mean: Floats
    """The predicted values on the warped scales, (M, C)."""
    covariance: Floats
    """Their covariances before any update, (M, C, C)."""
    error_ratios: Floats
    """The factors on their variances, (M, C)."""
    updates: Floats
    """(M, k, C): the covariance has since fallen by the outer product of each with itself."""

    def forecast(self) -> Forecast:
        variance = self.covariance.diagonal(axis1=1, axis2=2) - (self.updates**2).sum(axis=1)
        variance = np.maximum(variance, 0) + self.models.noise[:, None]
        return self.models.forecast(self.mean, variance * self.error_ratios)

    def scores(self) -> Scores:
        return self.models.scorer(self.forecast(), self.region)

    def told(self, index: int, outputs: Floats, *, feasible: bool) -> "Belief":
        """Return the belief after a candidate's result, which is given as an archive row."""
        values = outputs[self.models.columns]
        warped = [warp(values[row : row + 1]) for row, warp in enumerate(self.models.warps)]
        belief = self._given(index, np.concatenate([*warped, [0.0]]))
        objectives = values[: self.region.members.shape[1]]
        return replace(belief, region=self.region.plus(objectives)) if feasible else belief

    def assuming(self, index: int) -> "Belief":
        """Return the belief if a pending candidate turns out as predicted."""
        expected = self.mean[:, index]
        belief = self._given(index, expected)
        scorer = self.models.scorer
        if scorer.feasibility(*self.forecast()[:2])[index] < np.log(0.5):
            return belief
        values = [warp.inverse(expected[j : j + 1]) for j, warp in enumerate(scorer.warps)]
        return replace(belief, region=self.region.plus(np.concatenate(values)))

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
