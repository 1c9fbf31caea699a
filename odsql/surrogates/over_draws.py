"""A model of one output over variants and draws, which predicts a statistic over the draws."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from scipy.special import ndtri

from odsql.surrogates.crossed import CrossedProcess
from odsql.surrogates.features import Encoder, Floats, Positions
from odsql.surrogates.validation import Normal, Surrogate
from odsql.surrogates.warps import Warp

_CHUNK = 512  # Variants are predicted so many at a time, which bounds the memory.
_TYPICAL = 8  # The error of a statistic is the mean error of so many draws.


@cache
def scatter(size: int) -> Floats:
    """Return the quantiles of a standard normal distribution, in a fixed random order."""
    return np.random.default_rng(0).permutation(ndtri((np.arange(size) + 0.5) / size))


class StatisticModel:
    """Predicts a design's value from single evaluations, at `rows` (n, N + P).

    `samples` has even conditions (Q, P) for each scenario. `statistic` reduces the last axis, and
    `over` the first, which is that of the scenarios. Its quality is that of the single evaluations.
    """

    def __init__(
        self,
        encoder: Encoder,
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
        self._process: CrossedProcess | None = None
        if fit := self.single.fit:
            axes, counts = rows.shape[1] - samples[0].shape[1], np.ones(len(rows))
            self._process = CrossedProcess(
                fit, encoder, axes, rows, fit.warp(values), counts, 0 * counts
            )

    def predict(self, variants: Positions) -> Normal:
        """Return the statistic of each variant, with the error that the model may make in it."""
        values, lows, highs, novelty = np.hstack(list(map(self._predict, _parts(variants))))
        warp = self._process.warp if self._process else Warp()
        # A deviation, unlike a mean or a quantile, may lie outside the output's own scale.
        if warp.covers(np.concatenate([lows, highs])):
            values, lows, highs = warp(values), warp(lows), warp(highs)
        else:
            warp = Warp()
        return Normal(values, np.abs(highs - lows) / 2 + 1e-9 * np.abs(values), warp, novelty)

    def shares_below(self, variants: Positions, limit: float, deviations: float) -> Floats:
        """Return the least share of draws at or below a limit in any scenario, if the model were
        too low by so many of its deviations."""
        shares = [
            [(draws(deviations) <= limit).mean(axis=1) for draws, _ in self._simulate(part)]
            for part in _parts(variants)
        ]
        return np.asarray(np.hstack(shares).min(axis=0))

    def _predict(self, variants: Positions) -> Floats:
        scenarios = list(self._simulate(variants))
        values, lows, highs = (
            self.over(np.array([self._statistic(draws(shift)) for draws, _ in scenarios]))
            for shift in (0, -1, 1)
        )
        return np.array([values, lows, highs, np.max([far for _, far in scenarios], axis=0)])

    def _simulate(self, variants: Positions) -> Iterator[tuple[Callable[[float], Floats], Floats]]:
        """Yield for each scenario the draws (C, Q) at a shift in deviations, and the novelty."""
        for sample in self._samples:
            yield self._in_scenario(variants, sample)

    def _in_scenario(
        self, variants: Positions, sample: Positions
    ) -> tuple[Callable[[float], Floats], Floats]:
        typical = sample[:_TYPICAL]
        rows = np.hstack([variants.repeat(len(typical), 0), np.tile(typical, (len(variants), 1))])
        single, shape = self.single.predict(rows), (len(variants), len(typical))
        novelty = np.reshape(single.novelty, shape).mean(axis=1)
        variances, warped = single.deviation**2, np.full((len(variants), 1), self.values[0])
        if process := self._process:
            warped = process.means(variants, sample)
            noise = process.noise(warped.mean(axis=1))
            warped += np.sqrt(noise)[:, None] * scatter(len(sample))
            # Noise spreads the draws, but averages out of what is known of their statistic.
            variances = self.single.widening**2 * process.variances(rows)
            variances += self.single.untested(np.asarray(single.novelty)) ** 2
        errors = np.sqrt(variances.reshape(shape).mean(axis=1))[:, None]
        return lambda shift: single.warp.inverse(warped + shift * errors), novelty


def _parts(variants: Positions) -> list[Positions]:
    return [variants[first : first + _CHUNK] for first in range(0, len(variants), _CHUNK)]
