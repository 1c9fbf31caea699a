"""A front is called complete only while the stored results prove it."""

import pytest


def row(a, w, scale=1.0):
    return {"a": a, "w": w, "f": scale * w * a, "g": scale * w * 10 / a}


@pytest.fixture
def study(study_of):
    return study_of(
        lambda a, w: {name: row(a, w)[name] for name in "fg"},
        variables={"a": [1, 2, 3, 4, 5]},
        parameters={"w": 1},
        scenarios={"usual": {}, "storm": {"w": 2}},
        search={"method": "guided"},
    )


@pytest.mark.slow
def test_a_corrected_result_reopens_the_designs_that_it_had_ruled_out(study, caplog):
    study.import_([row(3, w, scale=0.001) for w in (1, 2)])
    study.run()
    assert study.summary().completeness == "complete"
    study.front(ranks=2)
    assert "leaves out 4 designs not evaluated in every scenario" in caplog.text
    study.import_([row(3, w) for w in (1, 2)], replace=True)
    assert "4 designs that may belong on it lack results" in study.summary().verdict
    assert len(study.run().front) == 5
    assert study.summary().completeness == "complete"


@pytest.mark.slow
def test_forgetting_an_imported_result_counts_as_any_other(study):
    study.import_([row(3, w) for w in (1, 2)])
    study.run()
    study.forget("a = 3")
    assert "forgotten" in study.summary().verdict
    study.evaluate({"a": 3})
    assert study.summary().completeness == "complete"


def test_a_new_design_on_the_front_has_unchecked_neighbours(study_of):
    study = study_of(
        lambda a: {"f": min(a + 5, abs(a - 8))}, variables={"a": range(10)}, objectives={"f": "min"}
    )
    study.run(method="expand", start={"a": 0})
    study.evaluate({"a": 2})
    assert study.summary().completeness == "local"
    study.evaluate({"a": 6})
    assert study.summary().completeness == "cut short"


def test_a_run_says_that_its_count_leaves_out_the_baseline(study_of, caplog):
    caplog.set_level("INFO", "odsql")
    result = study_of(baseline={"a": 1, "b": 1}).run(method="guided")
    assert f"{result.checked} variants checked besides the baseline" in caplog.text
