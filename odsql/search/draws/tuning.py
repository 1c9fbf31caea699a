"""The tuned values of the search with draws."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DrawTuning:
    """Heuristics, chosen with `benchmarks/search/uncertain.py`. One set serves every problem."""

    opening: tuple[int, int] = (10, 2)
    """The single draws that come first, for each variable and for each uncertain number."""
    most_opening: float = 0.35
    """They take at most this share of a budget."""
    slack: float = 0.4
    """Near the end of a budget, this share of a design's cost is kept for false starts."""
    least_opening: float = 0.7
    """To keep that, the opening may shrink to this share of itself."""
    exploring: float = 0.12
    """Exploring later keeps about this share of the evaluations."""
    redress: float = 0.3
    """Exploring gets this many more for each that was spent on a design not on the front."""
    scattered: float = 0.4
    """With uncertain parameters, this share of the opening is spread over the grid."""
    hope: float = 0.3
    """Then every other draw goes to the front of the variants that are this likely to pass."""
    safety: float = 0.9
    """A contender truly meets its constraints with at least this probability."""
    passing: float = 0.3
    """Its draws will show that with at least this probability."""
    loyalty: float = 1.5
    """Once its draws have begun, it may be this many times riskier, or worth so many times less."""
    least_odds: float = 0.01
    """While the front is empty, a run's last evaluations go to any variant with these odds."""
    least_gain: float = 1e-4
    """A contender adds at least so much hypervolume, where the front spans 0 to 1."""
