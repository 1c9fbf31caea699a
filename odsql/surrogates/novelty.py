"""Measures how far a variant lies from what the results can tell.

A search leaves many results that differ in a few ways only. They predict each other well, so
cross-validation cannot tell that the effect of any other change is unknown.
"""

import numpy as np

from odsql.surrogates.features import LOGARITHMIC, Encoder, Features, Floats

_VARIED = 1 / 3  # An effect counts as seen once this share of the results leave the usual value.
_NOISE = 0.02  # The variance of a search's results, in squares of the output's range.


def novelty(encoder: Encoder, known: Features, points: Features, unexplained: float) -> Floats:
    """Return each point's distance from the `known` ones, in ranges of a variable.

    `unexplained` is the share of the output's variance that its model misses.
    """
    squares = _untried(encoder, known, points), _confounded(encoder, known, points, unexplained)
    return np.asarray(np.sqrt(np.maximum(*squares)))


def _untried(encoder: Encoder, known: Features, points: Features) -> Floats:
    """Return the squared moves of variables that hardly vary, or far beyond their tried values."""
    squares = np.zeros(len(points))
    for axis, positions in enumerate(known.points.T):
        _, firsts, counts = np.unique(positions, return_index=True, return_counts=True)
        neglect = max(1 - (1 - counts.max() / len(positions)) / _VARIED, 0)
        own = encoder.axis_of == axis
        seen, asked = known.values[LOGARITHMIC, own], points.values[LOGARITHMIC, own]
        moved = np.minimum(np.abs(asked - seen[:, firsts[counts.argmax()], None]), 1)
        low, high = seen.min(axis=1, keepdims=True), seen.max(axis=1, keepdims=True)
        beyond = np.maximum(np.maximum(low - asked, asked - high) - (high - low) / 2, 0)
        beyond[known.nominal[own]] = 0
        squares += (np.maximum(neglect * moved, beyond) ** 2).mean(axis=0)
    return squares


def _confounded(encoder: Encoder, known: Features, points: Features, unexplained: float) -> Floats:
    """Return the squared moves that part variables which have only ever moved together.

    This is the variance of a Bayesian linear regression whose slopes have a prior variance of 1.
    """
    numeric = ~known.nominal
    weights = np.bincount(encoder.axis_of)[encoder.axis_of][numeric, None] ** -0.5
    seen, asked = (weights * each.values[LOGARITHMIC, numeric] for each in (known, points))
    centre = seen.mean(axis=1, keepdims=True)
    seen, asked = seen - centre, asked - centre
    precision = np.eye(len(seen)) + seen @ seen.T / (_NOISE * unexplained + 1e-12)
    return np.asarray(np.maximum((asked * np.linalg.solve(precision, asked)).sum(axis=0), 0))
