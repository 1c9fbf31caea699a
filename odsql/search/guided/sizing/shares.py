"""Guesses how much each member adds to a sum, such as a deflection, before any design shows it.

By virtual work, a member's share of a deflection is close to its share of the strain energy. That
is its volume times the square of its stress, and the member's own checks tell its stress.
"""

from typing import NamedTuple

import numpy as np

from odsql.search.base import Floats
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.observations import Observations
from odsql.search.guided.sizing.responses import NO_OWNER

_BLIND_SPREAD = 3.0  # Without checks to go by, one member's share is often ten times another's.
_SPREAD = 2.0  # With them, the guess may still be several times off, as a sum has its own loads.
_ALONE = 0.8  # A bar or a beam keeps most of its load.
_ALONE_IN_NETWORK = -0.8  # A pipe in a loop sheds most of its flow.
_NODES = 0.5  # So many checks for each member, of which none is its own, are those of a network.
_IDLE = 2.5  # A member that is e to this power below the most stressed may matter all the same.


class Shares(NamedTuple):
    """The prior of a `SumTrend`."""

    logs: Floats
    """The logarithm of each member's share, less their mean."""
    spread: float
    """The deviation of each of those."""
    alone: float
    """The log odds of the part of its load that a member keeps as it shrinks."""


def expected_shares(members: Members, seen: Observations, centre: int) -> Shares:
    """Return the prior at one evaluated design."""
    owners, logs = seen.responses.owner, np.log(members.amounts)
    owned = owners != NO_OWNER
    if not owned.any():
        alone = _ALONE_IN_NETWORK if len(owners) >= _NODES * len(members) else _ALONE
        return Shares(logs - logs.mean(), _BLIND_SPREAD, alone)
    stresses = np.full(len(members), -np.inf)
    np.maximum.at(stresses, owners[owned], seen.responses.logs[centre, owned])
    # Strength and stiffness both grow at least as fast as the cross-section does.
    section = min(abs(np.median(seen.slopes[part])) for part in (owned, ~owned))
    logs += section * seen.designs[centre, :, 0]
    logs += 2 * np.maximum(stresses, stresses.max() - _IDLE)
    checked = np.isfinite(stresses)
    return Shares(np.where(checked, logs - logs[checked].mean(), 0), _SPREAD, _ALONE)
