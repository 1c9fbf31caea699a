"""Chooses the columns of a catalogue that a model reads.

Both the choice and its order depend only on what the columns hold, so rearranging them changes
no prediction.
"""

import numpy as np
from numpy.typing import NDArray


def informative_numbers(numbers: NDArray[np.float64], most: int) -> list[int]:
    """Return the columns of `numbers` (rows, k) that vary and do not repeat another in other units.

    If there are more than `most`, return those from which the others are best predicted.
    """
    shapes = {
        index: (column - column.min()) / np.ptp(column)
        for index, column in enumerate(numbers.T)
        if np.ptp(column) > 0
    }
    # Of two columns with one shape, a positive one also has a logarithm, so it comes first.
    order = sorted(shapes, key=lambda i: (numbers[:, i].min() <= 0, numbers[:, i].tolist()))
    kept: list[int] = []
    for index in order:
        if not any(np.abs(shapes[index] - shapes[other]).max() < 1e-3 for other in kept):
            kept.append(index)
    if len(kept) <= most:
        return kept
    return [kept[index] for index in _representatives(numbers[:, kept], most)]


def informative_categories(codes: NDArray[np.int64], most: int) -> list[int]:
    """Return at most `most` columns of `codes` (rows, k) that group the rows, coarsest first.

    A column in which most rows have a text of their own, such as a name, groups nothing.
    """
    groupings: dict[tuple[int, ...], int] = {}
    for index, column in enumerate(codes.T):
        _, firsts, groups = np.unique(column, return_index=True, return_inverse=True)
        if 1 < len(firsts) <= 0.7 * len(column):
            groupings.setdefault((len(firsts), *firsts[groups].tolist()), index)
    return [groupings[grouping] for grouping in sorted(groupings)[:most]]


def _representatives(numbers: NDArray[np.float64], count: int) -> list[int]:
    """Take, one by one, the column that explains most of what is left of all the columns."""
    rest = np.column_stack([np.log(c) if c.min() > 0 else c for c in numbers.T])
    rest = (rest - rest.mean(axis=0)) / (rest.std(axis=0) + 1e-300)
    chosen: list[int] = []
    for _ in range(count):
        products = rest.T @ rest
        squares = products.diagonal() + 1e-9
        explained = (products**2).sum(axis=0) / squares
        explained[chosen] = -1
        best = int(explained.argmax())
        chosen.append(best)
        rest = rest - np.outer(rest[:, best], products[best] / squares[best])
    return chosen
