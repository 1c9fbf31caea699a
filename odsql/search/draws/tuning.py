"""The tuned values of the search with draws."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DrawTuning:
    """Heuristics, chosen with `benchmarks/search/uncertain.py`. One set serves every problem."""

    opening: tuple[int, int] = (10, 2)
    """The single draws that come first, for each variable and for each uncertain number."""
    most_opening: float = 0.35
    """They take at most this share of a budget."""
    exploring: float = 0.12
    """Exploring later keeps about this share of the evaluations,"""
    redress: float = 0.3
    """and gets this many more for each that was spent on a design which is not on the front."""
    safety: float = 0.9
    """A contender truly meets its constraints with at least this probability,"""
    passing: float = 0.3
    """and its draws will show that with at least this one."""
    least_odds: float = 0.01
    """While the front is empty, a run's last evaluations go to any variant with these odds."""
    least_gain: float = 1e-4
    """It adds at least so much hypervolume, where the front spans 0 to 1."""
