"""Combines the effects of single moves into designs that change many members at once."""

from typing import NamedTuple

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.acquisition import risk, softplus

WIDTH = 0.55
"""The scale of the logistic distribution whose standard deviation is 1."""
CHAINS = 12
"""The number of designs that are improved side by side, which costs little more than one."""
_SWEEPS = 4  # The designs of later sweeps hardly differ.
_MANY = 100  # From so many members on, sweeps take most of the time, and one is saved.
_BLURS = (0.003, 0.1)  # Chains begin with their limits blurred by a small step up to a large one.
_SHARP = 3e-4  # They end with a blur that is finer than the slack of a good design.
_SAFE = -15.0  # Further inside a limit there is no risk, and tiny numbers are slow to compute.
_JITTER = 0.01  # Noise in the scores, so that chains differ where options are nearly as good.


class Effects(NamedTuple):
    """M quantities at a centre (M,), and what each member's options add to them (M, N, k)."""

    centre: Floats
    mean: Floats
    variance: Floats


def anneal(
    constraints: Effects,
    independent: int,
    objectives: list[Effects],
    goals: Floats,
    boldness: float,
    rng: np.random.Generator,
) -> Positions:
    """Return designs (n, N), as options, that are likely to pass and to beat `goals` (CHAINS, J).

    Constraints are violated above 0, and an objective is the maximum of its quantities. All are
    scaled so that 1 is a large change. Each chain gives one member after another the option with
    the best expected improvement. The limits are blurred at first and sharpen with each sweep,
    which lets one member grow so that another can shrink.
    """
    parts = [constraints, *objectives]
    ends = np.cumsum([len(part.centre) for part in parts])
    centre, mean, variance = (np.concatenate(each) for each in zip(*parts, strict=True))
    # The errors of single moves partly cancel, by an amount that only the full model knows.
    variance = variance * WIDTH**2 * rng.uniform(0.3, 1)
    mean, variance = (
        np.array(a.transpose(1, 0, 2), np.float32, order="C") for a in (mean, variance)
    )
    level = np.tile(centre[:, None], CHAINS)
    level[ends[0] :] -= np.repeat(goals.T, np.diff(ends), axis=0)
    level, spread = level.astype(np.float32), np.zeros(level.shape, np.float32)
    sweeps = _SWEEPS if len(mean) < _MANY else _SWEEPS - 1
    choice, found = np.zeros((len(mean), CHAINS), np.int64), []
    for blur in np.geomspace(np.geomspace(*_BLURS, CHAINS), _SHARP, sweeps).astype(np.float32):
        jitter = rng.gumbel(0, _JITTER, (*choice.shape, mean.shape[2]))
        for member in rng.permutation(len(mean)):
            level -= mean[member][:, choice[member]]
            spread -= variance[member][:, choice[member]]
            width = np.sqrt((np.abs(spread) + blur**2)[:, :, None] + variance[member][:, None])
            excess = (level[:, :, None] + mean[member][:, None]) / width
            score = jitter[member] - risk(np.maximum(excess[: ends[0]], _SAFE), independent)
            for rows in map(slice, ends, ends[1:]):
                score += boldness * _log_gain(_soft_maximum(excess[rows]), width[rows.start])
            choice[member] = score.argmax(axis=1)
            level += mean[member][:, choice[member]]
            spread += variance[member][:, choice[member]]
        found.append(choice.T.copy())
    return np.concatenate(found)


def _log_gain(excess: Floats, width: Floats) -> Floats:
    """Return the log of the expected amount by which a value stays below its goal."""
    near = np.minimum(excess, 8)
    return np.asarray(np.log(width * softplus(-near)) - (excess - near))


def _soft_maximum(values: Floats) -> Floats:
    if len(values) == 1:
        return np.asarray(values[0])
    top = values.max(axis=0)
    return np.asarray(top + np.log(np.exp(values - top).sum(axis=0)))
