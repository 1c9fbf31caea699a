"""Sizing by programmes: hundreds of members, networks, and few distinct rows."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from odsql.search.base import Axis, Outcome, Screening, Settings, Space
from odsql.search.guided import Guided
from odsql.search.guided.sizing.separable import Separable

SIZES = np.geomspace(1, 30, 12).round(2)


def cheapest(costs, effects, limits, allowed=True):
    """Return the least cost of one option a member, with `effects` (S, N, k) within the limits."""
    one_each = LinearConstraint(np.kron(np.eye(len(costs)), np.ones(costs.shape[1])), 1, 1)
    within = LinearConstraint(effects.reshape(len(effects), -1), ub=limits)
    bounds = 0, np.broadcast_to(allowed, costs.shape).ravel()
    options = {"constraints": [one_each, within], "options": {"mip_rel_gap": 0.002}}
    return milp(costs.ravel(), integrality=1, bounds=bounds, **options).fun


def search(space, evaluate, budget):
    """Return the search and the feasible points, with their objectives."""
    guided, found = Guided(space, Settings(), [], [], None), {}
    for _ in range(budget):
        [(point, _)] = guided.propose(1)
        guided.tell(point, outcome := evaluate(np.array(point)))
        found |= {point: outcome.objectives} if outcome.feasible else {}
    return guided, found


def limited(objectives, *lists, reported=()):
    """Return the outcome of lists that are each limited to 1."""
    return Outcome(
        tuple(objectives),
        tuple(each.max() - 1 for each in lists),
        member_margins=tuple(tuple(each - 1) for each in lists),
        member_limits=tuple((1.0,) * len(each) for each in lists),
        member_outputs=tuple(map(tuple, reported)),
    )


def space_of(lengths, constraints, allowed=None, **fields):
    def screen(points):
        admissible = np.ones(len(points), bool)
        if allowed is not None:
            admissible = allowed[np.arange(len(lengths)), points].all(axis=1)
        return Screening(admissible, (SIZES[points] @ lengths)[:, None])

    masks = [None] * len(lengths) if allowed is None else allowed
    axes = (Axis(len(SIZES), numbers=lambda rows: SIZES[rows, None], allowed=m) for m in masks)
    return Space(tuple(axes), (True,), (True,) * constraints, screen, **fields)


def test_a_rounded_programme_passes_and_is_near_the_integer_optimum():
    rng = np.random.default_rng(0)
    costs = np.outer(rng.uniform(1, 3, 60), SIZES) / 1000
    weights, shares = rng.random((3, 60)) ** 3 / 3, np.tile(1 / SIZES, (60, 1))
    choice = Separable(costs, -np.ones(3), weights, shares).solve()
    assert (weights @ (1 / SIZES[choice]) <= 1).all()
    best = cheapest(costs, weights[:, :, None] * shares, 1)
    assert costs[np.arange(60), choice].sum() <= 1.01 * best


def test_hundreds_of_members_keep_to_their_own_rows_and_their_own_checks():
    rng = np.random.default_rng(0)
    forces, lengths = rng.uniform(1, 14, 300), rng.uniform(2, 5, 300)
    allowed = (np.arange(len(SIZES)) + np.arange(300)[:, None]) % 3 > 0
    space = space_of(lengths, 1, allowed, owners=(tuple(range(300)),))
    _, found = search(space, lambda p: limited([SIZES[p] @ lengths], forces / SIZES[p]), 6)
    rows = (allowed & (forces[:, None] <= SIZES)).argmax(axis=1)
    assert min(found.values())[0] <= 1.002 * SIZES[rows] @ lengths


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 9.81])
def test_a_network_is_found_from_its_losses_in_any_unit(unit):
    rng, count = np.random.default_rng(1), 40
    paths, lengths = np.eye(count), rng.uniform(1, 3, count)
    for node in range(1, count):
        paths[node] += paths[rng.integers(max(node - 6, 0), node)]
    losses = np.outer(lengths * paths.sum(axis=0) ** 1.8, SIZES**-2.4) / 12

    def evaluate(point):
        own = losses[np.arange(count), point]
        return limited([SIZES[point] @ lengths], paths @ own, reported=[unit * own])

    space = space_of(lengths, 1, output_owners=(tuple(range(count)),))
    guided, found = search(space, evaluate, 8)
    best = cheapest(np.outer(lengths, SIZES), paths[:, :, None] * losses, 1)
    assert min(found.values())[0] <= 1.03 * best
    assert "a network of 40 members and 40 nodes" in guided.structure


FORCES = np.array([28, 24, 19, 14, 11.5, 8, 5.5, 3.3, 1.9, 1.2])


def least_on(count):
    """Return the least mass of bars on so many sizes, by trying every set of them."""
    sets = (np.array(each) for each in combinations(SIZES, count) if each[-1] >= FORCES.max())
    return min(each[each.searchsorted(FORCES)].sum() for each in sets)


@pytest.fixture
def bars(study_of):
    def make(**sections):
        return study_of(
            lambda low, high, **_: {"low_use": FORCES[:5] / low, "high_use": FORCES[5:] / high},
            variables={name: {"values": SIZES.tolist(), "count": 5} for name in ("low", "high")},
            outputs={"low_use": {"of": "low"}, "high_use": {"of": "high"}},
            objectives={"mass": {"minimise": "sum(low) + sum(high)"}} | sections.get("goals", {}),
            constraints={"a": "low_use <= 1", "b": "high_use <= 1"} | sections.get("rules", {}),
            parameters={},
            search={},
        )

    return make


@pytest.mark.slow
def test_mass_is_traded_against_the_count_of_sizes(bars):
    front = bars(goals={"sizes": {"minimise": "count_distinct(low, high)"}}).run(budget=14).front
    for count, row in product((2, 3, 4), front):
        if row["sizes"] == count:
            assert row["mass"] <= 1.01 * least_on(count)
    assert {2, 3, 4} <= {row["sizes"] for row in front}


@pytest.mark.slow
def test_a_limit_on_the_count_of_sizes_is_used_in_full(bars):
    study = bars(rules={"few": "count_distinct(low, high) <= 3"})
    assert study.run(budget=8).front[0]["mass"] == pytest.approx(least_on(3))
