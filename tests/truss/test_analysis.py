import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_info, threadpool_limits

from odsql.blas import one_thread
from odsql.errors import InputError
from odsql.truss import MechanismError, Truss

ARCH = {
    "nodes": [(0, 0), (4, 3), (8, 0)],
    "bars": [(0, 1), (1, 2)],
    "modulus": 1000,
    "fixed": [(1, 1), (0, 0), (1, 1)],
}
CROWN_LOAD = [(0, 0), (0, -12), (0, 0)]


def mast(nodes, seed=0):
    """A statically determinate chain of irregular tetrahedra, fixed at its first three nodes."""
    turn = 2.3 * np.arange(nodes)
    points = np.column_stack([np.cos(turn), np.sin(turn), 0.3 * np.arange(nodes)])
    points += np.random.default_rng(seed).uniform(-0.1, 0.1, points.shape)
    bars = np.array([(node - back, node) for node in range(3, nodes) for back in (1, 2, 3)])
    fixed = np.zeros((nodes, 3), dtype=bool)
    fixed[:3] = True
    return points, bars, fixed


def test_two_bar_arch_in_closed_form():
    response = Truss(**ARCH).analyse(2, CROWN_LOAD)
    assert response.forces == approx([-10, -10])
    assert response.displacements[1] == approx([0, -12 * 5 / (2 * 1000 * 2 * 0.6**2)])
    assert response.reactions == approx(np.array([(8, 6), (0, 0), (-8, 6)]))


def test_a_bar_and_a_spring_share_a_load_by_stiffness():
    truss = Truss(
        [(0, 0), (2, 0)], [(0, 1)], modulus=60, fixed=[(1, 1), (0, 1)], springs=[(0, 0), (10, 0)]
    )
    response = truss.analyse(1, [(0, 0), (8, 5)])
    assert response.displacements[1] == approx([0.2, 0])
    assert response.forces == approx([6])
    assert response.reactions == approx(np.array([(-6, 0), (-2, -5)]))


def test_redundant_bars_share_a_load_by_their_own_moduli():
    truss = Truss([(0, 0), (1, 0)], [(0, 1), (1, 0)], modulus=[1, 3], fixed=[(1, 1), (0, 1)])
    assert truss.analyse(1, [(0, 0), (8, 0)]).forces == approx([2, 6])


def test_a_truss_without_freedom_passes_its_loads_to_the_supports():
    response = Truss(**ARCH | {"fixed": np.ones((3, 2))}).analyse(1, CROWN_LOAD)
    assert not response.forces.any()
    assert response.reactions == approx(-np.array(CROWN_LOAD))


def test_one_free_displacement_of_one_bar():
    truss = Truss([(0, 0), (2, 0)], [(0, 1)], modulus=4, fixed=[(1, 1), (0, 1)])
    assert truss.analyse(1, [(0, 0), (6, 0)]).displacements[1, 0] == approx(3)


def test_reactions_balance_forces_and_moments_and_work_is_reciprocal():
    random = np.random.default_rng(1)
    points, bars, fixed = mast(40)
    springs = random.uniform(0, 1, points.shape) * (random.random(points.shape) < 0.1)
    loads = random.normal(size=(2, *points.shape))
    truss = Truss(points, bars, modulus=1000, fixed=fixed, springs=springs)
    response = truss.analyse(random.uniform(1, 5, len(bars)), loads)
    total = loads + response.reactions
    assert total.sum(axis=1) == approx(0, abs=1e-8)
    assert np.cross(points, total).sum(axis=1) == approx(0, abs=1e-8)
    u = response.displacements
    assert np.vdot(loads[0], u[1]) == approx(np.vdot(loads[1], u[0]))


def test_any_numbering_gives_the_same_forces_in_a_narrow_band():
    side = 60
    number = np.arange(side**2).reshape(side, side)
    points = np.column_stack(np.divmod(number.ravel(), side))
    pairs = [
        (number[1:], number[:-1]),
        (number[:, 1:], number[:, :-1]),
        (number[1:, 1:], number[:-1, :-1]),
    ]
    bars = np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    fixed, loads = points[:, [0, 0]] == 0, np.ones(points.shape)
    expected = Truss(points, bars, modulus=1, fixed=fixed).analyse(1, loads)
    order = np.random.default_rng(0).permutation(len(points))
    tracemalloc.start()
    shuffled = Truss(points[order], np.argsort(order)[bars], modulus=1, fixed=fixed[order])
    response = shuffled.analyse(1, loads)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(response.forces, expected.forces, atol=1e-7)
    np.testing.assert_allclose(response.displacements, expected.displacements[order], atol=1e-6)
    assert peak < 8 * points.size**2 / 10


def test_a_mechanism_names_the_node_and_direction_even_without_load():
    flat = ARCH | {"nodes": [(0, 0), (4, 0), (8, 0)]}
    with pytest.raises(MechanismError, match=r"node 1 at \(4, 0\) can move in y"):
        Truss(**flat).analyse(1, np.zeros((3, 2)))


