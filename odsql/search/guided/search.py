"""The guided search's decisions: when to fit, what to pick, and when to stop."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from odsql.search.base import Outcome, Point, Proposal, Settings, Space
from odsql.search.guided.archive import Archive
from odsql.search.guided.features import Encoder
from odsql.search.guided.grid import Grid, as_points
from odsql.search.guided.model import Fit
from odsql.search.guided.models import Models, refit
from odsql.search.guided.shortlist import Shortlist

_NEAR = 2
_FORMAT = 1
_GROWTH = 1.2
_ROUND = 12
_LONGEST_ROUND = 20
_MOST_PICKS = 32


class Guided:
    """Works in rounds. Each models what is known, draws up a shortlist and picks a few from it.

    A round follows from the seed, the rows known at its start and the fits, so the state holds
    no more than those fits and a few counts.
    """

    def __init__(
        self,
        space: Space,
        settings: Settings,
        known: Sequence[tuple[Point, Outcome]],
        pending: Sequence[Point],
        state: dict[str, Any] | None,
    ) -> None:
        self.stop_reason: str | None = None
        self._grid = Grid(space, settings)
        self._encoder = Encoder(space.axes)
        self._start = settings.start
        self._pending = dict.fromkeys(pending)
        self._shortlist: Shortlist | None = None
        self._fits: dict[int, Fit] = {}
        self._fitted_at = 0
        self._round_at = 0
        self._checksum = 0
        self._closing = False
        self._proposed = 0
        known = list(dict(known).items())
        if state is not None and state.get("format") == _FORMAT:
            self._resume(known, state)
        else:
            self._archive = Archive(space, known)

    def propose(self, limit: int) -> list[Proposal]:
        proposals: list[Proposal] = []
        with _threads().limit(limits=1, user_api="blas"):
            while len(proposals) < limit and (proposal := self._next()):
                proposals.append(proposal)
                self._pending[proposal.point] = None
                self._proposed += 1
        if limit and not self._pending:
            self.stop_reason = "complete" if self._grid.exhausted(self._archive) else "local"
        return proposals

    def tell(self, point: Point, outcome: Outcome) -> None:
        self._pending.pop(point, None)
        if point in self._archive.checked:
            return
        self._archive.add(point, outcome)
        if self._shortlist is not None and not (
            outcome.admissible
            and self._shortlist.tell(point, self._archive.outputs[-1], feasible=outcome.feasible)
        ):
            self._shortlist = None

    def state(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "proposed": self._proposed,
            "round_at": self._round_at,
            "checksum": self._checksum,
            "closing": self._closing,
            "fitted_at": self._fitted_at,
            "fits": [[column, *fit.to_json()] for column, fit in self._fits.items()],
        }

    def _resume(self, known: Sequence[tuple[Point, Outcome]], state: dict[str, Any]) -> None:
        """Make the saved round again and replay its results, if its rows are still the first."""
        self._proposed = state["proposed"]
        before, since = known[: state["round_at"]], known[state["round_at"] :]
        self._archive = Archive(self._grid.space, before)
        fits = {column: Fit.from_json(fit) for column, *fit in state["fits"]}
        parameters = 2 * len(self._encoder.nominal) + 3
        if self._archive.checksum() == state["checksum"] and all(
            len(fit.parameters) == parameters for fit in fits.values()
        ):
            self._fits, self._fitted_at = fits, state["fitted_at"]
            self._closing = state["closing"]
            if len(since) <= _LONGEST_ROUND:
                with _threads().limit(limits=1, user_api="blas"):
                    self._draw_up()
                for point, outcome in since:
                    self.tell(point, outcome)
                return
        self._archive = Archive(self._grid.space, known)

    def _taken(self, point: Point) -> bool:
        return point in self._archive.checked or point in self._pending

    @property
    def _misses(self) -> int:
        """Results since the front last improved. Imported rows do not use up the patience."""
        return min(self._archive.misses(), self._proposed)

    @property
    def _patience(self) -> int:
        return (10 + 4 * len(self._grid.space.axes)) * (1 if self._archive.feasible else 4)

    def _next(self) -> Proposal | None:
        start, self._start = self._start, None
        if start and not self._taken(start) and len(self._grid.admissible(np.array([start]))):
            return Proposal(start)
        opening = len(self._grid.space.axes) + 2
        early = len(self._archive) + len(self._pending) < opening or len(self._archive) < 3
        if early and (point := self._scattered()):
            return Proposal(point)
        if not len(self._archive):
            return None
        misses = self._misses
        if not self._closing or misses < self._patience:
            proposal = self._promising(misses)
            if proposal is not None:
                return proposal
        shortlist = self._current(closing=True)
        if shortlist.empty:
            return None
        return shortlist.take(int(shortlist.scores().chance.argmax()))

    def _scattered(self) -> Point | None:
        """The next point of the opening design, or else one far from all that are taken."""
        for point in self._grid.opening:
            if not self._taken(point):
                return point
        free = [point for point in as_points(self._grid.pool[0][:2000]) if not self._taken(point)]
        taken = [*as_points(self._archive.points), *self._pending][-200:]
        if not free or not taken:
            return next(iter(free), None)
        sizes = np.array([axis.size for axis in self._grid.space.axes])
        gaps = np.abs(np.array(free[:200])[:, None] - np.array(taken)) / sizes
        return free[int(gaps.sum(axis=2).min(axis=1).argmax())]

    def _promising(self, misses: int) -> Proposal | None:
        if misses >= 4 * self._patience:
            return None
        shortlist = self._current(closing=False)
        if shortlist.empty:
            return None
        chance, gain, doubted = shortlist.scores()
        if misses >= self._patience and chance.max() < np.log(0.1):
            return None
        turn = misses + len(self._pending)
        if misses >= _NEAR and turn % 2 == 0:
            return shortlist.take(int(chance.argmax()))
        if misses >= 6 and turn % 4 == 3:
            return shortlist.take(int(doubted.argmax()))
        return shortlist.take(int(gain.argmax()))

    def _current(self, *, closing: bool) -> Shortlist:
        """The round's shortlist, or a new round's when that one is spent."""
        shortlist, size = self._shortlist, len(self._archive)
        length = min(1 + self._round_at // _ROUND, _LONGEST_ROUND)
        if (
            shortlist is not None
            and closing == self._closing
            and not shortlist.empty
            and shortlist.used < _MOST_PICKS
            and len(self._archive.checked) - self._round_at < length
        ):
            return shortlist
        due = size >= min(_GROWTH * self._fitted_at, self._fitted_at + 200)
        rng = self._grid.rng(2, size)
        self._fits = refit(self._archive, self._encoder, self._fits, rng, everything=due)
        if due:
            self._fitted_at = size
        self._closing = closing
        return self._draw_up()

    def _draw_up(self) -> Shortlist:
        self._round_at, self._checksum = len(self._archive.checked), self._archive.checksum()
        rng = self._grid.rng(3, self._round_at, len(self._pending))
        models = Models(self._archive, self._encoder, self._fits, rng)
        self._shortlist = Shortlist(
            self._grid, self._archive, models, self._pending, rng, closing=self._closing
        )
        return self._shortlist


@cache
def _threads() -> ThreadpoolController:
    """Small matrices are faster on one thread, and their sums then keep one order."""
    return ThreadpoolController()
