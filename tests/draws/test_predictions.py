"""Predictions and sensitivities over draws, beside what the distributions give exactly."""

import math

import pytest
from scipy import stats

import odsql

LOAD = stats.lognorm(math.log(1.04) ** 0.5, scale=9000 / 1.04**0.5)
SECTIONS = {
    "objectives": {"area": "min", "stretch": {"minimise": "stretch", "statistic": 0.9}},
    "constraints": {"holds": {"formula": "stress <= 100 + 20 * grade", "chance": 0.9}},
}


@pytest.mark.slow
def test_statistics_are_predicted_for_any_variant(rod):
    study = rod(
        **SECTIONS, variables={"area": {"from": 40, "to": 140, "step": 0.1}, "grade": [1, 2, 3]}
    )
    result = study.run(budget=60)
    [row] = study.predict({"area": 77.7, "grade": 2})
    assert row["stress"] == pytest.approx(9000 / 77.7, rel=0.01)
    assert row["stretch"] == pytest.approx(LOAD.ppf(0.9) / 77.7 / 60, rel=0.02)
    assert row["holds.chance"] == pytest.approx(LOAD.cdf(140 * 77.7), abs=0.02)
    assert row["holds.chance_low"] <= row["holds.chance"]
    assert row["odsql_feasible_chance"] < 0.5
    [known] = study.predict(result.preferred["variant_id"])
    for name in ("stretch", "stretch.low", "stretch.high", "holds.chance", "holds.chance_low"):
        assert known[name] == result.preferred[name]
    with pytest.raises(odsql.InputError, match="'load' is uncertain"):
        study.predict({"area": 80, "grade": 2, "load": 9000})


@pytest.mark.slow
def test_sensitivity_covers_the_uncertain_parameters(rod, folder):
    study = rod(
        **SECTIONS, variables={"area": {"from": 100, "to": 110, "step": 0.1}, "grade": [1, 2, 3]}
    )
    study.run(budget=60)
    shares = {row["variable"]: row["total"] for row in study.sensitivity("stress")}
    # The load scatters by 20%, and the area by 2.8%.
    assert shares == pytest.approx({"load": 0.98, "area": 0.02, "grade": 0}, abs=0.02)
    study.report(folder / "rod.html")


@pytest.mark.slow
def test_the_interval_of_a_noisy_output_is_that_of_its_mean(rod):
    study = rod(
        noisy=True, variables={"area": {"from": 40, "to": 140, "step": 0.1}, "grade": [1, 2, 3]}
    )
    study.run(budget=80)
    [row] = study.predict({"area": 90.1, "grade": 1})
    assert row["stress.low"] < 9000 / 90.1 < row["stress.high"]
    # Nine in ten single readings would span 26%.
    assert row["stress.high"] / row["stress.low"] < 1.13
