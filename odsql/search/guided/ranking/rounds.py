"""The generator of ranked moves: when it fits, and what it picks."""

from dataclasses import dataclass, field, replace
from math import log
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from odsql.errors import count
from odsql.search.base import Point, Proposal
from odsql.search.guided.generator import Generator, Turn
from odsql.search.guided.history import History
from odsql.search.guided.moves import Moves
from odsql.search.guided.ranking.shortlist import Shortlist
from odsql.search.guided.ranking.surrogate import GlobalSurrogate, refit
from odsql.search.guided.ranking.transfer import Transfer
from odsql.search.guided.space import SearchSpace, Stream, as_points
from odsql.surrogates.fitting import Fit

_GROWTH = 1.2  # Fits are costly and change slowly, so they wait until the data grow by this factor.
_LATE_GROWTH = 1.4  # After 60 rows they cost more and change less still.
_LONGEST_WAIT = 300  # In a long search, waiting for that growth would leave fits far behind.
_LONGEST_ROUND = 20  # After so many picks the front has moved away from a round's candidates.
_MOST_PICKS = 32  # A large batch would otherwise reach the poor end of one shortlist.
_PROMISING = log(0.1)  # A candidate with this chance is a better bet than a closing check.
_HOPELESS = log(0.03)  # Below this chance, a probe that trusts no model is as good a bet.
_PROBES = 100  # Enough random moves that one lands in or near the widest gap.
_MANY_AXES = 60  # Among more axes than this, random moves seldom find a way forward.


@dataclass(frozen=True)
class _Round:
    """The saved state of a round. With the seed and the history it gives the shortlist."""

    begun_at: int = 0
    """How many rows the history had at its start."""
    closing: bool = False
    fitted_at: int = 0
    columns: int = 0
    """How many columns the history had, which `fits` refer to."""
    fits: dict[int, Fit] = field(default_factory=dict)


class RankedMoves(Generator):
    """Works in rounds. Each models what is known, draws up a shortlist and picks a few from it.

    A *closing* round lists the front's unchecked neighbours instead of random moves.
    """

    name = "moves"

    def __init__(self, space: SearchSpace, history: History) -> None:
        super().__init__(space, history)
        self.transfer = Transfer(history, space.encoder)
        self._round = _Round()
        self._shortlist: Shortlist | None = None
        self.scatters = False
        """Whether its latest models find scatter that no law explains."""

    def claim(self) -> float:
        return 1 / (1 + (len(self.space.sizes) / _MANY_AXES) ** 4)

    def structure(self) -> str:
        return f"moves of {count(len(self.space.sizes), 'variable')}, ranked by global models"

    def opening(self) -> Point | None:
        return self.space.opening(self.history)

    def propose(self, turn: Turn) -> Proposal | None:
        """Take the most promising candidate. After misses, others get turns: the boldest, and
        probes that trust no model."""
        history, tuning, misses = self.history, self.space.tuning, turn.misses
        patience = self.space.patience(history)
        if misses >= patience * (1 if self._round.closing else tuning.persistence):
            return None
        if history.uninformative and (point := self.space.scattered(history)):
            return Proposal(point)
        if (shortlist := self._current(closing=False)).empty:
            return None
        chance, gain, surprise = shortlist.promise(history)
        if misses >= patience and chance.max() < _PROMISING:
            return None
        misses = min(misses, turn.own_misses)
        number, is_suspect = turn.own_misses + len(history.pending), misses >= tuning.bold_after
        stuck = number % 2 == 0 and is_suspect and chance.max() < _HOPELESS
        probing = stuck or (number % 4 == 1 and misses >= 3 * tuning.bold_after)
        if probing and (probe := self._probe(turn.rng)):
            return probe
        return shortlist.take(surprise if is_suspect and number % 4 == 3 else gain, history)

    def closing_check(self) -> tuple[Proposal | None, int]:
        """Return the likeliest unchecked neighbour of the front, and how many there are."""
        if (shortlist := self._current(closing=True)).empty:
            return None, 0
        chance = shortlist.promise(self.history).chance
        return shortlist.take(chance, self.history), shortlist.unchecked

    def state(self) -> dict[str, Any]:
        fits = [[column, *fit.to_json()] for column, fit in self._round.fits.items()]
        return {**vars(self._round), "fits": fits}

    def restore(self, state: dict[str, Any]) -> None:
        """Draw up the saved round again, from the rows that it began with."""
        fits = {column: Fit.from_json(fit) for column, *fit in state["fits"]}
        self._round, history = _Round(**{**state, "fits": fits}), self.history
        if self._round.begun_at and not self._is_over:
            then = history.first(self._round.begun_at)
            self._shortlist = (
                self._draw_up(then) if self._round.columns == len(then.graded) else None
            )

    @property
    def _is_over(self) -> bool:
        begun_at = self._round.begun_at
        length = min(1 + begun_at // self.space.tuning.round_growth, _LONGEST_ROUND)
        return len(self.history) - begun_at >= length

    def _current(self, *, closing: bool) -> Shortlist:
        """Return the round's shortlist, or a new round's when that one is spent."""
        shortlist = self._shortlist
        if (
            shortlist is None
            or closing != self._round.closing
            or self._is_over
            or not shortlist.catch_up(self.history)
            or shortlist.empty
            or shortlist.used >= _MOST_PICKS
        ):
            self._begin_round(closing=closing)
            shortlist = self._shortlist = self._draw_up(self.history)
        return shortlist

    def _begin_round(self, *, closing: bool) -> None:
        history, last, rows = self.history, self._round, len(self.history)
        if last.columns != len(history.graded):
            last = _Round(columns=len(history.graded))
        growth = _GROWTH if rows < 60 else _LATE_GROWTH
        due = rows >= min(growth * last.fitted_at, last.fitted_at + _LONGEST_WAIT)
        rng = self.space.rng(Stream.FIT, rows)
        fits = refit(self.space, history, last.fits, self.transfer, rng, everything=due)
        fitted_at = rows if due else last.fitted_at
        self._round = replace(last, begun_at=rows, closing=closing, fitted_at=fitted_at, fits=fits)

    def _draw_up(self, history: History) -> Shortlist:
        rng = self.space.rng(Stream.SHORTLIST, len(history), len(history.pending))
        surrogate = GlobalSurrogate(self.space, history, self._round.fits, self.transfer, rng)
        self.scatters = surrogate.scatters
        leads, closing = self.transfer.leads, self._round.closing
        return Shortlist(self.space, history, surrogate, leads, rng, closing=closing)

    def _probe(self, rng: np.random.Generator) -> Proposal | None:
        """Move one variable of a design of the front into the widest gap among its tried values.

        A narrow valley may lie there, which smooth models cannot predict.
        """
        space, history = self.space, self.history
        centres = history.points[rng.choice(history.front, _PROBES)]
        points = space.nearest(Moves(space.space.axes, rng).line(centres))
        others = np.concatenate([history.points[-1000:], space.positions(list(history.pending))])
        moved, shares, others = (
            (points != centres).argmax(1),
            points / space.sizes,
            others / space.sizes,
        )
        gaps = np.abs(others[:, moved] - shares[np.arange(_PROBES), moved]).min(axis=0)
        gaps += cdist(shares, others, "cityblock").min(axis=1) / 100
        order = np.argsort(-gaps, kind="stable")
        order = order[space.screen(points[order]).admissible]
        options = map(Proposal, as_points(points[order]), as_points(centres[order]))
        return next((option for option in options if not history.taken(option.point)), None)
