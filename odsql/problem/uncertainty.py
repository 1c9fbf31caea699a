"""What scatters in a problem: its uncertain parameters, and the noise of its model."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odsql.errors import InputError
from odsql.problem.spec import MAX_DRAWS, ParameterSpec, ProblemSpec, Setting
from odsql.problem.values import frozen

DRAW = "odsql_draw"
"""The number of a draw. With noise, it stands among the stored inputs of all but the first."""
DRAWS = "odsql_draws"
"""The column of a design that counts its draws."""
SEED = "odsql_seed"
"""The name of a noisy evaluation's seed among the inputs that it first had."""
_DRAWS_WITH_NOISE = 5
_DRAWS_WITH_PARAMETERS = 20
_SAMPLE, _MOST_SAMPLED = 256, 4096
_SAMPLE_OF_NOISE = 32
_DIGITS = 6
"""A drawn value is rounded to so many digits, or more if it scatters little, so that a file or a
person can repeat it exactly."""

Floats = NDArray[np.float64]


class Uncertainty:
    """A *draw* is one evaluation with drawn values of the uncertain parameters, or a replicate."""

    def __init__(self, spec: ProblemSpec) -> None:
        self.parameters = {
            name: given
            for name, given in spec.parameters.items()
            if given.sd is not None or given.between is not None
        }
        """The uncertain parameters."""
        self.nominal = frozen(
            {n: np.array(p.value, float).tolist() for n, p in self.parameters.items()}
        )
        """Their values as fractions, which their draws are even if the problem gives whole ones."""
        self.noise = bool(spec.uncertainty.noise)
        self.has_draws = self.noise or bool(self.parameters)
        usual = _DRAWS_WITH_PARAMETERS if self.parameters else _DRAWS_WITH_NOISE
        chances = (each.chance for each in spec.constraints.values() if each.chance)
        self.usual_draws = spec.uncertainty.draws or usual
        """The draws that a design would need if no chance needed more."""
        needed = max([self.usual_draws, *map(draws_to_show, chances)])
        self.draws = needed if self.has_draws else 1
        """The evaluations that a design needs in each scenario before it can be on the front."""
        if self.noise and not spec.evaluator:
            raise InputError("uncertainty.noise: there is no [evaluator] whose results could vary.")
        if spec.uncertainty.draws and not self.has_draws:
            raise InputError(f"uncertainty.draws: there is nothing to draw. {HOW_TO_SCATTER}")
        if self.draws > MAX_DRAWS:
            raise InputError(
                f"constraints: the greatest chance needs {self.draws:,} draws of each design, and "
                f"the limit is {MAX_DRAWS:,}. For rarer failures, use a safety factor."
            )

    def check(self, parameters: Mapping[str, Setting], where: str) -> None:
        """Refuse nominal values that their distributions cannot have."""
        for name, given in self.parameters.items():
            if given.distribution == "lognormal" and np.min(_numbers(parameters[name])) <= 0:
                raise InputError(f"{where}.{name}: a lognormal parameter must be above 0.")

    def law(self, parameters: Mapping[str, Setting]) -> str:
        """Return a digest of the distributions about these nominal values."""
        facts = {
            name: [given.distribution, *(p.tolist() for p in _moments(given, parameters[name]))]
            for name, given in self.parameters.items()
        }
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]

    def values(
        self, parameters: Mapping[str, Setting], seed: int, number: int
    ) -> list[dict[str, Setting]]:
        """Return the first `number` draws about these nominal values.

        Each run of `draws` of them is a Latin hypercube, so that it covers every distribution.
        """
        columns: dict[str, list[Any]] = {}
        for name, given in self.parameters.items():
            mean, deviation = _moments(given, parameters[name])
            random = np.random.default_rng([seed, *name.lower().encode()])
            blocks = (_strata(random, self.draws, mean.size) for _ in range(0, number, self.draws))
            drawn = _quantiles(given, mean, deviation, np.concatenate(list(blocks))[:number])
            members = zip(*map(_rounded, drawn.T, mean, deviation), strict=True)
            is_list = isinstance(parameters[name], tuple | list)
            columns[name] = [each if is_list else each[0] for each in members]
        return [{name: cells[k] for name, cells in columns.items()} for k in range(number)]

    def numbers(self, draws: Sequence[Mapping[str, Any]]) -> Floats:
        """Return the P uncertain numbers of each draw, with a column for each member of a list."""
        columns = (
            np.reshape([draw[name] for draw in draws], (len(draws), _numbers(given.value).size))
            for name, given in self.parameters.items()
        )
        return np.hstack([np.empty((len(draws), 0)), *columns])

    def sample(self, parameters: Mapping[str, Setting]) -> Floats:
        """Return numbers (Q, P) that cover the distributions evenly, and the same ones each time.

        A model's statistics are taken over them, so there are several for each draw of a design.
        """
        if not self.parameters:
            return np.empty((_SAMPLE_OF_NOISE, 0))
        from scipy.stats import qmc

        power = math.ceil(math.log2(min(max(4 * self.draws, _SAMPLE), _MOST_SAMPLED)))
        moments = [_moments(given, parameters[name]) for name, given in self.parameters.items()]
        ends = np.cumsum([mean.size for mean, _ in moments])
        shares = qmc.Sobol(min(ends[-1], qmc.Sobol.MAXDIM), seed=0).random_base2(power)
        parts = np.hsplit(shares[:, np.arange(ends[-1]) % shares.shape[1]], ends[:-1])
        laws = zip(self.parameters.values(), moments, parts, strict=True)
        return np.hstack([_quantiles(given, *moment, part) for given, moment, part in laws])


