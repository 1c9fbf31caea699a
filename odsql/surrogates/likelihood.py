"""How well a kernel's parameters explain some values: their negative log posterior, in nats."""

from collections.abc import Sequence

import numpy as np

from odsql.surrogates.features import Features, Floats
from odsql.surrogates.kernel import Kernel, matern, whiten
from odsql.surrogates.priors import Prior


class Likelihood:
    """The likelihood of values at fixed points on one input scale. The variance is profiled out."""

    def __init__(self, points: Features, scale: int) -> None:
        self._scale = scale
        self._values, self._numeric = points.values[scale], ~points.nominal
        self._features, self._size = self._values.shape
        self._pairs = np.tril_indices(self._size, -1)
        self._gaps = np.abs(self._values[:, self._pairs[0]] - self._values[:, self._pairs[1]])
        self._gaps[points.nominal] = np.minimum(self._gaps[points.nominal], 1)
        self._inner = points.inner(points, scale)

    def bounds(self, parameters: Floats) -> Sequence[tuple[float, float]]:
        each = self._features
        limits = [(-10, 5)] * each + [(-4.5, 4)] * each + [(-8, 16), (-8, 16), (-23, 2)]
        return [*limits, (-8, 10), *[(-30, 30)] * each][: len(parameters)]

    def whitener(self, parameters: Floats, prior: Prior) -> tuple[Floats, float]:
        """Return the inverse Cholesky factor, and the part of the cost that ignores the values."""
        kernel = Kernel(parameters, self._scale, self._features)
        factors = 1 + kernel.strengths[:, None] * matern(self._gaps / kernel.lengths[:, None])[0]
        ridge = kernel.along_ridge(self._values, self._values)[0] if len(kernel.ridge) else 0
        inverse = self._whiten(kernel, factors.prod(axis=0), ridge)
        cost = prior.cost(parameters, self._features)[0]
        return inverse, cost - float(np.log(inverse.diagonal()).sum())

    def cost(self, parameters: Floats, values: Floats, prior: Prior) -> tuple[float, Floats]:
        """Return the negative log posterior for centred `values`, and its gradient."""
        kernel = Kernel(parameters, self._scale, self._features)
        strengths = kernel.strengths[:, None]
        correlations, slopes = matern(self._gaps / kernel.lengths[:, None])
        factors = 1 + strengths * correlations
        product = factors.prod(axis=0)
        ridge = kernel.along_ridge(self._values, self._values) if len(kernel.ridge) else None
        inverse = self._whiten(kernel, product, ridge[0] if ridge else 0)
        white = inverse @ values
        alpha, squares = inverse.T @ white, white @ white
        cost = (self._size - 1) / 2 * np.log(squares) - np.log(inverse.diagonal()).sum()

        # The cost's derivative by any parameter is sum(pull * dK).
        pull = (inverse.T @ inverse - np.outer(alpha, alpha * ((self._size - 1) / squares))) / 2
        pair_pull, trace = 2 * pull[self._pairs], pull.trace()
        shared = pair_pull * product * (kernel.weights[0] / kernel.peak)
        wavy = pair_pull @ (product - 1) / kernel.peak
        peak_slopes = kernel.strengths / (1 + kernel.strengths) * (1 + 1 / kernel.peak)
        shares, linear = strengths / factors, pull * self._inner
        terms = np.array([wavy + trace, linear.sum(), np.vdot(linear, self._inner)])
        gradient = [
            (shares * correlations) @ shared - kernel.weights[0] * wavy * peak_slopes,
            (shares * slopes) @ shared,
            (kernel.weights * (terms - kernel.weights @ terms))[1:],
            [kernel.nugget * trace],
        ]
        if ridge:
            turn = 2 * self._values @ (pull * ridge[1]).sum(axis=1) * self._numeric
            gradient += [[np.vdot(pull, ridge[0])], turn]
        prior_cost, prior_gradient = prior.cost(parameters, self._features)
        return float(cost + prior_cost), np.concatenate(gradient) + prior_gradient

    def directions(self, values: Floats) -> list[Floats]:
        """Return the directions in which a quadratic through `values` rises and bends most."""
        numbers = self._values * self._numeric[:, None]
        quadratic = 10 + self._inner * (10 + self._inner)
        weights = np.linalg.solve(quadratic + 0.01 * np.eye(self._size), values)
        bends, axes = np.linalg.eigh((numbers * weights) @ numbers.T)
        found = (numbers @ weights, axes[:, np.abs(bends).argmax()] * self._numeric)
        return [direction / (np.linalg.norm(direction) + 1e-100) for direction in found]

    def _whiten(self, kernel: Kernel, pair_products: Floats, ridge: Floats | float) -> Floats:
        product = np.full((self._size, self._size), kernel.peak + 1)
        product[self._pairs] = pair_products
        return whiten(kernel.combine(product, self._inner) + ridge, kernel.nugget)
