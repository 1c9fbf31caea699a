"""Draws through evaluate, ask and tell, import and recover."""

import sys

import pytest

import odsql
from odsql.store.opening import open_writer

SMALL = {"area": [60, 90, 120], "grade": [1, 3]}
VARIANT = {"area": 120, "grade": 3}
MANUAL = {"manual": True}


def results(*stresses, **columns):
    return [VARIANT | {"stress": each, "stretch": each / 60} | columns for each in stresses]


def draws(study):
    return list(study.sql("select odsql_draws from designs order by variant_id")["odsql_draws"])


@pytest.mark.parametrize("noisy", [False, True])
def test_evaluate_adds_only_the_draws_that_are_missing(rod, noisy):
    study = rod(noisy=noisy, uncertainty={"noise": noisy, "draws": 4})
    assert list(study.evaluate(VARIANT)["odsql_draw"]) == [1, 2, 3, 4]
    assert len(study.evaluate(1, draws=30)) == len(set(study.calls)) == len(study.calls) == 30
    assert draws(study) == [30]
    assert len(study.evaluate(study.front())) == 4
    assert len(study.calls) == 30


def test_a_given_value_of_an_uncertain_parameter_is_evaluated_once_and_is_no_draw(rod):
    study = rod()
    [row] = study.evaluate(VARIANT | {"load": 12000})
    assert (row["stress"], row["odsql_draw"], study.calls) == (100, None, [(120, 3, 12000)])
    with pytest.raises(odsql.InputError, match="either its value or draws"):
        study.evaluate(VARIANT | {"load": 12000}, draws=5)


def test_draws_are_refused_where_they_make_no_sense(rod):
    with pytest.raises(odsql.InputError, match="draws cannot be 0"):
        rod().evaluate(VARIANT, draws=0)
    with pytest.raises(odsql.InputError, match="nothing to draw"):
        rod(parameters={"load": 9000}).evaluate(VARIANT, draws=5)


def test_import_takes_repeats_as_replicates_and_knows_them_again(rod):
    study = rod(noisy=True, evaluator=MANUAL)
    study.import_(results(70, 80, 80))
    study.import_(results(80, 70, 80))
    assert draws(study) == [3]
    study.import_(results(80, 80, 80, 90))
    [design] = study.front()
    assert (design["odsql_draws"], design["stress"]) == (5, 80)


def test_differing_repeats_are_refused_without_noise(rod):
    study = rod(evaluator=MANUAL, parameters={"load": 9000})
    with pytest.raises(odsql.InputError, match="noise = true"):
        study.import_(results(70, 80))
    study.import_(results(70))
    with pytest.raises(odsql.InputError, match="noise = true"):
        study.import_(results(80))


def test_results_from_before_noise_was_declared_are_first_draws(rod):
    rod(evaluator=MANUAL, parameters={"load": 9000}).import_(results(70))
    study = rod(noisy=True, evaluator=MANUAL)
    study.import_(results(71, 72, 73, 74))
    assert list(study.front()["stress"]) == [72]


@pytest.mark.slow
@pytest.mark.parametrize("noisy", [False, True])
def test_an_export_of_evaluations_imports_again(rod, folder, noisy):
    options = {"noisy": noisy, "variables": SMALL, "scenarios": {"a": {}, "b": {"load": 9500}}}
    study, copy = rod(**options), rod(path="copy.duckdb", **options)
    study.evaluate(VARIANT, draws=25)
    study.export("evaluations", folder / "draws.csv")
    copy.import_(folder / "draws.csv")
    assert study.import_(folder / "draws.csv").known == 50
    figures = 'select stretch, "stretch.high", odsql_draws from front'
    assert copy.sql(figures).rows == [pytest.approx(study.sql(figures).rows[0])]
    study.export("front", folder / "front.csv")
    with pytest.raises(odsql.InputError, match="not single results"):
        copy.import_(folder / "front.csv")


def test_imported_rows_at_other_values_are_said_to_be_no_draws(rod, caplog):
    study = rod(evaluator=MANUAL)
    study.import_(results(70, load=8400))
    assert "1 row is no draw of this study, since load has other values" in caplog.text
    assert not study.sql("from front")


@pytest.mark.parametrize("kept", [["evaluation_id"], ["odsql_draw", "seed"], []])
def test_ask_hands_out_replicates_and_tell_takes_them_once(rod, kept):
    study = rod(noisy=True, evaluator=MANUAL, variables=SMALL)
    asked = study.ask(10, method="enumerate")
    assert list(asked["odsql_draw"]) == [1, 2, 3, 4, 5] * 2
    assert len(set(asked["seed"])) == 10
    rows = [
        {name: row[name] for name in ("area", "grade", *kept)} | {"stress": n, "stretch": 1 + n}
        for n, row in enumerate(asked)
    ]
    assert study.tell(rows[:3]).stored == 3
    assert study.tell(rows).stored == 7
    assert not study.ask(pending=True)
    assert list(study.sql("select stress from designs order by variant_id")["stress"]) == [2, 7]
    assert "seed" not in study.sql("from evaluations").columns


@pytest.mark.slow
def test_guided_confirms_through_ask_and_tell(rod):
    study = rod(evaluator=MANUAL, uncertainty={"draws": 8}, search={"budget": 48})
    while asked := study.ask(8):
        stresses = [row["load"] / row["area"] for row in asked]
        given = zip(asked, stresses, strict=True)
        study.tell(
            [{**row, "stress": s, "stretch": s / 60, "evaluation_id": None} for row, s in given]
        )
    assert len(study.sql("from evaluations where odsql_draw is not null")) == 48
    assert len(study.front()) >= 2


