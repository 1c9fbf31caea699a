"""What the global models expect of a shortlist, kept up to date as its results come in."""

from dataclasses import dataclass, replace

import numpy as np

from odsql.search.base import Floats
from odsql.search.guided.acquisition import Acquisition
from odsql.search.guided.ranking.surrogate import GlobalSurrogate, Promise


@dataclass(frozen=True)
class Posterior:
    """The joint prediction of M outputs at C candidates. Each result is a rank-one update."""

    surrogate: GlobalSurrogate
    acquisition: Acquisition
    mean: Floats
    """The predicted values on the warped scales, (M, C)."""
    covariance: Floats
    """Their covariances before any update, (M, C, C)."""
    error_ratios: Floats
    """The factors on their variances, (M, C)."""
    updates: Floats
    """(M, k, C): the covariance has since fallen by the outer product of each with itself."""

    @property
    def variance(self) -> Floats:
        variance = self.covariance.diagonal(axis1=1, axis2=2) - (self.updates**2).sum(axis=1)
        variance = np.maximum(variance, 0) + self.surrogate.noise[:, None]
        return np.asarray(variance * self.error_ratios)

    def promise(self) -> Promise:
        return self.surrogate.promise(self.mean, self.variance, self.acquisition)

    def assuming(self, index: int) -> "Posterior":
        """Return the posterior if a pending candidate turns out as predicted."""
        expected = self.surrogate.prediction(self.mean[:, [index]], self.variance[:, [index]])
        return self.told(index, self.mean[:, index], self.acquisition.assuming(expected))

    def told(self, index: int, warped: Floats, acquisition: Acquisition) -> "Posterior":
        """Return the posterior after a candidate's result, which has led to `acquisition`."""
        column = self.covariance[:, index] - np.einsum(
            "mk,mkc->mc", self.updates[:, :, index], self.updates
        )
        usable = ~np.isnan(warped) & (column[:, index] > 0)
        deviation = np.sqrt(np.where(usable, column[:, index] + self.surrogate.noise, np.inf))
        update = column / deviation[:, None]
        surprise = np.where(usable, warped - self.mean[:, index], 0) / deviation
        return replace(
            self,
            acquisition=acquisition,
            mean=self.mean + update * surprise[:, None],
            updates=np.concatenate([self.updates, update[:, None]], axis=1),
        )
