"""A model of one output over variants and draws, which predicts a statistic over the draws."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.special import ndtri

from odsql.surrogates.crossed import CrossedProcess
from odsql.surrogates.features import Encoder, Floats, Positions
from odsql.surrogates.novelty import novelty
from odsql.surrogates.validation import Normal, Surrogate
from odsql.surrogates.warps import Warp

_CHUNK = 128  # Variants are predicted so many at a time, which bounds the memory.
_TYPICAL = 8  # The error of a statistic is the mean error of so many draws.


@cache
def scatter(size: int) -> Floats:
    """Return the quantiles of a standard normal distribution, in a fixed random order."""
    return np.random.default_rng(0).permutation(ndtri((np.arange(size) + 0.5) / size))


class StatisticModel:
    """Predicts a design's value from single evaluations, at `rows` (n, N + P).

    `samples` has even conditions (Q, P) for each scenario. `statistic` reduces the last axis, and
    `over` the first, which is that of the scenarios. Its quality is that of the single evaluations.
    `encoder` encodes whole rows, and `of_variants` their first N coordinates.
    """

    def __init__(
        self,
        encoder: Encoder,
        of_variants: Encoder,
        rows: Positions,
        values: Floats,
        samples: Sequence[Positions],
        statistic: Callable[[Floats], Floats],
        over: Callable[[Floats], Floats],
        *,
        quick: bool,
        margin: bool,
    ) -> None:
        self.single = Surrogate(encoder, rows, values, quick=quick, margin=margin, ridge=False)
        self.r2, self.warped_r2 = self.single.r2, self.single.warped_r2
        self.values, self.held_out = values, self.single.held_out
        self._samples, self._statistic, self.over = samples, statistic, over
        axes, counts = rows.shape[1] - samples[0].shape[1], np.ones(len(rows))
        self._of_variants, self._tried = of_variants, of_variants(np.unique(rows[:, :axes], axis=0))
        self._process: CrossedProcess | None = None
        if fit := self.single.fit:
            self._process = CrossedProcess(
                fit, encoder, axes, rows, fit.warp(values), counts, 0 * counts
            )

    def predict(self, variants: Positions) -> Normal:
        """Return the statistic of each variant, with the error that the model may make in it."""
        found = np.hstack(list(map(self._statistics, _parts(variants))))
        # A deviation, unlike a mean or a quantile, may lie outside the output's own scale.
        warp = self._process.warp if self._process and self._process.warp.covers(found) else Warp()
        values, lows, highs = warp(found)
        deviations = np.abs(highs - lows) / 2 + 1e-9 * np.abs(values)
        return Normal(values, deviations, warp, self._novelty(variants))

    def shares_below(self, variants: Positions, limit: float, deviations: float) -> Floats:
        """Return the least share of draws at or below a limit in any scenario, if the model were
        too low by so many of its deviations."""
        draws = (self._draws(part, [deviations])[0] for part in _parts(variants))
        return np.concatenate([(each <= limit).mean(axis=2).min(axis=0) for each in draws])

    def _statistics(self, variants: Positions) -> Floats:
        return np.array([self.over(self._statistic(d)) for d in self._draws(variants, [0, -1, 1])])

    def _novelty(self, variants: Positions) -> Floats:
        unexplained = max(1 - self.warped_r2, 0)
        return novelty(self._of_variants, self._tried, self._of_variants(variants), unexplained)

    def _draws(self, variants: Positions, shifts: Sequence[float]) -> Floats:
        """Return the draws (shifts, scenarios, C, Q), each moved by so many deviations."""
        process, unseen = self._process, self._novelty(variants)
        shifted, found = np.reshape(shifts, (-1, 1, 1)), []
        for sample in self._samples:
            if process is None:  # Values that were all alike may differ where nothing was tried.
                found.append(self.values[0] + shifted * abs(self.values[0]) * unseen[:, None])
                continue
            typical = np.tile(sample[:_TYPICAL], (len(variants), 1))
            variances = process.variances(np.hstack([variants.repeat(_TYPICAL, 0), typical]))
            # Noise spreads the draws, but averages out of what is known of their statistic.
            errors = self.single.widening * np.sqrt(variances.reshape(-1, _TYPICAL).mean(axis=1))
            errors = np.hypot(errors, self.single.untested(unseen))
            warped = process.means(variants, sample)
            warped += np.sqrt(process.noise(warped.mean(axis=1)))[:, None] * scatter(len(sample))
            found.append(process.warp.inverse(warped + shifted * errors[:, None]))
        return np.stack(found, axis=1)


def _parts(variants: Positions) -> list[Positions]:
    return [variants[first : first + _CHUNK] for first in range(0, len(variants), _CHUNK)]