def test_recover_carries_the_draws_of_another_seed(rod):
    one = rod(uncertainty={"draws": 3}, search={"seed": 1})
    other = rod(path="other.duckdb", uncertainty={"draws": 3}, search={"seed": 2})
    one.evaluate(VARIANT)
    other.evaluate(VARIANT)
    one.recover(other.path, same_model=True)
    assert draws(one) == [6]


@pytest.mark.slow
def test_a_template_gets_the_seed(rod, folder):
    (folder / "model.py").write_text("print('stress = {{seed}}')\nprint('stretch = {{area}}')\n")
    evaluator = {"command": [sys.executable, "model.py"], "templates": ["model.py"]}
    options = {"evaluator": evaluator, "parameters": {}, "folder": folder}
    rows = rod(noisy=True, **options).evaluate(VARIANT, draws=2)
    assert rows["stress"] == rows["odsql_seed"]
    with pytest.raises(odsql.InputError, match="needs `noise = true`"):
        rod(path="plain.duckdb", **options).evaluate(VARIANT)


def test_a_parameter_may_be_called_error(study_of, command, folder):
    def analyse(a, b, error):
        if a == 2:
            raise ValueError("it buckled")
        return {"f": a + b + error, "g": 2 - a + b}

    sections = {
        "variables": {"a": [0, 1, 2], "b": [0]},
        "parameters": {"error": {"value": 0.0, "between": [-0.25, 0.25]}},
        "uncertainty": {"draws": 4},
    }
    study = study_of(analyse, **sections)
    assert list(study.run().front["a"]) == [0, 1]
    [(least, most)] = study.sql("select min(error), max(error) from evaluations").rows
    assert -0.25 < least < -0.125 and 0.125 < most < 0.25
    assert "it buckled" in study.why({"a": 2, "b": 0}).reason
    assert "it buckled" in command("status").err
    assert "it buckled" in study.report(folder / "g.html").read_text("utf-8")
    study.export("evaluations", folder / "all.csv")
    copy = odsql.Study(folder / "copy.duckdb", study.problem)
    copy.import_(folder / "all.csv")
    stored = "select a, error, f, status, odsql_error[:22] from evaluations order by all"
    assert copy.sql(stored).rows == study.sql(stored).rows


def test_recover_adds_replicates_once(rod):
    one, other = (rod(noisy=True, evaluator=MANUAL, path=f"{name}.duckdb") for name in "ab")
    one.import_(results(20, 21, 22))
    other.import_(results(10, 11, 12))
    assert [one.recover(other.path), one.recover(other.path), other.recover(one.path)] == [3, 0, 3]
    for study in (one, other):
        assert study.sql("select odsql_draws, stress from front").rows == [(6, 16)]


@pytest.mark.parametrize(("seed", "expected"), [(1, 5), (2, 10)])
@pytest.mark.parametrize("load", [9000, {"value": 9000, "sd": 900}])
def test_recover_tells_replicates_apart_by_their_seeds(rod, load, seed, expected):
    options = {
        "noisy": True,
        "parameters": {"load": load},
        "uncertainty": {"noise": True, "draws": 5},
    }
    one = rod(search={"seed": 1}, **options)
    other = rod(path="other.duckdb", search={"seed": seed}, **options)
    one.evaluate(VARIANT)
    other.evaluate(VARIANT)
    one.recover(other.path, same_model=True)
    assert draws(one) == [expected]


def test_recover_lets_a_stored_result_stand(rod, caplog):
    options = {"evaluator": MANUAL, "parameters": {"load": 9000}}
    one, other = (rod(path=f"{name}.duckdb", **options) for name in "ab")
    one.import_(results(20))
    other.import_(results(10))
    assert [one.recover(other.path), one.recover(other.path), other.recover(one.path)] == [0, 0, 0]
    assert "contradicts 1 stored result" in caplog.text
    assert (one.front()["stress"], other.front()["stress"]) == ([20], [10])
    assert sorted(one.sql("from history")["stress"]) in ([10], [10, 20])
    one.forget("true")
    assert (one.recover(other.path), one.front()["stress"]) == (1, [10])


def test_recover_carries_the_noise_that_was_found(rod):
    options = {"evaluator": MANUAL, "parameters": {"load": 9000}}
    one, other = (rod(path=f"{name}.duckdb", **options) for name in "ab")
    other.import_(results(10))
    with open_writer(other.path, None, "update") as writer:
        writer.assume_noise()
    one.recover(other.path)
    assert (draws(one), len(one.front())) == ([1], 0)


def test_ids_tell_equal_replicates_apart(rod):
    study = rod(noisy=True, evaluator=MANUAL)
    first = results(10, evaluation_id=101) + results(10, evaluation_id=102)
    second = results(10, evaluation_id=103) + results(16, evaluation_id=104)
    assert [study.import_(each).stored for each in (first, second, second + first)] == [2, 2, 0]
    assert study.sql("select stress from designs").rows == [(11.5,)]


def test_draws_that_only_formulas_read_need_no_run(rod):
    def study(most):
        return rod(
            evaluator=MANUAL | {"inputs": list(VARIANT)},
            parameters={"cap": {"value": 7, "between": [6, most]}},
            constraints={"holds": "stress <= cap"},
        )

    study(8).import_(results(5))
    assert len(study(8).front()) == 1
    study(9).update()
    assert len(study(9).front()) == 1


def test_designs_that_guided_leaves_unconfirmed_call_for_no_other_run(rod):
    options = {"variables": {"area": [60, 90, 120], "grade": [3]}, "objectives": {"stretch": "min"}}
    study = rod(noisy=True, constraints={}, **options)
    study.run()
    assert "short of their draws" in study.summary().verdict
    study.run(method="enumerate")
    assert study.summary().completeness == "complete"
