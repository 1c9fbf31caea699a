"""Whole designs, against their reference values."""

import moocore
import numpy as np
import pytest
from pytest import approx

from odsql.examples.hall import analyse
from odsql.examples.hall.inputs import Hall
from odsql.examples.hall.roof import design_roof

FINAL = {"p": 12, "h": 2.1, "t": 5, "s": 1}
OBJECTIVES = ("mass", "manufacturability", "deflection")
WEIGHTS = {"mass": 0.25, "manufacturability": 0.5, "deflection": 0.1, "h": 0.15}


def variant(row):
    return {name: row[name] for name in "phts"}


def evaluated(rows, **parameters):
    return [variant(row) | analyse(**variant(row), **parameters) for row in rows]


def where(rows, **values):
    return [row for row in rows if values.items() <= row.items()]


def feasible(rows):
    return [row for row in rows if row["deflection"] <= 14.4 and not row["bars_without_tube"]]


def front(rows, objectives=OBJECTIVES):
    """The feasible nondominated rows with their scores by equation 25, best first."""
    rows = feasible(rows)
    points = [[row[name] for name in objectives] for row in rows]
    kept = [rows[i] for i in np.flatnonzero(moocore.is_nondominated(points, keep_weakly=True))]
    values = np.array([[row[name] for name in WEIGHTS] for row in kept])
    scores = values / values.max(axis=0) @ list(WEIGHTS.values())
    return [kept[i] | {"score": scores[i]} for i in scores.argsort()]


@pytest.fixture(scope="module")
def variants(reference):
    return reference("one_combination.csv")


@pytest.mark.slow
@pytest.mark.parametrize("p", [8, 10, 12, 14, 16])
def test_every_variant_under_one_combination(variants, p):
    expected = where(variants, p=p)
    assert len(expected) == {8: 50, 10: 80, 12: 80, 14: 70, 16: 60}[p]
    for row, wanted in zip(evaluated(expected), expected, strict=True):
        assert row == approx(wanted, abs=1e-5)


def test_what_those_variants_amount_to(variants):
    assert len(feasible(variants)) == 291
    assert sum(row["bars_without_tube"] > 0 for row in variants) == 2
    assert max(row["repairs"] for row in variants) == 10
    assert (len(front(variants)), variant(front(variants)[0])) == (45, FINAL)
    lightest, papers = (where(variants, p=8, h=h, t=7, s=1)[0]["mass"] for h in (2.4, 2.1))
    assert papers / lightest == approx(1.019, abs=5e-4)
    mass, ease, sag = OBJECTIVES
    pairs = [(mass, ease), (mass, sag), (ease, sag)]
    assert [len(front(where(variants, p=12, h=2.1), pair)) for pair in pairs] == [9, 5, 2]


@pytest.mark.parametrize(
    ("stage", "held", "objectives"),
    [(1, {"t": 7, "s": 1}, 2), (2, {"p": 12, "h": 2.1}, 3), (3, {"t": 5, "s": 1}, 2)],
)
def test_complete_fronts_of_the_stages(reference, variants, stage_3, stage, held, objectives):
    rows = evaluated(where(variants, **held), **(stage_3 if stage == 3 else {}))
    expected = sorted(where(reference("fronts.csv"), stage=stage), key=lambda row: row["score"])
    for row, wanted in zip(front(rows, OBJECTIVES[:objectives]), expected, strict=True):
        assert {name: row.get(name, stage) for name in wanted} == approx(wanted, abs=1e-4)


@pytest.mark.slow
def test_without_stages_17_combinations_prefer_nine_tubes(variants, stage_3):
    rows = front(evaluated(variants, **stage_3))
    assert len(rows) == 47
    assert (variant(rows[0]), variant(rows[3])) == (FINAL | {"t": 9}, FINAL)


def test_the_final_design(stage_3):
    roof = design_roof(Hall(**FINAL, **stage_3))
    design = roof.design
    assert np.bincount(design.choice, minlength=5).tolist() == [124, 1334, 482, 364, 0]
    assert design.utilisation.max() == approx(0.969, abs=5e-4)
    assert design.response.reactions[0, :, 2].sum() == approx(524.18, abs=0.005)
    factored = roof.factors @ design.response.displacements[:, :, 2]
    assert 100 * np.abs(factored).max() == approx(10.8, abs=0.05)


@pytest.mark.parametrize(("combinations", "mass"), [(1, 18.7631), (5, 19.6971), (17, 20.6147)])
def test_more_combinations_need_more_steel(stage_3, combinations, mass):
    outputs = analyse(**FINAL, **stage_3 | {"combinations": combinations})
    assert outputs["truss_mass"] == approx(mass, abs=1e-4)


def test_cycling_tubes_come_to_an_end(stage_3):
    assert analyse(**FINAL | {"p": 8}, **stage_3)["iterations"] == 13


def test_without_repair_bars_stay_overloaded(variants):
    stage_1 = where(variants, t=7, s=1)
    rows = evaluated(stage_1, repair=False)
    assert max(row["utilisation"] for row in rows) == approx(1.30, abs=0.005)
    costs = [a["truss_mass"] / b["truss_mass"] - 1 for a, b in zip(stage_1, rows, strict=True)]
    assert (np.mean(costs), max(costs)) == approx((0.004, 0.017), abs=5e-4)
    assert np.mean([row["iterations"] for row in rows]) == approx(3.1, abs=0.05)


@pytest.mark.parametrize(
    ("change", "mass", "deflection"),
    [
        ({"v_support": "nodes"}, 21.73, 8.9),
        ({"clear_height": 5}, 20.51, 8.5),
        ({"clear_height": 10}, 20.74, 8.5),
    ],
)
def test_other_readings_of_the_paper(stage_3, change, mass, deflection):
    outputs = analyse(**FINAL, **stage_3, **change)
    assert outputs["truss_mass"] == approx(mass, abs=0.005)
    assert outputs["deflection"] == approx(deflection, abs=0.05)
