"""Three trusses of the optimisation literature, in inches and kips; docs/truss.md has the sources.

Weights and limits are published. The other digits agree with OpenSeesPy.
"""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import odsql.examples
from odsql.truss import Truss

DENSITY = 0.1
TOWER = Path(odsql.examples.__file__).parent / "truss25"
BEST_TOWER = [0.1, 0.3, 3.4, 0.1, 2.1, 1.0, 0.5, 3.4]


def close(values):
    return approx(values, abs=1e-6)


def published(nodes, bars, supports):
    fixed = np.zeros(np.shape(nodes), dtype=bool)
    fixed[np.array(supports) - 1] = True
    return Truss(nodes, np.array(bars) - 1, modulus=10_000, fixed=fixed)


def ten_bar(areas):
    nodes = [(720, 360), (720, 0), (360, 360), (360, 0), (0, 360), (0, 0)]
    bars = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]
    truss = published(nodes, bars, [5, 6])
    response = truss.analyse(areas, [(0, 0), (0, -100), (0, 0), (0, -100), (0, 0), (0, 0)])
    return DENSITY * truss.lengths @ areas, response.displacements, response.forces / areas


def test_ten_bars_at_the_displacement_limit():
    weight, u, stress = ten_bar([30.52, 0.1, 23.20, 15.22, 0.1, 0.55, 7.46, 21.04, 21.53, 0.1])
    assert weight == approx(5061.0429, abs=1e-4)
    assert u[:2] == close(np.array([(0.191833, -1.999945), (-0.543105, -1.991367)]))
    assert np.abs(u).max() == close(1.999945)
    assert stress[4] == approx(24.9889, abs=1e-4)


def test_ten_bars_at_the_stress_limit():
    weight, u, stress = ten_bar([7.94, 0.1, 8.06, 3.94, 0.1, 0.1, 5.74, 5.57, 5.57, 0.1])
    assert weight == approx(1593.1205, abs=1e-4)
    assert u[1] == close([-1.799734, -7.198817])
    assert stress[[2, 6]] == approx([-25.0057, 25.0188], abs=1e-4)


def test_twenty_five_bars_of_the_shipped_example():
    model = runpy.run_path(str(TOWER / "model.py"))
    areas = np.repeat(BEST_TOWER, [1, 4, 4, 2, 2, 4, 4, 4])
    response = model["TOWER"].analyse(areas, model["LOADS"])
    stress = response.forces / areas
    assert DENSITY * model["TOWER"].lengths @ areas == approx(484.8542, abs=1e-4)
    assert response.displacements[0] == close([0.045071, -0.349776, -0.046810])
    assert (stress.argmin() + 1, stress.argmax() + 1) == (25, 3)
    assert (stress.min(), stress.max()) == approx((-6.1226, 3.2943), abs=1e-4)


@pytest.mark.slow
def test_the_towers_problem_file_accepts_the_published_optimum(tmp_path):
    with odsql.Study(tmp_path / "tower.duckdb", TOWER / "odsql.toml") as study:
        study.evaluate({"area": BEST_TOWER})
        columns = "weight, displacement, list_max(stress) as stress, feasible"
        [row] = study.sql(f"select {columns} from evaluations")
        assert study.problem.size == 30**8
    expected = {"weight": 484.8542, "displacement": 0.349776, "stress": 6.1226, "feasible": True}
    assert row == approx(expected, abs=5e-5)


def test_seventy_two_bars():
    plan = [(0, 0), (120, 0), (120, 120), (0, 120)]
    nodes = [(x, y, z) for z in (240, 180, 120, 60, 0) for x, y in plan]
    storey = [
        *[(1, 5), (2, 6), (3, 7), (4, 8)],
        *[(5, 2), (1, 6), (6, 3), (2, 7), (7, 4), (3, 8), (8, 1), (4, 5)],
        *[(1, 2), (2, 3), (3, 4), (4, 1)],
        *[(1, 3), (2, 4)],
    ]
    groups = [
        (0.1565, 0.5456, 0.4104, 0.5697),
        (0.5237, 0.5171, 0.1, 0.1),
        (1.268, 0.5117, 0.1, 0.1),
        (1.886, 0.5123, 0.1, 0.1),
    ]
    bars = np.concatenate([np.array(storey) + 4 * level for level in range(4)])
    areas = np.repeat(groups, [4, 8, 4, 2], axis=1).ravel()
    loads = np.zeros((2, 20, 3))
    loads[0, 0] = (5, 5, -5)
    loads[1, :4, 2] = -5
    truss = published(nodes, bars, [17, 18, 19, 20])
    response = truss.analyse(areas, loads)
    assert DENSITY * truss.lengths @ areas == approx(379.6067, abs=1e-4)
    assert response.displacements[0, 0] == close([0.250010, 0.250010, -0.074575])
    assert response.displacements[1, 0] == close([-0.008029, -0.008029, -0.247556])
    assert response.forces[1, :4] / areas[:4] == approx([-24.9951] * 4, abs=1e-4)
