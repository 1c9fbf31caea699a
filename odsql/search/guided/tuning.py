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
    long_opening: float = 11.0
    """Beyond so many, the opening grows only as the root, since the first steps teach as much."""
    distrust: float = 0.02
    """The chance that the global models are wrong in kind."""
    membership: float = 0.003
    """All designs of the front count as this much hypervolume, so the last are found too."""
    crowding: float = 1.5
    """The second candidate for one part of the front counts for a third, the third for a fifth."""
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
    solver_claim: float = 3.0
    """It claims at most this many times their turns, and as many more for each limit."""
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

    # Members from catalogues.
    few_members: int = 5
    """So many members without checks of their own claim as many turns as ranked moves."""
    many_members: int = 120
    """With so many, the linear programme claims as many turns as the annealed steps."""
    boldest: float = 4.0
    """A step after a gain accepts a chance 16 times smaller for twice the gain."""
    penalties: tuple[float, float] = (1, 20)
    """A step starts from the design that is cheapest if its repairs count so many times."""
    programme_penalties: tuple[float, float] = (0.5, 4)
    """The same for a programme, which mends many members at once."""
    near_failure: float = 3.0
    """A design that is nearest to one that failed is e to this power less promising."""
    caution: float = 0.03
    """A programme keeps this share of each predicted change as a margin. Each miss doubles it."""
    rungs: int = 5
    """After so many misses, the margin starts again from the least."""
    inertia: float = 0.5
    """A programme's change in a member's cost counts against it by this times the margin."""
    reach: float = 1.0
    """The half-width of a programme's trust region, where a catalogue's sizes span 4."""
    trust: tuple[float, float] = (0, 1)
    """How far a programme counts on flows to shift round the loops of a network."""
    reserve: float = 0.25
    """After each miss, a network's nodes keep this share more of what recent designs failed by."""
    rounds: int = 400
    """A network's programme is solved again around its solution, this over the members times."""
    jitter: float = 0.1
    """The members' costs are disturbed by this share, for each miss or solution that is taken."""
    few_rows: float = 10.0
    """Where rows are counted, choosing them claims this many times the turns of the steps."""
    repredictions: int = 2
    """So many times the rows are chosen anew, with the forces of the design just found."""
    row_margin: float = 1.0
    """That keeps up to so many deviations inside the limits."""
    row_chance: float = 0.02
    """A choice of rows with less chance of joining the front is not evaluated."""
    hedge: float = 0.35
    """A pending design is taken to turn out so many deviations worse than predicted."""
    networks: bool = True
    """Whether the links of a network are sought among the outputs."""
    detours: bool = True
    """Whether a stalled search displaces one member, to force another load path."""
    most_failures: float = 0.15
    """It does not while this share of the evaluations has failed."""
    pairs: bool = True
    """Whether a step also tries swaps between two members."""
