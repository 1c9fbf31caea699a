"""What `designs` makes of a design's draws, beside NumPy and SciPy."""

from types import SimpleNamespace

import duckdb
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from odsql import InputError
from odsql.decision import certainty
from odsql.store.statistics import chance_low

LOAD = {"value": 9000, "sd": 1800}
ONE = {"area": [100], "grade": [1]}


def replicates(area, stresses, stretch=1.0):
    rows = enumerate(stresses)
    return [{"area": area, "grade": 1, "stress": s, "stretch": stretch + k / 10} for k, s in rows]


def test_each_statistic_is_taken_within_a_scenario_and_then_over_them(rod):
    statistics = {"usual": "mean", "spread": "sd", "most": "worst", "upper": 0.9}
    study = rod(
        variables=ONE,
        parameters={"load": LOAD},
        scenarios={"light": {}, "heavy": {"load": 9500}},
        objectives={name: {"minimise": "stress", "statistic": s} for name, s in statistics.items()},
        constraints={},
    )
    [row] = study.run(method="enumerate").front
    heavy = study.sql("from evaluations where odsql_scenario = 'heavy'")["stress"]
    assert (row["odsql_draws"], row["load"]) == (20, 9500)
    expected = [np.mean(heavy), np.std(heavy, ddof=1), max(heavy), np.quantile(heavy, 0.9)]
    assert [row[name] for name in statistics] == approx(expected, rel=1e-5)
    interval = stats.t.interval(0.9, 19, np.mean(heavy), stats.sem(heavy))
    assert (row["usual.low"], row["usual.high"]) == approx(interval)
    assert row["spread.low"] < 18 < row["spread.high"]
    assert row["upper.low"] < stats.norm.ppf(0.9, 95, 18) < row["upper.high"]
    assert row["most.high"] is None


@pytest.mark.parametrize("statistic", ["mean", "sd", "worst", 0.25])
def test_a_draw_of_nan_leaves_each_statistic_unknown(rod, statistic):
    objectives = {"stress": {"minimise": "stress", "statistic": statistic}}
    study = rod(noisy=True, variables=ONE, objectives=objectives, constraints={})
    study.import_(replicates(100, [1.0, 2.0, 3.0, 4.0, np.nan]))
    [row] = study.sql("from designs")
    assert row["stress"] is None or np.isnan(row["stress"])


@pytest.mark.parametrize(("failures", "fate"), [(1, "on the front"), (2, "violates")])
def test_a_failed_draw_counts_against_a_chance(rod, failures, fate):
    chance = {"holds": {"formula": "stress <= 120", "chance": 0.95}}
    study = rod(noisy=True, variables=ONE, constraints=chance)
    rows = replicates(100, range(20 - failures))
    failed = {"area": 100, "grade": 1, "status": "failed"}
    study.import_(rows + [failed | {"error": f"broke {k}"} for k in range(failures)])
    answer = study.why(1)
    assert answer.fate == fate
    proof = "19 of 20 draws passed, which proves a chance of only 82%"
    assert (proof if failures == 1 else "90% of its draws passed, and 95% must") in answer.reason


def test_a_chance_that_the_draws_cannot_show_is_not_met(rod):
    chance = {"holds": {"formula": "stress <= 120", "chance": 0.999}}
    study = rod(noisy=True, variables=ONE, constraints=chance)
    study.import_(replicates(100, range(20)))
    assert not study.front()
    assert "20 of 1,000" in study.why(1).reason


def test_a_noisy_mean_must_pass_with_confidence_in_limits_and_in_filters(rod, caplog):
    study = rod(noisy=True, objectives={"stretch": "min"})
    study.import_(
        replicates(40, [100, 110, 118, 125, 132], stretch=0.5)
        + replicates(50, [100, 105, 110, 112, 121])
        + replicates(60, [90, 91, 92, 93, 94], stretch=1.01)
    )
    assert study.sql("from designs order by area")["odsql_fate"] == [
        "violates",
        "front",
        "dominated",
    ]
    assert study.front(where="stress <= 111")["area"] == [60]
    assert study.front(where="stress <= 116")["area"] == [50]
    study.choose()
    assert "#2 and #3 cannot be told apart" in caplog.text


@pytest.mark.parametrize("draws", [5, 20, 1000])
def test_the_bound_of_a_chance_is_clopper_and_pearsons(draws):
    for failed in (0, 1, 2, draws // 2):
        [(bound,)] = duckdb.sql(f"select {chance_low(str(failed), str(draws))}").fetchall()
        assert bound == approx(stats.beta.ppf(0.1, draws - failed, failed + 1), abs=0.002)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"parameters": {"load": LOAD | {"sd": -1}}}, "cannot be negative"),
        ({"parameters": {"load": {"value": 0, "sd": 1, "distribution": "lognormal"}}}, "above 0"),
        ({"parameters": {"load": {"value": 5, "between": [0, 1]}}}, "hold the value 5"),
        ({"constraints": {"holds": {"formula": "stress <= 1", "chance": 1.5}}}, "chance"),
        ({"constraints": {"holds": {"formula": "stress <= 1", "chance": 0.999999}}}, "the limit"),
        ({"objectives": {"cost": {"minimise": "area", "statistic": "sd"}}}, "does not scatter"),
        ({"objectives": {"s": {"minimise": "stress", "statistic": 90}}}, "between 0 and 1"),
    ],
)
def test_senseless_scatter_is_refused(rod, sections, words):
    with pytest.raises(InputError, match=words):
        rod(**sections)


def test_what_is_proved_is_not_rounded_up_to_the_chance_that_is_asked_for():
    row = {"holds.chance": 1.0, "holds.chance_low": 0.1 ** (1 / 21), "odsql_draws": 21}
    constraint = SimpleNamespace(name="holds", chance=0.9)
    assert certainty.proof(constraint, row).endswith("only 89.61%")
