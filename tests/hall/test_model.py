"""The parts of the hall: catalogue, grid, supports, loads and one analysis."""

import numpy as np
import pytest
from pytest import approx

from odsql.examples.hall.catalogue import read_tubes
from odsql.examples.hall.grid import RoofGrid
from odsql.examples.hall.inputs import Hall
from odsql.examples.hall.loads import load_cases, load_factors
from odsql.truss.analysis import sum_at_nodes

AREAS_CM2 = """
    2.633 2.806 3.198 3.599 4.136 4.382 4.929 5.740 6.062 6.715 8.200 9.647 11.084
    13.069 15.523 17.318 20.106 23.592 26.988 32.063 38.075 46.672 53.055 65.162 90.541
"""
RADII_CM = """
    1.027 1.094 1.245 1.400 1.608 1.704 1.915 2.022 2.135 2.364 2.566 3.018 3.467
    3.680 3.885 4.334 4.529 4.745 5.427 5.732 6.040 6.572 7.469 8.339 9.271
"""
HALL = Hall(p=12, h=2.1, t=5, s=1)
TUBES = read_tubes(HALL.catalogue, 25)


def supports(**inputs):
    truss = RoofGrid(Hall(**{"p": 12, "h": 2.1, "t": 5} | inputs)).truss
    return [sorted(set(axis.round(6))) for axis in truss.nodes[truss.fixed[:, 2]].T]


def test_sections():
    areas, radii = (np.array(text.split(), dtype=float) for text in (AREAS_CM2, RADII_CM))
    assert [1e4 * tube.area for tube in TUBES] == approx(areas, abs=5e-4)
    assert [100 * tube.radius_of_gyration for tube in TUBES] == approx(radii, abs=5e-4)


@pytest.mark.parametrize(
    ("t", "numbers"), [(1, [25]), (5, [1, 7, 13, 19, 25]), (7, [1, 5, 9, 13, 17, 21, 25])]
)
def test_sub_catalogues(t, numbers):
    assert [TUBES.index(tube) + 1 for tube in read_tubes(HALL.catalogue, t)] == numbers


@pytest.mark.parametrize("p", [8, 10, 12, 14, 16])
def test_counts_of_bars_and_nodes(p):
    truss = RoofGrid(Hall(p=p, h=2.1, t=5, s=1)).truss
    assert (len(truss.bars), len(truss.nodes)) == (16 * p**2, 4 * p**2 + 3 * p + 1)


def test_supports():
    assert supports(s=1) == [[1.5, 34.5], list(np.arange(1.5, 72, 3)), [0]]
    assert supports(s=2) == [[0, 36], [0, 18, 36, 54, 72], [2.1]]
    assert supports(s=1, v_support="nodes") == [
        [1.5, 34.5],
        [4.5, 16.5, 28.5, 43.5, 55.5, 67.5],
        [0],
    ]
    assert supports(s=2, length=108)[1] == [0, 18, 36, 54, 72, 90, 108]
    assert supports(s=2, column_spacing=1)[1] == list(range(0, 73, 3))


def test_totals_of_the_load_cases():
    totals = {name: case.sum(axis=0) for name, case in load_cases(HALL, RoofGrid(HALL)).items()}
    expected = {
        "R": (0, 0, -1296),
        "T": (0, 0, -1296),
        "S": (0, 0, -1451.52),
        **{f"S{k}": (0, 0, -725.76) for k in (1, 2, 3, 4)},
        "W1": (165.73, 0, 816.48),
        "W2": (-165.73, 0, 816.48),
        "W3": (0, 82.86, 816.48),
        "W4": (0, -82.86, 816.48),
    }
    for name, total in expected.items():
        assert totals[name] == approx(total, abs=0.005), name


def test_combinations():
    assert [load_factors(count)[1].shape for count in (1, 5, 17)] == [(1, 4), (5, 8), (17, 12)]
    names, factors = load_factors(17)
    terms = [{name: x for name, x in zip(names, row, strict=True) if x} for row in factors]
    assert terms[0] == {"G": 1.1, "R": 1.2, "S": 1.4, "T": 1.26}
    assert terms[4] == terms[0] | {"W4": 1.04}
    assert terms[5] == {"G": 0.9, "R": 0.9, "W1": 1.3}
    assert terms[10] == {"G": 1.1, "R": 1.2, "S2": 1.4, "T": 1.26}
    assert terms[15] == {"G": 1.1, "R": 1.2, "W3": 1.3, "S4": 1.26}


@pytest.mark.parametrize(
    ("s", "sags", "forces"),
    [
        (1, (-0.219633, -0.173480), (-441.987, 477.720)),
        (2, (-0.351652, -0.277754), (-584.689, 581.794)),
    ],
)
def test_one_analysis_with_every_bar_of_tube_13(s, sags, forces):
    grid = RoofGrid(Hall(p=12, h=2.1, t=5, s=s))
    truss, area, cases = grid.truss, TUBES[12].area, load_cases(HALL, grid)
    masses = 1.03 * 7850 * area * truss.lengths
    assert (truss.lengths.sum(), masses.sum() / 2592) == approx((6894.6766, 23.8377), abs=1e-4)
    cases["G"][:, 2] = -sum_at_nodes(truss, 9.81e-3 * masses / 2)
    loads = np.tensordot([(1.1, 1.2, 1.4, 1.26), (1, 1, 1, 1)], [cases[k] for k in "GRST"], 1)
    response = truss.analyse(area, loads)
    assert response.displacements[:, :, 2].min(axis=1) == approx(sags, abs=1e-6)
    assert (response.forces[0].min(), response.forces[0].max()) == approx(forces, abs=1e-3)


def test_manufacturability_is_least_at_14_cells_of_depth_1_8():
    def ranked(t, s):
        depths = [step * 3 / 10 for step in range(4, 13)]
        halls = [Hall(p, h, t, s) for p in range(8, 17, 2) for h in depths]
        return sorted((hall.manufacturability, hall.p, hall.h) for hall in halls)

    assert {ranked(t, s)[0][1:] for t in (5, 7, 9, 13, 25) for s in (1, 2)} == {(14, 1.8)}
    expected = [(1.26411, 14, 1.8), (1.27872, 16, 1.5), (1.28314, 12, 2.1)]
    assert np.array(ranked(7, 1)[:3]) == approx(np.array(expected), abs=1e-5)


def test_the_series_term_of_equation_21a():
    def series(p):
        one, two = (Hall(p, 2.1, t, 2).manufacturability for t in (1, 2))
        return 100 * (two - one) / (2 * one - two)

    expected = [1.0424, 1.0100, 0.9704, 0.9236, 0.8696]
    assert [series(p) for p in range(8, 17, 2)] == approx(expected, abs=1e-6)


@pytest.mark.parametrize(("p", "depths"), [(10, (2.4, 2.7)), (10, (1.8, 3.6)), (12, (1.5, 3.0))])
def test_complementary_depths_tie_exactly(p, depths):
    for t in (5, 7, 9, 13, 25):
        for s in (1, 2):
            assert len({Hall(p, h, t, s).manufacturability for h in depths}) == 1
