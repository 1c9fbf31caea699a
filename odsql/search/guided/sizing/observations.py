"""The history as the members' models read it: sizes and shapes, and responses with their owners."""

from dataclasses import replace

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.history import History
from odsql.search.guided.sizing.members import Members
from odsql.search.guided.sizing.owners import find_owners
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER, Responses

_FIRST_ROWS = 20  # So many of the first designs include the opening, which spans the catalogues.
_MOST_ROWS = 1500  # Of a larger study, a decision reads only the first, the best and the latest.
_FEWEST_HINTS = 4  # Fewer results of another scope do not show how responses depend on size.
_HINTS_LAST = 10  # They add nothing once the scope has this many more results than members.
_SUM_PRICE = 0.5  # Mending a sum that is 1% over its limit costs about half a per cent.


class Observations:
    """Holds n designs whose evaluations gave every output: any hints, and then the scope's own."""

    def __init__(self, members: Members, history: History, hints: History | None) -> None:
        parts = [(each, _rows(each)) for each in (hints, history) if each is not None]
        outcomes = [each.outcomes[row] for each, rows in parts for row in rows]
        self.points: Positions = np.concatenate([each.points[rows] for each, rows in parts])
        self.designs = members.coordinates(self.points)
        self.hinted = np.arange(len(outcomes)) < len(outcomes) - len(parts[-1][1])
        self.objectives: Floats = np.array([outcome.objectives for outcome in outcomes])
        self.feasible = np.array([outcome.feasible for outcome in outcomes]) & ~self.hinted
        self.failed: Positions = history.points[history.failed][-_MOST_ROWS:]
        """The designs whose evaluations failed."""
        self.failures = (
            parts[-1][1].searchsorted(np.flatnonzero(history.failed)) + self.hinted.sum()
        )
        """For each failed evaluation, the number of rows before it."""
        self.reported = _reported(history, [outcome.member_outputs for outcome in outcomes])
        """Each output that is `of` members: its members' axes, and its magnitudes (n, members)."""
        responses, sizes = Responses.of(history.space, outcomes), self.designs[:, :, 0]
        self.undeclared = responses.owner == NO_OWNER
        """Which responses the problem gives no owner."""
        self.responses = replace(responses, owner=find_owners(sizes, members, responses))
        mean = sizes[:, members.sized].mean(axis=1, keepdims=True)
        # After an import, the costly end comes later than the first rows.
        first = np.union1d(np.arange(len(outcomes))[:_FIRST_ROWS], mean.argmax())
        mean, owners = mean[first], self.responses.owner
        against = np.where(owners == NO_OWNER, mean, sizes[first][:, owners])
        self.slopes = slopes_against(against, responses.logs[first])
        """How fast each response falls with its owner's size, or else with the mean size."""
        rises = slopes_against(mean, self.objectives[first]) < 0
        self._is_costly = rises.any() or history.space.rules is not None

    @classmethod
    def of(cls, members: Members, history: History) -> "Observations | None":
        """Read the history and its likest hints, or return None while the results are too few."""
        made = int((~history.failed).sum())
        usable = (
            each
            for each in history.hints[: len(history.hints) * (made < len(members) + _HINTS_LAST)]
            if (~each.failed).sum() >= _FEWEST_HINTS and (each.widths == history.widths).all()
        )
        hints = next(usable, None)
        has_responses = any(history.space.graded) or not all(history.space.exact)
        return cls(members, history, hints) if has_responses and made > (hints is None) else None

    @property
    def is_sizing(self) -> bool:
        """Whether larger members cost something, or may break a rule, and help most responses."""
        falls = self.slopes > 0
        limited = self.responses.objective == CONSTRAINT
        is_wanted = falls[~limited].any() or 2 * falls[limited].sum() >= max(limited.sum(), 1)
        return bool(self._is_costly and is_wanted)

    @property
    def repairs(self) -> Floats:
        """Roughly the share of its cost that making each design feasible would add."""
        limited = self.responses.objective == CONSTRAINT
        excess = np.maximum(self.responses.logs[:, limited], 0)
        owned = self.responses.owner[limited] != NO_OWNER
        shares = excess[:, owned].sum(axis=1) / self.points.shape[1]
        shares += _SUM_PRICE * excess[:, ~owned].max(axis=1, initial=0)
        return np.asarray(shares)


def slopes_against(sizes: Floats, values: Floats) -> Floats:
    """Return how fast each column of `values` falls with `sizes`, by least squares."""
    sizes = sizes - sizes.mean(axis=0)
    return np.asarray(-(sizes * values).sum(axis=0) / (0.01 + (sizes**2).sum(axis=0)))


def _rows(history: History) -> Positions:
    rows, third = np.flatnonzero(~history.failed), _MOST_ROWS // 3
    if len(rows) <= _MOST_ROWS:
        return rows
    best = history.front[:: 1 + len(history.front) // (2 * third)]
    return np.union1d(np.append(rows[:_FIRST_ROWS], rows[-third:]), best)


def _reported(
    history: History, lists: list[tuple[tuple[float, ...], ...]]
) -> list[tuple[Positions, Floats]]:
    found = []
    for index, axes in enumerate(map(np.array, history.space.output_owners)):
        if all(len(each) > index and len(each[index]) == len(axes) for each in lists):
            values = np.abs(np.array([each[index] for each in lists], float))[:, axes >= 0]
            if values.size and np.isfinite(values).all() and values.max() > 0:
                found.append((axes[axes >= 0], np.maximum(values, 1e-15 * values.max())))
    return found
