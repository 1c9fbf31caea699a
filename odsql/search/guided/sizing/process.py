"""Gaussian processes of many responses at once, each around a trend."""

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.responses import FLOOR
from odsql.search.guided.sizing.trends import Trend

_ITERATIONS = 5  # Further Gauss-Newton steps hardly improve the predictions.
_LONGEST_STEP = 2.0  # The trend is far from linear over a longer step in one parameter.
_LENGTH = 0.6  # Forces shift in proportion to a step until sizes change by about this much.
_VARIANCE = 0.02  # Before any data, doubling a few members moves a force by about an eighth.
_PRIOR_ROWS = 0.2  # That guess counts as this much of one design.
_EVEN_WEIGHT = 0.2  # This part of a distance counts all members alike, so none is ruled out.
_SHARPNESS = 0.75  # Weights follow the squared slopes to this power, which tempers their noise.
_TREND_WEIGHT = 0.5  # What a trend leaves is likely to depend on the members that it depends on.
_GROUP_SPREAD = 0.5  # A group's powers are first guessed from two designs, to within about half.
_FAR = 0.05  # A response e times its limit, or 1/e of it, is fitted to within this much.
_HINT_ERROR = 0.1  # Hints differ by any factor, and by this share of the variance besides.


class Processes:
    """Predicts how the logarithms of M responses differ from their values at a centre.

    The trend's uncertainty enters through its derivatives. What the trend leaves, such as forces
    that move between members, has a multiquadric variogram: it is linear over short steps, and
    grows like a random walk over long ones. Each response has its own weight for each member in
    that distance, so it learns to ignore the members that do not affect it.
    """

    def __init__(
        self, trend: Trend, designs: Floats, logs: Floats, centre: Floats, hinted: np.ndarray
    ) -> None:
        """Take `logs` (M, n) at `designs` (n, N, d), which are coordinates less the centre's.

        `centre` (M,) holds the logs there. The `hinted` designs were evaluated in another scope.
        """
        self.trend = trend
        self._centre: Floats = centre[:, None]
        self._weights = _weights(trend.slopes(designs.shape[1]) ** 2)
        self._variance = np.full(len(logs), _VARIANCE)
        self._take(designs, logs, hinted)

    def fit(self, groups: Positions) -> None:
        """Fit the trend, the weights and the variances. A group shares its mean powers."""
        guess, prior = self.trend.parameters.copy(), self.trend.parameters.copy()
        for _ in range(_ITERATIONS):
            pulls = self._step(guess, prior, groups)
            explained = (pulls * _times(self._rest, pulls)).sum(axis=1)
            freedom = np.einsum("mij,mij->m", self._inverse, self._rest)
            self._weights = _weights(self._squared_slopes(pulls))
            # This is MacKay's update, with a weak prior.
            self._variance *= explained / (freedom + _PRIOR_ROWS)
            self._variance += _PRIOR_ROWS * _VARIANCE / (freedom + _PRIOR_ROWS)
            self._factorise()

    def assume(self, designs: Floats, hedge: float) -> None:
        """Take pending designs to turn out `hedge` deviations worse than predicted."""
        mean, variance = self.predict(designs)
        logs = np.hstack([self._logs, mean + hedge * np.sqrt(np.minimum(variance, _VARIANCE))])
        hinted = np.append(self._hinted, np.zeros(len(designs), bool))
        self._take(np.concatenate([self._designs, designs]), logs, hinted)

    def predict(self, designs: Floats) -> tuple[Floats, Floats]:
        """Return the means and variances (M, n) of the logs at designs (n, N, d)."""
        gaps = self._weighted(_squared_gaps(designs, self._designs))
        return self._posterior(*self.trend.at(designs), self._reach(designs), gaps)

    def predict_moves(self, moves: Floats) -> tuple[Floats, Floats]:
        """Return those (M, N * k) where just one member goes to one of its `moves` (N, k, d)."""
        lengths = (moves**2).sum(axis=2)
        added = lengths[:, :, None] - 2 * moves @ self._designs.transpose(1, 2, 0)
        gaps = self._weights[:, :, None, None] * added
        gaps += self._known_reach[:, None, None]
        reach = (self._weights[:, :, None] * lengths).reshape(len(gaps), -1)
        return self._posterior(*self.trend.at_moves(moves), reach, gaps.reshape(*reach.shape, -1))

    def _take(self, designs: Floats, logs: Floats, hinted: np.ndarray) -> None:
        self._designs, self._logs, self._hinted = designs, logs, hinted
        self._squares = _squared_gaps(designs, designs)
        # Tiny responses are mostly rounding, and those far from their limits matter little.
        self._noise = 1e-7 + (FLOOR / np.exp(logs).clip(FLOOR)) ** 2 + (_FAR * logs**2) ** 2
        self._factorise()

    def _factorise(self) -> None:
        """Invert the covariance of the known designs, with the trend linearised where it is."""
        fitted, derivatives = self.trend.at(self._designs)
        self._residuals = self._logs - self._centre - fitted
        self._basis = derivatives * self.trend.spreads[:, None]
        self._known_reach = self._reach(self._designs)
        self._gaps = self._weighted(self._squares)
        self._rest = self._kernel(self._known_reach, self._gaps.copy())
        covariance = self._rest + self._basis @ self._basis.transpose(0, 2, 1)
        if self._hinted.any():
            covariance += np.outer(self._hinted, self._hinted) * (1 + _HINT_ERROR * covariance)
        np.einsum("mii->mi", covariance)[:] += self._noise
        self._inverse: Floats = np.asarray(np.linalg.inv(covariance), np.float64)

    def _step(self, guess: Floats, prior: Floats, groups: Positions) -> Floats:
        """Take a Gauss-Newton step in the trend, and move each group's `prior` powers with it.

        Return the pull (M, n) of each design on the predictions.
        """
        trend, powers = self.trend, self.trend.powers
        target = self._residuals + _times(self._basis, (trend.parameters - prior) / trend.spreads)
        by_power = self._basis[:, :, :powers] / trend.spreads[:, None, :powers]
        weighted = by_power.transpose(0, 2, 1) @ self._inverse
        precision, evidence = weighted @ by_power, _times(weighted, target)
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            firmness = (_GROUP_SPREAD * guess[rows[0], 0]) ** -2
            shift = np.linalg.solve(
                precision[rows].sum(axis=0) + firmness * np.eye(powers),
                evidence[rows].sum(axis=0) - firmness * (prior - guess)[rows[0], :powers],
            )
            prior[rows, :powers] += shift
            target[rows] -= by_power[rows] @ shift
        pulls = _times(self._inverse, target)
        best = prior + trend.spreads * _times(self._basis.transpose(0, 2, 1), pulls)
        step = best - trend.parameters
        trend.parameters += step / np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1)[:, None]
        return pulls

    def _squared_slopes(self, pulls: Floats) -> Floats:
        """Return the mean square (M, N) of each response's slope by each size, over the designs."""
        sizes = self._designs[:, :, 0]
        near = pulls[:, None] / np.sqrt(self._gaps + _LENGTH**2)
        own = pulls.sum(axis=1, keepdims=True) / np.sqrt(self._known_reach + _LENGTH**2)
        slopes = near @ sizes + (own - near.sum(axis=2))[:, :, None] * sizes
        slopes *= (self._variance[:, None] * self._weights)[:, None]
        of_trend = self.trend.slopes(sizes.shape[1])
        return np.asarray((slopes**2).mean(axis=1) + _TREND_WEIGHT * of_trend**2)

    def _posterior(
        self, trend: Floats, derivatives: Floats, reach: Floats, gaps: Floats
    ) -> tuple[Floats, Floats]:
        basis = derivatives * self.trend.spreads[:, None]
        covariance = self._kernel(reach, gaps)
        covariance += basis @ self._basis.transpose(0, 2, 1)
        mean = self._centre + trend + _times(covariance, _times(self._inverse, self._residuals))
        prior = 2 * self._variance[:, None] * _variogram(reach) + _dot(basis, basis)
        left = prior - _dot(covariance @ self._inverse, covariance)
        return mean, np.maximum(left, 0) + 1e-4 * prior

    def _kernel(self, reach: Floats, gaps: Floats) -> Floats:
        """Turn squared distances from the known designs, `gaps`, into covariances in place."""
        gaps += _LENGTH**2
        np.sqrt(gaps, out=gaps)
        gaps -= (_variogram(reach) + _LENGTH)[:, :, None]
        gaps -= _variogram(self._known_reach)[:, None]
        gaps *= -self._variance[:, None, None]
        return gaps

    def _reach(self, designs: Floats) -> Floats:
        """Return the squared distances (M, n) of designs from the centre."""
        return np.asarray(self._weights @ (designs**2).sum(axis=2).T)

    def _weighted(self, squares: Floats) -> Floats:
        flat = self._weights @ squares.reshape(-1, squares.shape[2]).T
        return np.asarray(flat.reshape(len(flat), *squares.shape[:2]))


def _squared_gaps(left: Floats, right: Floats) -> Floats:
    """Return each member's squared distance (n, m, N) between two sets of designs."""
    gaps = np.zeros((len(left), *right.shape[:2]))
    for dimension in range(left.shape[2]):
        gaps += (left[:, None, :, dimension] - right[:, :, dimension]) ** 2
    return gaps


def _weights(squared_slopes: Floats) -> Floats:
    weights = squared_slopes**_SHARPNESS + 1e-15
    weights *= (1 - _EVEN_WEIGHT) / weights.sum(axis=1, keepdims=True)
    return np.asarray(weights + _EVEN_WEIGHT / weights.shape[1])


def _variogram(squares: Floats) -> Floats:
    return np.asarray(np.sqrt(squares + _LENGTH**2) - _LENGTH)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[:, :, None])[:, :, 0])


def _dot(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("mij,mij->mi", left, right))
