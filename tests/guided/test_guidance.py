"""Hints from other scopes, an aim, patience, and the advice on stopping."""

import logging
from itertools import product

import numpy as np
import pytest

from odsql.decision.advice import standing
from odsql.decision.candidates import Criterion


@pytest.fixture
def meshed(guided):
    """The two bowls, with a parameter. Its coarse results are imported, and beat every fine one."""

    def make(name, coarse=()):
        study = guided(lambda a, b, mesh: guided.bowls(a, b), name=name, parameters={"mesh": 4})
        rows = [{"a": a, "b": b, **guided.bowls(a, b)} for a, b in coarse]
        if rows:
            rows = [row | {"f": 0.8 * row["f"] - 1, "g": 0.9 * row["g"] - 1} for row in rows]
            study.import_(rows, set={"mesh": 1})
        guided.calls.clear()
        return study

    return make


COARSE = list(product(range(0, 21, 3), range(2, 21, 3)))


def test_hints_steer_the_search_and_never_reach_the_front(guided, meshed, caplog):
    caplog.set_level(logging.INFO)
    result = meshed("hinted", COARSE).run(budget=9)
    assert "Learning from 49 evaluations with mesh=1" in caplog.text
    assert result.evaluated == 9
    assert set(guided.pairs(guided.calls)[3:]) <= guided.front, "after three of the coarse front"
    assert set(guided.pairs(result.front)) <= set(guided.pairs(guided.calls))
    assert all(row["f"] == guided.bowls(row["a"], row["b"])["f"] for row in result.front)


@pytest.mark.slow
def test_without_learning_other_scopes_change_no_call(guided, meshed):
    meshed("alone").run(budget=5)
    alone = list(guided.calls)
    meshed("deaf", COARSE).run(budget=5, learn=False)
    assert guided.calls == alone


def test_an_earlier_model_is_a_hint(guided, caplog):
    caplog.set_level(logging.INFO)
    rows = [{"a": a, "b": b, **guided.bowls(a, b)} for a, b in COARSE]
    guided(evaluator={"version": "1"}).import_(rows)
    guided(evaluator={"version": "2"}).run(budget=3)
    assert "49 evaluations of an earlier model" in caplog.text
    assert set(guided.pairs(guided.calls)) == {(3, 8), (9, 8), (15, 8)}, "its middle and its ends"


def test_a_scenario_that_the_stage_leaves_out_is_a_hint(guided, caplog):
    caplog.set_level(logging.INFO)
    study = guided(
        lambda a, b, wind: guided.bowls(a, b),
        parameters={"wind": 1},
        scenarios={"usual": {}, "storm": {"wind": 2}},
        stages=[{"scenarios": ["storm"]}],
    )
    study.import_([{"a": a, "b": b, "wind": 1, **guided.bowls(a, b)} for a, b in COARSE])
    study.run(budget=1)
    assert "Learning from 49 evaluations with wind=1" in caplog.text
    assert guided.calls == [{"a": 9, "b": 8, "wind": 2}]


def test_an_aim_finds_the_preferred_variant_and_leaves_the_rest(guided):
    study = guided(preference={"weights": {"f": 0.9, "g": 0.1}})
    result = study.run(aim="preferred", budget=12)
    assert guided.pairs([result.preferred]) == [(5, 8)]
    assert sum(a <= 7 for a, _ in guided.pairs(guided.calls)[4:]) >= 5


@pytest.mark.slow
def test_patience_stops_any_method_and_the_advice_follows_the_run(study_of, command):
    def valley(a):
        return {"f": abs(a - 9) + 10}

    sections = {"variables": {"a": range(400)}, "objectives": {"f": "min"}}
    study, seen = study_of(valley, **sections), []
    result = study.run(patience=40, progress=lambda progress: seen.append(progress.advice))
    assert (result.stop_reason, result.evaluated) == ("stalled", 50)
    assert any(advice.startswith("Best f 1") for advice in seen)
    summary = study.summary()
    assert (summary.advice.best, summary.advice.since_gain) == (10, 40)
    assert (summary.advice.expected_gain, summary.completeness) == (0, "cut short")
    sentence = "Best f 10, with 40 evaluations since the last gain. The next 20 are expected"
    assert sentence in command("status").err
    assert sentence in command("summary").out
    edited = study_of(valley, **sections, search={"method": "enumerate", "patience": 5})
    edited.update()
    assert edited.summary().completeness == "cut short", "patience makes no stage stale"


