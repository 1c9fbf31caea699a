"""Decides whether a problem is one of sizing, and what to evaluate next if it is."""

from collections.abc import Iterator
from itertools import islice
from math import log2

import numpy as np

from odsql.search.base import Outcome, Point, Proposal, Settings, Space
from odsql.search.guided.generator import Generator, Turn
from odsql.search.guided.history import History as Archive
from odsql.search.guided.sizing import focuses, opening
from odsql.search.guided.sizing.history import FIRST_ROWS, History
from odsql.search.guided.sizing.members import Members, sized_axes
from odsql.search.guided.sizing.responses import CONSTRAINT, NO_OWNER
from odsql.search.guided.sizing.step import Focus, Step
from odsql.search.guided.space import SearchSpace, Stream, as_points

Row = tuple[Point, Outcome]

_FEWEST_MEMBERS = 8  # With fewer, the general search is as quick, and assumes less.
_FEWEST_IN_ARRAYS = 5  # It sees only the worst member of a list, so arrays are taken over sooner.
_BOLDEST = 4.0  # A step after a gain accepts a chance 16 times smaller for twice the gain.
_CHECKS = 5  # Risks add up, so with many checks of members that power is a fifth of their number.
_OPENING_TRIES = 20  # If so many opening designs are taken or inadmissible, the next will be too.
_FEWEST_HINTS = 4  # Fewer results of another scope do not show how responses depend on size.
_HINTED_STEPS = 5  # Hints get so many steps to reach a feasible design by themselves.
_HINTS_LAST = 10  # They add nothing once the scope has this many more results than members.
_SCATTERED = 3  # So many scattered designs tell whether a list follows the order of an array.
_MOST_FAILURES = 8  # If so many designs give no two results, the general search takes over.
_PENALTY = 1e20  # A larger output is no quantity in any unit, but a sign that a solver failed.
_MOST_ROWS = 1500  # Of a larger study, a decision reads only the first, the best and the latest.
_PATIENCE = 100, 20  # It ends after 100 + 20 N misses, which is about three detours a member.


