"""Scores candidates for a search that aims at the preferred variant, not at the whole front.

A preference scales each objective by the front's ends, so those must be known too, if only roughly.
"""

import numpy as np

from odsql.search.base import Floats
from odsql.search.guided.region import Region
from odsql.search.guided.scores import LOGISTIC, Scorer, softplus

_ENDS = 0.01  # An end that is d extents off misleads the choice by only this times d squared.


class AimedScorer(Scorer):
    """The gain is the expected fall in the best score. The chance is that of any fall."""

    def _score(self, mean: Floats, deviation: Floats, region: Region) -> tuple[Floats, Floats]:
        feasibility = self.feasibility(mean, deviation)
        if not len(region.members):
            return feasibility, feasibility
        ideal, extent = self._scale(region.members)
        values = np.array([warp.inverse(mean[j]) for j, warp in enumerate(self.warps)])
        lower = np.array([w.inverse(mean[j] - deviation[j]) for j, w in enumerate(self.warps)])
        scaled = np.clip((values - ideal[:, None]) / extent[:, None], -1e3, 1e6)
        widths = LOGISTIC * np.log1p((values - lower) / extent[:, None]) + 1e-12

        assert self._aim is not None
        rates = self._aim.rates(ideal, ideal + extent) * extent
        best = (((region.members - ideal) / extent) @ rates).min()
        chance, gain = _improvement(best - rates @ scaled, np.sqrt(rates**2 @ widths**2))
        end_chances, end_gains = _improvement(-scaled, widths)
        ends = np.log(_ENDS) + 2 * np.minimum(end_gains, 0).max(axis=0)
        chance = np.maximum(chance, end_chances.max(axis=0))
        return feasibility + chance, feasibility + np.logaddexp(gain, ends)


def _improvement(lead: Floats, width: Floats) -> tuple[Floats, Floats]:
    """Return the log chance that a logistic `lead` is above 0, and the log of its mean excess."""
    leads = (lead - 1e-9) / width
    excess = np.where(leads < -30, leads, np.log(softplus(np.maximum(leads, -30))))
    return -softplus(-leads), excess + np.log(width)
