"""Gaussian processes of many outputs around one result, the centre, with their derivatives.

An output's change from the centre has the covariance

    k = w0 L + w1 S + w2 L^2 + w3 Matern + w4 noise + w5 remote noise

L is the inner product of two offsets from the centre, and S that of their squares. Each weighs the
features by their *relevance* to the output, so that an output which reads ten variables of fifty
is learnt from few results. The remote noise grows with the distance, and lets near results count
for more. Weights and relevances follow MacKay's updates of the evidence, a few at each fit.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from odsql.surrogates.features import Floats
from odsql.surrogates.warps import Warp, Warps

_FIRST_WEIGHTS = (1.0, 0.1, 0.03, 0.03, 1e-6, 1e-3)
_LEAST_WEIGHTS = (1e-3, 1e-7, 1e-7, 1e-8, 1e-13, 1e-9)  # From these, a weight can still recover.
_FIRMNESS = 0.2  # The typical relevance counts for this much of a result, in each feature's own.
_REACH = 1.5  # The Matern term bends over this many typical distances of the results.
_JITTER = 1e-11  # This share of each variance keeps the factorisation stable.
_RECENT = 8  # Deviations are scaled by how well so many of the newest results were predicted.


class LocalFit(NamedTuple):
    """The hyperparameters of one output, as logarithms, and its scale."""

    weights: Floats
    relevance: Floats
    warp: Warp = Warp()

    @classmethod
    def first(cls, features: int) -> "LocalFit":
        return cls(np.log(_FIRST_WEIGHTS), np.zeros(features))

    def to_json(self) -> list[Any]:
        logs = np.rint(10 * np.concatenate([self.weights, self.relevance]))
        return [logs.astype(np.int16).tobytes().hex(), *self.warp]

    @classmethod
    def from_json(cls, data: list[Any]) -> "LocalFit":
        logs, first = np.frombuffer(bytes.fromhex(data[0]), np.int16) / 10, len(_FIRST_WEIGHTS)
        return cls(logs[:first], logs[first:], Warp(*data[1:]))


class LocalProcess:
    """One output, from its `values` (n + 1,) at the centre and at `offsets` (n, D) from that.

    The offsets are in order of age, and scaled so that their typical length is 1. A missing value
    is left out.
    """

    def __init__(self, fit: LocalFit, offsets: Floats, values: Floats) -> None:
        self.fit = fit if fit.warp.covers(values) else fit._replace(warp=Warp())
        self._offsets, self._values = offsets, values
        self._known = ~np.isnan(values[1:])
        self.relevance = np.exp(fit.relevance)
        weighted, squares = offsets * self.relevance, offsets**2
        inner = weighted @ offsets.T
        lengths = inner.diagonal()
        self._near = _matern(lengths[:, None] + lengths - 2 * inner)[0]
        to_centre = _matern(lengths)[0]
        self._terms = (
            inner,
            (squares * self.relevance) @ squares.T * len(self.relevance),
            inner * inner,
            self._near - to_centre - (to_centre - 1)[:, None],
        )
        self._remote = lengths**3
        self.weights = weights = np.exp(fit.weights)
        covariance = weights[4] + weights[0] * inner
        for weight, term in zip(weights[1:4], self._terms[1:], strict=True):
            covariance += weight * term
        noise = weights[4] + weights[5] * self._remote + _JITTER * covariance.diagonal()
        self.whitener = _whitener(covariance, np.where(self._known, noise, 1e30))
        self._take_values()

    def cost(self) -> float:
        """Return the negative log density of the values in their own units, in nats."""
        values = self._values[1:][self._known]
        fixed = np.log(self.whitener.diagonal()[self._known]).sum()
        fixed += self.fit.warp.log_slopes(values).sum()
        return float(len(values) / 2 * np.log(self.variance) - fixed)

    def choose_warp(self, *, margin: bool) -> None:
        """Take the scale that suits this kernel best. Only a margin's logarithm may be shifted."""
        known = np.append(True, self._known)
        if not np.ptp(self._values[known]):
            return
        whitener = self.whitener[:, self._known]

        def misfit(columns: Floats) -> Floats:
            squares = ((whitener @ (columns[1:] - columns[0])) ** 2).sum(axis=0)
            return np.asarray((len(columns) - 1) / 2 * np.log(squares + 1e-300))

        warps = Warps(self._values[known], graded=True, margin=margin, shifts=margin)
        self.fit = self.fit._replace(warp=warps.best(misfit, 2, shifts=margin)[1])
        self._take_values()

    def improved(self) -> LocalFit:
        """Return the hyperparameters after one update. Each is multiplied by what its term
        explains of the values, over what it is expected to explain."""
        inverse = lapack.dlauum(self.whitener, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        pulls, weights = self.pulls / np.sqrt(self.variance), self.weights
        diagonal, squares = inverse.diagonal(), pulls**2
        explained = [pulls @ term @ pulls for term in self._terms]
        explained += [squares.sum() + pulls.sum() ** 2, squares @ self._remote]
        expected = [np.vdot(inverse, term) for term in self._terms]
        expected += [diagonal.sum() + inverse.sum(), diagonal @ self._remote]
        ratios = (weights * explained).clip(0) + 1e-3, (weights * expected).clip(0) + 1e-3
        weights = weights * np.clip(ratios[0] / ratios[1], 0.1, 10)
        weights = np.maximum(weights / weights.max(), _LEAST_WEIGHTS)
        relevance = self._relevance(inverse, pulls)
        return LocalFit(np.log(weights).round(1), np.log(relevance).round(1), self.fit.warp)

    def recent_errors(self) -> Floats:
        """Return the squared errors, in deviations, with which the others predict the newest."""
        precisions = (self.whitener[:, -_RECENT:] ** 2).sum(axis=0)
        return np.asarray(self.pulls[-_RECENT:] ** 2 / precisions / self.variance)

    def _relevance(self, inverse: Floats, pulls: Floats) -> Floats:
        weights, offsets, squares = self.weights, self._offsets, self._offsets**2
        slopes = weights[0] + 2 * weights[2] * self._terms[0] + weights[3] * self._near / _REACH**2
        pulled, bent = offsets * pulls[:, None], weights[1] * len(self.relevance)
        explained = (pulled * (slopes @ pulled)).sum(axis=0) + bent * (pulls @ squares) ** 2
        expected = (offsets * ((inverse * slopes) @ offsets)).sum(axis=0)
        expected += bent * (squares * (inverse @ squares)).sum(axis=0)
        typical = np.exp(self.fit.relevance.mean())
        relevance = self.relevance**2 * explained.clip(0) + _FIRMNESS * typical
        relevance /= self.relevance * expected.clip(0) + _FIRMNESS
        return np.asarray(np.maximum(relevance / relevance.mean(), 1e-6))

    def _take_values(self) -> None:
        warped = self.fit.warp(self._values)
        white = self.whitener @ np.nan_to_num(warped[1:] - warped[0])
        self.centre, self.pulls = float(warped[0]), self.whitener.T @ white
        self.variance = float(white @ white) / max(self._known.sum(), 1) + 1e-200


class LocalProcesses:
    """Predicts M outputs together. They share their `offsets`."""

    def __init__(self, processes: Sequence[LocalProcess], offsets: Floats) -> None:
        self._relevance = np.array([each.relevance for each in processes])
        self._weights = np.array([each.weights for each in processes]).T[:, :, None]
        self._whiteners = np.array([each.whitener for each in processes])
        self._pulls = np.array([each.pulls for each in processes])
        self._centres = np.array([each.centre for each in processes])
        self._place(offsets)
        errors = np.array([each.recent_errors() for each in processes]).clip(0, 25).mean(axis=1)
        ratios = np.clip((errors + errors.mean()) / 2, 0.3, 9)
        self._variances = np.array([each.variance for each in processes]) * ratios

    def assume(self, offsets: Floats, outputs: np.ndarray) -> None:
        """Take some `outputs` (M,) to turn out as predicted at offsets (C, D). Only their
        deviations change."""
        for offset in offsets:
            covariances, prior = self._covariances(offset)[:2]
            white = (self._whiteners @ covariances[:, :, None])[:, :, 0]
            left = np.maximum(prior - (white**2).sum(axis=1), 100 * _JITTER * prior)
            row = np.append(-(white[:, None] @ self._whiteners)[:, 0], np.ones((len(left), 1)), 1)
            self._whiteners = np.pad(self._whiteners, ((0, 0), (0, 1), (0, 1)))
            self._whiteners[:, -1] = (
                row * (outputs / np.sqrt(left + self._weights[4, :, 0]))[:, None]
            )
            self._pulls = np.pad(self._pulls, ((0, 0), (0, 1)))
            self._place(np.vstack([self._offsets, offset]))

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the means and deviations (M, C) at offsets (C, D)."""
        parts = [self._covariances(offset)[:2] for offset in offsets]
        covariances, priors = (np.stack(each, axis=-1) for each in zip(*parts, strict=True))
        left = priors - ((self._whiteners @ covariances) ** 2).sum(axis=1)
        mean = self._centres[:, None] + np.einsum("mn,mnc->mc", self._pulls, covariances)
        return mean, np.sqrt(self._variances[:, None] * np.maximum(left, _JITTER * priors))

    def with_slopes(self, offset: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Return each mean plus `reach` (M,) deviations at one offset, and its gradient (M, D)."""
        covariances, prior, inner, near, own = self._covariances(offset)
        w, relevance, features = self._weights, self._relevance, len(offset)
        white = (self._whiteners @ covariances[:, :, None])[:, :, 0]
        left = np.maximum(prior - (white**2).sum(axis=1), _JITTER * prior) + 1e-300
        deviation = np.sqrt(self._variances * left)
        value = self._centres + (self._pulls * covariances).sum(axis=1) + reach * deviation
        # Both the mean and the variance change through the covariances with the known results.
        rate = (reach * deviation / left / 2)[:, None]
        pulls = self._pulls - 2 * rate * (white[:, None] @ self._whiteners)[:, 0]
        length = (relevance @ offset**2)[:, None]
        slopes = (pulls * (w[0] + 2 * w[2] * inner - 2 * w[3] * near)) @ self._offsets
        slopes += 2 * w[1] * features * offset * (pulls @ self._squares + 2 * rate * offset**2)
        radial = w[3] * (pulls * (near - own)).sum(axis=1, keepdims=True)
        radial += rate * (w[0] + 2 * w[2] * length - 2 * w[3] * own + 3 * w[5] * length**2)
        return value, relevance * (slopes + 2 * radial * offset)

    def _place(self, offsets: Floats) -> None:
        self._offsets, self._squares = offsets, offsets**2
        self._lengths = self._relevance @ self._squares.T
        self._to_centre = _matern(self._lengths)[0]

    def _covariances(self, offset: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Return an offset's covariances (M, n) and variances (M,), and for their derivatives the
        inner products and the Matern term's slopes towards the results and the centre."""
        w, weighted, features = self._weights, self._relevance * offset, len(offset)
        inner, length = weighted @ self._offsets.T, (weighted @ offset)[:, None]
        (near, near_slope), (own, own_slope) = (
            _matern(each) for each in (self._lengths + length - 2 * inner, length)
        )
        covariances = (w[0] + w[2] * inner) * inner + w[3] * (near - own - self._to_centre + 1)
        covariances += w[1] * features * ((weighted * offset) @ self._squares.T) + w[4]
        prior = (w[0] + w[2] * length) * length + 2 * w[3] * (1 - own) + w[5] * length**3
        prior += w[1] * features * (weighted @ offset**3)[:, None] + w[4]
        return covariances, prior[:, 0], inner, near_slope, own_slope


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """Return Matern 3/2 at squared distances, and its derivative by those."""
    reach = np.sqrt(np.maximum(squares, 0) * (3 / _REACH**2))
    decay = np.exp(-reach)
    return (1 + reach) * decay, decay * (-1.5 / _REACH**2)


def _whitener(covariance: Floats, noise: Floats) -> Floats:
    """Return the inverse Cholesky factor, with the noise raised until there is one."""
    diagonal = covariance.diagonal().copy()
    for extra in (0, 1e-9, 1e-6, 1e-3, 1):
        np.fill_diagonal(covariance, diagonal * (1 + extra) + noise)
        factor, failed = lapack.dpotrf(covariance, lower=True)
        if not failed:
            return np.asarray(lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])
    raise FloatingPointError("A covariance matrix holds values that are not finite.")
