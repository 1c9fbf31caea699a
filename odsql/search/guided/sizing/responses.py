"""Turns outcomes into responses: positive quantities, such as a stress, that fall as sizes grow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from odsql.search.base import Floats, Outcome, Positions, Space

NO_OWNER = CONSTRAINT = -1
FLOOR = 0.003
"""A response below this share of its limit, as in a bar without force, counts as this much."""
_VERDICT = 1.2  # A check that only passes or fails is taken to do so by a typical margin.
_UNBOUNDED = 0.25  # A value that reaches four times its lower bound is taken to grow without one.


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
        parts: list[tuple[Any, ...]] = []
        for index, is_graded in enumerate(space.graded):
            worst = [outcome.margins[index] for outcome in outcomes]
            if not is_graded:
                ratios = np.where(np.array(worst)[:, None] > 0, _VERDICT, 1 / _VERDICT)
                if max(worst) > 0:
                    parts.append((ratios, 0.0, 1.0, CONSTRAINT, index + 1, NO_OWNER))
                continue
            margins = _table([o.member_margins[index:][:1] for o in outcomes], worst)
            limits = _table([o.member_limits[index:][:1] for o in outcomes], [np.nan] * len(worst))
            count, owners = margins.shape[1], space.owners[index] if space.owners else ()
            owners = owners if len(owners) == count else (NO_OWNER,) * count
            group = index + 1 if count > 1 else 0
            parts.append((_ratios(margins, limits), 0.0, 1.0, CONSTRAINT, group, owners))
        for index in np.flatnonzero(~np.array(space.exact)).tolist():
            worst = [outcome.objectives[index] for outcome in outcomes if outcome.objectives]
            values = _table([o.member_objectives[index:][:1] for o in outcomes], worst)
            values = np.where(np.isnan(values), np.nanmin(values), values)
            zero = _zero(values)
            unit = float(np.min(worst) - zero) or 1.0
            parts.append(((values - zero) / unit, zero, unit, index, -1 - index, NO_OWNER))
        logs = np.log(np.clip(np.hstack([part[0] for part in parts]), FLOOR, 1e12))
        fields = (
            np.concatenate([np.broadcast_to(part[i], part[0].shape[1]) for part in parts])
            for i in range(1, 6)
        )
        return cls(logs, *fields)

    def only(self, kept: np.ndarray) -> "Responses":
        """Return some of the responses."""
        return Responses(*(values[..., kept] for values in vars(self).values()))


def _table(lists: list[tuple[tuple[float, ...], ...]], otherwise: list[float]) -> Floats:
    """Stack each outcome's one list, or use the single values where the lists do not line up."""
    if all(lists) and len({len(each[0]) for each in lists}) == 1 and lists[0][0]:
        table = np.array([each[0] for each in lists], float)
        return np.where(np.isfinite(table), table, np.nan)
    return np.array(otherwise)[:, None]


def _ratios(margins: Floats, limits: Floats) -> Floats:
    """Return a / b for a constraint a <= b, or what stands in for it, such as a loss of head."""
    if limits.shape == margins.shape and (limits > 0).all():
        ratios = 1 + margins / limits
        least = ratios.min()
        # Where a is a fixed lower bound, the ratio suits a safety factor, which grows without
        # bound. It does not suit a head, which only approaches that of its source.
        is_bound = np.ptp(margins + limits, axis=0).max() < 1e-9 * limits.max()
        if 1e-9 < least < _UNBOUNDED if is_bound else least > -1e-9:
            return np.asarray(ratios)
    margins = np.where(np.isnan(margins), np.nanmin(margins), margins)
    least = float(margins.min())
    # The zero lies beyond the widest margin, and nearer to it when that is the widest of many.
    beyond = (0.02 if margins.shape[1] > 1 else 0.5) * (abs(least) or float(margins.mean()) or 1)
    return 1 + margins / (beyond - min(least, 0))


def _zero(values: Floats) -> float:
    """Return the value that an objective would approach if the members grew without bound."""
    least = float(values.min())
    return 0.0 if least >= 0 else least - (float(np.median(values)) - least or abs(least))
