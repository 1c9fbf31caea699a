"""The options of a search, each declared once.

The problem file's `[search]`, the commands and `Study` take theirs from here. The commands import
this file to print their help, so it imports nothing that is slow to load.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, get_type_hints

from odsql.search.registry import METHODS

if TYPE_CHECKING:
    _Method = str
else:
    _Method = Literal[*METHODS]


@dataclass(frozen=True)
class Option:
    """What there is to say of an option beside its type and its default."""

    help: str
    least: int | None = None
    steers: bool = False
    """Whether it changes only where and how long a search looks, and so outdates no run."""


class SearchOptions:
    """`Settings` passes an option on to the methods if it has a field of the same name."""

    method: Annotated[_Method, Option(f"The search method: {', '.join(METHODS)}.")] = "guided"
    neighbourhood: Annotated[
        str, Option("What a step checks: S1, S2, ..., S0, S, auto or grow.")
    ] = "S1"
    seed: Annotated[int, Option("Seed for the search's random choices; by default 0.", 0)] = 0
    budget: Annotated[
        int | None, Option("Use at most this many evaluations, stored ones included.", 0)
    ] = None
    depth: Annotated[
        int | None, Option("Use 2 to stop a walk after the pairs of objectives.", 1)
    ] = None
    reach: Annotated[int, Option("When no neighbour is better, look this many steps out.", 1)] = 1
    predominance: Annotated[float, Option("When stuck, accept a step worse by this share.", 0)] = (
        0.0
    )
    radius: Annotated[
        float | list[float] | dict[str, float] | None,
        Option("Check a sphere of R steps, or an ellipsoid: NAME=R for each."),
    ] = None
    learn: Annotated[
        bool,
        Option(
            "Let guided take hints from other stages, parameters and models; on by default.",
            steers=True,
        ),
    ] = True
    aim: Annotated[
        Literal["front", "preferred"],
        Option("Where guided looks: front (the default) or preferred.", steers=True),
    ] = "front"
    patience: Annotated[
        int | None, Option("Stop after this many evaluations without a gain.", 1, steers=True)
    ] = None


OPTIONS: dict[str, Option] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(SearchOptions, include_extras=True).items()
}
