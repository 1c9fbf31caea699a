"""The covariance of an output between two variants.

    k = w0 A + w1 L + w2 L^2 + constant + nugget [+ r Matern32(v . d)]
    A = (prod(1 + a_i Matern52(d_i / l_i)) - 1) / (prod(1 + a_i) - 1)

d is the difference of the features, and L their inner product, so w1 and w2 weigh a linear and
a quadratic trend. A is a sum of one-variable effects when every a_i is small, and lets them
interact as the a_i grow. The optional *ridge* varies along one direction v only. It follows a kink
that runs across the axes, as those of max(a, b) and abs(a - b) do.

The parameters are one vector: ln a (D), ln l (D), ln(w1 / w0), ln(w2 / w0), ln nugget, and for a
ridge ln r and v (D).
"""

import numpy as np
from scipy.linalg import lapack

from odsql.surrogates.features import Features, Floats

_CONSTANT = 4.0  # The mean level is unknown, so its variance is well above that of the rest.
# Typical kinds of output, from which fits start: ln a, ln l, the two trends and ln nugget.
PLANE = (-1, 0.5, 6, 1, -20)
BOWL = (-1, 0.5, 8, 8, -20)
SMOOTH = (-1, 0.5, 1, 0, -20)
WAVY = (-1, -1.5, 0, -1, -16)
NOISY = (-1, 0, 0, -1, -4)
KINKED = (-1, 0.5, 1, 0, -6)
MEASURED = (-1.5, 0, -1, -1, -2.5)
SHAPELESS = (0, -0.5, -8, -8, -14)


def uniform(shape: tuple[float, ...], features: int) -> Floats:
    """Return the parameters that give every feature one of the shapes above."""
    return np.repeat(np.array(shape, float), [features, features, 1, 1, 1])


class Kernel:
    def __init__(self, parameters: Floats, scale: int, features: int) -> None:
        self.scale = scale
        positive = np.exp(parameters[: 2 * features + 3])
        self.strengths, self.lengths = positive[:-3].reshape(2, -1)
        self.weights = np.array([1, *positive[-3:-1]]) / (1 + positive[-3] + positive[-2])
        self.nugget = float(positive[-1])
        self.ridge = parameters[2 * features + 3 :]
        self.peak = float(np.expm1(np.log1p(self.strengths).sum()))

    def between(self, left: Features, right: Features) -> Floats:
        """Return the covariances (len(left), len(right)), without the nugget."""
        total = self.combine(self.product(left, right), left.inner(right, self.scale))
        if len(self.ridge):
            total += self.along_ridge(left.values[self.scale], right.values[self.scale])[0]
        return total

    def product(self, left: Features, right: Features) -> Floats:
        """Return the product in the numerator of A, which is `peak` + 1 for equal points."""
        product = np.ones((len(left), len(right)))
        for feature, others in enumerate(right.values[self.scale]):
            gaps = np.abs(left.levels[feature][self.scale][:, None] - others)
            if left.nominal[feature]:
                gaps = np.minimum(gaps, 1)
            table = 1 + self.strengths[feature] * matern(gaps / self.lengths[feature])[0]
            product *= table[left.index[feature]]
        return product

    def variances(self, points: Features) -> Floats:
        """Return the diagonal of `between(points, points)`."""
        total = self.combine(np.full(len(points), self.peak + 1), points.squares(self.scale))
        return total + float(np.exp(self.ridge[:1]).sum())

    def combine(self, product: Floats, inner: Floats) -> Floats:
        wavy, linear, quadratic = self.weights
        total: Floats = (quadratic * inner + linear) * inner
        total += product * (wavy / self.peak)
        total += _CONSTANT - wavy / self.peak
        return total

    def along_ridge(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """Return the ridge's term between values (D, n) and (D, m), and its derivative by v . d."""
        gaps = (self.ridge[1:] @ left)[:, None] - self.ridge[1:] @ right
        reach = np.abs(gaps)
        decay = np.exp(self.ridge[0] - reach)
        return (1 + reach) * decay, -gaps * decay


def matern(distances: Floats) -> tuple[Floats, Floats]:
    """Return Matern 5/2 at distances in length scales, and its derivative by ln length."""
    reach = 5**0.5 * distances
    decay = np.exp(-reach)
    first, second = (1 + reach) * decay, reach * reach / 3
    return first + second * decay, first * second


def whiten(covariance: Floats, nugget: float) -> Floats:
    """Return the inverse Cholesky factor of the lower triangle, raising the nugget as needed."""
    while True:
        factor, failed = lapack.dpotrf(covariance + nugget * np.eye(len(covariance)), lower=True)
        if not failed:
            return np.asarray(lapack.dtrtri(factor, lower=True)[0])
        if nugget > 1e30:
            raise FloatingPointError("A covariance matrix holds values that are not finite.")
        nugget *= 100
