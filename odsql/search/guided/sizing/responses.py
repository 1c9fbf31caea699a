"""Turns outcomes into responses: positive quantities, such as a stress, that fall as sizes grow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from odsql.search.base import Floats, Outcome, Positions, Space

NO_OWNER = -1
"""In place of an axis, for a response that belongs to no member."""
CONSTRAINT = -1
"""In place of an objective, for a response that a constraint limits."""
FLOOR = 0.003
"""A response below this share of its limit, as in a bar without force, counts as this much."""
_VERDICT = 1.2  # A check that only passes or fails is taken to do so by a typical margin.
_UNBOUNDED = 0.25  # A value that reaches four times its lower bound is taken to grow without one.


class _Part(NamedTuple):
    """The responses of one constraint or objective. One value in a field stands for them all."""

    values: Floats
    ratios: Floats
    group: int
    owner: Any = NO_OWNER
    objective: int = CONSTRAINT
    zero: float = 0.0
    unit: float = 1.0


@dataclass(frozen=True)
class Responses:
    """M responses at n designs. A response's value is `zero + unit * exp(log)`.

    A constraint's response is scaled to its limit, so that it is violated where its log exceeds 0.
    """

    logs: Floats
    """(n, M)."""
    values: Floats
    """The margins and objectives that the logs were made from, (n, M)."""
    zero: Floats
    unit: Floats
    objective: Positions
    """For each response, the objective that is the maximum of it and others, or `CONSTRAINT`."""
    group: Positions
    """The members of one list share a number: a constraint's is above 0, and an objective's below.
    The graded constraints on single values share 0."""
    owner: Positions
    """The axis that each response belongs to, or `NO_OWNER`."""

    @classmethod
    def of(cls, space: Space, outcomes: Sequence[Outcome]) -> "Responses":
        """Read outcomes that all have their objectives and finite margins."""
        parts: list[_Part] = []
        for index, is_graded in enumerate(space.graded):
            worst = [outcome.margins[index] for outcome in outcomes]
            if not is_graded:
                ratios = np.where(np.array(worst)[:, None] > 0, _VERDICT, 1 / _VERDICT)
                if max(worst) > 0:
                    parts.append(_Part(ratios - 1, ratios, group=index + 1))
                continue
            margins = _table([o.member_margins[index:][:1] for o in outcomes], worst)
            limits = _table([o.member_limits[index:][:1] for o in outcomes], [np.nan] * len(worst))
            count, owners = margins.shape[1], space.owners[index] if space.owners else ()
            owners = owners if len(owners) == count else (NO_OWNER,) * count
            group = index + 1 if count > 1 else 0
            parts.append(_Part(np.nan_to_num(margins), _ratios(margins, limits), group, owners))
        for index in np.flatnonzero(~np.array(space.exact)).tolist():
            worst = [outcome.objectives[index] for outcome in outcomes if outcome.objectives]
            values = _table([o.member_objectives[index:][:1] for o in outcomes], worst)
            values = np.where(np.isnan(values), np.nanmin(values), values)
            zero = _zero(values)
            unit = float(np.min(worst) - zero) or 1.0
            ratios = (values - zero) / unit
            parts.append(_Part(values, ratios, -1 - index, NO_OWNER, index, zero, unit))
        logs = np.log(np.clip(np.hstack([part.ratios for part in parts]), FLOOR, 1e12))
        fields = {
            name: np.concatenate(
                [np.broadcast_to(getattr(p, name), len(p.ratios.T)) for p in parts]
            )
            for name in _Part._fields[2:]
        }
        return cls(logs, np.hstack([part.values for part in parts]), **fields)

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