class Sizing(Generator):
    """Proposes designs that resize many members at once.

    A proposal depends only on the seed, the results in their order, and the pending points. So
    there is no state to save, and a run that is resumed goes on as it would have.
    """

    name = "sizing"

    def __init__(self, space: SearchSpace, history: Archive) -> None:
        super().__init__(space, history)
        self._grid, self._suits = space, self.suits(space.space)
        if self._suits:
            self._members = Members(space)
        self._hints = _usable_hints(space.settings)

    @staticmethod
    def suits(space: Space) -> bool:
        """Return whether enough variables share catalogues, and an output depends on them."""
        sized = [axis for axis, shares in zip(space.axes, sized_axes(space), strict=True) if shares]
        in_arrays = sum(axis.array is not None for axis in sized)
        enough = len(sized) >= _FEWEST_MEMBERS or in_arrays >= _FEWEST_IN_ARRAYS
        trades = (any(space.exact) or space.rules is not None) and not all(space.exact)
        # Ranges without a formula for their cost are too weak a sign that sizes are meant.
        listed = any(space.exact) or not any(axis.continuous for axis in sized)
        return enough and listed and (trades or bool(space.graded)) and space.rows is None

    def claim(self) -> float:
        if not self._suits:
            return 0.0
        archive = self.history
        self._rows: list[Row] = []
        self._failed: dict[Point, int] = {}
        for point, outcome, failed in zip(
            as_points(archive.points), archive.outcomes, archive.failed, strict=True
        ):
            if failed:
                self._failed[point] = len(self._rows)
            else:
                self._rows.append((point, outcome))
        self._read = self._history(archive)
        is_open = self.opening() or (self._read and self._read.is_sizing)
        return 300.0 if is_open else 0.0

    def opening(self) -> Point | None:
        pending = len(self.history.pending)
        designs = islice(self._opening(self.history, self._read, pending), pending + _OPENING_TRIES)
        return next((each for each in designs if each and not self.history.taken(each)), None)

    def propose(self, turn: Turn) -> Proposal | None:
        """Return the next design, or None to pass the turn on."""
        archive, history, misses = self.history, self._read, turn.misses
        taken, pending = archive.taken, archive.pending
        if misses > _PATIENCE[0] + _PATIENCE[1] * len(self._members):
            return None
        if history is None or not history.is_sizing:
            return None
        rng = self._grid.rng(Stream.STEP, len(archive.checked), len(pending))
        focus = self._focus(archive, history, misses, rng)
        boldness = _boldness(history, misses + len(pending))
        step = Step(self._grid, self._members, history, focus, boldness)
        if pending:
            step.assume(self._grid.positions(list(pending)))
        point = step.best(taken, self._grid.positions(list(self._failed)[-_MOST_ROWS:]), rng)
        return Proposal(point, tuple(history.points[focus.centre].tolist())) if point else None

    def _focus(
        self, archive: Archive, history: History, misses: int, rng: np.random.Generator
    ) -> Focus:
        if not archive.feasible:
            return focuses.towards_feasible(history)
        if archive.objectives > 1 and archive.aim:
            return focuses.towards_preferred(history, archive.front_values, archive.aim, rng)
        if archive.objectives > 1:
            return focuses.along_front(history, archive.front_values, rng)
        # The history may begin with hints or lack old rows, but it ends as `_rows` do.
        shift = len(history.points) - len(self._rows)
        failures = np.maximum(np.fromiter(self._failed.values(), np.int64) + shift, 0)
        return focuses.towards_best(self._grid, self._members, history, misses, failures, rng)

    def _opening(
        self, archive: Archive, history: History | None, pending: int
    ) -> Iterator[Point | None]:
        """Yield the designs that are due before the model is asked, including those made."""
        grid, members, made = self._grid, self._members, len(self._rows)
        if self._hints and not made:
            yield min(self._hints, key=lambda row: (row[1].violation > 0, row[1].objectives))[0]
        is_hinted = history is not None and history.hinted.any()
        # With one objective, hints may make the costly end needless. A front always reaches it.
        is_spared = is_hinted and (archive.feasible or made < _HINTED_STEPS)
        if archive.objectives > 1 or not is_spared:
            yield opening.costliest(grid, members)
        wanted = 2 if made + len(self._failed) < _MOST_FAILURES and self._has_responses else 0
        if history:
            limited = history.responses.objective == CONSTRAINT
            unowned = limited & (history.responses.owner == NO_OWNER)
            wanted = 0 if is_hinted else 2 + _SCATTERED * (2 * unowned.sum() > len(members))
        if made + pending * bool(history) < wanted:
            yield from opening.spanning(grid, members, history)

    @property
    def _has_responses(self) -> bool:
        return any(self._grid.space.graded) or not all(self._grid.space.exact)

    def _history(self, archive: Archive) -> History | None:
        """Gather the rows that this decision reads, or return None while they are too few."""
        rows = self._rows
        hints = self._hints if len(rows) < len(self._members) + _HINTS_LAST else []
        if hints and rows and _lengths(hints[0][1]) != _lengths(rows[0][1]):
            hints = []
        if not (rows and len(rows) + len(hints) > 1 and self._has_responses):
            return None
        if len(rows) > _MOST_ROWS:
            third, front = _MOST_ROWS // 3, set(map(tuple, archive.points[archive.front].tolist()))
            best = [row for row in rows[FIRST_ROWS:-third] if row[0] in front]
            rows = [*rows[:FIRST_ROWS], *best[:: 1 + len(best) // (2 * third)], *rows[-third:]]
        return History(self._grid.space, self._members, [*hints, *rows], len(hints))


def _boldness(history: History, misses: int) -> float:
    """Return the power of the gain in a step's score.

    Each miss halves it. After a step at 0.85 to 1.7, it starts again from the top.
    """
    boldest = max(_BOLDEST, int((history.responses.owner != NO_OWNER).sum()) / _CHECKS)
    rungs = 1 + round(log2(boldest) - 0.25)
    return float(boldest / 2 ** (misses % rungs))


def _lengths(outcome: Outcome) -> list[int]:
    return [len(each) for each in (*outcome.member_margins, *outcome.member_objectives)]


def _is_usable(outcome: Outcome) -> bool:
    return max((outcome.violation, *(outcome.objectives or ()))) < _PENALTY


def _usable_hints(settings: Settings) -> list[Row]:
    """Return the results of the most alike other scope, if it has enough to fit a trend."""
    for _, known in settings.hints:
        if len(rows := [row for row in known if _is_usable(row[1])]) >= _FEWEST_HINTS:
            return [*rows[:FIRST_ROWS], *rows[FIRST_ROWS:][-_MOST_ROWS:]]
    return []