@pytest.mark.parametrize("turn", [0, 0.3, 1.1])
def test_nearly_collinear_bars_are_a_mechanism_in_any_direction(turn):
    rotation = [(np.cos(turn), np.sin(turn)), (-np.sin(turn), np.cos(turn))]
    nodes = np.array([(0, 0), (4, 4e-7), (8, 0)]) @ rotation
    with pytest.raises(MechanismError, match="node 1"):
        Truss(**ARCH | {"nodes": nodes}).analyse(1, CROWN_LOAD)


@pytest.mark.parametrize("seed", range(30))
def test_any_missing_bar_is_found_whatever_the_rounding(seed):
    points, bars, fixed = mast(200, seed)
    points = Rotation.from_rotvec([seed, 1, 2]).apply(points)
    Truss(points, bars, modulus=1, fixed=fixed).analyse(1, points)
    with pytest.raises(MechanismError):
        Truss(points, np.delete(bars, 19 * seed, 0), modulus=1, fixed=fixed).analyse(1, points)


def test_unsupported_trusses_and_loose_nodes_are_mechanisms():
    with pytest.raises(MechanismError):
        Truss(**ARCH | {"fixed": None}).analyse(1, CROWN_LOAD)
    loose = ARCH | {"nodes": [*ARCH["nodes"], (9, 9)], "fixed": [*ARCH["fixed"], (0, 0)]}
    with pytest.raises(MechanismError, match="node 3"):
        Truss(**loose).analyse(1, np.zeros((4, 2)))


@pytest.mark.parametrize("modulus", [1e-12, 1, 1e15])
def test_a_shallow_arch_is_no_mechanism_in_any_units(modulus):
    shallow = ARCH | {"nodes": [(0, 0), (4, 0.004), (8, 0)], "modulus": modulus}
    assert Truss(**shallow).analyse(1, CROWN_LOAD).forces == approx([-6000, -6000], rel=1e-6)


def test_a_very_stiff_spring_is_no_mechanism():
    truss = Truss(**ARCH, springs=[(0, 0), (1e30, 0), (0, 0)])
    assert truss.analyse(1, CROWN_LOAD).forces == approx([-10, -10])


def test_blas_keeps_to_one_thread_until_the_last_caller_is_done():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2):
        before, first, second = threads(), ExitStack(), ExitStack()
        first.enter_context(one_thread())
        second.enter_context(one_thread())
        first.close()
        during = threads()
        second.close()
        assert during <= {1}
        assert threads() == before


def test_threads_share_a_truss_and_leave_the_blas_setting_alone():
    points, bars, fixed = mast(200)
    truss = Truss(points, bars, modulus=1, fixed=fixed)
    with threadpool_limits(2), ThreadPoolExecutor(4) as threads:
        before = threadpool_info()
        tips = threads.map(lambda A: A * truss.analyse(A, points).displacements[-1], range(1, 40))
        assert np.ptp(list(tips), axis=0) / truss.analyse(1, points).displacements[-1] == approx(
            0, abs=1e-5
        )
        assert threadpool_info() == before


def test_the_geometry_cannot_be_changed_behind_the_analysis():
    nodes = np.array(ARCH["nodes"], dtype=float)
    truss = Truss(**ARCH | {"nodes": nodes})
    nodes[1, 1] = 30
    assert truss.nodes[1, 1] == 3
    with pytest.raises(ValueError, match="read-only"):
        truss.nodes[1, 1] = 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": [0, 4, 8]}, "nodes has the shape"),
        ({"nodes": [(0, 0), (4,), (8, 0)]}, "rows of equal length"),
        ({"nodes": [(0, 0), (4, np.nan), (8, 0)]}, "nodes must be finite"),
        ({"nodes": [(0, 0), (0, 0), (8, 0)]}, "Bar 0 has no length"),
        ({"bars": []}, "bars has the shape"),
        ({"bars": [(1, 2), (2, 3)]}, "Bar 1 ends at node 3, but nodes count from 0 to 2"),
        ({"bars": [(0, -1)]}, "node -1"),
        ({"bars": [(0, 1.5)]}, "node 1.5"),
        ({"modulus": 0}, "modulus must be positive"),
        ({"fixed": [0, 2]}, "fixed has the shape"),
        ({"springs": -np.ones((3, 2))}, "springs must not be negative"),
    ],
)
def test_a_bad_truss_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Truss(**ARCH | change)


@pytest.mark.parametrize(
    ("areas", "loads", "message"),
    [
        ([1, 2, 3], CROWN_LOAD, "one for each of 2 bars"),
        ([1, -2], CROWN_LOAD, "areas must be positive"),
        (1, [0, -12], "loads has the shape"),
        (1, np.zeros((0, 3, 2)), "loads has the shape"),
        (1, np.full((3, 2), np.inf), "loads must be finite"),
    ],
)
def test_bad_areas_and_loads_are_refused(areas, loads, message):
    with pytest.raises(InputError, match=message):
        Truss(**ARCH).analyse(areas, loads)
