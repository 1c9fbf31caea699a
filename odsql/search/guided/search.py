"""The guided search's decisions: when to fit, what to pick, and when to stop."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import log
from typing import Any

import numpy as np

from odsql.blas import one_thread
from odsql.search.base import Outcome, Point, Proposal, Settings, Space
from odsql.search.guided.archive import Archive
from odsql.search.guided.grid import Grid, Stream, Taken, as_points
from odsql.search.guided.hints import Hindsight
from odsql.search.guided.models import Models, refit
from odsql.search.guided.shortlist import Shortlist
from odsql.search.guided.sizing import Sizing
from odsql.surrogates.features import Encoder
from odsql.surrogates.fitting import Fit

_FORMAT = 3
_GROWTH = 1.2  # Fits are costly and change slowly, so they wait until the data grow by this factor.
_LATE_GROWTH = 1.4  # After 60 rows they cost more and change less still.
_ROUND = 12  # A round grows by one pick for so many results, as each result then changes less.
_LONGEST_ROUND = 20  # After so many picks the front has moved away from a round's candidates.
_MOST_PICKS = 32  # A large batch would otherwise reach the poor end of one shortlist.
_PROMISING = log(0.1)  # A candidate with this chance is a better bet than a closing check.
_HOPELESS = log(0.03)  # Below this chance, a probe that trusts no model is as good a bet.
_NEAR = 2  # One miss is normal. After two, the safest candidate gets every other turn.
_FAR = 6  # After so many misses the models are suspect, and bolder candidates get turns.
_GAIN_IN_SAFE_TURN = 0.1  # This weight only separates candidates that are equally safe.
_PATIENCE = 20, 6  # After 20 + 6 N misses, every axis has had about three tries each way.
_PERSISTENCE = 3  # It goes on this many times longer while nothing is feasible, or much promises.
_AIMED_OPENING = 0.6  # A search with an aim needs good models in one place, so it sets off sooner.
_LONGEST_WAIT = 300  # In a long search, waiting for that growth would leave fits far behind.


@dataclass(frozen=True)
class _Round:
    """The saved state of a round. With the seed and the known rows it gives the shortlist."""

    begun_at: int = 0
    """How many points were checked at its start."""
    checksum: int = 0
    closing: bool = False
    fitted_at: int = 0
    fits: dict[int, Fit] = field(default_factory=dict)


class Guided:
    """Works in rounds. Each models what is known, draws up a shortlist and picks a few from it.

    When the front has stopped improving and the models see nothing promising, *closing* rounds
    list the front's unchecked neighbours instead. The search ends when there are none.

    Where many variables share catalogues, `Sizing` goes first, and rounds get the turns it leaves.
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
        self.closing_checks: int | None = None
        """How many neighbours are left to check, once nothing else is."""
        self._grid = Grid(space, settings)
        self._encoder = Encoder(space.axes)
        self._hindsight = Hindsight(space, self._encoder, settings.hints)
        self._start, self._aim = settings.start, settings.preference
        self._pending = dict.fromkeys(pending)
        self._round = _Round()
        self._shortlist: Shortlist | None = None
        self._sizing: Sizing | None = None
        self._chosen = 0
        self._idle = False
        if not (state and state.get("format") == _FORMAT and self._resume(known, state)):
            self._archive = Archive(space, known, self._aim)
        if Sizing.suits(space):
            self._sizing = Sizing(self._grid, settings, known)

    def propose(self, limit: int) -> list[Proposal]:
        proposals: list[Proposal] = []
        with one_thread():
            while len(proposals) < limit and not self._idle:
                proposal = self._next()
                if proposal is None:
                    self._idle = True
                else:
                    proposals.append(proposal)
                    self._pending[proposal.point] = None
                    if self._shortlist:
                        self._shortlist.close(proposal.point)
        if self._idle and not self._pending:
            unfinished = "preferred" if self._aim and self._archive.objectives > 1 else "local"
            self.stop_reason = "complete" if self._grid.exhausted(self._archive) else unfinished
        return proposals

    def tell(self, point: Point, outcome: Outcome) -> None:
        self._pending.pop(point, None)
        self._idle = False
        self._archive.add(point, outcome)
        if self._sizing:
            self._sizing.tell(point, outcome)
        if self._shortlist and not self._shortlist.tell(point, outcome):
            self._shortlist = None

    def state(self) -> dict[str, Any]:
        fits = [[column, *fit.to_json()] for column, fit in self._round.fits.items()]
        saved = {**vars(self._round), "fits": fits}
        return {"format": _FORMAT, "chosen": self._chosen, "round": saved}

    def _resume(self, known: Sequence[tuple[Point, Outcome]], state: dict[str, Any]) -> bool:
        """Draw up the saved round again and replay its results, if its rows still come first.
        Return whether that has filled the archive."""
        self._chosen = state["chosen"]
        fits = {column: Fit.from_json(fit) for column, *fit in state["round"]["fits"]}
        saved = _Round(**{**state["round"], "fits": fits})
        self._archive = Archive(self._grid.space, known[: saved.begun_at], self._aim)
        if not saved.begun_at or self._checksum() != saved.checksum:
            return False
        self._round = saved
        if len(known) - saved.begun_at >= self._round_length:
            return False
        with one_thread():
            self._draw_up()
        for point, outcome in known[saved.begun_at :]:
            self.tell(point, outcome)
        return True

    def _next(self) -> Proposal | None:
        self.closing_checks = None
        if point := self._given_start():
            return Proposal(point)
        # Imported rows and the general search's opening do not use up the patience.
        misses = min(self._archive.misses(), self._chosen) if len(self._archive) else 0
        proposal = (
            self._sizing.propose(self._archive, self._pending, misses) if self._sizing else None
        )
        if proposal is None and (point := self._opening()):
            return Proposal(point)
        if proposal is None and len(self._archive):
            proposal = self._choice(misses)
        self._chosen += proposal is not None
        return proposal

    def _choice(self, misses: int) -> Proposal | None:
        patience = _PATIENCE[0] + _PATIENCE[1] * len(self._grid.space.axes)
        patience *= 1 if self._archive.feasible else _PERSISTENCE
        must_close = misses >= (patience if self._round.closing else _PERSISTENCE * patience)
        if not must_close and self._archive.uninformative and (point := self._scattered()):
            return Proposal(point)
        if not must_close and (proposal := self._pick(misses, patient=misses < patience)):
            return proposal
        shortlist = self._current(closing=True)
        self.closing_checks = shortlist.unchecked
        return None if shortlist.empty else shortlist.take(shortlist.scores().chance)

    def _given_start(self) -> Point | None:
        """Return the user's start, once, if it is admissible and new."""
        starts, self._start = [self._start] if self._start else [], None
        admissible = as_points(self._grid.admissible(self._grid.positions(starts)))
        return next((point for point in admissible if not self._taken(point)), None)

    def _opening(self) -> Point | None:
        """Return a point for the first models: the best of another scope, or a scattered one."""
        rows = len(self._archive)
        if self._hindsight:
            leads = self._grid.admissible(self._grid.positions(self._hindsight.leads * (rows < 3)))
            lead = next((point for point in as_points(leads) if not self._taken(point)), None)
            if lead or rows >= 3:
                return lead
        size = self._grid.opening_size * (_AIMED_OPENING if self._aim else 1)
        if rows >= 3 and rows + len(self._pending) >= size:
            return None
        return self._scattered()

    def _scattered(self) -> Point | None:
        others = [*self._archive.points, *self._pending]
        return self._grid.scattered(self._taken, np.array(others, np.int64))

    def _pick(self, misses: int, *, patient: bool) -> Proposal | None:
        """Take the most promising candidate. After misses, others get turns: the safest, the
        boldest, and probes that trust no model."""
        shortlist = self._current(closing=False)
        if shortlist.empty:
            return None
        scores = shortlist.scores()
        if not patient and scores.chance.max() < _PROMISING:
            return None
        turn = misses + len(self._pending)
        stuck = turn % 2 == 0 and misses >= _FAR and scores.chance.max() < _HOPELESS
        probing = stuck or (turn % 4 == 1 and misses >= 3 * _FAR)
        if probing and (probe := self._grid.probe(self._archive, self._pending)):
            return probe
        if misses >= _NEAR and turn % 2 == 0 and not shortlist.rough:
            return shortlist.take(scores.chance + _GAIN_IN_SAFE_TURN * scores.gain)
        if misses >= _FAR and turn % 4 == 3:
            return shortlist.take(scores.surprise)
        return shortlist.take(scores.gain)

    def _current(self, *, closing: bool) -> Shortlist:
        """Return the round's shortlist, or a new round's when that one is spent."""
        shortlist = self._shortlist
        if (
            shortlist is None
            or closing != self._round.closing
            or shortlist.empty
            or shortlist.used >= _MOST_PICKS
            or len(self._archive.checked) - self._round.begun_at >= self._round_length
        ):
            self._begin_round(closing=closing)
            return self._draw_up()
        return shortlist

    @property
    def _round_length(self) -> int:
        return min(1 + self._round.begun_at // _ROUND, _LONGEST_ROUND)

    def _begin_round(self, *, closing: bool) -> None:
        last, rows = self._round, len(self._archive)
        growth = _GROWTH if rows < 60 else _LATE_GROWTH
        due = rows >= min(growth * last.fitted_at, last.fitted_at + _LONGEST_WAIT)
        if due:
            last = replace(last, fitted_at=rows)
        rng = self._grid.rng(Stream.FIT, rows)
        fits = refit(self._archive, self._encoder, last.fits, self._hindsight, rng, everything=due)
        begun_at = len(self._archive.checked)
        self._round = replace(
            last, begun_at=begun_at, checksum=self._checksum(), closing=closing, fits=fits
        )

    def _draw_up(self) -> Shortlist:
        rng = self._grid.rng(Stream.SHORTLIST, self._round.begun_at, len(self._pending))
        models = Models(self._archive, self._encoder, self._round.fits, self._hindsight, rng)
        leads, closing = self._hindsight.leads, self._round.closing
        self._shortlist = Shortlist(
            self._grid, self._archive, models, self._pending, leads, rng, closing=closing
        )
        return self._shortlist

    def _checksum(self) -> int:
        return self._archive.checksum(self._encoder.nominal.tobytes())

    @property
    def _taken(self) -> Taken:
        return self._archive.taken(self._pending)
