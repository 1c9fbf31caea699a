"""Chooses an output's input scale, output scale and kernel by their likelihood."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from odsql.surrogates import kernel
from odsql.surrogates.features import PLAIN, SCALES, Features, Floats
from odsql.surrogates.likelihood import Likelihood
from odsql.surrogates.priors import LAWFUL, ROUGH, Prior
from odsql.surrogates.warps import Warp, Warps

_CALLS = 20  # Each fit starts from the last, so a few optimiser steps at a time are enough.
_SHAPES = (kernel.PLANE, kernel.BOWL, kernel.SMOOTH, kernel.WAVY, kernel.NOISY)
_EXPLAINED = 9.0  # A trend with this log weight leaves nothing for a ridge to explain.
_RIDGES = 2  # The likeliest first guess of a ridge's direction often leads to a local optimum.
_SHARPNESS = 2.5  # A ridge begins wide, so that the optimiser can turn it towards the kink.
_PROOF = 6.0  # Nats by which a lawful fit must lead: with its freer scales it often does by chance.
_TRIAL = 20  # A law of numbers needs about so many points to take that lead, so is presumed before.
_OUT_OF_REACH = 15.0  # Refining seldom gains this many nats, so a start so far behind is dropped.


class Fit(NamedTuple):
    """The hyperparameters of a model: its kernel's parameters, input scale and output scale."""

    parameters: Floats
    scale: int = PLAIN
    warp: Warp = Warp()
    rough: bool = False

    @property
    def prior(self) -> Prior:
        return ROUGH if self.rough else LAWFUL

    def to_json(self) -> list[Any]:
        return [self.parameters.tolist(), self.scale, *self.warp, self.rough]

    @classmethod
    def from_json(cls, data: list[Any]) -> "Fit":
        return cls(np.array(data[0], float), data[1], Warp(*data[2:4]), *data[4:])


class _Trial(NamedTuple):
    """A candidate fit, with its covariance matrix factorised at the known points."""

    fit: Fit
    inverse: Floats
    fixed_cost: float

    def rated(self, warps: Warps, zooms: int) -> tuple[float, Fit]:
        """Return the cost on the output scale that suits this kernel best, and that fit."""

        def misfit(columns: Floats) -> Floats:
            squares = ((self.inverse @ columns) ** 2).sum(axis=0)
            return np.asarray(self.fixed_cost + (len(columns) - 1) / 2 * np.log(squares + 1e-300))

        # On rough values a free pole settles beside the best one, which nothing could then beat.
        cost, warp = warps.best(misfit, zooms, shifts=not self.fit.rough)
        return cost, self.fit._replace(warp=warp)


class Fitter:
    """Fits outputs that are known at the same points, sharing the work that it can."""

    def __init__(self, points: Features) -> None:
        self._features = len(points.nominal)
        self._likelihoods = [Likelihood(points, scale) for scale in SCALES]
        self._starts = [
            (self._trial(Fit(kernel.uniform(shape, self._features), scale)), shape == kernel.PLANE)
            for scale in SCALES
            for shape in _SHAPES
        ]
        measured = kernel.uniform(kernel.MEASURED, self._features)
        self._rough_starts = [self._trial(Fit(measured, scale, rough=True)) for scale in SCALES]
        self._presumes_law = len(points) < _TRIAL and points.nominal.mean() <= 0.5
        self._has_room_for_ridge = len(points) >= 3 * self._features + 6

    def fit(self, warps: Warps, previous: Fit | None, *, ridge: bool) -> Fit:
        """Return the likelier of a lawful and a rough fit. With `ridge`, try a new ridge too."""
        cost, lawful = self._lawful(warps, previous, ridge=ridge)
        if self._presumes_law:
            return lawful
        starts = [trial.rated(warps, zooms=0) for trial in self._rough_starts]
        if previous is not None and previous.rough:
            starts.append(self._trial(previous).rated(warps, zooms=0))
        if min(start[0] for start in starts) > cost + _PROOF + _OUT_OF_REACH:
            return lawful
        return _likeliest([(cost + _PROOF, lawful), self._refine(_likeliest(starts), warps)])

    def likeliest_start(self, warps: Warps) -> Fit:
        """Return the likeliest of the usual kernels, at a small part of the cost of a fit."""
        trials = [trial for trial, _ in self._starts] + self._rough_starts
        return _likeliest([trial.rated(warps, zooms=1) for trial in trials])

    def _lawful(self, warps: Warps, previous: Fit | None, *, ridge: bool) -> tuple[float, Fit]:
        # A plane shows itself only when a logarithm's pole is placed closely, hence the zoom.
        starts = [trial.rated(warps, zooms=int(plane)) for trial, plane in self._starts]
        if previous is not None and not previous.rough:
            starts.append(self._trial(previous).rated(warps, zooms=1))
        found = [self._refine(_likeliest(starts), warps)]
        trends = found[0][1].parameters[2 * self._features :][:2]
        if ridge and self._has_room_for_ridge and trends.max() < _EXPLAINED:
            found += [self._refine(start, warps) for start in self._ridge_starts(warps)]
        return min(found, key=lambda option: option[0])

    def _ridge_starts(self, warps: Warps) -> list[Fit]:
        kinked = kernel.uniform(kernel.KINKED, self._features)
        starts = [
            Fit(np.concatenate([kinked, [1], _SHARPNESS * direction]), scale)
            for scale in SCALES
            for direction in self._likelihoods[scale].directions(warps.centred(Warp()))
        ]
        rated = (self._trial(start).rated(warps, zooms=0) for start in starts)
        return [fit for _, fit in sorted(rated, key=lambda option: option[0])[:_RIDGES]]

    def _trial(self, fit: Fit) -> _Trial:
        return _Trial(fit, *self._likelihoods[fit.scale].whitener(fit.parameters, fit.prior))

    def _refine(self, fit: Fit, warps: Warps) -> tuple[float, Fit]:
        likelihood = self._likelihoods[fit.scale]
        result = minimize(
            likelihood.cost,
            fit.parameters,
            args=(warps.centred(fit.warp), fit.prior),
            jac=True,
            method="L-BFGS-B",
            bounds=likelihood.bounds(fit.parameters),
            options={"maxfun": _CALLS, "ftol": 1e-3},
        )
        # Rounding keeps the saved state short.
        return self._trial(fit._replace(parameters=result.x.round(3))).rated(warps, zooms=3)


def _likeliest(rated: list[tuple[float, Fit]]) -> Fit:
    return min(rated, key=lambda option: option[0])[1]