def test_imported_results_do_not_use_up_the_patience(guided):
    study = guided()
    study.import_([{"a": a, "b": b, **guided.bowls(a, b)} for a, b in [*guided.front, *COARSE]])
    result = study.run(patience=3)
    assert (result.stop_reason, result.evaluated) == ("stalled", 3)
    assert study.run(patience=3).evaluated == 0


def test_the_expected_gain_is_the_recent_rate():
    order, values = np.array([5, 30]), np.array([[-100.0], [-125.0]])
    advice = standing([Criterion("yield", True)], order, values, 40)
    assert (advice.best, advice.since_gain) == (125, 10)
    assert advice.expected_gain == pytest.approx(25 / 125 * 20 / 30)
    assert standing([Criterion("yield", True)], order[:1], values[:1], 9).expected_gain is None


def test_the_expected_gain_is_neither_impossible_nor_invented():
    mass = [Criterion("mass", False)]
    halved = standing(mass, np.array([1, 20]), np.array([[1000.0], [300.0]]), 40)
    assert halved.expected_gain == pytest.approx(0.7 * 20 / 30)
    late = standing(mass, np.array([11]), np.array([[300.0]]), 40)
    assert late.expected_gain is None
    assert "too early" in str(late)


def test_an_old_gain_fades_from_the_expected_one():
    order, values = np.array([10, 141]), np.array([[1000.0], [10.0]])
    assert standing([Criterion("mass", False)], order, values, 400).expected_gain < 0.001


def test_the_hypervolume_of_the_advice_rises_with_every_gain():
    both = [Criterion("f", False), Criterion("g", False)]
    values = np.array([[5.0, 0], [4, 1], [4.5, 0.5], [-90, 800], [3, 0.5], [9e3, -7]])
    volumes = [standing(both, np.arange(n) + 1, values[:n], n).best for n in range(1, 7)]
    assert volumes[0] == pytest.approx(0.25)
    assert (np.diff(volumes) > 0).all()


def test_no_advice_to_stop_is_given_while_a_choice_is_untried_on_the_front(guided):
    variables = {"a": range(40), "wood": {"choices": ["oak", "ash", "elm"]}}
    study = guided(lambda a, wood: {"f": a + 1}, variables=variables, objectives={"f": "min"})
    rows = [{"a": a, "wood": "oak", "f": a + 1} for a in range(30)]
    study.import_([*rows, {"a": 39, "wood": "ash", "f": 90}, {"a": 0, "wood": "elm", "f": 7}])
    study.run(more=0)
    advice = study.summary().advice
    assert (advice.untried, advice.expected_gain) == (1, None)
    assert "yet to be tried with 1 value" in str(advice)


@pytest.mark.slow
def test_a_choice_that_was_poor_elsewhere_is_tried_on_the_best_design(guided, caplog):
    def narrow(a, b, wood):
        best = (a - 12) ** 2 + (b - 5) ** 2
        return {"f": best + {"oak": 1, "ash": 500 * (best > 0)}[wood]}

    caplog.set_level("INFO")
    variables = {"a": range(21), "b": range(21), "wood": {"choices": ["oak", "ash"]}}
    study = guided(narrow, variables=variables, objectives={"f": "min"})
    assert study.run(budget=30).preferred["wood"] == "ash"
    assert caplog.text.count("The search uses: moves of 3 variables") == 1


@pytest.mark.slow
def test_results_beside_a_moved_range_lead_the_search(guided):
    guided(variables={"a": range(10), "b": range(21)}).run(budget=16)
    guided.calls.clear()
    guided(variables={"a": range(10, 21), "b": range(21)}).run(more=6)
    assert len(guided.front.intersection(guided.pairs(guided.calls))) >= 4
