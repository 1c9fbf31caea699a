"""The tuned values of the guided search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Heuristics, chosen on the problems of `benchmarks/search`. One set serves every problem.

    Numbers that only bound time or memory stand beside the code that they bound.
    """

    # The policy.
    first_credit: float = 0.3
    """A generator is first expected to gain this much in a turn, where a typical gain is 0.5."""
    least_credit: float = 0.04
    """This is added to each credit, so that the claims decide once nothing gains."""
    memory: int = 10
    """A credit is the mean of about so many turns."""
    patience: tuple[int, int] = (20, 6)
    """After 20 + 6 N misses, every one of N axes has had about three tries each way."""
    persistence: int = 3
    """The patience is this many times longer while nothing is feasible, or much promises."""

    # The acquisition.
    tail: float = 0.15
    """This makes the tail of a risk Gaussian, or designs that are sure to fail would be tried."""
    tie_strictness: float = 2.0
    """The odds of beating a value fall with this power of how often it has recurred."""

    # Ranked moves.
    opening: float = 0.5
    """The scattered designs that open a search, for each ordered axis. A choice takes one."""
    distrust: float = 0.02
    """The chance that the global models are wrong in kind."""
    membership: float = 0.003
    """All designs of the front count as this much hypervolume, so the last are found too."""
    crowding: float = 1.5
    """The second candidate for one part of the front counts for a third, the third for a fifth."""
    safe_after: int = 2
    """After so many misses, the safest candidate gets every other turn."""
    bold_after: int = 6
    """After so many misses the models are suspect, and bolder candidates and probes get turns."""
    round_growth: int = 12
    """A round grows by one pick for so many results, as each result then changes less."""

    # Untried choices.
    choices_after: int = 5
    """After so many misses, values that no design of the front has been tried with get turns."""

    # The trust region.
    solver_scale: float = 30.0
    """The solver claims as many turns as ranked moves where it can move among e to this power of
    points. Among fewer, the ranked moves come near enough to the models' optimum."""
    first_radius: float = 0.2
    """The half-width of the first trust region, as a share of each variable's range."""
    margins: tuple[float, ...] = (1.0, 2.0, 3.0)
    """Steps take turns at keeping so many deviations inside each limit."""
    infeasible_margin: float = 0.3
    """Until a design is feasible, they keep only this share of that."""
    repair_price: float = 2.0
    """A violation is taken to cost this many times what as long a step would gain."""
    excursion: tuple[int, int] = (7, 3)
    """After seven steps through designs that fail, three go back towards feasibility."""
    radius_rate: float = 2.0
    """With N variables, a miss narrows the region by about this over N."""
    optimism: float = 0.5
    """An objective is taken to lie so many deviations below its prediction."""
