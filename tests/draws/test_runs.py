"""Runs with draws: what each method evaluates, and that nothing is paid for twice."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import odsql

LOAD = {"value": 9000, "sd": 1800, "distribution": "lognormal"}
CHANCE = {"holds": {"formula": "stress <= 100 + 20 * grade", "chance": 0.9}}
SMALL = {"area": [60, 90, 120], "grade": [1, 3]}


def true_chance(design, load=9000):
    shape = math.log(1.04) ** 0.5
    limit = (100 + 20 * design["grade"]) * design["area"]
    return stats.lognorm(shape, scale=load / 1.04**0.5).cdf(limit)


@pytest.mark.parametrize("method", ["enumerate", "walk", "expand", "sample"])
def test_every_variant_gets_the_same_draws(rod, method):
    study = rod(variables=SMALL, uncertainty={"draws": 4})
    result = study.run(method=method, budget=24)
    loads = {}
    for area, grade, load in study.calls:
        loads.setdefault((area, grade), []).append(load)
    assert len({tuple(each) for each in loads.values()}) == 1
    assert len(set(study.calls)) == len(study.calls) == result.evaluated == 4 * len(loads)
    assert set(result.front["odsql_draws"]) == {4}
    study.run(method=method, budget=24)
    assert len(study.calls) == result.evaluated


@pytest.mark.slow
def test_the_seed_decides_the_draws_and_a_study_keeps_them(rod):
    options = {"variables": SMALL, "uncertainty": {"draws": 3}}
    first, same, other = (rod(path=f"{n}.duckdb", **options) for n in "abc")
    for study, seed in ((first, 1), (same, 1), (other, 2)):
        study.run(method="enumerate", seed=seed)
    assert first.calls == same.calls != other.calls
    assert first.run(method="enumerate", seed=2).evaluated == 0


def test_each_replicate_has_a_seed_of_its_own_that_sql_shows(rod):
    study = rod(noisy=True, variables=SMALL)
    study.run(method="enumerate")
    seeds = [call[-1] for call in study.calls]
    assert len(set(seeds)) == len(seeds) == 30
    stored = study.sql("select odsql_seed, odsql_draw from evaluations order by evaluation_id")
    assert list(stored["odsql_seed"]) == seeds
    assert Counter(stored["odsql_draw"]) == dict.fromkeys(range(1, 6), 6)


def test_a_noisy_function_need_not_take_a_seed(rod):
    def measure(**inputs):
        assert set(inputs) == {"area", "grade", "load"}
        return {"stress": random.random(), "stretch": random.random()}

    study = rod(noisy=True, variables=SMALL, evaluator=measure)
    assert study.run(method="enumerate").failed == 0


def test_a_parameter_that_only_formulas_read_costs_no_evaluation(rod):
    calls = []

    def pull(area):
        calls.append(area)
        return {"stress": 9000 / area, "stretch": 150 / area}

    study = rod(
        variables={"area": {"from": 40, "to": 140, "step": 5}},
        parameters={"strength": {"value": 120, "sd": 12}},
        evaluator={"python": pull, "inputs": ["area"]},
        objectives={"area": "min"},
        constraints={"holds": {"formula": "stress <= strength", "chance": 0.95}},
    )
    result = study.run(budget=15)
    assert result.evaluated == len(calls) == len(set(calls)) <= 15
    # 9000 / 90 lies 1.67 deviations below the strength, and 9000 / 85 only 1.18.
    assert result.preferred["area"] in (90, 95)
    assert result.preferred["odsql_draws"] == 200


@pytest.mark.slow
def test_guided_confirms_only_contenders_and_goes_on_from_the_study(rod):
    study = rod(constraints=CHANCE)
    assert len(study.run(budget=45).front) == 1
    result = study.run(budget=150)
    assert len(study.calls) == len(set(study.calls)) <= 150
    assert len(result.front) >= 5
    assert all(true_chance(design) >= 0.9 for design in result.front)
    draws = study.sql("select odsql_draws from designs")["odsql_draws"]
    assert sum(n >= 20 for n in draws) == len(result.front) < len(draws) / 2


@pytest.mark.slow
def test_guided_confirms_in_every_scenario_with_workers(rod):
    study = rod(noisy=True, scenarios={"calm": {"load": 6000}, "storm": {"load": 11000}})
    result = study.run(budget=70, workers=3)
    assert result.evaluated == 70
    assert len(result.front) >= 2
    assert all(11000 / d["area"] <= 100 + 20 * d["grade"] for d in result.front)
    counted = "select count(*) as n from evaluations where variant_id = ? group by odsql_scenario"
    assert all(min(study.sql(counted, [n])["n"]) >= 5 for n in result.front["variant_id"])


def test_the_least_budget_confirms_one_design_and_less_is_refused(rod):
    study = rod(noisy=True, constraints={})
    with pytest.raises(odsql.InputError, match="needs 5 draws, so a budget of 4 cannot"):
        study.run(budget=4)
    assert not study.calls
    assert list(study.run(budget=5).front["odsql_draws"]) == [5]


def test_a_high_chance_says_how_many_draws_it_needs(rod):
    study = rod(constraints={"holds": {"formula": "stress <= 500", "chance": 0.999}})
    with pytest.raises(
        odsql.InputError, match=r"1,000 draws, to show the chance 0\.999 of 'holds'"
    ):
        study.run(budget=300)


@pytest.mark.slow
def test_draws_of_an_earlier_distribution_teach_but_do_not_count(rod, caplog):
    caplog.set_level("INFO")
    rod(constraints=CHANCE).run(budget=60)
    study = rod(constraints=CHANCE, parameters={"load": LOAD | {"value": 10000, "sd": 2000}})
    study.update(same_model=True)
    assert not study.sql("from front")
    result = study.run(budget=42, same_model=True)
    assert "Learning from 60 evaluations at values that are not today's draws" in caplog.text
    assert len(result.front) == 2
    assert all(true_chance(design, 10000) >= 0.9 for design in result.front)


def test_the_baseline_gets_all_its_draws(rod):
    study = rod(variables=SMALL, uncertainty={"draws": 4}, baseline={"area": 120, "grade": 3})
    study.run(more=4)
    assert [call[:2] for call in study.calls] == [(120, 3)] * 4
    assert list(study.sql("from front")["odsql_draws"]) == [4]


def noisy_without_saying(rod, **sections):
    calls, error = [], random.Random(1).gauss

    def measure(area, grade, load):
        calls.append((area, grade))
        stress = load / area
        return {"stress": stress * error(1, 0.08), "stretch": stress / grade * error(1, 0.08)}

    variables = {"area": {"from": 40, "to": 140, "step": 2}, "grade": [1, 2, 3]}
    study = rod(evaluator=measure, parameters={"load": 9000}, variables=variables, **sections)
    study.calls = calls
    return study


@pytest.mark.slow
def test_noise_that_nobody_declared_is_found_and_kept(rod, caplog):
    study = noisy_without_saying(rod)
    result = study.run(budget=50)
    assert "so the model is noisy" in caplog.text
    assert len(study.calls) == 50
    assert min(result.front["odsql_draws"]) >= 5
    caplog.clear()
    assert study.run(budget=60).evaluated == 10
    assert min(study.front()["odsql_draws"]) >= 5
    assert "noisy" not in caplog.text and "has changed" not in caplog.text


@pytest.mark.slow
def test_noise_false_forbids_the_repeat(rod):
    study = noisy_without_saying(rod, uncertainty={"noise": False})
    study.run(budget=30)
    assert len(set(study.calls)) == len(study.calls) == 30


@pytest.mark.slow
def test_a_rough_model_without_noise_is_repeated_once(rod):
    calls = []

    def rough(area, grade, load):
        calls.append((area, grade))
        error = random.Random(area * grade).gauss(1, 0.08)
        return {"stress": load / area, "stretch": load / area * error, "clock": len(calls)}

    variables = {"area": {"from": 40, "to": 140, "step": 2}, "grade": [1, 2, 3]}
    study = rod(evaluator=rough, parameters={"load": 9000}, variables=variables)
    assert study.run(budget=30).evaluated == 30
    assert "odsql_draws" not in study.run(budget=45).front.columns
    assert (len(calls), len(set(calls))) == (45, 44)


@pytest.mark.slow
def test_lists_failures_and_a_deviation_to_minimise(rod):
    def pull(area, grade, loads):
        if area * grade < 50:
            raise ValueError("snapped")
        stresses = [load / area for load in loads]
        return {"stress": stresses, "stretch": sum(stresses) / grade, "is_sound": area > 55}

    study = rod(
        evaluator=pull,
        parameters={"loads": {"value": [6000, 9000], "sd": 900}},
        uncertainty={"draws": 6},
        objectives={"wobble": {"minimise": "stretch * area**2", "statistic": "sd"}},
        constraints={"holds": "stress <= 100 + 20 * grade", "sound": "is_sound"},
    )
    result = study.run(budget=60)
    # The deviation grows with area / grade, and 9000 + 1.5 * 900 needs an area of 65 in grade 3.
    assert (result.preferred["area"], result.preferred["grade"]) in [(70, 3), (80, 3)]
    assert {row["variable"] for row in study.sensitivity("stretch")} >= {"loads[1]", "loads[2]"}


@pytest.mark.parametrize("power", [1, 2])
def test_a_model_that_follows_a_law_is_never_repeated(study_of, power):
    def analyse(a, b):
        return {"f": (a - 4) ** power + (b - 8) ** power, "g": (14 - a) ** power - b}

    study = study_of(analyse, variables={"a": range(21), "b": range(21)}, search={})
    study.run(budget=30)
    assert len({tuple(call.values()) for call in study_of.calls}) == len(study_of.calls) > 16


@pytest.mark.slow
def test_many_members_are_sized_under_an_uncertain_load(study_of):
    forces, areas = np.geomspace(30, 3, 16), np.geomspace(2, 60, 40).round(2)
    study = study_of(
        lambda area, load: {"use": load * forces / area},
        variables={"area": {"values": areas.tolist(), "count": 16}},
        parameters={"load": {"value": 1.0, "sd": 0.1}},
        outputs={"use": {"of": "area"}},
        objectives={"mass": {"minimise": "sum(area)"}},
        constraints={"strong": {"formula": "use <= 1", "chance": 0.95}},
        search={},
    )
    chosen = study.run(budget=80).preferred
    needed = forces * (1 + 1.645 * 0.1)
    assert (needed <= chosen["area"]).all()
    assert chosen["mass"] <= 1.1 * areas[areas.searchsorted(needed)].sum()