HOW_TO_SCATTER = "Give a parameter `sd` or `between`, or set `noise = true` under [uncertainty]."


def draws_to_show(chance: float) -> int:
    """Return the fewest draws in which a design that only just has this chance fails once."""
    return math.ceil(1 / (1 - chance) - 1e-6)


def _numbers(value: Any) -> Floats:
    return np.atleast_1d(np.asarray(value, dtype=float))


def _moments(given: ParameterSpec, nominal: Setting) -> tuple[Floats, Floats]:
    """Return each member's mean and standard deviation. A range moves with the nominal value."""
    values = _numbers(nominal)
    if given.between is None:
        return values, _numbers(given.sd) + 0 * values
    low, high = np.reshape(given.between, (-1, 2)).T
    return (low + high) / 2 + (values - _numbers(given.value)), (high - low) / 12**0.5 + 0 * values


def _strata(random: np.random.Generator, size: int, members: int) -> Floats:
    """Return shares (size, members), of which each column has one in each of `size` equal parts."""
    parts = random.permuted(np.tile(np.arange(size), (members, 1)), axis=1).T
    shares: Floats = (parts + random.random((size, members))) / size
    return shares.clip(1e-12, 1 - 1e-12)


def _quantiles(given: ParameterSpec, mean: Floats, deviation: Floats, shares: Floats) -> Floats:
    from scipy.special import ndtri

    if given.between is not None or given.distribution == "uniform":
        return np.asarray(mean + deviation * 12**0.5 * (shares - 0.5))
    if given.distribution != "lognormal":
        return np.asarray(mean + deviation * ndtri(shares))
    variance = np.log1p((deviation / mean) ** 2)
    return np.asarray(mean * np.exp(np.sqrt(variance) * ndtri(shares) - variance / 2))


def _rounded(values: Floats, mean: float, deviation: float) -> list[float]:
    if not deviation:
        return [float(mean)] * len(values)
    digits = _DIGITS + max(0, math.ceil(math.log10(abs(mean) / deviation + 1)) - 2)
    return [float(f"{value:.{digits}g}") for value in values]
