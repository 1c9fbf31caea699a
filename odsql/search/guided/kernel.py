"""The covariance of an output between two variants, and the likelihood of its parameters.

    k = w0 A + w1 L + w2 L^2 + constant + nugget
    A = (prod(1 + a_i Matern52(d_i / l_i)) - 1) / (prod(1 + a_i) - 1)

L is the inner product of the features, so w1 and w2 weigh a linear and a quadratic trend. A is
a sum of one-variable effects when every a_i is small, and lets them interact as the a_i grow.
The parameters are one vector: ln a (D), ln l (D), ln(w1 / w0), ln(w2 / w0) and ln nugget.
"""

import numpy as np
from scipy.linalg import lapack

from odsql.search.base import Floats
from odsql.search.guided.features import Features

_CONSTANT = 4.0
_LEAST_NUGGET = -23.0
# Priors, as (mean, deviation of the features' average, deviation of one from that average).
_STRENGTH = (-1.0, 2.0, 1.5)
_LENGTH = (0.0, 1.0, 0.8)
_TREND = (3.0, 4.0)
_NUGGET_COST = 0.15


def starts(features: int) -> list[Floats]:
    """Parameters to fit from: nearly a plane, smooth, wavy, and noisy."""
    shapes = [
        (-1, 0.5, 6, 1, -20),
        (-1, 0.5, 1, 0, -20),
        (-1, -1.5, 0, -1, -16),
        (-1, 0, 0, -1, -4),
    ]
    return [np.array([a] * features + [b] * features + rest, float) for a, b, *rest in shapes]


def plain(features: int) -> Floats:
    """Parameters that assume no trend and no structure."""
    return np.array([0] * features + [-0.5] * features + [-8, -8, -14], float)


def bounds(features: int) -> list[tuple[float, float]]:
    return (
        [(-10.0, 5.0)] * features
        + [(-4.5, 4.0)] * features
        + [
            (-8.0, 16.0),
            (-8.0, 16.0),
            (_LEAST_NUGGET, 2.0),
        ]
    )


class Kernel:
    def __init__(self, parameters: Floats, scale: int) -> None:
        self.scale = scale
        self.strengths, self.lengths = np.exp(parameters[:-3]).reshape(2, -1)
        weights = np.exp([0, *parameters[-3:-1]])
        self.weights = weights / weights.sum()
        self.nugget = float(np.exp(parameters[-1]))
        self.peak = float(np.expm1(np.log1p(self.strengths).sum()))

    def between(self, left: Features, right: Features) -> Floats:
        """(len(left), len(right)), without the nugget."""
        product = np.ones((len(left), len(right)))
        for feature, others in enumerate(right.values[self.scale]):
            gaps = np.abs(left.levels[feature][self.scale][:, None] - others)
            if left.nominal[feature]:
                gaps = np.minimum(gaps, 1)
            table = 1 + self.strengths[feature] * _matern(gaps / self.lengths[feature])[0]
            product *= table[left.index[feature]]
        return self.combine(product, _inner(left, right, self.scale))

    def variances(self, points: Features) -> Floats:
        """The diagonal of `between(points, points)`."""
        squares = (points.values[self.scale, ~points.nominal] ** 2).sum(axis=0)
        inner = (4 * squares + points.nominal.sum()) / len(points.nominal)
        return self.combine(np.full(len(points), self.peak + 1), inner)

    def combine(self, product: Floats, inner: Floats) -> Floats:
        wavy, linear, quadratic = self.weights
        total: Floats = (quadratic * inner + linear) * inner
        total += product * (wavy / self.peak)
        total += _CONSTANT - wavy / self.peak
        return total


