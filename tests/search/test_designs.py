"""Samples, spheres, and grids on which not every point stands for a variant."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from odsql.search.base import Axis, Outcome, Screening, Settings, Space
from odsql.search.neighbourhoods import ellipsoid, neighbours
from odsql.search.registry import METHODS

PLAIN = ["walk", "expand", "enumerate", "sample"]


def drive(name, space, function=lambda point: 0, most=10**6, known=(), limit=7, **options):
    kind = METHODS[name]
    stored = ([(point, Outcome()) for point in known], [], None) * kind.uses_stored
    method, points = kind.load()(space, Settings(**options), *stored), []
    while proposals := method.propose(min(limit, most - len(points))):
        for point, _ in proposals:
            method.tell(point, Outcome((function(point),)))
            points.append(point)
    assert len(points) == len(set(points))
    return points, method.stop_reason


def grid(*sizes, **fields):
    return Space(tuple(map(Axis, sizes)), (False,), **fields)


def screen_by(rule):
    return lambda points: Screening(rule(points), np.full((len(points), 1), np.nan))


@pytest.mark.parametrize("dimensions", [2, 6])
def test_a_sample_is_more_even_than_any_of_many_random_ones(dimensions):
    points = np.array(drive("sample", grid(*[1000] * dimensions), most=40)[0])
    rivals = np.random.default_rng(0).integers(1000, size=(50, 40, dimensions))
    assert pdist(points).min() > np.quantile([pdist(rival).min() for rival in rivals], 0.9)
    assert all(len(set(column // 100)) == 10 for column in points.T)


def test_a_sample_fills_the_gap_beside_what_is_stored():
    stored = list(product(range(0, 50, 7), range(0, 100, 9)))
    points, _ = drive("sample", grid(100, 100), most=12, known=stored)
    assert all(x >= 55 for x, _ in points)


def test_a_sample_takes_each_choice_about_equally():
    space = Space((Axis(5, ordered=False), Axis(10**15, continuous=True)), (False,))
    counts = np.bincount([choice for choice, _ in drive("sample", space, most=20)[0]])
    assert np.ptp(counts) <= 2


def test_a_sample_resumes_where_it_stopped_and_follows_its_seed():
    space = grid(30, 30, 30)
    whole = drive("sample", space, most=270)[0]
    assert drive("sample", space, most=30, known=whole[:240], limit=1)[0] == whole[240:]
    assert drive("sample", space, most=5, seed=1)[0] != whole[:5]


def test_a_sample_finds_every_one_of_a_few_admissible_points():
    space = grid(50, 50, 50, screen=screen_by(lambda points: points.sum(axis=1) <= 2))
    points, reason = drive("sample", space)
    assert (len(points), reason) == (10, "complete")
    assert max(map(sum, points)) == 2


@given(
    st.lists(st.tuples(st.integers(1, 6), st.integers(0, 5), st.integers(0, 8), st.booleans()))
    .filter(bool)
    .map(lambda axes: axes[:4])
)
def test_an_ellipsoid_holds_the_points_that_its_equation_admits(drawn):
    axes = [Axis(size, ordered) for size, _, _, ordered in drawn]
    centre = tuple(at % size for size, at, _, _ in drawn)
    radii = [halves / 2 for _, _, halves, _ in drawn]

    def distance(point):
        steps = [abs(a - b) for a, b in zip(point, centre, strict=True)]
        steps = [n if axis.ordered else min(n, 1) for n, axis in zip(steps, axes, strict=True)]
        return sum((n / r) ** 2 if r else 9 * n for n, r in zip(steps, radii, strict=True))

    inside = [p for p in product(*(range(a.size) for a in axes)) if 0 < distance(p) < 1 + 1e-9]
    assert sorted(ellipsoid(axes, centre, radii, [1] * len(axes))) == inside


def test_a_radius_of_one_is_s1_even_with_many_variables():
    axes, centre, ones = [Axis(5)] * 200, (2,) * 200, [1] * 200
    assert list(ellipsoid(axes, centre, ones, ones)) == list(neighbours(axes, centre, [1]))


@pytest.mark.parametrize("name", ["walk", "expand"])
def test_a_radius_crosses_a_ridge_along_the_variable_that_has_it(name):
    def ridge(point):
        return [3, 9, 9, 1, 0][point[0]] + point[1]

    for radius, least in (((1, 3), 3), ((3, 1), 0)):
        points, _ = drive(name, grid(5, 5), ridge, start=(0, 2), radius=radius)
        assert min(map(ridge, points)) == least


@pytest.mark.parametrize("name", PLAIN)
def test_no_two_points_differ_only_in_an_inactive_axis_and_both_sides_are_reached(name):
    def cost(point):
        size, braced, brace = point
        return size + (abs(brace - 6) - 3 if braced else 0)

    space = grid(4, 2, 9, canonical=lambda p: np.column_stack([p[:, :2], p[:, 1] * p[:, 2]]))
    points, _ = drive(name, space, cost)
    assert all(braced or not brace for _, braced, brace in points)
    assert {braced for _, braced, _ in points} == {0, 1}
    assert min(points, key=cost) == (0, 1, 6)
    if not METHODS[name].local:
        assert len(points) == 4 * (1 + 9)


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("count", [3, 60])
def test_only_listed_rows_are_proposed_and_the_best_is_found(name, count):
    rows = np.random.default_rng(1).integers(100, size=(count, 4))
    points, _ = drive(name, grid(100, 100, 100, 100, rows=rows), sum)
    assert set(points) <= set(map(tuple, rows.tolist()))
    assert min(map(sum, points)) == rows.sum(axis=1).min()
