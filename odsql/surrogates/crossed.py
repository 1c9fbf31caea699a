"""A Gaussian process over variants and conditions, which predicts each in every one of the other.

A *condition* is what a design does not decide: a scenario, and values of the uncertain parameters.
The kernel separates into a part for each, so C variants in Q conditions cost one matrix product.
"""

import numpy as np

from odsql.surrogates.features import Encoder, Features, Floats, Positions
from odsql.surrogates.fitting import Fit
from odsql.surrogates.kernel import Kernel, whiten

_LEVELS = 4  # The scatter is learnt from about this fraction of the rows, those at a like level.
_PRIOR_ROWS = 4.0  # Beside them, the scatter of all rows counts as so many.
_NOISY = 1e-6  # Below this nugget a model interpolates, and its errors say nothing of noise.


class CrossedProcess:
    """Predicts one output on its warped scale.

    `rows` (n, N + P) are the positions of a variant and a condition, of which the first `axes`
    are the variant's. `warped` are the mean warped values of `counts` evaluations there, and
    `squares` the sums of their squared deviations from those means.
    """

    def __init__(
        self,
        fit: Fit,
        encoder: Encoder,
        axes: int,
        rows: Positions,
        warped: Floats,
        counts: Floats,
        squares: Floats,
    ) -> None:
        self.warp, self._encoder, self._axes = fit.warp, encoder, axes
        self._kernel = kernel = Kernel(fit.parameters, fit.scale, len(encoder.nominal))
        self._rows, self._origin = encoder(rows), rows[:1]
        self._centre = float(warped.mean())
        covariance = kernel.between(self._rows, self._rows)
        self._solve(covariance, warped, kernel.nugget / counts)
        self._levels, self._noises = np.zeros(1), np.full(1, self._variance * kernel.nugget)
        if kernel.nugget > _NOISY:
            levels = self._learn_noise(warped, counts, squares)
            self._solve(covariance, warped, self.noise(levels) / counts / self._variance)
        self._at_origin = self._parts(encoder(self._origin))

    def noise(self, levels: Floats) -> Floats:
        """Return the variance of one evaluation about its prediction, which depends on that."""
        return np.asarray(np.interp(levels, self._levels, self._noises))

    def means(self, variants: Positions, conditions: Positions) -> Floats:
        """Return the prediction of each of C variants in each of Q conditions, (C, Q)."""
        axes, kernel = self._axes, self._kernel
        ours, theirs = (np.repeat(self._origin, len(each), 0) for each in (variants, conditions))
        ours[:, :axes], theirs[:, axes:] = variants, conditions
        product, inner = self._parts(self._encoder(ours))
        factor, offset = self._parts(self._encoder(theirs))
        factor, offset = factor / self._at_origin[0], offset - self._at_origin[1]
        # The kernel is linear in the product, and quadratic in the sum of `inner` and `offset`.
        none, weights = np.zeros(1), self._weights
        wavy, quadratic = kernel.weights[0] / kernel.peak, kernel.weights[2]
        total = (product * (wavy * weights)) @ factor.T
        total += (inner * (2 * quadratic * weights)) @ offset.T
        total += (kernel.combine(none, inner) @ weights)[:, None]
        total += (kernel.combine(none, offset) - kernel.combine(none, none)) @ weights
        return np.asarray(self._centre + total)

    def means_at(self, rows: Positions) -> Floats:
        """Return the predictions at rows (n, N + P)."""
        between = self._kernel.between(self._encoder(rows), self._rows)
        return np.asarray(self._centre + between @ self._weights)

    def variances(self, rows: Positions) -> Floats:
        """Return the variances of those predictions, without the noise."""
        features = self._encoder(rows)
        between = self._kernel.between(features, self._rows)
        explained = between @ self._inverse.T
        left = self._kernel.variances(features) - np.einsum("ij,ij->i", explained, explained)
        return np.asarray(self._variance * np.maximum(left, 0))

    def _parts(self, points: Features) -> tuple[Floats, Floats]:
        kernel = self._kernel
        return kernel.product(points, self._rows), points.inner(self._rows, kernel.scale)

    def _solve(self, covariance: Floats, warped: Floats, nuggets: Floats) -> None:
        self._nuggets = nuggets
        self._inverse = whiten(covariance + np.diag(nuggets), 1e-12)
        white = self._inverse @ (warped - self._centre)
        self._weights = self._inverse.T @ white
        self._variance = max(float(white @ white) / max(len(warped) - 1, 1), 1e-200)

    def _learn_noise(self, warped: Floats, counts: Floats, squares: Floats) -> Floats:
        """Relate the noise to the output's level, by the errors of rows that are left out and by
        the scatter of replicates. Return the level of each row."""
        precisions = (self._inverse**2).sum(axis=0)
        levels = warped - self._nuggets * self._weights
        # A row that the others predict poorly tells little of the noise.
        shares = self._nuggets * precisions
        errors = self._weights**2 / precisions * self._kernel.nugget
        evidence, freedom = shares * errors + squares, shares + counts - 1
        ranks = levels.argsort().argsort() / len(levels)
        knots = np.linspace(0, 1, 2 * _LEVELS + 1)
        near = np.exp(-2 * ((knots[:, None] - ranks) * _LEVELS) ** 2)
        overall = evidence.sum() / freedom.sum()
        noises = (near @ evidence + _PRIOR_ROWS * overall) / (near @ freedom + _PRIOR_ROWS)
        self._levels, self._noises = np.quantile(levels, knots), noises
        return np.asarray(levels)