class Likelihood:
    """How well kernels explain values at some points. The variance is profiled out."""

    def __init__(self, points: Features, scale: int) -> None:
        self._scale = scale
        self._size = len(points)
        self._pairs = np.tril_indices(len(points), -1)
        values = points.values[scale]
        self._gaps = np.abs(values[:, self._pairs[0]] - values[:, self._pairs[1]])
        self._gaps[points.nominal] = np.minimum(self._gaps[points.nominal], 1)
        self._inner = _inner(points, points, scale)

    def whitener(self, parameters: Floats) -> tuple[Floats, float]:
        """The inverse Cholesky factor, and the part of the cost that no value changes."""
        kernel = Kernel(parameters, self._scale)
        factors = 1 + kernel.strengths[:, None] * _matern(self._gaps / kernel.lengths[:, None])[0]
        inverse = self._whiten(kernel, factors.prod(axis=0))
        return inverse, _prior(parameters)[0] - float(np.log(inverse.diagonal()).sum())

    def cost(self, parameters: Floats, values: Floats) -> tuple[float, Floats]:
        """The negative log posterior for centred `values`, and its gradient."""
        kernel = Kernel(parameters, self._scale)
        strengths = kernel.strengths[:, None]
        matern, slopes = _matern(self._gaps / kernel.lengths[:, None])
        factors = 1 + strengths * matern
        product = factors.prod(axis=0)
        inverse = self._whiten(kernel, product)
        white = inverse @ values
        alpha, squares = inverse.T @ white, white @ white
        cost = (self._size - 1) / 2 * np.log(squares) - np.log(inverse.diagonal()).sum()

        # The derivative of the cost by any parameter is sum(pull * dK).
        pull = (inverse.T @ inverse - np.outer(alpha, alpha * ((self._size - 1) / squares))) / 2
        pair_pull = 2 * pull[self._pairs]
        shared = pair_pull * product * (kernel.weights[0] / kernel.peak)
        wavy = pair_pull @ (product - 1) / kernel.peak
        peak_slopes = kernel.strengths / (1 + kernel.strengths) * (1 + 1 / kernel.peak)
        shares = strengths / factors
        by_strength = (shares * matern) @ shared - kernel.weights[0] * wavy * peak_slopes
        linear = pull * self._inner
        parts = np.array([wavy + pull.trace(), linear.sum(), (linear * self._inner).sum()])
        by_weight = kernel.weights * (parts - kernel.weights @ parts)
        gradient = np.concatenate(
            [by_strength, (shares * slopes) @ shared, by_weight[1:], [kernel.nugget * pull.trace()]]
        )
        prior, prior_gradient = _prior(parameters)
        return float(cost + prior), gradient + prior_gradient

    def _whiten(self, kernel: Kernel, pair_products: Floats) -> Floats:
        product = np.full((self._size, self._size), kernel.peak + 1)
        product[self._pairs] = pair_products
        return whiten(kernel.combine(product, self._inner), kernel.nugget)


def whiten(covariance: Floats, nugget: float) -> Floats:
    """The inverse of the Cholesky factor. Only the lower triangle is read."""
    while True:
        factor, failed = lapack.dpotrf(covariance + nugget * np.eye(len(covariance)), lower=True)
        if not failed:
            return np.asarray(lapack.dtrtri(factor, lower=True)[0])
        nugget *= 100


def _matern(distances: Floats) -> tuple[Floats, Floats]:
    """Matern 5/2 at distances in length scales, and its derivative by the log length scale."""
    reach = 5**0.5 * distances
    decay = np.exp(-reach)
    first, second = (1 + reach) * decay, reach * reach / 3
    return first + second * decay, first * second


def _inner(left: Features, right: Features, scale: int) -> Floats:
    ours, theirs, nominal = left.values[scale], right.values[scale], left.nominal
    inner: Floats = ours[~nominal].T @ (theirs[~nominal] * (4 / len(nominal)))
    for feature in np.flatnonzero(nominal):
        inner += (ours[feature][:, None] == theirs[feature]) / len(nominal)
    return inner


def _prior(parameters: Floats) -> tuple[float, Floats]:
    """Features share their averages, so a few points can tell that all are smooth or additive."""
    features = (len(parameters) - 3) // 2
    cost, gradient = _NUGGET_COST * parameters[-1], np.full(len(parameters), _NUGGET_COST)
    for block, (mean, common, own) in enumerate((_STRENGTH, _LENGTH)):
        part = slice(block * features, (block + 1) * features)
        offsets = parameters[part] - mean
        shrunk = offsets.sum() / (features + (own / common) ** 2)
        gradient[part] = (offsets - shrunk) / own**2
        cost += offsets @ gradient[part] / 2
    trend = parameters[-3:-1] - _TREND[0]
    gradient[-3:-1] = trend / _TREND[1] ** 2
    return float(cost + trend @ gradient[-3:-1] / 2), gradient
