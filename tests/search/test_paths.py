"""`walk` and `expand` on their own: properties, neighbourhoods, escapes and fine strides."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import odsql
from odsql.search.base import Axis, Outcome, Settings, Space
from odsql.search.expand import Expand
from odsql.search.neighbourhoods import neighbours, shells
from odsql.search.walk import Walk


def drive(kind, sizes, function, objectives=2, limit=99, **options):
    """Every proposal in order, with its outcome; each batch is told backwards."""
    space = Space(tuple(map(Axis, sizes)), (False,) * objectives)
    method, told = kind(space, Settings(**options)), []
    while proposals := method.propose(limit):
        batch = [(point, function(point)) for point, _ in proposals]
        for point, outcome in reversed(batch):
            method.tell(point, outcome)
        told += batch
    assert method.stop_reason
    return told


def front_of(told):
    feasible = {p: o.objectives for p, o in told if o.feasible}
    return {
        p
        for p, f in feasible.items()
        if not any(g != f and all(np.less_equal(g, f)) for g in feasible.values())
    }


@st.composite
def landscapes(draw):
    """Ties, failures, rejections and violations, thickly spread over a small grid."""
    sizes = draw(st.lists(st.integers(1, 5), min_size=1, max_size=3))
    objectives = draw(st.integers(1, 4))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    table = {}
    for point in product(*map(range, sizes)):
        usual = Outcome(tuple(random.integers(0, 4, objectives).tolist()), (random.normal(-1),))
        table[point] = [usual, Outcome(), Outcome(admissible=False)][
            random.choice(3, p=[0.8, 0.1, 0.1])
        ]
    options = {
        "neighbourhood": draw(st.sampled_from(["S1", "S0", "S", "auto", "grow"])),
        "reach": draw(st.integers(1, 2)),
        "predominance": draw(st.sampled_from([0.0, 0.5])),
    }
    return sizes, table.__getitem__, objectives, options


@given(landscapes(), st.sampled_from([Walk, Expand]))
def test_no_point_twice_and_the_same_path_for_any_batch_size(landscape, kind):
    *problem, options = landscape
    points = [point for point, _ in drive(kind, *problem, **options)]
    assert len(points) == len(set(points))
    assert points == [point for point, _ in drive(kind, *problem, limit=1, **options)]


@given(landscapes())
def test_expand_ends_with_every_neighbour_of_its_front_checked(landscape):
    *problem, options = landscape
    told, axes = drive(Expand, *problem, **options), list(map(Axis, problem[0]))
    shell = shells(options["neighbourhood"], len(axes))[0]
    for member in front_of(told):
        assert set(neighbours(axes, member, shell)) <= dict(told).keys()


@pytest.mark.slow
@settings(max_examples=6)
@given(st.sampled_from(["walk", "expand", "enumerate", "guided"]), st.integers(1, 9))
def test_no_inadmissible_variant_is_evaluated(tmp_path_factory, method, limit):
    calls = []
    problem = odsql.Problem(
        name="p",
        variables={"a": range(6), "b": range(6)},
        objectives={"f": "min", "g": "min"},
        constraints={"small": f"a + b <= {limit}", "apart": "a <> b"},
        evaluator=lambda a, b: calls.append((a, b)) or {"f": -a, "g": -b},
    )
    odsql.Study(tmp_path_factory.mktemp("p") / "p.duckdb", problem).run(method=method)
    assert len(calls) == len(set(calls)) > 0
    assert all(a + b <= limit and a != b for a, b in calls)


@pytest.mark.parametrize(
    ("name", "dimensions", "expected"),
    [("S1", 4, 8), ("S2", 4, 24), ("S4", 4, 16), ("S0", 4, 24), ("S", 4, 80)]
    + [("auto", n, size) for n, size in ((3, 26), (4, 24), (6, 76), (7, 14))],
)
def test_the_sizes_of_equation_14(name, dimensions, expected):
    (shell,) = shells(name, dimensions)
    found = list(neighbours([Axis(3)] * dimensions, (1,) * dimensions, shell))
    assert len(found) == len(set(found)) == expected


def test_every_other_choice_is_a_neighbour():
    assert list(neighbours([Axis(4, ordered=False)], (0,), [1])) == [(1,), (2,), (3,)]


def least(told):
    return min(outcome.objectives[0] for _, outcome in told)


@pytest.mark.parametrize("kind", [Walk, Expand])
@pytest.mark.parametrize(
    ("escape", "expected"),
    [({}, 10), ({"reach": 2}, 0), ({"predominance": 0.05}, 0), ({"predominance": 0.01}, 10)],
)
def test_reach_and_predominance_get_past_a_ridge(kind, escape, expected):
    heights = [40, 20, 10, 11, 8, 4, 0, 30]

    def ridge(point):
        return Outcome((heights[point[0]] + 3 * abs(point[1] - 1),))

    start = {"start": (0, 0)} if kind is Walk else {}
    sizes = [8, 3]
    if kind is Expand:  # it descends only from the grid's middle
        heights, sizes = [60, 60, 60, 60, 60, 60, *heights], [14, 3]
    assert least(drive(kind, sizes, ridge, 1, **start, **escape)) == expected


def test_grow_turns_to_diagonals_only_when_it_must():
    def valley(point):
        return Outcome((10 * abs(point[0] - point[1]) - sum(point),))

    def slope(point):
        return Outcome((-sum(point),))

    def walk(function, name):
        return drive(Walk, [9, 9], function, 1, start=(0, 0), neighbourhood=name)

    assert (least(walk(valley, "S1")), least(walk(valley, "grow"))) == (0, -16)
    assert len(walk(slope, "grow")) <= len(walk(slope, "S1")) + 1


def test_less_violation_leads_to_the_feasible_region():
    def far(point):
        return Outcome(point, (17.0 - sum(point),))

    for kind in (Walk, Expand):
        told = drive(kind, [10, 10], far, start=(0, 0), neighbourhood="S")
        assert front_of(told) == {(8, 9), (9, 8)}


def test_each_depth_of_the_walk_finds_more_of_a_three_objective_front():
    def distances(point):
        corners = [(0, 0), (12, 0), (6, 12)]
        return Outcome(tuple(float(np.hypot(*np.subtract(point, c))) for c in corners))

    found = [
        front_of(drive(Walk, [13, 13], distances, 3, start=(0, 0), depth=depth))
        for depth in (1, 2, 3)
    ]
    assert len(found[0]) < len(found[1]) < len(found[2])
    assert found[0] >= {(0, 0), (12, 0), (6, 12)}


@pytest.mark.slow
def test_a_continuous_front_is_met_within_its_resolution(folder):
    """Both objectives are least at y = 0.637, and every x from 0.2 to 0.3 is a compromise."""
    unit = {"from": 0.0, "to": 1.0, "resolution": 0.001}
    problem = odsql.Problem(
        name="p",
        variables={"x": unit, "y": unit, "k": [1, 2, 3]},
        objectives={
            "f": {"minimise": "(x - 0.2)^2 + (y - 0.6372)^2 + abs(k - 3)"},
            "g": {"minimise": "(x - 0.3)^2 + (y - 0.6372)^2 + abs(k - 3)"},
        },
    )
    walk = odsql.Study(problem=problem).run(method="walk")
    assert [(walk.front[end]["x"], walk.front[end]["y"]) for end in (0, -1)] == [
        (0.2, 0.637),
        (0.3, 0.637),
    ]
    assert walk.checked < 150
    front = odsql.Study(problem=problem).run(method="expand").front
    assert front["x"] == [n / 1000 for n in range(200, 301)]
    assert (set(front["y"]), set(front["k"])) == ({0.637}, {3})


def test_an_equality_constraint_keeps_what_is_within_its_tolerance(study_of):
    study = study_of(constraints={"level": {"formula": "f = 1.9", "tolerance": 0.1}})
    assert set(study.run().front["f"]) == {2}
