"""Turns outcomes into responses: positive quantities, such as a stress, that fall as sizes grow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odsql.search.base import Floats, Outcome, Positions, Space

NO_OWNER = CONSTRAINT = -1
FLOOR = 0.003
"""A response below this share of its limit, as in a bar without force, counts as this much."""


@dataclass(frozen=True)
class Responses:
    """M responses at n designs. A response's value is `zero + unit * exp(log)`.

    A constraint's response is scaled to its limit, so that it is violated where its log exceeds 0.
    """

    logs: Floats
    """(n, M)."""
    zero: Floats
    unit: Floats
    objective: Positions
    """For each response, the objective that is the maximum of it and others, or `CONSTRAINT`."""
    group: Positions
    """The members of one list share a number, as do all the constraints on single values."""
    owner: Positions
    """The axis that each response belongs to, or `NO_OWNER`."""

    @classmethod
    def of(cls, space: Space, outcomes: Sequence[Outcome]) -> "Responses":
        """Read outcomes that all have their objectives and finite margins."""
        parts = []
        for index in np.flatnonzero(space.graded).tolist():
            worst = [outcome.margins[index] for outcome in outcomes]
            margins = _table([o.member_margins[index:][:1] for o in outcomes], worst)
            limits = _table([o.member_limits[index:][:1] for o in outcomes], [np.nan] * len(worst))
            count, owners = margins.shape[1], space.owners[index] if space.owners else ()
            owners = owners if len(owners) == count else (NO_OWNER,) * count
            group = index + 1 if count > 1 else 0
            parts.append((_ratios(margins, limits), 0.0, 1.0, CONSTRAINT, group, owners))
        for index in np.flatnonzero(~np.array(space.exact)).tolist():
            worst = [outcome.objectives[index] for outcome in outcomes if outcome.objectives]
            values = _table([o.member_objectives[index:][:1] for o in outcomes], worst)
            zero = _zero(values)
            unit = float(np.min(worst) - zero) or 1.0
            parts.append(((values - zero) / unit, zero, unit, index, -1 - index, NO_OWNER))
        ratios = [part[0] for part in parts]
        fields = (
            np.concatenate([np.broadcast_to(part[i], part[0].shape[1]) for part in parts])
            for i in range(1, 6)
        )
        return cls(np.log(np.clip(np.hstack(ratios), FLOOR, 1e12)), *fields)

    def only(self, kept: np.ndarray) -> "Responses":
        """Return some of the responses."""
        return Responses(*(values[..., kept] for values in vars(self).values()))


def _table(lists: list[tuple[tuple[float, ...], ...]], otherwise: list[float]) -> Floats:
    """Stack each outcome's one list, or use the single values where the lists do not line up."""
    if all(lists) and len({len(each[0]) for each in lists}) == 1 and lists[0][0]:
        return np.nan_to_num(np.array([each[0] for each in lists]), nan=np.nan, neginf=np.nan)
    return np.array(otherwise)[:, None]


def _ratios(margins: Floats, limits: Floats) -> Floats:
    """Return a / b for a constraint a <= b, or what stands in for it, such as a loss of head."""
    if limits.shape == margins.shape and (limits > 0).all():
        ratios = 1 + margins / limits
        # A safety factor grows without bound, but a head only approaches that of its source.
        saturates = np.ptp(margins + limits, axis=0).max() < 1e-9 * limits.max() < np.inf
        if ratios.min() > -1e-9 and not (saturates and not 1e-9 < ratios.min() < 0.25):
            return np.asarray(np.nan_to_num(ratios))
    margins = np.where(np.isnan(margins), np.nanmin(margins), margins)
    least = float(margins.min())
    # The zero lies beyond the widest margin, and nearer to it when that is the widest of many.
    beyond = (0.1 if margins.shape[1] > 1 else 0.5) * (abs(least) or float(margins.mean()) or 1)
    return 1 + margins / (beyond - min(least, 0))


def _zero(values: Floats) -> float:
    """Return the value that an objective would approach if the members grew without bound."""
    least = float(np.nanmin(values))
    return 0.0 if least >= 0 else least - (float(np.nanmedian(values)) - least or abs(least))
