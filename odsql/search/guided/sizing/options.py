"""Picks the few rows of its catalogue that each member may take in one step."""

import numpy as np

from odsql.search.base import Floats, Positions
from odsql.search.guided.sizing.model import LocalModel
from odsql.search.guided.space import SearchSpace

_OPTIONS = 14  # Enough for the neighbours on both sides and a few long jumps.
_MOST_MOVES = 1400  # A step's time is in proportion to this, so many members get fewer options.
_REACHES = (1.0, 1.0, 2.0)  # Longer jumps mostly fail, unless a member has a check of its own.
_WASTE = 0.05  # A row that is this much weaker than a cheaper one is offered e times less often.
_FAVOUR = 5.0  # The log odds in favour of the cheapest row, which takes a member out of play.
_RULE_STEP = 0.1  # A typical move changes a rule as much as it does a utilisation.
_IN_USE = 1.5  # Those in favour of another member's row, which rules and counts of rows reward.


def choose_options(model: LocalModel, centre: Positions, rng: np.random.Generator) -> Positions:
    """Return positions (N, k), of which the first are the centre's.

    They are drawn mostly from the rows that give the most strength for their cost, near the
    member's present row and near the cheapest one that would carry its present forces.
    """
    members = model.members
    longest = max(len(catalogue.levels) for catalogue in members.catalogues)
    count = min(_OPTIONS, longest, max(_MOST_MOVES // len(members), _OPTIONS // 2))
    options = np.tile(centre[:, None], count)
    reach = rng.choice(_REACHES)
    here = members.coordinates(centre[None])[0]
    for member, kind in enumerate(members.kinds):
        catalogue, own = members.catalogues[kind], model.responses.owner == member
        levels, offsets = catalogue.levels, catalogue.table - here[member, : catalogue.dimensions]
        keys = rng.gumbel(size=len(levels))
        if len(levels) > count:
            powers = model.powers(member, kind)[:, : catalogue.dimensions]
            keys += _log_odds(offsets, powers, model.centre[own])
            keys += _IN_USE * (levels[:, None] == centre[members.kinds == kind]).any(axis=1)
        if members.sized[member] and not own.any():
            lengths = np.abs(offsets[:, 0])
            is_neighbour = np.abs(np.arange(len(levels)) - lengths.argmin()) <= 1
            keys[(lengths > reach) & ~is_neighbour] = -np.inf
        keys[(levels == centre[member]) | ~members.offered[member, 1 : len(levels) + 1]] = -np.inf
        chosen = levels[np.argsort(-keys)[: min(count - 1, np.isfinite(keys).sum())]]
        options[member, 1 : len(chosen) + 1] = chosen
    return options


def single_moves(centre: Positions, options: Positions) -> Positions:
    """Return the N * k designs in which just one member takes one of its options (N, k)."""
    each, moves = np.arange(len(centre)), np.tile(centre, (*options.shape, 1))
    moves[each, :, each] = options
    return moves.reshape(-1, len(centre))


def rule_margins(space: SearchSpace, centre: Positions, moves: Positions) -> tuple[Floats, Floats]:
    """Return the scaled margins of the rules at a centre (R,) and at its single moves (R, n)."""
    if (rules := space.space.rules) is None:
        return np.empty(0), np.empty((0, len(moves)))
    margins = np.nan_to_num(rules(np.vstack([centre, moves])).T, posinf=0, neginf=0)
    changes = np.abs(margins - margins[:, :1])
    least = np.where(changes > 0, changes, np.inf).min(axis=1, keepdims=True)
    typical = changes.sum(axis=1, keepdims=True) / np.maximum((changes > 0).sum(axis=1), 1)[:, None]
    # A margin of exactly 0 passes, so the limit is put halfway to the least step beyond it.
    margins = np.where(typical > 0, _RULE_STEP * (margins - least / 2) / (typical + 1e-300), -1)
    return margins[:, 0], margins[:, 1:]


def _log_odds(offsets: Floats, powers: Floats, needed: Floats) -> Floats:
    """Rate rows, in order of cost, by their coordinates less those of the present row.

    The first strengths of `powers` must rise by `needed`, for the member's own responses to pass.
    """
    strengths = np.column_stack([offsets @ powers.T, offsets[:, 0]])
    waste = (np.maximum.accumulate(strengths) - strengths).min(axis=1) / _WASTE
    ranks = np.cumsum(np.exp(-waste))
    foci = [np.abs(offsets).sum(axis=1).argmin()]
    if len(needed):
        passes = (strengths[:, : len(needed)] >= needed).all(axis=1)
        foci.append(passes.argmax() if passes.any() else np.intp(len(offsets) - 1))
    odds = -2 * np.log(0.5 + np.abs(ranks[:, None] - ranks[foci]).min(axis=1)) - waste
    odds[0] += _FAVOUR
    return np.asarray(odds)
