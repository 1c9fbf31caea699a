import numpy as np
import pytest
from pytest import approx

from odsql.errors import InputError
from odsql.truss import Truss, Tube, size
from odsql.truss.tubes import buckling_factor

STRENGTH = 210e3
SMALL, MEDIUM, LARGE = TUBES = [Tube(0.0318, 0.0029), Tube(0.057, 0.0029), Tube(0.1016, 0.0036)]


def post(length, *forces, tubes=TUBES, **options):
    """One upright bar, with each force as a load case."""
    truss = Truss([(0, 0), (0, length)], [(0, 1)], modulus=205e6, fixed=[(1, 1), (1, 0)])
    loads = [[(0, 0), (0, force)] for force in forces]
    return size(truss, tubes, loads, **{"strength": STRENGTH} | options)


def test_buckling_factors():
    factors = buckling_factor(np.array([0, 50, 100, 150, 250]), STRENGTH)
    assert factors == approx([1, 0.9450, 0.5856, 0.3057, 0.1148], abs=5e-5)


def test_a_slender_bar_buckles_near_eulers_load_over_the_codes_margin():
    euler = np.pi**2 * 205e6 / 1000**2
    assert buckling_factor(np.array(1000), STRENGTH) * STRENGTH == approx(euler / 1.33, rel=0.01)


@pytest.mark.parametrize(("share", "choice"), [(0.999, 0), (1.001, 1)])
def test_tension_is_limited_by_yield(share, choice):
    force = share * SMALL.area * STRENGTH
    design = post(2, force)
    assert design.choice == [choice]
    assert design.utilisation == approx([force / (TUBES[choice].area * STRENGTH)])


@pytest.mark.parametrize(("share", "choice"), [(0.999, 1), (1.001, 2)])
def test_compression_is_limited_by_buckling(share, choice):
    design = post(100 * MEDIUM.radius_of_gyration, -share * 0.5856 * MEDIUM.area * STRENGTH)
    assert design.choice == [choice]


@pytest.mark.parametrize(
    ("slenderness", "force", "choice"),
    [(249, -0.01, 0), (251, -0.01, 1), (251, -1e-4, 0), (499, 1, 0), (501, 1, 1), (501, 0, 1)],
)
def test_limits_of_slenderness(slenderness, force, choice):
    assert post(slenderness * SMALL.radius_of_gyration, force).choice == [choice]


def test_cases_act_alone_unless_combined():
    alone = post(1, 30, -20)
    assert (alone.tension[0], alone.compression[0]) == approx((30, 20))
    combined = post(1, 30, -20, combinations=[(2, 1), (1.5, 0)])
    assert (combined.tension[0], combined.compression[0]) == approx((45, 0))
    assert combined.response.forces == approx(np.array([[30], [-20]]))


def test_own_weight_is_that_of_the_final_tube_and_joins_the_first_case():
    design = post(2, 0, 150, unit_weight=77)
    weight = 77 * LARGE.area * 2
    assert design.response.forces[:, 0] == approx([-weight / 2, 150])
    assert design.response.reactions[0, 0, 1] == approx(weight)


def test_the_catalogue_may_come_in_any_order():
    design = post(2, 80, tubes=[MEDIUM, LARGE, SMALL])
    assert (design.choice, design.areas) == ([0], [MEDIUM.area])


def test_a_heavier_but_stubbier_tube_is_passed_over():
    rod = Tube(0.03, 0.015)
    assert MEDIUM.area < rod.area < LARGE.area
    assert post(3, -60, tubes=[MEDIUM, rod, LARGE]).choice == [2]


def test_an_exhausted_catalogue_is_a_result():
    design = post(2, 2 * LARGE.area * STRENGTH)
    assert (design.choice, design.exhausted, design.adequate) == ([2], [True], [False])
    assert design.utilisation == approx([2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tubes": []}, "tubes is empty"),
        ({"strength": 0}, "strength must be positive"),
        ({"unit_weight": -1}, "unit_weight"),
        ({"unchanged_share": 90}, "share from 0 to 1"),
        ({"mass_change": np.nan}, "share from 0 to 1"),
        ({"combinations": [(1, 1)]}, "each of the 1 load cases"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        post(2, 1, **options)


@pytest.mark.parametrize(("diameter", "wall"), [(0.05, 0), (0.05, 0.03), (np.nan, 0.01)])
def test_impossible_tubes_are_refused(diameter, wall):
    with pytest.raises(InputError, match="No tube has"):
        Tube(diameter, wall)
