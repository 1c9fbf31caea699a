"""Finds the member that each response belongs to, where the problem does not say."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER, Responses

_ROWS = 12  # The first designs vary the members most, and most independently.
_LEAD = 0.4  # An owner must leave a third less of the variance than the mean size does.
_LEVEL = 100  # This variance is so large that the level of a response is free.
_NOISE = 0.01  # Even a response with an owner departs from its power law by about a tenth.
_MOST = 0.6  # Where fewer of a list's values have an owner, those that seem to are coincidences.


def find_owners(sizes: Floats, members: Members, responses: Responses) -> Positions:
    """Return each response's owner: the declared one, or the member whose size explains it.

    `sizes` is (n, N). A list has owners only if its values follow many different members. The
    heads in a network, by contrast, all follow the few pipes that are too small.
    """
    owners = responses.owner.copy()
    unknown = (owners == NO_OWNER) & (responses.objective == CONSTRAINT)
    if len(sizes) < 4:
        return owners
    for group in np.unique(responses.group[unknown]):
        columns = np.flatnonzero(unknown & (responses.group == group))
        evidence = _evidence(sizes[:_ROWS], members.sized, responses.logs[:_ROWS, columns])
        # Naming one of N owners takes ln(N) of evidence, unless the list follows an array's order.
        naming = np.log(len(members))
        odds = evidence - naming
        for kind in range(len(members.catalogues)):
            axes = np.flatnonzero(members.kinds == kind)
            if len(axes) == len(columns) or (group == 0 and len(axes) < len(columns)):
                in_order = axes, np.arange(len(axes))
                if evidence[in_order].sum() > 0:
                    odds[in_order] = np.maximum(odds[in_order], 0) + naming
        axes, matched = linear_sum_assignment(np.maximum(odds, 0), maximize=True)
        if (odds[axes, matched] > 0).sum() > _MOST * len(axes) > 1:
            owners[columns] = np.where(odds.max(axis=0) > 0, odds.argmax(axis=0), NO_OWNER)
    return owners


def _evidence(sizes: Floats, sized: np.ndarray, logs: Floats) -> Floats:
    """Return the log odds (N, M) that a response falls with one size, and not with their mean.

    Either way it may have any level, and depend a little on every member.
    """
    covariance = _LEVEL + sizes @ sizes.T / sizes.shape[1] + _NOISE * np.eye(len(sizes))
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    x, y = whiten @ np.column_stack([sizes, sizes[:, sized].mean(axis=1)]), whiten @ logs
    explained = np.minimum(x.T @ y, 0) ** 2 / ((x**2).sum(axis=0)[:, None] + 1e-12)
    left = np.log(1.001 * (y**2).sum(axis=0) - explained + 1e-12)
    return np.asarray((left[-1] - left[:-1] - _LEAD) * (len(sizes) - 2) / 2)
