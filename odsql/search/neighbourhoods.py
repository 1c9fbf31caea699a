"""The paper's neighbourhoods (section 3), generated lazily."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import sqrt

from odsql.errors import InputError
from odsql.search.base import Axis, Point

_ROOM = 1 + 1e-9  # A point on the surface of an ellipsoid is inside, however its sum is rounded.
_FEW_ROWS = 8  # The rows of a catalogue this short are alternatives, and not a range of sizes.
_MOST_CHOICES = 64  # Trying each of more choices would cost as much as a search.


def is_choice(size: int, ordered: bool, columns: int) -> bool:
    """Return whether a variable's values are alternatives, each of which deserves a try.
    `columns` counts what describes a value: 1 for a number, and more for a catalogue's row."""
    return size <= _FEW_ROWS if columns > 1 else not ordered and size <= _MOST_CHOICES


def shells(name: str, dimensions: int) -> list[list[int]]:
    """Return the rounds of a neighbourhood. Each lists how many coordinates may change at once.

    Only `grow` has more than one round: a search goes on to the next when one brings nothing.
    """
    everything = list(range(1, dimensions + 1))
    if name == "auto":
        name = "S" if dimensions <= 3 else "S0" if dimensions <= 6 else "S1"
    if name == "grow":
        return [[changed] for changed in everything]
    if name == "S":
        return [everything]
    if name == "S0":
        return [sorted({1, dimensions})]
    if int(name[1:]) > dimensions:
        raise InputError(
            f"Neighbourhood {name} changes {name[1:]} variables at once, but the stage varies "
            f"{dimensions}. Use S{dimensions} or less."
        )
    return [[int(name[1:])]]


def neighbours(
    axes: Sequence[Axis], centre: Point, shell: Sequence[int], strides: Sequence[int] | None = None
) -> Iterator[Point]:
    """Yield the grid points that differ from `centre` in as many coordinates as `shell` lists."""
    moves = [
        _moves(axis, position, stride)
        for axis, position, stride in zip(axes, centre, strides or [1] * len(axes), strict=True)
    ]
    movable = [index for index, options in enumerate(moves) if options]
    for changed in shell:
        for indices in combinations(movable, changed):
            for positions in product(*(moves[index] for index in indices)):
                point = list(centre)
                for index, position in zip(indices, positions, strict=True):
                    point[index] = position
                yield tuple(point)


def ellipsoid(
    axes: Sequence[Axis], centre: Point, radii: Sequence[float], strides: Sequence[int]
) -> Iterator[Point]:
    """Yield the grid points whose steps from `centre` have Σ (steps / radius)² <= 1 (section 7).

    Points that differ in fewer coordinates come first, so a radius of 1 gives `S1` in its order.
    """

    def changed(point: Point, first: int, count: int, room: float) -> Iterator[Point]:
        """Yield the points that also differ in `count` of the axes from `first` on."""
        if not count:
            yield point
            return
        for index in range(first, len(axes) - count + 1):
            most = min(int(radii[index] * sqrt(max(room, 0))), axes[index].size - 1)
            reached = {centre[index]}
            for steps in range(1, most + 1):
                left = room - (steps / radii[index]) ** 2
                for position in _moves(axes[index], centre[index], steps * strides[index]):
                    if position not in reached:
                        reached.add(position)
                        moved = (*point[:index], position, *point[index + 1 :])
                        yield from changed(moved, index + 1, count - 1, left)

    for count in range(1, len(axes) + 1):
        if count <= _ROOM * max(radii) ** 2:
            yield from changed(centre, 0, count, _ROOM)


def _moves(axis: Axis, position: int, stride: int) -> list[int]:
    if not axis.ordered:
        return [other for other in range(axis.size) if other != position]
    # A long stride stops at the bound, where the best value often lies.
    ends = (max(position - stride, 0), min(position + stride, axis.size - 1))
    return [end for end in ends if end != position]
