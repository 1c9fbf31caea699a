"""The two halves of an expected improvement: the risk of failing, and the gain on passing.

An *excess* is a prediction less its limit, in widths: scales of a logistic distribution of errors.
"""

import numpy as np

from odsql.search.base import Floats

WIDTH = 0.55
"""The scale of the logistic distribution whose standard deviation is 1."""
_TAIL = 0.15  # This makes the tail Gaussian, or designs that are sure to fail would be tried.


def risk(excess: Floats, independent: int) -> Floats:
    """Return minus the log chance of passing the constraints along the first axis of `excess`.

    The first few fail independently. The others are sums of the same terms and tend to fail
    together, so their risks add like errors.
    """
    each = softplus(excess)
    each += _TAIL * each**2
    together = np.sqrt((each[independent:] ** 2).sum(axis=0))
    return np.asarray(each[:independent].sum(axis=0) + together)


def log_gain(excess: Floats, width: Floats) -> Floats:
    """Return the log of the expected amount by which a value stays below its goal."""
    near = np.minimum(excess, 8)
    return np.asarray(np.log(width * softplus(-near)) - (excess - near))


def softplus(values: Floats) -> Floats:
    """Return ln(1 + exp(x)), quickly enough for annealing. Unlike that of `scores`, it is 0 far
    below 0, so `log_gain` takes the tail by itself."""
    return np.asarray(np.maximum(values, np.log(1 + np.exp(np.minimum(values, 30)))))
